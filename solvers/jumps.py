"""Jumps and kinks in the loads, after which one sweep overshoots and rings."""

from collections import deque
from collections.abc import Iterable

from poroelastic.solvers.loads import Load

#: The steps that are converged, from the one with the jump on.
SETTLING_STEPS = 6


class JumpWatch:
    """Sees a jump where a load's second difference is as large as its recent changes."""

    def __init__(self, load: Load, t: float, step: float | None, recent: Iterable[float]) -> None:
        """Start at time t, which was reached by `step`, or from rest."""
        self._load = load
        self._rate = load.at(t - (step or 0)).copy()
        self._value = load.at(t).copy()
        self._rate.aypx(-1, self._value)
        self._rate.scale(1 / (step or 1))
        self.recent = deque(recent, maxlen=4)

    def jumped(self, t: float, step: float) -> bool:
        value, rate = self._load.at(t), self._value
        rate.aypx(-1, value)
        rate.scale(1 / step)
        self._rate.axpy(-1, rate)
        self.recent.append(rate.norm())
        jumped = self._rate.norm() > max(0.5 * max(self.recent), 1e-13 * value.norm() / step)
        rate.copy(self._rate)
        value.copy(self._value)
        return bool(jumped)
