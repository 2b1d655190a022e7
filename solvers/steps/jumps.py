"""Jumps and kinks in the loads, after which one sweep overshoots and BDF2's history is void."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from poroelastic.solvers.loads import Load
from poroelastic.solvers.steps.schedule import Step
from poroelastic.solvers.steps.timeline import ROUNDING, Timeline
from poroelastic.solvers.system import System

#: A kink changes a load's rate by this share of its largest in so many steps. A sine does so only
#: below 12 steps a cycle.
_KINK, _RECENT = 0.5, 4
#: A load leaps if half of its change in a step survives so many halvings; a ramp keeps 1/64.
_HALVINGS = 6


class Jumps:
    """For the user's own steps. With `settles`, the steps after a jump are to be converged."""

    def __init__(self, system: System, timeline: Timeline, settles: bool, order: int) -> None:
        self._system, self._timeline, self._settles = system, timeline, settles
        self._watches: list[KinkWatch] = []
        # A user's own function of t has no landmarks, and can only be watched.
        self._opaque = (settles or order > 1) and system.g.inseparable and not system.g.watched
        self._rate: KinkWatch | None = None
        self._last_seen = -math.inf

    def watch(self, now: float, step: Step) -> bool:
        """Whether the step that is about to be taken has a jump or a kink, if it `settles`."""
        end = step.time
        found = [watch.bends(end, step.size) for watch in self._watches]
        if self._rate and self._rate.bends(end, step.size) and _leaps(self._system.g, now, end):
            self._last_seen = end
        just_before = math.nextafter(now * (1 - 2 * ROUNDING), -math.inf)
        return self._settles and (any(found) or self.since(just_before, step))

    def since(self, time: float, step: Step) -> bool:
        """Whether a load jumps after this time, and before the step's end."""
        span = time * (1 + ROUNDING), step.time * (1 - ROUNDING)
        return self._last_seen > time + step.size / 2 or self._timeline.is_abrupt(*span, step.size)

    def memory(self) -> dict[str, Any]:
        return {"recent_rates": [list(watch.recent) for watch in self._watches]}

    def restore(self, memory: dict[str, Any], time: float, step: float | None) -> None:
        system, rates = self._system, iter(memory.get("recent_rates", ()))
        self._last_seen = -math.inf
        self._watches = [
            KinkWatch(load, time, step, next(rates, ()))
            for load in (system.skeleton.f, system.skeleton.fixed.values, system.fixed_p.values)
            if self._settles and not load.steady
        ]
        self._rate = KinkWatch(system.g, time, step, ()) if self._opaque else None


class KinkWatch:
    """Sees a jump or a kink where a load's second difference is as large as its recent changes."""

    def __init__(self, load: Load, t: float, step: float | None, recent: Iterable[float]) -> None:
        """Start at time t, which was reached by `step`, or from rest."""
        self._load = load
        self._rate = load.at(t - (step or 0)).copy()
        self._value = load.at(t).copy()
        self._rate.aypx(-1, self._value)
        self._rate.scale(1 / (step or 1))
        self.recent = deque(recent, maxlen=_RECENT)

    def bends(self, t: float, step: float) -> bool:
        value, rate = self._load.at(t), self._value
        rate.aypx(-1, value)
        rate.scale(1 / step)
        self._rate.axpy(-1, rate)
        self.recent.append(rate.norm())
        bends = self._rate.norm() > max(_KINK * max(self.recent), ROUNDING * value.norm() / step)
        rate.copy(self._rate)
        value.copy(self._value)
        return bool(bends)


def _leaps(load: Load, start: float, end: float) -> bool:
    """Whether most of the load's change in this span falls within a sixty-fourth of it."""
    first, last = load.at(start).copy(), load.at(end).copy()
    whole = (last - first).norm()
    for _ in range(_HALVINGS):
        time = (start + end) / 2
        middle = load.at(time).copy()
        if (middle - first).norm() > (last - middle).norm():
            end, last = time, middle
        else:
            start, first = time, middle
    return bool((last - first).norm() > whole / 2)
