"""What steps must know of a course in time: its jumps, its pole, and what they would pass over."""

import math
from collections.abc import Callable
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
#: A low pulse may do as much as a tall one, by lasting longer. It counts up to this many times.
LASTING = 1e3
#: Shares of a step: two early times, and three late ones.
_PROBES = np.array([1 / 4, 1 / 2, 3 / 4, 7 / 8, 15 / 16])
#: How much more a load may bend late in a step than early. Both t⁴ and exp(3t) have 1.6, and end
#: with about four times their mean.
_RUSH = 1.6
#: Of a detail: the least rush that counts. No estimate sees it, so it must be no more than the
#: tenth of the bound that a step aims to add.
_UNSEEN = 0.1
#: Of the time: the last part of a shorter step would be too short to take.
_BRIEFEST = 1e3 * ROUNDING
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
        self.straight = landmarks.is_straight(course.node)
        self.can_be_misjudged = not (exact or (self.straight and not len(self.times)))
        # A tall pulse that is brief must not hide a low one that lasts, and does as much.
        lengths, middles = pieces.end - pieces.start, course.values((pieces.start + pieces.end) / 2)
        with np.errstate(all="ignore"):
            volume = np.nansum(np.abs(middles - middles[lengths.argmax()]) * lengths)
        #: How long the whole range would take to have the course's volume.
        self._duration = float(volume / self._range) if volume and not ratio else math.inf
        self._weights = self._weight(np.maximum(lengths[:-1], lengths[1:]))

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
        """The landmark furthest from the step's chord, if by this share of the range; or `end`.

        Without one, a step that ends in a rush is cut short.
        """
        ends = within(start, end)
        inside = slice(*self.times.searchsorted(ends, "right"))
        if len(times := self.times[inside]):
            chord = np.interp(times, ends, self.course.values(ends))
            departure = np.nan_to_num(np.abs(self._before[inside] - chord))
            counts = departure * self._weights[inside] > share * self._range
            if counts.any():
                return float(times[np.argmax(departure * counts)])
        return end if self.straight else self.unhurried(self.course.values, start, end, share)

    def unhurried(
        self, values: Callable[[Array], Array], start: float, end: float, share: float
    ) -> float:
        """`end`; or a time before it, if the values, a row for each place, change mostly at last.

        A step takes its last loads for the whole of it. The estimate of its error would not tell:
        it finds the quick modes at rest, as they would be after so long.
        """
        if end - start < _BRIEFEST * end:
            return end
        first, last = within(start, end)
        found = np.atleast_2d(values(first + np.append([0, 1], _PROBES) * (last - first)))
        least = _UNSEEN * share * self._range / self._weight(end - start)
        with np.errstate(all="ignore"):
            if self._ratio:  # the law itself must pass too
                found = np.vstack([found, np.exp(found - found.max(axis=1, keepdims=True))])
            chord = found[:, :1] + _PROBES * (found[:, 1:2] - found[:, :1])
            departures = np.fmax.reduce(np.abs(found[:, 2:] - chord), axis=0, initial=0)
            bends = departures / (_PROBES * (1 - _PROBES))
            hurried = ((departures > least) & (bends > _RUSH * bends[:2].max())).any()
        return float(start + _PROBES[-1] * (end - start)) if hurried else end

    def _weight(self, length: Array | float) -> Array:
        return np.clip(length / self._duration, 1, LASTING)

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
