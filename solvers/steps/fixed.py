"""The user's own steps."""

import math
from collections.abc import Iterator
from typing import Any

from poroelastic.solvers.schemes.choice import Plan
from poroelastic.solvers.state import Outlook, State
from poroelastic.solvers.steps.formulas import Formula, with_equal_steps
from poroelastic.solvers.steps.jumps import Jumps
from poroelastic.solvers.steps.schedule import Schedule, Step
from poroelastic.solvers.steps.stepper import Stepper
from poroelastic.solvers.steps.timeline import Timeline
from poroelastic.solvers.system import System


class FixedSteps:
    def __init__(
        self, system: System, stepper: Stepper, timeline: Timeline, schedule: Schedule, plan: Plan
    ) -> None:
        self._stepper, self._schedule, self._order = stepper, schedule, plan.request.order
        self._jumps = Jumps(system, timeline, plan.converge_jumps, self._order)
        self._last_step: float | None = None

    def attempts(self) -> Iterator[State]:
        stepper = self._stepper
        for step in self._schedule.steps(stepper.states[0].time):
            outlook = outlook_of(step, self._order, self._jumps.watch(stepper.states[0].time, step))
            formula, self._last_step = self._formula(step), step.size
            yield stepper.attempt(formula, stepper.states, outlook)

    def prepare(self) -> None:
        """Have the solvers ready for the next step, if there is one."""
        now = self._stepper.states[0]
        if step := next(self._schedule.steps(now.time), None):
            outlook = outlook_of(step, self._order)
            self._stepper.scheme.prepare(self._formula(step).step, now.flow, outlook)

    def memory(self) -> dict[str, Any]:
        return {"last_step": self._last_step, **self._jumps.memory()}

    def restore(self, memory: dict[str, Any]) -> None:
        self._last_step = memory.get("last_step")
        self._jumps.restore(memory, self._stepper.states[0].time, self._last_step)

    def _formula(self, step: Step) -> Formula:
        """BDF2 starts with an Euler step, and again at a new step size or a jump."""
        times = [state.time for state in self._stepper.states[: self._order]]
        same = self._last_step is not None and math.isclose(step.size, self._last_step)
        if self._order > 1 and (not same or self._jumps.since(times[-1], step)):
            del times[1:]
        return with_equal_steps(step.time, step.size, times)


def outlook_of(step: Step, order: int, abrupt: bool = False) -> Outlook:
    return Outlook(with_equal_steps(0, step.size, [0] * order).step, step.like_it, abrupt)
