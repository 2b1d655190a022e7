"""Jumps and kinks in the loads, after which one sweep overshoots and BDF2's history is void."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from petsc4py import PETSc

from poroelastic.solvers.loads import Load
from poroelastic.solvers.steps.schedule import Step
from poroelastic.solvers.steps.timeline import ROUNDING, Timeline
from poroelastic.solvers.system import System

#: The steps that are converged, from the one with the jump on.
SETTLING_STEPS = 6
#: Of a pressure: less is a state at rest. That leaves five digits for the rounding of its solve.
_AT_REST = 1e-11
#: A kink changes a load's rate by this share of its largest in so many steps. A sine does so only
#: below 12 steps a cycle.
_KINK, _RECENT = 0.5, 4
#: A load leaps if half of its change in a step survives so many halvings; a ramp keeps 1/64.
_HALVINGS = 6


class Jumps:
    """For the user's own steps. With `settles`, the steps after a jump are to be converged."""

    def __init__(self, system: System, timeline: Timeline, settles: bool, order: int) -> None:
        self._system, self._timeline, self._settles = system, timeline, settles
        #: Whether the start itself is a jump.
        self.restless = False
        #: The steps that are still to be converged, the present one included.
        self.settling = 0
        self._watches: list[KinkWatch] = []
        # A user's own function of t has no landmarks, and can only be watched.
        self._opaque = bool(system.g.inseparable and not system.g.watched) and (
            settles or order > 1
        )
        self._rate: KinkWatch | None = None
        self._last_seen = -math.inf

    def start(self, p: PETSc.Vec, undrained: bool) -> None:
        self.restless = undrained or self._flows(p)
        self.restore({"settling": SETTLING_STEPS * (self.restless and self._settles)}, 0.0, None)

    def watch(self, now: float, step: Step) -> None:
        """Look at the step that is about to be taken."""
        self.settling, end = max(self.settling - 1, 0), step.time
        found = [watch.bends(end, step.size) for watch in self._watches]
        if self._rate and self._rate.bends(end, step.size) and _leaps(self._system.g, now, end):
            self._last_seen = end
        just_before = math.nextafter(now * (1 - 2 * ROUNDING), -math.inf)
        if self._settles and (any(found) or self.since(just_before, step)):
            self.settling = SETTLING_STEPS

    def since(self, time: float, step: Step) -> bool:
        """Whether a load jumps after this time, and before the step's end."""
        span = time * (1 + ROUNDING), step.time * (1 - ROUNDING)
        return self._last_seen > time + step.size / 2 or self._timeline.is_abrupt(*span, step.size)

    def memory(self) -> dict[str, Any]:
        rates = [list(watch.recent) for watch in self._watches]
        return {"settling": max(self.settling - 1, 0), "recent_rates": rates}

    def restore(self, memory: dict[str, Any], time: float, step: float | None) -> None:
        system, rates = self._system, iter(memory.get("recent_rates", ()))
        self.settling, self._last_seen = memory["settling"] + 1, -math.inf
        self._watches = [
            KinkWatch(load, time, step, next(rates, ()))
            for load in (system.f, system.fixed_u.values, system.fixed_p.values)
            if self._settles and not load.steady
        ]
        self._rate = KinkWatch(system.g, time, step, ()) if self._opaque else None

    def _flows(self, p: PETSc.Vec) -> bool:
        """Whether any fluid moves from the start: by this pressure, its boundary values or g."""
        system, bounded = self._system, p.copy()
        system.fixed_p.impose(bounded, 0.0)
        inflow = system.g.at(0.0).copy()
        system.outflow.add(bounded, -1, inflow)
        inflow.array[system.fixed_p.indices] = 0
        level = np.resize(system.largest(bounded.array_r, facets=True), p.getLocalSize())
        moves = np.abs(inflow.array_r) > _AT_REST * system.B.getDiagonal().array_r * level
        moves |= np.abs(bounded.array_r - p.array_r) > _AT_REST * level
        return bool(system.comm.allreduce(int(moves.any())))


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
