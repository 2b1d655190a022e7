"""The choice of automatic steps, which bound the error of the result and not that of one step."""

import bisect
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from poroelastic.errors import ComputationError
from poroelastic.solvers.flow.varying import StepTooLong
from poroelastic.solvers.schemes.choice import Plan
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.errors import StepErrors, Verdict
from poroelastic.solvers.steps.formulas import through
from poroelastic.solvers.steps.schedule import Schedule
from poroelastic.solvers.steps.stepper import Stepper
from poroelastic.solvers.steps.time_scale import TimeScale
from poroelastic.solvers.steps.timeline import ROUNDING, Timeline
from poroelastic.solvers.system import System

#: A step is taken again if it adds this many times its aim: 3/8 of what is left of the bound.
_REJECTED = 2.5
#: Of its length then: the usual margin on the estimate, and the least that the estimate may ask.
_MARGIN, _LEAST_KEPT = 0.9, 0.05
#: BDF2 is stable while each step is under 1 + √2 times the one before.
_GROWTH = 2.0
#: A coupled solver is set up anew for each size, so it keeps one that could grow by less than this.
_WORTH_A_SET_UP = 1.6
#: The steps that share the way to a stop evenly, and how much too long one may be to spare another.
_SHARING, _STRETCH = 3, 0.1
#: Of the time. The rounding of shorter steps would spoil their formulas by over 1e-4.
_SHORTEST = 10 * ROUNDING
#: Of the time. A shorter span has no room for two halves of two shortest steps each.
_INSTANT = 4 * _SHORTEST
#: Of the end. It stands in for t = 0, which has no rounding: a year's run may begin with 3e-23 s.
_EARLIEST = 1e-18
#: For so many of the shortest steps after a jump, a missed accuracy is a warning only. Such a step
#: is then a thousandth of the transient's age, which suffices for any accuracy at order 2.
_TRANSIENT = 1000
#: A nonlinear step that fails is cut to this share, and given up at this share of the time.
_AFTER_FAILURE, _SHORTEST_ITERATED = 0.25, 1e-6
#: Of the accuracy: what a step may pass over, as a share of a load's range.
_DETAIL = 0.5
#: The most steps of the look ahead, which is enough for two pulses and a sixth of the shortest
#: runs; and the share of a load's range that they may pass over.
_ROUGH_STEPS, _ROUGH_DETAIL = 24, 0.05
#: Of the change that a rough or a rejected step shows: what the true solution surely reaches. A
#: step ends with twice its mean load on a ramp, and the timeline allows four times on a curve.
_SURE, _SURE_IF_CURVED = 0.4, 0.25


class AccuracyNotMet(ComputationError):
    pass


