"""How far a run with automatic steps has come, for its progress bar and its frames."""

from collections.abc import Sequence

import numpy as np

#: Of the time to the next jump: the latest start of the logarithm, which so spans a decade.
_LATEST = 0.1


class TimeScale:
    """From 0 to 1: half by the time, and half by the logarithm of the time since the last jump.

    That logarithm starts at `first` after t = 0, and at `shortest` after a jump.
    """

    def __init__(self, jumps: Sequence[float], end: float, first: float, shortest: float) -> None:
        self._starts, self._end = np.union1d(0.0, jumps), end
        spans = np.diff(self._starts, append=end)
        self._units = np.append(first, np.minimum(shortest, _LATEST * spans[1:]))
        self._sums = np.append(0, np.log1p(spans / self._units).cumsum())

    def __call__(self, time: float) -> float:
        k = self._starts.searchsorted(time, "right") - 1
        logarithm = self._sums[k] + np.log1p((time - self._starts[k]) / self._units[k])
        return float(time / self._end + logarithm / self._sums[-1]) / 2
