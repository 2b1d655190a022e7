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
        self._leakage, self._gain = leakage.array_r[self._leaky], np.empty(leakage.getLocalSize())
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
        stored, g, pressure = content.array_r, system.g.at(equation.time).array_r, p.array_r
        gain = np.subtract(stored, equation.history.array_r, out=self._gain)
        drawn = step * self._drawn * pressure[self._near]
        # What enters where the pressure is prescribed is the residual of the equation there.
        reaction = gain[fixed].sum() - step * g[fixed].sum() + drawn.sum()
        supply = [step * g.sum(), reaction, -step * (self._leakage @ pressure[self._leaky])]
        total = stored.sum()
        moved = np.abs(gain, out=gain).sum() + 1e-9 * (abs(total) + np.abs(drawn).sum())
        sums = system.comm.allreduce(np.array([*supply, total, moved])).tolist()

        ledger = self.ledger
        earlier = sum(w * volume for w, volume in zip(weights, ledger.supplied, strict=False))
        ledger.supplied = [earlier + sum(sums[:3]), ledger.supplied[0]]
        ledger.turnover += max(sum(map(abs, sums[:3])), sums[4])
        ledger.defect = sums[3] - ledger.initial - ledger.supplied[0]
