"""How a load runs in time: each way to write one, with its exact integral."""

import math
from dataclasses import dataclass

import numpy as np

KINDS = ("constant", "on", "off", "pulse", "ramp", "curve", "cycle")
#: Pulses without a jump. A bell has no corner either.
PULSES = ("spike", "arch", "bell")


@dataclass(frozen=True)
class Course:
    """A factor of order 1. `first` and `second` are two times within the run."""

    kind: str
    first: float
    second: float

    def text(self, name: str, second: float, curves: dict) -> str:
        """The expression, where the unit of time is `second`. A curve goes into `curves`."""
        a, b = self.first / second, self.second / second
        across = f"((t - {(a + b) / 2!r})/{(b - a) / 2!r})"
        if self.kind == "curve":
            times, values = self._knots(0.0)
            curves[name] = {"times": [t / second for t in times], "values": values}
        return {
            "constant": "1",
            "on": f"(t > {a!r})",
            "off": f"where(t <= {a!r}, 1, 0)",
            "pulse": f"({a!r} < t <= {b!r})",
            "ramp": f"min(t/{b!r}, 1)",
            "curve": f"{name}(t)",
            "cycle": f"(mod(t, {b!r}) < {a!r})",
            "spike": f"max(0, 1 - abs{across})",
            "arch": f"max(0, (t - {a!r})*({b!r} - t))/{(b - a) ** 2 / 4!r}",
            "bell": f"exp(-{across}^2)",
        }[self.kind]

    def values(self, t: float) -> np.ndarray:
        """Just before t, at t and just after: rounding may put t on either side of a jump."""
        times = t * np.array([1 - 1e-11, 1, 1 + 1e-11])
        if self.kind == "arch":
            return np.maximum(1 - self._across(times) ** 2, 0)
        if self.kind == "bell":
            return np.exp(-(self._across(times) ** 2))
        return np.interp(times, *self._knots(t))

    def integral(self, end: float) -> float:
        """From 0 to `end`."""
        half = (self.second - self.first) / 2
        if self.kind == "arch":
            s = min(max(self._across(end), -1), 1)
            return half * (s - s**3 / 3 + 2 / 3)
        if self.kind == "bell":
            share = math.erf(self._across(end)) - math.erf(self._across(0))
            return half * math.sqrt(math.pi) / 2 * share
        times, values = self._knots(end)
        times, values = [0.0, *times, max(end, times[-1])], [values[0], *values, values[-1]]
        total = 0.0
        for t0, t1, v0, v1 in zip(times, times[1:], values, values[1:], strict=False):
            if (length := min(t1, end) - t0) > 0:
                total += length * (v0 + (v1 - v0) * length / (t1 - t0) / 2)
        return total

    def _across(self, t: float | np.ndarray) -> float | np.ndarray:
        """-1 at the first time, and 1 at the second."""
        return (2 * t - self.first - self.second) / (self.second - self.first)

    def _knots(self, end: float) -> tuple[list[float], list[float]]:
        a, b = self.first, self.second
        if self.kind == "cycle":
            starts = b * np.arange(end // b + 1)
            return [t for s in starts for t in (s, s, s + a, s + a)], [0, 1, 1, 0] * len(starts)
        return {
            "constant": ([0.0], [1]),
            "on": ([a, a], [0, 1]),
            "off": ([a, a], [1, 0]),
            "pulse": ([a, a, b, b], [0, 1, 1, 0]),
            "spike": ([a, (a + b) / 2, b], [0, 1, 0]),
            "ramp": ([0.0, b], [0, 1]),
            "curve": ([0.0, a, a, (a + b) / 2, b], [0.2, 1, -0.5, 0.7, 0]),
        }[self.kind]
