"""The times at which the solution is computed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """A step of length `size` that ends at `time`, one of `like_it` of that length."""

    time: float
    size: float
    like_it: int


@dataclass(frozen=True)
class Schedule:
    """Stages (until, number of equal steps), from t = 0."""

    stages: tuple[tuple[float, int], ...]

    @property
    def end(self) -> float:
        return self.stages[-1][0]

    def count(self, after: float = 0.0) -> int:
        return sum(count - done for _, _, count, done in self._remaining(after))

    def steps(self, after: float = 0.0) -> Iterator[Step]:
        """The steps beyond the time `after`. The first is short if that is no step's end."""
        now, size = after, math.nan
        for start, until, count, done in self._remaining(after):
            if not math.isclose(size, (until - start) / count):
                size = (until - start) / count
            for k in range(done + 1, count + 1):
                time = until if k == count else start + k * (until - start) / count
                whole = math.isclose(time - now, size, rel_tol=_SAME)
                yield Step(time, size, count) if whole else Step(time, time - now, 1)
                now = time

    def _remaining(self, after: float) -> Iterator[tuple[float, float, int, int]]:
        start = 0.0
        for until, count in self.stages:
            done = math.floor((after - start) / (until - start) * count + _SAME)
            yield start, until, count, min(max(done, 0), count)
            start = until


_SAME = 1e-6  # of a step: times as close as this are one
