"""The change of stored fluid, against what sources and boundaries supplied."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.system import System

#: A larger relative defect draws a warning. The solvers' tolerances leave far less.
_SUSPICIOUS = 1e-4
#: Of a sum's terms, what counts as moved, so that their rounding stays far below that defect.
_FLOOR = 1e-9
_NAMES = "ledger", "heat_ledger"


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

    def enter(self, formula: Formula, stored: float, moved: float, supplies: list[float]) -> None:
        earlier = sum(w * volume for w, volume in zip(formula.weights, self.supplied, strict=False))
        self.supplied = [earlier + sum(supplies), self.supplied[0]]
        self.turnover += max(sum(map(abs, supplies)), moved + _FLOOR * abs(stored))
        self.defect = stored - self.initial - self.supplied[0]


class FluidBalance:
    """Flow within the body must cancel. Heat beside fluids has a second ledger, of its own."""

    def __init__(self, system: System) -> None:
        self._system, self._layout, self._p = system, system.layout, system.new_p()
        self._sums, m = system.layout.sums, len(system.layout)
        last = np.arange(m) == m - 1
        #: For each ledger, which networks it counts.
        self._accounts = np.array([~last, last] if system.layout.heat else [[1] * m], float)
        self.ledgers = [Ledger(0.0) for _ in self._accounts]
        # A load on a sealed body moves fluid too: between compression and the change of volume.
        self._capacity = system.C.getDiagonal().array_r + system.skeleton.rough_compliance()
        self._gain = system.new_p()
        self._weigh_boundaries(system.flow)

    def begin(self, state: State, before: PETSc.Vec) -> None:
        """At t = 0, where the pressure has gone from `before` to its value in no time."""
        before.copy(self._p)
        sums = self._totals([self._sums(state.content.array_r), self._moved(state.p)])
        self.ledgers = [Ledger(initial, turnover=moved) for initial, moved in sums]

    def memory(self) -> dict[str, dict[str, object]]:
        return dict(zip(_NAMES, map(asdict, self.ledgers), strict=False))

    def restore(self, memory: Mapping[str, Any], p: PETSc.Vec) -> None:
        self.ledgers = [Ledger(**memory[name]) for name in _NAMES[: len(self.ledgers)]]
        p.copy(self._p)

    def warnings(self) -> list[str]:
        return [
            f"The {word} balance is off by {ledger.relative_defect:.1e} of all {word} that has "
            "moved, so the pressures may be as wrong. Tighten any ksp_rtol or time.tolerance that "
            'you have set, or compare with solver.preset = "direct".'
            for word, ledger in zip(("fluid", "heat"), self.ledgers, strict=False)
            if ledger.relative_defect > _SUSPICIOUS
        ]

    def record(self, history: PETSc.Vec, state: State) -> None:
        content, p, formula = state.content, state.p, state.formula
        assert formula is not None
        system, fixed = self._system, self._system.fixed_p.indices
        if state.flow is not self._flow:
            self._weigh_boundaries(state.flow)
        supply, near, gain = system.g.supplied(formula).array_r, self._near, self._gain
        drawn, leaked = flows = self._weights * (formula.step * p.array_r[near])
        moved = self._moved(p) + _FLOOR * self._sums(np.abs(flows).sum(axis=0), near)
        gain.waxpy(-1, history, content)
        moved += self._sums(np.abs(gain.array_r))
        # What enters where the pressure is prescribed is the residual of the equation there.
        residual = gain.array_r[fixed] - supply[fixed] + formula.step * self._by_gravity
        reaction = self._sums(residual, fixed) + self._sums(drawn, near)
        supplies = self._sums(supply), reaction, self._sums(leaked, near)
        totals = self._totals([self._sums(content.array_r), moved, *supplies])
        for ledger, (stored, turnover, *volumes) in zip(self.ledgers, totals, strict=True):
            ledger.enter(formula, stored, turnover, volumes)

    def _weigh_boundaries(self, flow: Flow) -> None:
        system, self._flow = self._system, flow
        on_fixed, drawn = system.new_p(), system.new_p()
        self._by_gravity = np.zeros(len(system.fixed_p.indices))
        if flow.has_gravity:
            flow.apply(on_fixed, drawn, gravity=True)
            self._by_gravity = drawn.array_r[system.fixed_p.indices]
        on_fixed.array[system.fixed_p.indices] = 1
        flow.B.mult(on_fixed, drawn)
        # Of the pressure, these weights give what enters at prescribed nodes, and what leaks out.
        weights = np.stack([drawn.array_r, -flow.leakage.array_r])
        self._near = np.flatnonzero(weights.any(axis=0))
        self._weights = weights[:, self._near]

    def _moved(self, p: PETSc.Vec) -> np.ndarray:
        change = self._p
        change.aypx(-1, p)
        moved = self._sums(self._capacity * np.abs(change.array_r))
        if self._layout.heat:  # heat moves fluid, even where the pressure stays
            self._system.C.mult(change, self._gain)
            moved += self._sums(np.abs(self._gain.array_r))
        p.copy(self._p)
        return moved

    def _totals(self, sums: list[np.ndarray]) -> list[list[float]]:
        """For each ledger, over all ranks."""
        totals = self._accounts @ np.transpose(sums)
        self._system.comm.Allreduce(MPI.IN_PLACE, totals)
        return totals.tolist()
