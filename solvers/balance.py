"""The change of stored fluid, against what sources and boundaries supplied."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.solvers.system import FlowEquation, System


@dataclass
class Ledger:
    """Volumes of fluid. A checkpoint keeps them."""

    initial: float
    #: The net supply up to the latest time and the one before it.
    supplied: list[float] = field(default_factory=lambda: [0.0])
    #: All fluid that has moved, regardless of sign, and a floor for rounding.
    turnover: float = 0.0
    defect: float = 0.0

    @property
    def relative_defect(self) -> float:
        return abs(self.defect) / self.turnover if self.turnover else 0.0


class FluidBalance:
    """`leakage` · p is the outflow through leaky faces. Flow within the body must cancel."""

    def __init__(self, system: System, leakage: PETSc.Vec, ledger: Ledger) -> None:
        self._system, self.ledger = system, ledger
        self._leaky = np.flatnonzero(leakage.array_r)
        self._leakage, self._gain = leakage.array_r[self._leaky], system.new_p()
        self._source: float | None = None
        on_fixed, drawn = system.new_p(), system.new_p()
        on_fixed.array[system.fixed_p.indices] = 1
        system.B.mult(on_fixed, drawn)
        self._near = np.flatnonzero(drawn.array_r)
        self._drawn = drawn.array_r[self._near]

    def record(
        self, equation: FlowEquation, weights: Sequence[float], content: PETSc.Vec, p: PETSc.Vec
    ) -> None:
        """Enter a step whose history was the earlier contents with these weights."""
        system, step, fixed = self._system, equation.step, self._system.fixed_p.indices
        g, pressure = system.g.at(equation.time), p.array_r
        if self._source is None or not system.g.steady:
            self._source = g.sum()
        self._gain.waxpy(-1, equation.history, content)
        drawn = step * self._drawn * pressure[self._near]
        # What enters where the pressure is prescribed is the residual of the equation there.
        reaction = self._gain.array_r[fixed].sum() - step * g.array_r[fixed].sum() + drawn.sum()
        leaked = step * (self._leakage @ pressure[self._leaky])
        sums = np.array([reaction, -leaked, content.array_r.sum(), np.abs(drawn).sum()])
        system.comm.Allreduce(MPI.IN_PLACE, sums)
        *at_boundary, total, level = sums.tolist()
        supply = [step * self._source, *at_boundary]
        moved = self._gain.norm(PETSc.NormType.NORM_1) + 1e-9 * (abs(total) + level)

        ledger = self.ledger
        earlier = sum(w * volume for w, volume in zip(weights, ledger.supplied, strict=False))
        ledger.supplied = [earlier + sum(supply), ledger.supplied[0]]
        ledger.turnover += max(sum(map(abs, supply)), moved)
        ledger.defect = total - ledger.initial - ledger.supplied[0]
