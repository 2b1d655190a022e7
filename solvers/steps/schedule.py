"""The times at which the solution is computed, where the user has chosen the steps."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from poroelastic.solvers.steps.timeline import ROUNDING

#: Of a step: times as close as this are one. It is above the rounding of the most steps, 1e8.
_SAME = 1e-6


@dataclass(frozen=True)
class Step:
    """A step of length `size` that ends at `time`, one of `like_it` of that length."""

    time: float
    size: float
    like_it: int


class Schedule:
    """Legs (until, number of equal steps), from t = 0.

    A step is cut in two at each of `times`. One that ends on a jump, but for rounding, ends on it.
    """

    def __init__(
        self,
        legs: Sequence[tuple[float, int]],
        times: Sequence[float] = (),
        jumps: np.ndarray | None = None,
    ) -> None:
        self.legs, self.end = tuple(legs), legs[-1][0]
        self.times = tuple(t for t in times if 0 < t < self.end * (1 - ROUNDING))
        #: By the leg's end and the step's number in it.
        self._moved: dict[tuple[float, int], float] = {}
        extra = set(self.times)
        for start, until, count, _ in self._remaining(0.0):
            size = (until - start) / count
            if jumps is not None:
                self._moved |= _near_ends(jumps, start, until, count, ROUNDING * jumps)
            wanted = _near_ends(np.array(self.times), start, until, count, _SAME * size / 2)
            wanted.pop((self.end, count), None)
            self._moved |= wanted
            extra -= set(wanted.values())
        self._extra = sorted(extra)

    def count(self, after: float = 0.0) -> int:
        extra = len(self._extra) - bisect.bisect_right(self._extra, after)
        return extra + sum(count - done for _, _, count, done in self._remaining(after))

    def steps(self, after: float = 0.0) -> Iterator[Step]:
        """The steps beyond the time `after`. The first is short if that is no step's end."""
        now, size, extra = after, math.nan, [t for t in reversed(self._extra) if t > after]
        for start, until, count, done in self._remaining(after):
            if not math.isclose(size, (until - start) / count):
                size = (until - start) / count
            for k in range(done + 1, count + 1):
                end = until if k == count else start + k * (until - start) / count
                end = self._moved.get((until, k), end)
                while now < end:
                    time = extra.pop() if extra and extra[-1] < end else end
                    whole = math.isclose(time - now, size, rel_tol=_SAME)
                    yield Step(time, size, count) if whole else Step(time, time - now, 1)
                    now = time

    def _remaining(self, after: float) -> Iterator[tuple[float, float, int, int]]:
        start = 0.0
        for until, count in self.legs:
            done = math.floor((after - start) / (until - start) * count + _SAME / 2)
            done = min(max(done, 0), count - (after < until * (1 - ROUNDING) and until == self.end))
            yield start, until, count, done
            start = until


def _near_ends(
    times: np.ndarray, start: float, until: float, count: int, reach: np.ndarray | float
) -> dict[tuple[float, int], float]:
    """Those of the times that are within reach of the end of one of a leg's steps."""
    numbers = np.rint((times - start) / (until - start) * count)
    near = np.abs(start + numbers * (until - start) / count - times) <= reach
    near &= (numbers >= 1) & (numbers <= count)
    return {(until, int(k)): float(t) for k, t in zip(numbers[near], times[near], strict=True)}
