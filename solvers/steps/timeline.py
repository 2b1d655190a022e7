"""What the loads do in time: where they jump, and what a step must not pass over."""

from collections.abc import Iterable

import numpy as np

from poroelastic.expressions.outline import ROUNDING, Outline
from poroelastic.expressions.passages import Watched
from poroelastic.solvers.system import System

__all__ = ["ROUNDING", "Timeline"]

#: Of a step. A ramp that is shorter rings as a jump does; a longer one has a usable history.
_ABRUPT = 1 / 8


class Timeline:
    def __init__(self, system: System, end: float) -> None:
        self._end, self._watched = end, [each for load in system.loads for each in load.watched]
        self._outlines: list[Outline] = []
        for load in system.loads:
            rate = load is system.g
            courses = dict.fromkeys(course for course, _ in load.terms)
            self._outlines += [Outline(c, end, rate, exact=rate and c.switches) for c in courses]
            self._outlines += [o for each in load.watched for o in each.outlines(end, rate)]
        self._shapes: list[Outline | Watched] = [*self._outlines, *self._watched]
        self.curved = not all(outline.straight for outline in self._outlines)
        poles = [pole for outline in self._outlines if (pole := outline.pole())]
        #: The first of them.
        self.pole = min(poles, key=lambda pole: pole.time, default=None)
        #: The last time before each jump.
        self.jumps = np.unique(np.concatenate([[], *(o.jumps for o in self._outlines)]))
        self.corners = np.unique(np.concatenate([[0.0], *(o.times for o in self._outlines)]))
        ramps = np.hstack([[self.jumps] * 2, *(o.steep_ramps() for o in self._outlines)])
        self._ramps = ramps[:, np.argsort(ramps[0])]

    def as_written(self) -> np.ndarray:
        """The jumps' times as the user gave them: `t < 0.3` last holds just before 0.3."""
        after = np.nextafter(self.jumps, np.inf)
        written = {n for o in self._outlines if len(after) for n in o.course.literals()}
        pairs = zip(self.jumps.tolist(), after.tolist(), strict=True)
        return np.array(
            [min(pair, key=lambda t: 0 if t in written else len(repr(t))) for pair in pairs]
        )

    def search(self, share: float) -> list[str]:
        """Find what passes through the body, for `reach`. Returns the `doubts`."""
        for each in self._watched:
            each.search(self._end, share)
        return self.doubts()

    def doubts(self) -> list[str]:
        """A warning for each expression that may have a pulse which was not found."""
        return [
            f"{key}: cannot be searched for pulses with certainty, so a short one may be passed "
            "over. Simplify terms that cancel, or give it as a curve; or name a time within each "
            "pulse in output.times."
            for key in dict.fromkeys(each.key for each in self._shapes if not each.sure)
        ]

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
        return len(begin) > 0 and bool(((finish > start) & (finish - begin < _ABRUPT * step)).any())

    def reach(self, start: float, end: float, share: float) -> float:
        """The end of a step, or else a landmark within it, such that no detail is passed over.

        A detail counts if it departs from the step's chord by this share of the load's range. So a
        step lands on each corner of a pulse, but may span a logger's thousand small kinks.
        """
        shapes = self._shapes
        while (nearer := min((s.detail(start, end, share) for s in shapes), default=end)) < end:
            end = nearer
        return end

    def missed_pulses(self, steps: Iterable[float]) -> list[str]:
        """A warning for each load that steps to these times misjudge."""
        sampled = [outline for outline in self._outlines if outline.can_be_misjudged]
        times = np.array([0.0, *(steps if sampled else ())])
        found = {o.key: warning for o in sampled if (warning := o.misjudged(times))}
        return [*found.values(), *self.doubts()]
