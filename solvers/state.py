"""The state at one time, the equation that leads to it, and the measure of its errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.preconditioners.krylov import ROUNDING
from poroelastic.preconditioners.sparse import TINY
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.system import System


@dataclass
class State:
    """u is in equilibrium with p; the content is the scheme's own."""

    time: float
    u: PETSc.Vec
    p: PETSc.Vec
    content: PETSc.Vec
    #: The B that it was solved with, and the formula of the step that led here.
    flow: Flow
    formula: Formula | None = None
    #: D u + C p, if sweeps have left it here. It spares the next step the product with D.
    stored: np.ndarray | None = None
    #: The error that sweeps have left in u since it was last brought into equilibrium.
    drift: float = 0.0
    lagged: bool = False

    @classmethod
    def of(cls, system: System) -> "State":
        return cls(0.0, system.skeleton.new_u(), system.new_p(), system.new_p(), system.flow)


@dataclass(frozen=True)
class Outlook:
    """What is known of a step before it is taken."""

    #: The `step` of the formulas that are likely to follow, and how many of them.
    usual: float
    uses: int
    #: Whether a load jumps or bends in this one.
    abrupt: bool = False


@dataclass(frozen=True)
class Equation:
    """One step's equation for the fluid:  D u + C p + step · outflow(p) = history + supply."""

    formula: Formula
    #: The sum of the earlier contents, with the formula's weights.
    history: PETSc.Vec
    #: Newest first. They stay as they are.
    earlier: Sequence[State] = ()
    outlook: Outlook = Outlook(0.0, 1)

    def remainder(self, system: System, content: PETSc.Vec, out: PETSc.Vec) -> None:
        """What this content leaves for the outflow."""
        out.waxpy(-1, content, self.history)
        if self.formula.step:
            out.axpy(1, system.g.supplied(self.formula))


class Watch(Protocol):
    """Looks at the states of one pass through the steps. All ranks call it together."""

    def observe(self, state: State) -> None: ...

    def warnings(self) -> list[str]:
        """After the last state."""


class Yardstick:
    """Each field's largest change since t = 0. Arrays run over the blocks of p, and then u.

    Every field has its own, or the one with the most energy would hide the errors of the others.
    """

    def __init__(self, system: System, storage: PETSc.Mat) -> None:
        self._layout = layout = system.layout
        self.first_u, self.first_p = system.skeleton.new_u(), system.new_p()
        self.changes, self._sizes = np.zeros((2, len(layout) + 1))
        capacity = storage.getDiagonal().array_r
        sums, counts = (layout.comm.allreduce(layout.sums(c)) for c in (capacity, capacity > 0))
        # A field times its weight is the root of an energy, whatever its unit.
        self._weights = np.sqrt([*(sums / np.maximum(counts, 1)), system.skeleton.mean_stiffness])

    def begin(self, u: np.ndarray, p: np.ndarray, changes: np.ndarray | float = 0.0) -> None:
        self.first_u.array[:], self.first_p.array[:], self.changes[:] = u, p, changes
        self._sizes = self.largest(u, p)

    def largest(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        of_u = self._layout.comm.allreduce(max(u.max(initial=0), -u.min(initial=0)), MPI.MAX)
        return np.append(self._layout.largest(p), of_u)

    def change(self, state: State) -> np.ndarray:
        u, p = state.u.array_r - self.first_u.array_r, state.p.array_r - self.first_p.array_r
        return self.largest(u, p)

    def with_pressure(self, p: PETSc.Vec) -> np.ndarray:
        """The changes, were this pressure to count."""
        change = self._layout.largest(p.array_r - self.first_p.array_r)
        return np.maximum(self.changes, np.append(change, 0))

    def extend(self, change: np.ndarray) -> None:
        np.maximum(self.changes, change, out=self.changes)

    def rounding(self, changes: np.ndarray) -> np.ndarray:
        """The noise that the state's largest field leaves in each field. It is never zero."""
        sizes = self._sizes + changes
        weights = np.where(self._weights > 0, self._weights, np.inf)
        return ROUNDING * np.maximum(sizes, (sizes * self._weights).max() / weights) + TINY
