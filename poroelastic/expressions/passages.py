"""Expressions in space and time together: when a pulse passes any of the places that feel them.

The run's span is halved, at each place, until interval arithmetic shows the expression there to be
monotone, or no steeper than three samples suggest. Where the middle sample stands out from the
other two, steps have to land on all three. What is monotone needs nothing: a step's end shows it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from poroelastic.expressions import landmarks, outline, tree
from poroelastic.expressions.course import Course, course_at, parts_in_time
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.intervals import enclose
from poroelastic.expressions.outline import LASTING, PULSE, ROUNDING, Outline
from poroelastic.expressions.tree import Array, Node

#: From each rank's value to the list of all.
Gather = Callable[[Any], list[Any]]
#: A size, and the place that has it.
_Record = tuple[float, tuple[float, ...]]

#: Spans at a time, so that they stay in the cache.
_BATCH = 16_384
#: The places of a first look, and its most spans. They take about 0.1 s.
_FEW, _GLANCE = 4096, 400_000
#: The spans that a place may take, and as many again for each time found. Closing in on one jump
#: takes 90, and a step costs as much as 10, so a search that fails costs less than a short run.
_EFFORT = 200
_MOST_TIMES = 1_000_000
#: Span times slope, over the spread of the samples. A parabola has up to 4.
_RESOLVED = 5
#: With each halving, a new pulse must stand out by this share of the last. What remains of that
#: one falls by a half at a corner, and by a quarter at a smooth peak.
_FADING = 0.7
#: Far below any mobility or leakage in SI. It gives a closed face a logarithm.
_NOTHING = 1e-40


@dataclass
class _Findings:
    #: The tallest pulse that each time is needed for.
    pulses: dict[float, _Record] = field(default_factory=dict)
    #: The largest change, the tallest pulse and the steepest, each with its place.
    records: list[_Record] = field(default_factory=lambda: [(-1, ())] * 3)
    range: float = 0.0
    sure: bool = True


class Watched:
    """An expression with the values of its other variables, at each place that feels it.

    `ratio` and `exact` are as in `Outline`. The ranks call its methods together.
    """

    def __init__(
        self,
        expression: Expression,
        places: Mapping[str, Any],
        gather: Gather,
        *,
        ratio: bool = False,
        exact: bool = False,
        inner: bool = False,
    ) -> None:
        self.key, self._gather, self._places = expression.key, gather, places
        self._ratio, self._exact, self._inner, self.sure = ratio, exact, inner, True
        #: A place is known by the values of the parts that do not depend on t.
        self._fixed: dict[Node, Node] = {}
        self._expression = replace(expression, node=_with_unknowns(expression.node, self._fixed))
        self._names = [unknown.text for unknown in self._fixed.values()]
        total = sum(gather(count := len(places["x"])))
        self._few = _distinct(np.vstack(gather(self._rows(_spread(count, total)))))
        self._all_seen = total <= _FEW
        self._factors = [Course(part) for part in parts_in_time(expression) if self._names]
        self._times = self._heights = np.zeros(0)
        self._largest: Outline | None = None

    def outlines(self, end: float, rate: bool) -> list[Outline]:
        """Of its parts in t alone, and of its course at the places where most happens."""
        exact = rate and self._exact
        places: list[tuple[float, ...]] = [()]
        if self._names:
            found = self._scan(self._few, end, PULSE, _GLANCE)
            if not found.range and not self._all_seen:
                found = self._scan_all(end, PULSE)
            places = list(dict.fromkeys(place for _, place in found.records if place))
        kind = {"ratio": self._ratio, "inner": self._inner, "local": bool(self._names)}
        courses = [course_at(self._expression, self._named(place)) for place in places]
        own = [Outline(course, end, rate, exact=exact, **kind) for course in courses]
        self._largest = own[0] if self._names and own else None
        return own + [Outline(factor, end, exact=exact, inner=True) for factor in self._factors]

    def search(self, end: float, share: float) -> None:
        """Find each pulse of this share of the range, at every place."""
        if self._names:
            found = self._scan_all(end, share)
            self._times = np.array(sorted(found.pulses))
            self._heights = np.array([found.pulses[t][0] for t in self._times.tolist()])
            busy = _distinct(np.vstack([self._few[:0], *(at for _, at in found.pulses.values())]))
            self._few = _distinct(np.vstack([self._few, busy[_spread(len(busy), len(busy))]]))
            self._heights /= 1 if self._ratio else found.range or 1
            self.sure &= found.sure

    def detail(self, start: float, end: float, share: float) -> float:
        """As `Outline.detail`, with the first time that a pulse of this share needs."""
        inside = slice(*self._times.searchsorted(outline.within(start, end), "right"))
        for time in self._times[inside][self._heights[inside] > share][:1]:
            return float(time)
        values = partial(_values, self._expression.node, self._named(self._few.T[..., None]))
        return self._largest.unhurried(values, start, end, share) if self._largest else end

    def _rows(self, chosen: np.ndarray) -> Array:
        variables = {k: v[chosen] if np.ndim(v) else v for k, v in self._places.items()}
        with np.errstate(all="ignore"):
            columns = [tree.compute(part, variables) for part in self._fixed]
        return np.array(np.broadcast_arrays(chosen, *columns), float)[1:].T

    def _named(self, values: Any) -> dict[str, Any]:
        return dict(zip(self._names, values, strict=True))

    def _scan_all(self, end: float, share: float) -> _Findings:
        whole, places = _Findings(), _distinct(self._rows(np.arange(len(self._places["x"]))))
        for part in self._gather(self._scan(places, end, share, np.inf)):
            _keep_tallest(whole.pulses, part.pulses)
            whole.records = list(map(max, whole.records, part.records))
            whole.range, whole.sure = max(whole.range, part.range), whole.sure and part.sure
        return whole

    @np.errstate(all="ignore")
    def _scan(self, places: Array, end: float, share: float, most: float) -> _Findings:
        node, found, spent, count = self._expression.node, _Findings(), 0, len(places)
        knots = np.unique(
            np.concatenate([[], *(f.between(0, end).end[:-1] for f in self._factors)])
        )
        # Rows of the place's number, the span's ends, and the height that a new pulse must have.
        pending = [np.array([np.arange(count), *np.outer([0, end, 0], np.ones(count))])]
        while pending and found.sure:
            batch = pending.pop()
            if batch.shape[1] > _BATCH:
                pending += np.array_split(batch, 2, axis=1)
                continue
            if not batch.size:
                continue
            index, start, stop, least = batch
            at = places[index.astype(int)]
            middle, on_knot = _middles(start, stop, knots)
            variables, length = self._named(at.T), stop - start
            samples = _values(node, variables, np.array([start, middle, stop]))
            first, centre, last = np.where(np.isfinite(samples), samples, np.nan)
            low, high = np.fmin(first, last), np.fmax(first, last)
            spread = np.nan_to_num(np.fmax(high, centre) - np.fmin(low, centre))
            height = np.nan_to_num(np.maximum(centre - high, low - centre))
            found.range = max(found.range, spread.max())
            # The outlines of the factors weigh their own knots by how long they last.
            weight = np.where(on_knot | self._ratio, 1, LASTING)
            faint = share * (1 if self._ratio else found.range)
            faint = np.maximum(faint / weight, ROUNDING * np.nan_to_num(np.abs(centre)))

            new = height > np.maximum(least, faint)
            for times in start, middle, stop:
                _keep_tallest(found.pulses, _tallest(times[new], (height * weight)[new], at[new]))
            for k, merit in enumerate(
                [spread, height * new, height * new / (length + ROUNDING * end)]
            ):
                if merit.max() > max(found.records[k][0], 0 if k else -1):
                    found.records[k] = merit.max(), tuple(at[merit.argmax()].tolist())

            bounds = enclose(node, variables, start, stop)
            undecided = (bounds.wiggle(length) > faint) & (
                length > ROUNDING * np.fmax(stop, end * ROUNDING)
            )
            undecided &= ~(bounds.slope.size <= _RESOLVED * spread / length)
            least = _FADING * np.where(new, height, least)
            halves = (
                [index, start, middle, least],
                [index, np.nextafter(middle, np.inf), stop, least],
            )
            pending.append(np.stack(halves, axis=2)[:, undecided].reshape(4, -1))
            spent += len(index)
            allowed = _GLANCE + count * _EFFORT * (1 + len(found.pulses) + len(knots))
            found.sure = spent < min(allowed, most) and len(found.pulses) < _MOST_TIMES
        return found


def watch_law(law: Expression, places: Mapping[str, Any], gather: Gather) -> list[Watched]:
    """A mobility or a leakage, which matters by ratio. `places` has the state at rest too."""
    if not law.node.in_time:
        return []
    state, whole = law.variables - {*tree.VARIABLES}, law
    products, rest = ([], law) if state else law.separate()
    if len(products) == 1 and rest is None:  # its ratios are the same everywhere
        whole = replace(law, node=products[0][1].node)
    if ratio := law.range.low >= 0:  # which the entries beside a tensor's diagonal are not
        size = tree.apply("+", tree.apply("abs", whole.node), tree.number(_NOTHING))
        whole = replace(law, node=tree.apply("log", size))
    found = [Watched(whole, places, gather, ratio=ratio, inner=True)]
    found[0].sure = not landmarks.turns_with(law.node, state)
    # Another state may bring out a part that has no effect at rest.
    parts = parts_in_time(law, tree.COORDINATES) if state else []
    return found + [Watched(p, places, gather, inner=True) for p in parts if p.node.in_space]


def _with_unknowns(node: Node, unknowns: dict[Node, Node]) -> Node:
    """The tree with a new variable for each largest part that has variables, but no t."""
    if node.variables and not node.in_time:
        return unknowns.setdefault(node, tree.variable(f"#{len(unknowns)}"))
    if node.operation is None:
        return node
    return tree.apply(node.operation, *(_with_unknowns(part, unknowns) for part in node.operands))


def _values(node: Node, variables: Mapping[str, Array], times: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(tree.compute(node, {**variables, "t": times}))


def _middles(start: Array, end: Array, knots: Array) -> tuple[Array, np.ndarray]:
    """A span that holds knots is cut at the middle one, since steps land on those anyway."""
    first, last = knots.searchsorted(start, "right"), knots.searchsorted(end)
    middle, on_knot = (start + end) / 2, first < last
    middle[on_knot] = knots[(first + last)[on_knot] // 2]
    return middle, on_knot


def _tallest(times: Array, heights: Array, places: Array) -> dict[float, _Record]:
    order = np.argsort(-heights)
    chosen = order[np.unique(times[order], return_index=True)[1]]
    return {float(times[k]): (heights[k], tuple(places[k].tolist())) for k in chosen}


def _keep_tallest(known: dict[float, _Record], more: Mapping[float, _Record]) -> None:
    known.update({time: max(pulse, known.get(time, pulse)) for time, pulse in more.items()})


def _spread(count: int, total: int) -> np.ndarray:
    """A few of the total, at random: a stride could fall in step with the cells."""
    return np.flatnonzero(np.random.default_rng(0).random(count) * total < _FEW)


def _distinct(places: Array) -> Array:
    ordered = places[np.lexsort(places.T)] if places.size else places[:1]
    return ordered[np.append(True, np.diff(ordered, axis=0).any(axis=1))[: len(ordered)]]
