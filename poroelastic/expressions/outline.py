"""What steps must know of a course in time: its jumps, its pole, and what they would pass over."""

import math
from dataclasses import dataclass

import numpy as np

from poroelastic.expressions import landmarks
from poroelastic.expressions.course import Course
from poroelastic.expressions.tree import Array

#: Of a time: two times as close as this differ by rounding alone. It is some 500 roundings.
ROUNDING = 1e-13

#: Shares of a course's range: a jump, a ramp that may act as one, and a pulse worth a warning.
_JUMP, _STEEP, PULSE = 1e-9, 0.25, 0.05
#: Of a rate's volume: what sampling may miss without a warning. A sine has that at 6 steps a cycle.
_VOLUME = 0.1
#: Of a landmark's time. Values that grow by half at each of these distances have a pole there.
_DISTANCES, _POLE_GROWTH = (1e-15, 1e-13, 1e-11), 1.5
#: Of a pole's time: how far before it a run ends.
_SAFE = 1e-6
#: Of a step: its end, and then times that halve their distance from it, down to the rounding.
_APPROACH = np.append(0, 0.5 ** np.arange(40, 0, -1))
#: How many times its sure volume a load may seem to have in a step. A straight ramp has 4.
_OVERSTATED = 5
_CURE = "Give [time] only `end`, for automatic steps, or use shorter steps."


@dataclass(frozen=True)
class Pole:
    """A time at which a load grows without bound."""

    time: float
    key: str

    @property
    def last_safe(self) -> float:
        return self.time * (1 - _SAFE)


