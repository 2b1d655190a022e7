"""One stepper for every scheme."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.linear import require_finite
from poroelastic.preconditioners.options import Options
from poroelastic.process import garbage
from poroelastic.solvers.balance import FluidBalance
from poroelastic.solvers.elliptic import EllipticStage
from poroelastic.solvers.initial_state import start
from poroelastic.solvers.iteration import Sweeps, SweepsFailed
from poroelastic.solvers.level import Level, Yardstick
from poroelastic.solvers.loads import combine
from poroelastic.solvers.log import logged
from poroelastic.solvers.monolithic import CoupledStage
from poroelastic.solvers.nonlinear import FlowIteration
from poroelastic.solvers.parabolic import ParabolicStage, storage_matrix
from poroelastic.solvers.reloading import Reloading
from poroelastic.solvers.schemes import Plan
from poroelastic.solvers.steps.formulas import Formula, with_equal_steps
from poroelastic.solvers.steps.jumps import Jumps
from poroelastic.solvers.steps.schedule import Step
from poroelastic.solvers.steps.timeline import Timeline
from poroelastic.solvers.system import StepEquation, System

#: A flow solver for a step within this factor of the true one preconditions converged sweeps.
_NEAR_ENOUGH = 2.5


class Stepper:
    """Advances `levels`, newest first."""

    def __init__(
        self,
        system: System,
        plan: Plan,
        elliptic: EllipticStage,
        options: Options,
        timeline: Timeline,
        warn: Callable[[str], None],
    ) -> None:
        self._system, self.plan, self._options, self._warn = system, plan, options, warn
        self._order, automatic = plan.request.order, plan.request.accuracy is not None
        self.elliptic = elliptic
        self.parabolic = ParabolicStage(
            system, options, stabilized=plan.scheme in ("stabilized", "fixed-stress")
        )
        self.coupled = CoupledStage(system, options) if plan.scheme == "implicit" else None
        # An estimate of the error needs one more level, and a first step is tried with its second.
        self.levels = [self._new_level() for _ in range(self._order + automatic)]
        self._spare = [self._new_level() for _ in range(1 + automatic)]
        self._history = system.new_p()
        self._last_step: float | None = None
        self.jumps = Jumps(system, timeline, plan.converge_jumps, self._order)
        self.storage = storage_matrix(system, plan.scheme != "semi-explicit")
        self.yardstick = Yardstick(system, self.storage)
        self.balance = FluidBalance(system)
        self._tiny = system.elliptic_workload(1).tiny
        stopping = plan.stopping(self._tiny)
        solvers = elliptic, self.parabolic.invert, self.storage
        self.sweeps = Sweeps(system, *solvers, stopping, self.yardstick)
        self._flow_iteration = FlowIteration(system, self.yardstick, stopping.share)
        self._reloading = Reloading(system, elliptic, self.sweeps.tolerance)

    @property
    def mean_sweeps(self) -> float:
        """Of the steps that were swept to convergence."""
        return self.sweeps.sweeps / max(self.sweeps.solves, 1)

    def start(
        self,
        pressure: PETSc.Vec,
        undrained: bool,
        complete: Callable[[PETSc.Vec], None] | None = None,
    ) -> None:
        """Begin in equilibrium with `pressure`, or let the loads strike a body at rest with it.

        `complete` fills in those unknowns of p that have no storage and no coupling.
        """
        system, level = self._system, self.levels[0]
        plain = system.flow.networks == 1 and bool(system.elastic.prolongation) and not system.total
        strike = self.plan.stopping_of_the_strike(self._tiny, plain) if undrained else None
        start(system, self.elliptic, self._options, level, pressure, strike)
        system.update_flow(level.u, level.p, 0.0)
        if complete:
            complete(level.p)
        self.yardstick.begin(level.u.array_r, level.p.array_r)
        self._last_step = None
        self.jumps.start(level.p, undrained)
        self.balance.begin(level.content, pressure, level.p)

    def advance(self, step: Step) -> Level:
        """Take one of the user's steps, and return the new level."""
        restart = self._is_new(step)
        self.jumps.watch(self.levels[0].time, step)
        formula = self._formula(step)
        self.prepare(step)
        lagged = self.plan.scheme in ("semi-explicit", "stabilized")
        if lagged and not self.jumps.settling and formula.order == self._order:
            new = self._spare[0]
            self._sweep(new, self._equation(new, formula, self.levels), continues=not restart)
        else:
            new = self.attempt(formula, self.levels)
            if not self.coupled:
                self.yardstick.extend(self.yardstick.change(new))
        self.accept(new)
        self._last_step = step.size
        if restart or self._system.varying:
            garbage.release(self._system.comm)  # the previous matrices and their solver
        return new

    def attempt(self, formula: Formula, earlier: Sequence[Level]) -> Level:
        """The implicit result of a step from the `earlier` levels, which stay as they are."""
        new, last = next(level for level in self._spare if level is not earlier[0]), earlier[0]
        equation = self._equation(new, formula, earlier)
        if self.plan.request.accuracy:
            self._prepare_for(formula.step)
        if self.coupled:
            last.u.copy(new.u)
            last.p.copy(new.p)
        else:
            self._reloading.carry_over(last, new)
        try:
            if self._system.varying:
                self._flow_iteration.converge(new, earlier, lambda: self._solve(new, equation))
            else:
                self._solve(new, equation)
        except SweepsFailed:
            if not self.plan.may_couple:
                raise
            self._couple(formula)
            return self.attempt(formula, earlier)
        new.outflow = self._system.outflow
        return new

    def accept(self, new: Level) -> None:
        """Make an attempt from the present levels the newest one."""
        require_finite(new.p.norm() + new.u.norm(), f"The solution at t = {new.time:g}")
        assert new.formula is not None and new.outflow is not None
        self._system.use_flow(new.outflow)
        combine(self._history, new.formula.weights, [level.content for level in self.levels])
        self.balance.record(StepEquation(new.formula, self._history), new.content, new.p)
        others = [level for level in self._spare if level is not new]
        self.levels, self._spare = [new, *self.levels[:-1]], [*others, self.levels[-1]]

    def responses(self, volumes: np.ndarray, step: float) -> list[np.ndarray]:
        """Roughly, the changes of u, p and the content that each row of volumes makes in a step."""
        system = self._system
        if not self.coupled:
            basis = self.sweeps.basis
            coefficients = basis.solve(volumes, step)
            parts = basis.displacement, basis.pressure, basis.content
            return [basis.combination(coefficients, part) for part in parts]
        u, p, content, rows = system.new_u(), system.new_p(), system.new_p(), []
        for volume in volumes:
            u.set(0)
            p.array[:] = volume
            self.coupled.invert(u, p)
            system.content(u, p, content)
            rows.append([vector.array_r.copy() for vector in (u, p, content)])
        return [np.array(part) for part in zip(*rows, strict=True)]

    def prepare(self, step: Step) -> None:
        """Have the matrix for one of the user's steps ready."""
        with logged("set-up"):
            if self.coupled:
                formula = self._formula(step)
                uses = step.like_it if formula.order == self._order else 1
                self.coupled.set_step(formula.step, uses)
            else:
                self.prepare_sweeps(step)

    def prepare_sweeps(self, step: Step) -> None:
        """BDF2's matrix also preconditions the Euler step before it."""
        size = with_equal_steps(0, step.size, [0] * self._order).step
        if self.plan.scheme != "fixed-stress" or not self._will_do(size):
            self.parabolic.set_step(size, step.like_it)

    def memory(self) -> dict[str, Any]:
        """All that a restart needs beside the vectors, as plain numbers."""
        return {
            "last_step": None if self.plan.request.accuracy else self._last_step,
            **self.balance.memory(),
            "changes": self.yardstick.changes.tolist(),
            **self.jumps.memory(),
        }

    def restore(self, memory: dict[str, Any], first_u: np.ndarray, first_p: np.ndarray) -> None:
        """Carry on from `levels` as they stand. The two arrays are the state at t = 0."""
        level, self._last_step = self.levels[0], memory["last_step"]
        self.yardstick.begin(first_u, first_p, np.array(memory.get("changes", 0.0)))
        self._system.update_flow(level.u, level.p, level.time)
        self.jumps.restore(memory, level.time, self._last_step)
        self.balance.restore(memory, level.p)

    def _sweep(self, new: Level, equation: StepEquation, continues: bool) -> None:
        """The paper's (3.1) and (4.1); with L the stabilized scheme; with BDF2 the second order.

        A u = f + Dᵀ p*
        D u + C p + L (p - p*) + τ B p = history + τ g
        """
        u, p, t, weights = new.u, new.p, new.time, equation.formula.predictor
        combine(p, weights, [level.p for level in self.levels])  # p*, the lagged pressure
        combine(u, weights, [level.u for level in self.levels])
        earlier = list(zip(weights, equation.formula.earlier, strict=True))
        self.elliptic.follow_loads(u, p, t, earlier)
        if self._system.varying:  # u is known by now, so the step stays linear
            self._system.update_flow(u, p, t)
            self.parabolic.follow_flow(exactly=True)
        self.parabolic.solve(p, u, equation, new.content, continues)
        new.outflow = self._system.outflow
        # The u to report answers to the new p. It is also where the next sweep begins.
        self.elliptic.solve(u, p, t)

    def _solve(self, new: Level, equation: StepEquation) -> None:
        """With the B that the system holds."""
        if self.coupled:
            self.coupled.follow_flow()
            self.coupled.solve(new.u, new.p, equation)
            self._system.content(new.u, new.p, new.content)
        else:
            self.parabolic.follow_flow(exactly=False)
            self.sweeps.solve(new, equation)

    def _equation(self, new: Level, formula: Formula, earlier: Sequence[Level]) -> StepEquation:
        new.time, new.formula, new.stored = formula.time, formula, None
        combine(self._history, formula.weights, [level.content for level in earlier])
        return StepEquation(formula, self._history)

    def _is_new(self, step: Step) -> bool:
        return self._last_step is None or not math.isclose(step.size, self._last_step)

    def _formula(self, step: Step) -> Formula:
        """BDF2 starts with a converged Euler step, and again at a new step size or a jump."""
        times = [level.time for level in self.levels[: self._order]]
        if self._order > 1 and (self._is_new(step) or self.jumps.since(times[-1], step)):
            del times[1:]
        return with_equal_steps(step.time, step.size, times)

    def _prepare_for(self, step: float) -> None:
        """For an automatic step. Those grow, so the flow solver is built for a longer one."""
        with logged("set-up"):
            if self.coupled and not math.isclose(step, self.coupled.step or 0, rel_tol=1e-11):
                self.coupled.set_step(step, 10)
            elif not self.coupled and not self._will_do(step):
                growing = step > (self.parabolic.step or 0)
                self.parabolic.set_step(step * (2 if growing else 1), 50)
            else:
                return
            garbage.release(self._system.comm)

    def _will_do(self, step: float) -> bool:
        return 1 / _NEAR_ENOUGH <= (self.parabolic.step or 0) / step <= _NEAR_ENOUGH

    def _couple(self, formula: Formula) -> None:
        self._warn(
            f"The sweeps did not converge at t = {formula.time:g}, so the run goes on with the "
            'coupled solve. To start with it, set time.scheme = "implicit".'
        )
        self.plan = replace(self.plan, scheme="implicit", reason="the sweeps did not converge")
        self.coupled = CoupledStage(self._system, self._options)
        self.coupled.set_step(formula.step, 10)

    def _new_level(self) -> Level:
        return Level(0.0, self._system.new_u(), self._system.new_p(), self._system.new_p())
