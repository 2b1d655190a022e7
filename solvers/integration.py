"""A system, with the scheme and the times that it is to be solved with."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.process import garbage
from poroelastic.solvers import start
from poroelastic.solvers.coupling import Estimate, estimate
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.flow.steady import OpenLevels, steady_pressure
from poroelastic.solvers.log import logged
from poroelastic.solvers.schemes import choice
from poroelastic.solvers.schemes.converged import FixedStress
from poroelastic.solvers.schemes.coupled import Coupled
from poroelastic.solvers.schemes.lagged import Lagged
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import State, Watch, Yardstick
from poroelastic.solvers.steps.control import StepControl
from poroelastic.solvers.steps.fixed import FixedSteps
from poroelastic.solvers.steps.schedule import Schedule
from poroelastic.solvers.steps.stepper import Stepper
from poroelastic.solvers.steps.timeline import Timeline
from poroelastic.solvers.system import System

#: What the footing takes at the default accuracy.
_AUTOMATIC_STEPS = 200
#: To look for pulses between more steps would take seconds, and few pulses are so short.
_MOST_STEPS_CHECKED = 1_000_000
SOLVERS = "elliptic", "parabolic", "coupled"


class Integration:
    """`bounds` are what is known of ρ beforehand. A lower bound of ∞ means zero storage."""

    def __init__(
        self,
        system: System,
        request: choice.Request,
        schedule: Schedule,
        options: Options,
        bounds: tuple[float, float],
        warn: Callable[[str], None] = lambda message: None,
        measured: Estimate | None = None,
        watches: Callable[[State, Yardstick], Sequence[Watch]] = lambda first, yardstick: (),
    ) -> None:
        self.system, self.options, self._request, self._bounds = system, options, request, bounds
        self._warn, self._watches, self.automatic = warn, watches, request.accuracy is not None
        self.timeline = Timeline(system, schedule.end)
        self.schedule = Schedule(schedule.legs, schedule.times, self.timeline.as_written())
        self._steps = _AUTOMATIC_STEPS if self.automatic else self.schedule.count()
        system.skeleton.expect(*choice.elliptic_work(system, request, request.scheme, self._steps))
        #: ρ, once something has needed it.
        self.measured = measured
        #: Each solver's counts of solves and iterations before the first step.
        self.before: dict[str, tuple[int, int]] = {}
        self._used: list[LinearSolver] = []
        self._at_start = dict.fromkeys(SOLVERS, 0)
        if not self.automatic and self._steps <= _MOST_STEPS_CHECKED:
            for message in self.timeline.missed_pulses(s.time for s in self.schedule.steps()):
                warn(message)

    def coupling(self) -> Estimate:
        lower, upper = self._bounds
        known = Estimate(lower, lower) if math.isinf(lower) else None
        self.measured = self.measured or known or estimate(self.system, self.options, upper)
        return self.measured

    @cached_property
    def plan(self) -> choice.Plan:
        system, request = self.system, self._request
        work = self._steps, len(self.schedule.legs) * request.order
        cheapest = partial(choice.cheapest, system, request, self.options, *work)
        plan = choice.choose(system, request, self._bounds, self.coupling, cheapest)
        system.skeleton.expect(*choice.elliptic_work(system, request, plan.scheme, self._steps))
        return plan

    @cached_property
    def storage(self) -> PETSc.Mat:
        """That of the parabolic stage."""
        return self.system.storage(self.plan.scheme != "semi-explicit")

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.system, self.storage)

    @cached_property
    def sweeping(self) -> FixedStress | None:
        """None if the run starts with the coupled solve."""
        if self.plan.scheme == "implicit":
            return None
        stage = FlowStage(self.system, self.storage, self.options)
        self._used.append(stage.solver)
        return FixedStress(self.system, stage, self.plan.stopping, self.yardstick)

    @cached_property
    def stepper(self) -> Stepper:
        plan, system = self.plan, self.system
        scheme = self._converged(system, self.sweeping, self.yardstick)
        if self.sweeping and plan.scheme != "fixed-stress":
            scheme = Lagged(system, self.sweeping, plan.request.order, plan.converge_jumps)
        # An estimate of the error needs one more state.
        return Stepper(system, scheme, self.yardstick, plan.request.order + self.automatic)

    @cached_property
    def steps(self) -> FixedSteps | StepControl:
        common = self.system, self.stepper, self.timeline, self.schedule, self.plan
        return StepControl(*common, self._warn) if self.automatic else FixedSteps(*common)

    @property
    def control(self) -> StepControl | None:
        return self.steps if isinstance(self.steps, StepControl) else None

    @property
    def state(self) -> State:
        return self.stepper.states[0]

    def start(
        self, pressure: PETSc.Vec, undrained: bool, steady: OpenLevels | None = None
    ) -> State:
        """Balance `pressure` or the `steady` flow; or let the loads strike a body at rest."""
        system, state = self.system, self.state
        system.g.forget(parts=True)  # a user's own function may have changed since the last run
        if steady is not None:
            pressure, solves = steady_pressure(system, pressure, steady, self.options)
            self._at_start["parabolic"] += solves
        state.time, state.formula, state.stored, state.lagged = 0.0, None, None, False
        state.u.set(0), pressure.copy(state.p)
        if undrained:
            kept = len(self._used)
            start.strike(system, state, self._striking)
            self._at_start["coupled"] += sum(solver.solves for solver in self._used[kept:])
            del self._used[kept:]  # with its factor
        else:
            system.skeleton.balance(state.u, state.p, 0.0, TIGHT)
            system.content(state.u, state.p, state.content)
        garbage.release(system.comm)
        state.flow = system.flow_at(state.u, state.p, 0.0)
        if steady is None:
            start.complete(system, state, self.options)
        self.yardstick.begin(state.u.array_r, state.p.array_r)
        self.stepper.balance.begin(state, pressure)
        memory = {"restless": undrained or start.restless(system, state)}
        self.stepper.scheme.restore(memory)
        self.steps.restore(memory)
        return state

    def prepare(self) -> None:
        """Build what the next step needs, and count iterations from here on."""
        if self.state.time < self.schedule.end:
            with logged("set-up"):
                if self.sweeping:  # first, because this is when the memory peaks
                    self.system.skeleton.solver.krylov.set_up()
                    garbage.release(self.system.comm)
                if isinstance(self.steps, FixedSteps):
                    self.steps.prepare()
        self.before = {name: (s.solves, s.iterations) for name, s in self.solvers.items()}

    def states(
        self, attempts: Iterable[State] | None = None, until: float = math.inf
    ) -> Iterator[State]:
        """Step to the end, or past `until`. `attempts` replace the run's own steps."""
        watches = self._watches(self.state, self.yardstick)
        for state in self.stepper.run(attempts or self.steps.attempts()):
            for watch in watches:
                watch.observe(state)
            yield state
            if state.time >= until:
                break
        for message in chain(*(w.warnings() for w in watches), self.stepper.balance.warnings()):
            self._warn(message)

    def memory(self) -> tuple[dict[str, Any], np.ndarray]:
        """What a restart needs beside the states: plain numbers, and rows like a pressure."""
        stepper, control = self.stepper, self.control
        numbers = stepper.scheme.memory() | stepper.balance.memory() | self.steps.memory()
        rows = np.array([self.yardstick.first_p.array_r, *(control.errors if control else ())])
        return numbers | {"changes": self.yardstick.changes.tolist()}, rows

    def restore(self, numbers: dict[str, Any], rows: np.ndarray, first_u: np.ndarray) -> None:
        """Carry on from the stepper's states. Fixed steps may follow automatic ones, or precede."""
        state = self.state
        self.yardstick.begin(first_u, rows[0], np.array(numbers.get("changes", 0.0)))
        state.flow = self.system.flow_at(state.u, state.p, state.time)
        self.stepper.balance.restore(numbers, state.p)
        self.stepper.scheme.restore(numbers)
        self.steps.restore(numbers)
        if self.control and "control" in numbers:
            self.control.errors[:] = rows[1:]

    @property
    def solvers(self) -> dict[str, LinearSolver]:
        """Those that the steps use, once they are built."""
        return {name: s for name, s in self.stepper.scheme.solvers.items() if s.built}

    def solves(self) -> dict[str, int]:
        """With those of the start."""
        counts = dict(self._at_start)
        for solver in self.system.skeleton.solver, *self._used:
            counts[solver.name] += solver.solves
        return counts

    def _converged(
        self, system: System, sweeping: FixedStress | None, yardstick: Yardstick
    ) -> Scheme:
        def coupled() -> Scheme:
            scheme = Coupled(system, self.options, yardstick, self.plan.stopping.share)
            self._used += scheme.solvers.values()
            return scheme

        def rescue(time: float) -> Scheme:
            self._warn(
                f"The sweeps did not converge at t = {time:g}, so the coupled solve takes over. "
                'To start with it, set time.scheme = "implicit".'
            )
            if time and self.plan.scheme == "fixed-stress":
                self.plan = replace(self.plan, scheme="implicit", reason="the sweeps failed")
            return coupled()

        if sweeping is None:
            return coupled()
        sweeping.rescue = rescue if self.plan.may_couple else None
        return sweeping

    def _striking(self, system: System) -> Scheme:
        """Its B and its prescribed pressures are not the run's, so it needs a basis of its own."""
        storage, sweeping = system.storage(True), None
        yardstick = Yardstick(system, storage)
        yardstick.begin(self.state.u.array_r, self.state.p.array_r)
        if self.sweeping and choice.can_sweep(system, self._request):
            stage = FlowStage(system, storage, self.options, "storage")
            stopping = replace(self.plan.stopping, max_sweeps=choice.Request.max_sweeps)
            sweeping = FixedStress(system, stage, stopping, yardstick)
        return self._converged(system, sweeping, yardstick)