class Outline:
    """A course's landmarks up to `end`, with its values at them and just after them.

    A `rate` has a volume, which fixed steps deliver if it is `exact`. With `ratio`, the course is
    the logarithm of a law. One that is `inner` is a part of a load, which may bound its pole. One
    that is `local` holds at one place only, so that its jumps are no jumps of the whole load.
    """

    def __init__(
        self,
        course: Course,
        end: float,
        rate: bool = False,
        *,
        exact: bool = False,
        ratio: bool = False,
        inner: bool = False,
        local: bool = False,
    ) -> None:
        self.course, self._end, self._ratio, self._inner = course, end, ratio, inner
        self._rate, pieces = rate and not (ratio or inner), course.between(0.0, end)
        self.key, self.sure = course.key, course.sure
        first, last = course.values(pieces.start), course.values(pieces.end)
        self.times, self._before, self._after = pieces.end[:-1], last[:-1], first[1:]
        values = np.concatenate([first, last])
        values = np.append(values[np.isfinite(values)], np.nan_to_num(first[0]))
        self._range = 1.0 if ratio else float(np.ptp(values))
        with np.errstate(invalid="ignore"):
            jumps = np.abs(self._after - self._before) > _JUMP * self._range
        #: The last time before each jump.
        self.jumps = self.times[jumps & (not local)]
        straight = not len(self.times) and landmarks.is_straight(course.node)
        self.can_be_misjudged = not (exact or straight)
        # A tall pulse that is brief must not hide a low one that lasts, and does as much.
        lengths, middles = pieces.end - pieces.start, course.values((pieces.start + pieces.end) / 2)
        with np.errstate(all="ignore"):
            volume = np.nansum(np.abs(middles - middles[lengths.argmax()]) * lengths)
            lasting = np.maximum(lengths[:-1], lengths[1:]) * self._range / (volume or np.inf)
        self._weights = np.fmax(lasting * (not ratio), 1)

    def pole(self) -> Pole | None:
        """The first landmark, or the end, towards which the values grow at every scale."""
        if self._inner or self._ratio:
            return None
        times, found = np.append(self.times[self.times > ROUNDING * self._end], self._end), []
        for side, at in (-1, times), (1, times[:-1]):
            near, mid, far = (np.abs(self.course.values(at * (1 + side * d))) for d in _DISTANCES)
            found += at[
                (near > _POLE_GROWTH * mid) & (mid > _POLE_GROWTH * far) & (far > 0)
            ].tolist()
        return Pole(min(found), self.key) if found else None

    def steep_ramps(self) -> Array:
        """The begins and ends of the large changes from one landmark to the next."""
        steep = np.abs(self._before[1:] - self._after[:-1]) > _STEEP * self._range
        return np.array([self.times[:-1][steep], self.times[1:][steep]])

    def detail(self, start: float, end: float, share: float) -> float:
        """The landmark furthest from the step's chord, if by this share of the range; or `end`."""
        ends = within(start, end)
        inside = slice(*self.times.searchsorted(ends, "right"))
        if not len(times := self.times[inside]):
            return end
        chord = np.interp(times, ends, self.course.values(ends))
        departure = np.nan_to_num(np.abs(self._before[inside] - chord))
        counts = departure * self._weights[inside] > share * self._range
        return float(times[np.argmax(departure * counts)]) if counts.any() else end

    def fair_end(self, start: float, end: float) -> float:
        times = approach(start, end)
        return fair_end(times, self.course.values(times)[None], self._ratio)

    def misjudged(self, times: Array) -> str | None:
        """A warning, if steps that feel the course at these times alone get it wrong."""
        seen = self.course.values(times)
        with np.errstate(all="ignore"):
            fault = self._missed(times, seen) or self._prolonged(times, seen)
            fault = fault or (self._wrong_volume(times, seen) if self._rate else None)
        return fault and f"{self.key}: {fault}. {_CURE}"

    def _missed(self, times: Array, seen: Array) -> str | None:
        step = np.minimum(times.searchsorted(self.times, "right") - 1, len(times) - 2)
        low, high = (f(seen[step], seen[step + 1]) for f in (np.minimum, np.maximum))
        beyond = [np.maximum(low - v, v - high) for v in (self._before, self._after)]
        excursion, changes = np.maximum(*beyond), np.pad(np.abs(np.diff(seen)), 1)
        usual = np.median([changes[step + k] for k in range(3)], axis=0)
        missed = (excursion > PULSE * self._range) & (excursion > 2 * usual)
        for k in np.flatnonzero(missed)[:1]:
            count = len(np.unique(step[missed]))
            return (
                f"{self._pulse(excursion[k])}, at t = {self.times[k]:.6g}, falls between the steps "
                f"at {times[step[k]]:.6g} and {times[step[k] + 1]:.6g}, so the run does not feel it"
                + f" (and so in {count - 1} more steps)"
                * (count > 1)
            )
        return None

    def _prolonged(self, times: Array, seen: Array) -> str | None:
        """A peak on a step's end, with under half of what a straight line has half a step away."""
        middles = self.course.values((times[:-1] + times[1:]) / 2)
        rise, fall = seen[1:-1] - seen[:-2], seen[1:-1] - seen[2:]
        height = np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0)
        if self._ratio:
            seen, middles = np.exp(seen), np.exp(middles)
        sides = (middles[:-1], seen[:-2]), (middles[1:], seen[2:])
        narrow = np.all([(half - foot) / (seen[1:-1] - foot) < 1 / 4 for half, foot in sides], 0)
        usual = np.median(np.abs(rise)) if len(rise) > 4 else 0
        for k in np.flatnonzero(narrow & (height > max(PULSE * self._range, 2 * usual)))[:1]:
            return (
                f"{self._pulse(height[k])}, at t = {times[k + 1]:.6g}, is far shorter than the "
                "step that ends on it, but the run feels it for that whole step"
            )
        return None

    def _wrong_volume(self, times: Array, seen: Array) -> str | None:
        """Beyond the lag of half a step, which the rule of trapezoids takes away."""
        volumes, steps = self.course.integrals(times), np.diff(times)
        sampled, mean = steps * seen[1:], steps * (seen[:-1] + seen[1:]) / 2
        errors = np.fmin(np.abs(sampled - volumes), np.abs(mean - volumes))
        if not errors.sum() > _VOLUME * np.abs(volumes).sum():
            return None
        k = int(errors.argmax())
        return (
            f"changes too quickly for the steps, which sample it at their ends: from t = "
            f"{times[k]:.6g} to {times[k + 1]:.6g} its mean is {volumes[k] / steps[k]:.3g}, but "
            f"the run takes {seen[k + 1]:.3g}"
        )

    def _pulse(self, height: float) -> str:
        if self._ratio:
            return f"a pulse by a factor of {math.exp(min(height, 700)):.3g}"
        return f"a pulse of {height / self._range:.0%} of its range"


def within(start: float, end: float) -> Array:
    """A step's ends, moved inwards past any jump that lies on them but for rounding."""
    return np.array([start * (1 + ROUNDING) or np.nextafter(0, 1), end * (1 - ROUNDING)])


def approach(start: float, end: float) -> Array:
    """The times that `fair_end` chooses from, latest first, and then the start."""
    return np.append(end - _APPROACH * (end - start), within(start, end)[0])


def fair_end(times: Array, values: Array, ratio: bool) -> float:
    """The latest of the times at which a step may end, if its last load is to hold throughout.

    A monotone load keeps what it has gained by a time until the end: that is its sure volume. The
    response to a load is concave in its duration, so no step overstates it by more than it does the
    volume. Half of the step always passes. `values` has a row for each place.
    """
    fair = np.ones(len(times) - 1, bool)
    with np.errstate(all="ignore"):
        for each in (values, np.exp(values)) if ratio else (values,):
            gain = np.nan_to_num(np.abs(each[:, :-1] - each[:, -1:]), posinf=0).max(0, initial=0)
            sure = (gain * (times[0] - times[:-1])).max()
            noise = ROUNDING * np.abs(each[:, -1]).max(initial=0)
            fair &= (gain * (times[:-1] - times[-1]) <= _OVERSTATED * sure) | (gain <= noise)
    brief = times[0] - times[-1] < 1e3 * ROUNDING * times[0]
    return float(times[0 if brief else fair.argmax()])
