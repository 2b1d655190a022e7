"""The state at one time, and the sizes that its errors are measured against."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.solvers.outflow import Outflow
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.system import System


@dataclass
class Level:
    """u is in equilibrium with p; the content is the scheme's own."""

    time: float
    u: PETSc.Vec
    p: PETSc.Vec
    content: PETSc.Vec
    #: Of the step that led here.
    formula: Formula | None = None
    #: D u + C p, if sweeps have left it here. It spares the next step the product with D.
    stored: np.ndarray | None = None
    #: With the B that the step was solved with.
    outflow: Outflow | None = None


class Yardstick:
    """Each field's largest change since t = 0. Arrays run over the networks, and then u.

    Every field has its own, or the one with the most energy would hide the errors of the others.
    """

    def __init__(self, system: System, storage: PETSc.Mat) -> None:
        self._system, m = system, system.flow.networks
        self.first_u, self.first_p = system.new_u(), system.new_p()
        self.changes = np.zeros(m + 1)
        capacity = storage.getDiagonal().array_r.reshape(-1, m)
        sums = np.append(capacity.sum(axis=0), system.A.getDiagonal().array_r.sum())
        counts = np.append(np.count_nonzero(capacity, axis=0), self.first_u.getLocalSize())
        sums, counts = system.comm.allreduce(np.array([sums, counts]))
        # A field times its weight is the root of an energy, whatever its unit.
        self._weights = np.sqrt(sums / np.maximum(counts, 1))
        self._sizes = np.zeros(m + 1)

    def begin(self, u: np.ndarray, p: np.ndarray, changes: np.ndarray | float = 0.0) -> None:
        self.first_u.array[:], self.first_p.array[:], self.changes[:] = u, p, changes
        self._sizes = self.largest(u, p)

    def largest(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        of_u = self._system.comm.allreduce(max(u.max(initial=0), -u.min(initial=0)), MPI.MAX)
        return np.append(self._system.largest(p), of_u)

    def change(self, level: Level) -> np.ndarray:
        u, p = level.u.array_r - self.first_u.array_r, level.p.array_r - self.first_p.array_r
        return self.largest(u, p)

    def with_pressure(self, p: PETSc.Vec) -> np.ndarray:
        """The changes, were this pressure to count."""
        change = self._system.largest(p.array_r - self.first_p.array_r)
        return np.maximum(self.changes, np.append(change, 0))

    def extend(self, change: np.ndarray) -> None:
        np.maximum(self.changes, change, out=self.changes)

    def rounding(self, changes: np.ndarray) -> np.ndarray:
        """The noise that the state's largest field leaves in each field."""
        sizes = self._sizes + changes
        weights = np.where(self._weights > 0, self._weights, np.inf)
        return 1e-14 * np.maximum(sizes, (sizes * self._weights).max() / weights)