class StepControl:
    def __init__(
        self,
        system: System,
        stepper: Stepper,
        timeline: Timeline,
        schedule: Schedule,
        plan: Plan,
        warn: Callable[[str], None],
    ) -> None:
        self._system, self._stepper, self._timeline, self._warn = system, stepper, timeline, warn
        request, self._pole = plan.request, timeline.pole
        self._accuracy, self._order = request.accuracy or 0.0, request.order
        self._end = self._pole.last_safe if self._pole else schedule.end
        self._jumps = [t for t in timeline.jumps.tolist() if t < self._end * (1 - ROUNDING)]
        self._stops = timeline.stops(schedule.times, self._end)
        self._crossing = system.relaxation(system.storage(True))
        self._sure = _SURE_IF_CURVED if timeline.curved else _SURE
        for doubt in timeline.search(_DETAIL * self._accuracy):
            warn(doubt)
        self._begin(restless=False)

    def _begin(self, restless: bool) -> None:
        self._errors = StepErrors(self._system, self._stepper, self._accuracy, self._order)
        self._restless = restless
        self.rejected = 0
        #: How many of the stepper's states lie after the last jump.
        self._depth = 1
        #: Of the next step; None after a jump.
        self._size: float | None = None
        self._scale: TimeScale | None = None
        self._first_size: float | None = None
        #: The end that the last look ahead was for.
        self._foreseen = 0.0
        #: The largest changes of the accepted steps. The yardstick also has those foreseen.
        self._reached: np.ndarray | None = None

    def attempts(self) -> Iterator[State]:
        began = self._now
        if self._reached is None:
            self._reached = self._stepper.yardstick.changes.copy()
        if began < self._end != self._foreseen and not self._pole:
            self._look_ahead()
        while self._now < self._end:
            yield self._advance()
        if self._pole:
            raise AccuracyNotMet(
                f"{self._pole.key} is singular at t = {self._pole.time:.9g}: it grows without "
                "bound, so no step can meet time.accuracy there. The results up to that time are "
                "kept. Change the expression, or end earlier."
            )
        self._warn_if_missed(began)

    @property
    def estimate(self) -> float:
        """The largest error of any field so far, as a share of that field's largest change."""
        return self._largest_error()[0]

    @property
    def errors(self) -> np.ndarray:
        """Rows like a pressure, which a restart needs beside `memory`."""
        return self._errors.carried

    def progress(self, time: float) -> float:
        """From 0 to 1, on a scale that moves with the steps."""
        if self._first_size is None:
            return time / self._end
        if self._scale is None:
            self._scale = TimeScale(self._jumps, self._end, self._first_size, self._crossing)
        return self._scale(time)

    def memory(self) -> dict[str, Any]:
        own = {
            "rejected": self.rejected,
            "depth": self._depth,
            "size": self._size,
            "first_size": self._first_size,
            "foreseen": self._foreseen,
            "worst": self._errors.worst.tolist(),
            "reached": None if self._reached is None else self._reached.tolist(),
        }
        return {"restless": self._restless, "control": own}

    def restore(self, whole: dict[str, Any]) -> None:
        self._begin(whole.get("restless", False))
        if not (memory := whole.get("control")):
            return
        self.rejected, self._depth = memory["rejected"], memory["depth"]
        self._size, self._first_size = memory["size"], memory["first_size"]
        self._foreseen, reached = memory["foreseen"], memory.get("reached")
        self._reached = None if reached is None else np.array(reached)
        self._errors.worst[:] = memory["worst"]

    @property
    def _now(self) -> float:
        return self._stepper.states[0].time

    def _largest_error(self) -> tuple[float, float]:
        """At the end, what was foreseen but never came does not count."""
        if self._now < self._end or self._reached is None:
            return self._errors.largest(self._stepper.yardstick.changes)
        return self._errors.largest(self._reached)

    def _look_ahead(self) -> None:
        """Learn from a few long Euler steps how far the fields will go.

        Otherwise a field that grows from nothing would be held to a share of nearly nothing.
        """
        state, yardstick = self._stepper.states[0], self._stepper.yardstick
        self._foreseen = self._end
        for _ in range(_ROUGH_STEPS):
            time = self._timeline.reach(state.time, self._end, _ROUGH_DETAIL)
            try:
                state = self._stepper.attempt(through(time, [state.time]), [state])
            except ComputationError:  # the real steps will meet it, and keep what they have
                return
            yardstick.extend(self._sure * yardstick.change(state))
            if time == self._end:
                return

    def _advance(self) -> State:
        now = self._now
        if now > 0 and self._jumps_at(now):
            self._depth, self._size = 1, None
        stop = self._stops[bisect.bisect_right(self._stops, now)]
        if stop - now < _INSTANT * stop:  # across a jump, or to a time that is all but now
            instant = self._stepper.attempt(through(stop, [now]), self._stepper.states)
            return self._accept(instant, None, None)
        shortest = _SHORTEST * max(now, _EARLIEST * self._end)
        size, order = self._size or self._opening(stop), max(min(self._order, self._depth - 1), 1)
        while True:
            time = self._landing(max(size, shortest), stop)
            try:
                new, verdict = self._try(time)
            except StepTooLong as error:
                self.rejected, size = self.rejected + 1, (time - now) * _AFTER_FAILURE
                if size < max(shortest, _SHORTEST_ITERATED * now):
                    raise AccuracyNotMet(
                        f"{error} The results up to t = {now:g} are kept."
                    ) from None
                continue
            factor = (verdict.excess or ROUNDING) ** (-1 / (order + 1))
            if verdict.excess <= _REJECTED:
                keeps = self._stepper.scheme.minds_the_step and _MARGIN < factor < _WORTH_A_SET_UP
                growth = 1.0 if keeps or self._depth == 1 else min(factor, _GROWTH)
                return self._accept(new, verdict, (new.time - now) * growth)
            self.rejected += 1
            if size <= shortest:
                self._too_short(shortest)
                return self._accept(new, None, _INSTANT * new.time)
            size = (time - now) * max(_MARGIN * factor, _LEAST_KEPT)

    def _try(self, time: float) -> tuple[State, Verdict]:
        """A step to `time`. A first step goes half way, and is judged along with the second."""
        stepper, now, first = self._stepper, self._now, self._depth == 1
        states = stepper.states[: self._depth]
        if first:
            states = [stepper.attempt(through((now + time) / 2, [now]), states), *states]
        times = [state.time for state in states[:-1][: self._order]]
        new = stepper.attempt(through(time, times), states)
        verdict = self._errors.judge(new, states, first)
        if first or verdict.excess > _REJECTED:
            stepper.yardstick.extend(self._sure * stepper.yardstick.change(new))
        return states[0] if first else new, verdict

    def _accept(self, new: State, verdict: Verdict | None, next_size: float | None) -> State:
        """Without a verdict, the step counts as an instant, and the next one as a first."""
        stepper, self._size = self._stepper, next_size
        self._first_size = self._first_size or new.time - self._now
        change = stepper.yardstick.change(new)
        self._reached = np.maximum(change, 0 if self._reached is None else self._reached)
        self._depth = min(self._depth + 1, len(stepper.states)) if verdict else 1
        if verdict:
            self._errors.accept(verdict, new.time)
        return new

    def _landing(self, size: float, stop: float) -> float:
        """Where a step of about this size ends. It leaves no sliver before a stop or a corner."""
        now, share = self._now, _DETAIL * self._accuracy
        horizon = min(now + _SHARING * size, stop)
        target = self._timeline.reach(now, horizon, share)
        parts = math.ceil((target - now) / size - _STRETCH)
        if parts <= 1:
            return target
        return self._timeline.reach(now, now + (target - now) / parts, share)

    def _opening(self, stop: float) -> float:
        """The size to try first: a short one, unless the body is at rest."""
        if self._now == 0 and not (self._restless or self._jumps_at(0.0)):
            return stop
        return min(self._crossing, stop - self._now)

    def _jumps_at(self, now: float) -> bool:
        after = bisect.bisect_left(self._jumps, now * (1 - ROUNDING))
        return after < len(self._jumps) and self._jumps[after] <= now * (1 + ROUNDING)

    def _too_short(self, shortest: float) -> None:
        """After a jump or a corner this is a transient too fast to follow, which soon dies out."""
        corner = self._timeline.corners[self._timeline.corners <= self._now * (1 + ROUNDING)][-1]
        needs = f"time.accuracy: {self._accuracy:g} needs steps lost in the rounding of the time"
        if self._depth > 1 and self._now - corner > _TRANSIENT * shortest:
            raise AccuracyNotMet(
                f"{needs}, under {shortest:.1e}, at t = {self._now:.8g}. Is a load singular there? "
                "If not, ask for less accuracy. The results up to that time are kept."
            )
        self._warn(f"{needs} just after t = {corner:.8g}. Only the first rows then may miss it.")

    def _warn_if_missed(self, began: float) -> None:
        error, time = self._largest_error()
        if error > self._accuracy:
            why = (
                f"the run had another accuracy until t = {began:g}. To meet it, start again"
                if time <= began
                else "earlier errors added up. Ask for a smaller accuracy"
            )
            self._warn(
                f"time.accuracy: at t = {time:g} the estimated error is {error:.2g}, above the "
                f"{self._accuracy:g} that was asked for, because {why}."
            )
