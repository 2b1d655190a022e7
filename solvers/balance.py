"""The change of stored fluid, against what sources and boundaries supplied."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from poroelastic.solvers.system import FlowEquation, System


@dataclass
class Ledger:
    """Volumes of fluid. A checkpoint keeps them."""

    initial: float
    #: The net supply up to the latest time and the one before it.
    supplied: list[float] = field(default_factory=lambda: [0.0])
    #: All fluid that has moved, regardless of sign.
    turnover: float = 0.0
    defect: float = 0.0

    @property
    def relative_defect(self) -> float:
        return abs(self.defect) / self.turnover if self.turnover else 0.0


class FluidBalance:
    """`leakage` · p is the outflow through leaky faces. Flow within the body must cancel."""

    def __init__(self, system: System, leakage: PETSc.Vec, ledger: Ledger) -> None:
        self._system, self._leakage, self.ledger = system, leakage.array_r.copy(), ledger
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
        stored, g = content.array_r, system.g.at(equation.time).array_r
        gain = stored - equation.history.array_r
        drawn = step * self._drawn * p.array_r[self._near]
        # What enters where the pressure is prescribed is the residual of the equation there.
        reaction = gain[fixed].sum() - step * g[fixed].sum() + drawn.sum()
        rounding = 1e-9 * (np.abs(stored).sum() + np.abs(drawn).sum())
        parts = [step * g.sum(), reaction, -step * (self._leakage @ p.array_r)]
        sums = system.comm.allreduce(
            np.array([*parts, stored.sum(), np.abs(gain).sum() + rounding])
        ).tolist()

        ledger = self.ledger
        earlier = sum(w * volume for w, volume in zip(weights, ledger.supplied, strict=False))
        ledger.supplied = [earlier + sum(sums[:3]), ledger.supplied[0]]
        ledger.turnover += max(sum(map(abs, sums[:3])), sums[4])
        ledger.defect = sums[3] - ledger.initial - ledger.supplied[0]
