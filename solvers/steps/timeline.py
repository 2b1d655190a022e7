"""What the loads do in time: where they jump, and what a step must not pass over."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from poroelastic.expressions.course import Course, Outline
from poroelastic.solvers.loads import Load
from poroelastic.solvers.system import System

#: Of a time: two times as close as this differ by rounding alone.
ROUNDING = 1e-13

# Shares of a load's range.
_JUMP = 1e-9
_STEEP = 0.25
_PULSE = 0.05
# Of a landmark's time.
_DISTANCES = 1e-15, 1e-13, 1e-11


@dataclass(frozen=True)
class Pole:
    """A time at which a load grows without bound."""

    time: float
    key: str

    @property
    def last_safe(self) -> float:
        return self.time * (1 - 1e-6)


class Timeline:
    def __init__(self, system: System, end: float) -> None:
        loads = system.loads
        self._outlines = {course: course.outline(end) for load in loads for course in _shapes(load)}
        poles = [_pole(c, self._outlines[c], end) for load in loads for c in _values(load)]
        #: The first of them.
        self.pole = min(filter(None, poles), key=lambda pole: pole.time, default=None)
        #: Samples of a load that moves past them all. Their landmarks still tell when it does.
        self._blind = {
            course
            for load in loads
            if not any(self._outlines[sample].range for sample in load.samples)
            for course in load.samples
        }
        self._rates = {course for course in _shapes(system.g) if course.switches}
        factors = [factor for load in loads for factor, _ in load.terms]
        of_jumps = [self._outlines[factor] for factor in factors]
        of_jumps += [factor.outline(end) for load in loads for factor in load.factors]
        jumps = [o.times[np.abs(o.after - o.before) > _JUMP * o.range] for o in of_jumps]
        #: The last time before each jump.
        self.jumps = np.unique(np.concatenate([[], *jumps]))
        ramps = np.hstack([[self.jumps] * 2, *map(_steep_ramps, self._outlines.values())])
        self._ramps = ramps[:, np.argsort(ramps[0])]

    def as_written(self) -> np.ndarray:
        """The jumps' times as the user gave them: `t < 0.3` last holds just before 0.3."""
        after = np.nextafter(self.jumps, np.inf)
        written = {n for course in self._outlines if len(after) for n in course.literals()}
        pairs = zip(self.jumps.tolist(), after.tolist(), strict=True)
        return np.array(
            [min(pair, key=lambda t: 0 if t in written else len(repr(t))) for pair in pairs]
        )

    def stops(self, times: Iterable[float], end: float) -> list[float]:
        """Where automatic steps land. A jump gives way to one of the times just before it."""
        wanted = np.array([0.0, *(t for t in times if t < end), end])
        jumps = np.union1d(self.jumps, self.as_written())
        jumps = jumps[(jumps > ROUNDING**2 * end) & (jumps < end)]
        before = wanted[wanted.searchsorted(jumps, "right") - 1]
        return np.union1d(wanted, jumps[before < jumps * (1 - ROUNDING)]).tolist()

    def is_abrupt(self, start: float, end: float, step: float) -> bool:
        """Whether a load jumps between these times, or ramps in a small part of the step."""
        begin, finish = self._ramps[:, slice(*self._ramps[0].searchsorted([start - step, end]))]
        return len(begin) > 0 and bool(((finish > start) & (finish - begin < step / 8)).any())

    def reach(self, start: float, end: float, share: float) -> float:
        """The end of a step, or else a landmark within it, such that no detail is passed over.

        A detail counts if it departs from the step's chord by this share of the load's range. So a
        step lands on each corner of a pulse, but may span a logger's thousand small kinks.
        """
        while True:
            nearer = min((self._detail(c, start, end, share) for c in self._outlines), default=end)
            if nearer == end:
                return end
            end = nearer

    def missed_pulses(self, steps: Iterable[float]) -> list[str]:
        """A warning for each load that makes an excursion which steps to these times do not see."""
        sampled = {c: o for c, o in self._outlines.items() if len(o.times) and c not in self._rates}
        warnings, times = {}, np.array([0.0, *(steps if sampled else ())])
        for course, outline in sampled.items():
            seen, step = course.values(times), times.searchsorted(outline.times, "right") - 1
            step = np.minimum(step, len(times) - 2)
            low, high = (f(seen[step], seen[step + 1]) for f in (np.minimum, np.maximum))
            beyond = [np.maximum(low - v, v - high) for v in (outline.before, outline.after)]
            excursion, changes = np.maximum(*beyond), np.pad(np.abs(np.diff(seen)), 1)
            usual = np.median([changes[step + k] for k in range(3)], axis=0)
            missed = (excursion > _PULSE * outline.range) & (excursion > 2 * usual)
            for k in np.flatnonzero(missed)[:1]:
                count = len(np.unique(step[missed]))
                warnings[course.key] = (
                    f"{course.key}: a pulse of {excursion[k] / outline.range:.0%} of its range, at "
                    f"t = {outline.times[k]:.6g}, falls between the steps at {times[step[k]]:.6g} "
                    f"and {times[step[k] + 1]:.6g}, so the run does not feel it"
                    + f" (and so in {count - 1} more steps)" * (count > 1)
                    + ". Give [time] only `end`, for automatic steps, or use shorter steps."
                )
        return list(warnings.values())

    def _detail(self, course: Course, start: float, end: float, share: float) -> float:
        outline, margin = self._outlines[course], ROUNDING * end
        inside = slice(*outline.times.searchsorted([start * (1 + ROUNDING), end - margin], "right"))
        times = outline.times[inside]
        if not len(times):
            return end
        if course in self._blind:
            return float(times[0])
        ends = np.array([start * (1 + ROUNDING) or np.nextafter(0, 1), end - margin])
        departure = np.abs(outline.before[inside] - np.interp(times, ends, course.values(ends)))
        worst = np.argmax(np.nan_to_num(departure))
        return float(times[worst]) if departure[worst] > share * outline.range else end


def _shapes(load: Load) -> list[Course]:
    return [*_values(load), *load.factors]


def _values(load: Load) -> list[Course]:
    """The courses that the load is proportional to somewhere."""
    return [*(factor for factor, _ in load.terms), *load.samples]


def _pole(course: Course, outline: Outline, end: float) -> Pole | None:
    """The first landmark, or the end, towards which the values grow at every scale."""
    times, found = np.append(outline.times[outline.times > ROUNDING * end], end), []
    for side, at in (-1, times), (1, times[:-1]):
        near, middle, far = (np.abs(course.values(at * (1 + side * d))) for d in _DISTANCES)
        found += at[(near > 1.5 * middle) & (middle > 1.5 * far) & (far > 0)].tolist()
    return Pole(min(found), course.key) if found else None


def _steep_ramps(outline: Outline) -> np.ndarray:
    """The begins and ends of the large changes from one landmark to the next."""
    steep = np.abs(outline.before[1:] - outline.after[:-1]) > _STEEP * outline.range
    return np.array([outline.times[:-1][steep], outline.times[1:][steep]])
