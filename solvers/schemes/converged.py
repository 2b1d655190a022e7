"""Schemes whose steps give the implicit result."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.presets import TIGHT
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.flow.varying import FlowIteration
from poroelastic.solvers.loads import Load
from poroelastic.solvers.reduced.enrichment import Stopping, Sweeps, SweepsFailed
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import Equation, Outlook, State, Yardstick
from poroelastic.solvers.system import System

#: A flow matrix serves for steps within this factor of its own. That costs the condition number
#: as much at worst, and the flow solver is set up about twice in a decade of steps.
_NEAR_ENOUGH = 2.5
#: A load with more terms is solved for at each step: so many patterns cost what a basis does.
_MOST_PATTERNS = 8


class Converged(Scheme):
    def __init__(self, system: System, yardstick: Yardstick, share: float) -> None:
        self._system, self._iteration = system, FlowIteration(system, yardstick, share)
        self._yardstick, self._share = yardstick, share

    def step(self, new: State, equation: Equation) -> None:
        def solve() -> None:
            self.prepare(equation.formula.step, new.flow, equation.outlook)
            self._solve(new, equation)

        last = equation.earlier[0]
        last.u.copy(new.u), last.p.copy(new.p)
        self._begin(last, new)
        self._iteration.converge(new, equation.earlier, solve) if self._system.varying else solve()

    def _begin(self, last: State, new: State) -> None:
        """Turn a copy of the last state into what `_solve` starts from."""

    @abstractmethod
    def _solve(self, new: State, equation: Equation) -> None:
        """In place, with the state's own B."""


class FixedStress(Converged):
    """Sweeps on one basis. If they fail, what `rescue` gives for that time takes over."""

    minds_the_step = False
    rescue: Callable[[float], Scheme] | None = None

    def __init__(
        self, system: System, stage: FlowStage, stopping: Stopping, yardstick: Yardstick
    ) -> None:
        super().__init__(system, yardstick, stopping.share)
        self.stage, self.sweeps = stage, Sweeps(system, stage, stopping, yardstick)
        self.basis, self._no_force = self.sweeps.basis, system.skeleton.f.new_vector()
        self.steps = 0
        self.solvers = {"elliptic": system.skeleton.solver, "parabolic": stage.solver}

    def step(self, new: State, equation: Equation) -> None:
        try:
            return super().step(new, equation)
        except SweepsFailed:
            if self.rescue is None:
                raise
        self.successor, new.stored = self.rescue(new.time), None
        self.successor.step(new, equation)

    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        built = self.stage.step or 0.0
        if not built / _NEAR_ENOUGH <= step <= built * _NEAR_ENOUGH:
            built = outlook.usual if step > built else min(outlook.usual, step)
        self.stage.prepare(built, flow, outlook.uses, exactly=False)

    def responses(self, volumes: np.ndarray, step: float) -> list[np.ndarray]:
        basis = self.basis
        coefficients = basis.solve(basis.project(volumes), step)
        parts = basis.displacement, basis.pressure, basis.content
        return [basis.reconstruct(coefficients, part) for part in parts]

    def restore(self, memory: object) -> None:
        self.basis.patterns.pop("start", None)

    def reload(self, u: PETSc.Vec, p: PETSc.Vec, t: float, then: list[tuple[float, float]]) -> None:
        """Balance p at time t, by a u that does so under the loads Σ weight · f(time) of `then`."""
        skeleton = self._system.skeleton
        if not all(map(_has_patterns, (skeleton.f, skeleton.fixed.values))):
            return skeleton.balance(u, p, t)
        for weight, row in self._changes((skeleton.f, skeleton.fixed.values), t, then):
            u.array[:] += weight * row[self.basis.displacement]

    def _begin(self, last: State, new: State) -> None:
        """Apply the new loads and prescribed values. Each pattern is solved for once."""
        system, basis, loads = self._system, self.basis, self._system.loads[:-1]
        self.steps, new.drift = self.steps + 1, 0.0 if last.stored is None else last.drift
        if last.stored is None:
            system.content(new.u, new.p, new.content)
        new.stored = np.array(new.content.array_r if last.stored is None else last.stored)
        changes = [*self._changes([*filter(_has_patterns, loads)], new.time, [(1, last.time)])]
        if last.formula is None:  # the prescribed pressures may not have acted yet
            system.fixed_p.impose(new.p, last.time)
            gap = new.p.array_r - last.p.array_r
            if system.layout.largest(gap, auxiliary=True).any():
                rtol = self.sweeps.tolerance(new)
                changes.append((1, basis.pattern("start", np.empty(0), gap, self._no_force, rtol)))
        for weight, row in changes:
            new.u.array[:] += weight * row[basis.displacement]
            new.stored += weight * row[basis.content]
        system.fixed_p.impose(new.p, new.time)
        moving = (load for load in loads if not _has_patterns(load))
        if not new.time or any(load.differs(last.time, new.time) for load in moving):
            rtol = self.sweeps.tolerance(new) if new.time else TIGHT
            system.skeleton.balance(new.u, new.p, new.time, rtol)
            system.content(new.u, new.p, new.content)
            new.stored, new.drift = new.content.array_r.copy(), 0.0

    def _changes(
        self, loads: Sequence[Load], t: float, then: list[tuple[float, float]]
    ) -> Iterator[tuple[float, np.ndarray]]:
        system = self._system
        for load in loads:
            for k, (factor, vector) in enumerate(load.terms):
                if weight := factor(t) - sum(share * factor(time) for share, time in then):
                    u = vector.array_r if load is system.skeleton.fixed.values else np.empty(0)
                    p = vector.array_r if load is system.fixed_p.values else np.zeros(1)
                    force = vector if load is system.skeleton.f else self._no_force
                    yield weight, self.basis.pattern((load, k), u, p, force, self.basis.fine)

    def _solve(self, new: State, equation: Equation) -> None:
        self.sweeps.solve(new, equation)


def _has_patterns(load: Load) -> bool:
    return not load.inseparable and len(load.terms) <= _MOST_PATTERNS
