"""The times at which an expression switches or turns, found from its tree.

A switch is a knot of a curve, or a time at which a comparison, `where`, `floor`, `min` or the like
changes sides. A turn is a peak, or a flank of a function such as `exp`. Between landmarks an
expression is smooth and monotone. Interval arithmetic proves that, or the search says it is unsure.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poroelastic.errors import InputError
from poroelastic.expressions import tree
from poroelastic.expressions.intervals import enclose
from poroelastic.expressions.tree import Array, Node

Indices = NDArray[np.intp]
#: From the quantity that decides an operation to a whole number, which is monotone in it.
_Side = Callable[[Array], Any]

#: Of the argument of a function such as `exp`: where its slope has changed severalfold.
_FLANKS = np.array([-32.0, -8, -3, -1, 0, 1, 3, 8, 32])
_NEGATIVE: _Side = lambda a: a < 0  # noqa: E731
_SWITCHES: dict[str, _Side] = {
    **dict.fromkeys(("<", ">=", "min", "max", "abs", "atan2"), _NEGATIVE),
    **dict.fromkeys((">", "<="), lambda a: a > 0),
    **dict.fromkeys(("==", "!=", "and", "or", "not", "where", "sign"), np.sign),
    **dict.fromkeys(("floor", "mod"), np.floor),
    "ceil": np.ceil,
}
_TURNS: dict[str, _Side] = {
    **dict.fromkeys(("sin", "cos", "tan"), lambda a: np.floor(a / (math.pi / 2))),
    **dict.fromkeys(("exp", "tanh", "cosh", "erf", "erfc", "atan"), _FLANKS.searchsorted),
    **dict.fromkeys(("/", "^", "hypot"), _NEGATIVE),
}
#: The operand that decides these operations. For the others, each operand does.
_DECIDED_BY = {"where": 0, "^": 0, "atan2": 0, "/": 1}
#: It has the bounds of a quotient, and changes at the very number at which `mod` does.
_QUOTIENT = tree.Operation("/", np.floor_divide, 2)
#: A harmless peak in what decides these is a harmless peak in their value.
_CONTINUOUS = {"min", "max", "abs", *_TURNS} - {"/", "^"}
_KEEP_STRAIGHT = {"+", "-", "neg", *_SWITCHES} - {"atan2"}
_MOST = 10_000_000  # landmarks
#: Of a tree's largest value: a peak that is its rounding, and one that is not worth a warning.
_FLAT, _HARMLESS = 1e-12, 1e-6
#: Undecided spans, beyond 16 for each piece, at which the search settles for the harmless, and at
#: which it gives up. Where t cancels, as in t²/(1 + t²), the harmless takes thousands a decade.
_MANY, _TOO_MANY = 10_000, 200_000
#: A few roundings of a number.
_EPSILON = 1e-15


@dataclass(frozen=True)
class Pieces:
    """Spans of time, each at one of the `places`. They hold both their ends.

    They are sorted, and each begins at the very next floating-point number after the one before.
    """

    place: Indices
    start: Array
    end: Array
    #: The coordinates; empty if the expression has none.
    places: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Indices | NDArray[np.bool_]) -> "Pieces":
        return Pieces(self.place[chosen], self.start[chosen], self.end[chosen], self.places)

    def variables(self, node: Node) -> dict[str, Array]:
        return {k: v[self.place] for k, v in self.places.items()} if node.in_space else {}

    def values(self, node: Node, times: Array) -> Array:
        """`times` has the pieces along its last axis."""
        with np.errstate(all="ignore"):
            found = tree.compute(node, self.variables(node) | {"t": times})
        return np.broadcast_to(found, times.shape)

    def cut(self, place: Indices, after: Array) -> "Pieces":
        """These pieces, with new ones beginning just after the given times."""
        places = np.concatenate([self.place, place])
        starts = np.concatenate([self.start, np.nextafter(after, np.inf)])
        ends = np.concatenate([self.end, after])
        by_start, by_end = np.lexsort((starts, places)), np.lexsort((ends, places))
        return Pieces(places[by_start], starts[by_start], ends[by_end], self.places)

    def divided(self, parts: int) -> "Pieces":
        ticks = self.start[:, None] + np.outer(self.end - self.start, np.linspace(0, 1, parts + 1))
        ticks[:, -1] = self.end
        place = np.repeat(self.place, parts)
        return Pieces(place, ticks[:, :-1].ravel(), ticks[:, 1:].ravel(), self.places)


def switches(node: Node) -> bool:
    """Whether the tree has a curve or a switch that depends on t."""
    return any(_is_curve(part) or part.name in _SWITCHES for part, _, _ in _events(node))


def is_straight(node: Node) -> bool:
    """Whether the tree is linear in t between its landmarks."""
    moving = [operand for operand in node.operands if operand.in_time]
    if not moving or node.name in (*tree.COMPARISONS, "floor", "ceil", "sign", "and", "or", "not"):
        return True
    if node.name in ("*", "/", "mod"):
        linear = len(moving) == 1 and (node.name == "*" or node.operands[0].in_time)
    else:
        linear = _is_curve(node) or node.name in _KEEP_STRAIGHT
    return linear and all(map(is_straight, moving))


def between_landmarks(
    node: Node, key: str, start: float, end: float, places: Mapping[str, Array] | None = None
) -> tuple[Pieces, bool]:
    """The span from `start` to `end`, cut at each place's landmarks; and if that is sure."""
    count = len(next(iter(places.values()))) if places else 1
    span = np.full(count, float(start)), np.full(count, float(end))
    pieces, sure = Pieces(np.arange(count), *span, places or {}), True
    for part, quantity, side in _events(node):
        probes, _, found = _monotone(quantity, pieces, side, part.name not in _CONTINUOUS)
        changes = _changes(part, quantity, side, probes)
        sure &= changes is not None and found
        if changes is not None:
            pieces = pieces.cut(*changes)
        elif part.name not in _TURNS:
            raise InputError(
                f"{key}: switches more than {_MOST:,} times between t = {start:g} and "
                f"{end:g}. Give its mean over the cycles instead, or end earlier."
            )
    return _cut_at_peaks(node, pieces) if sure and _can_peak(node) else (pieces, sure)


def turns_with(node: Node, names: frozenset[str]) -> bool:
    """Whether a pulse may come at a time that these variables decide, as in `abs(p - t) < 1`."""
    return any(
        quantity.name in ("+", "-")
        and not quantity.variables.isdisjoint(names)
        and (part.name != "^" or (part.operands[1].value or 0) % 2 == 0)
        and part.name not in ("min", "max", "/", "exp", "tanh", "erf", "erfc", "atan")
        for part, quantity, _ in _events(node)
    )


def _events(node: Node, seen: set[Node] | None = None) -> Iterator[tuple[Node, Node, _Side]]:
    """The operations that make landmarks, each after its operands, and what decides them."""
    seen = set() if seen is None else seen
    if not node.in_time or node.operation is None or node in seen:
        return
    seen.add(node)
    for operand in node.operands:
        yield from _events(operand, seen)
    side, quantities = _SWITCHES.get(node.name) or _TURNS.get(node.name), node.operands
    if node.operation.knots is not None:
        side = np.unique(node.operation.knots).searchsorted
    elif node.name in (*tree.COMPARISONS, "min", "max", "mod"):
        quantities = (tree.apply(_QUOTIENT if node.name == "mod" else "-", *quantities),)
    elif node.name in _DECIDED_BY:
        quantities = (quantities[_DECIDED_BY[node.name]],)
    if side:
        yield from ((node, quantity, side) for quantity in quantities if quantity.in_time)


def _can_peak(node: Node) -> bool:
    """Between the landmarks of its operations, a tree in which t acts along one path cannot."""
    moving = [operand for operand in node.operands if operand.in_time]
    return not is_straight(node) and (len(moving) > 1 or _can_peak(moving[0]))


def _monotone(
    node: Node, pieces: Pieces, side: _Side | None = None, strict: bool = False
) -> tuple[Pieces, Indices, bool]:
    """Parts of the pieces on which the tree is monotone, or keeps to one side, in no order.

    Also the piece that each came from, and whether that is sure. If `strict`, no peak is harmless.
    """
    origin, alive, sure, size = np.arange(len(pieces)), pieces, True, 0.0
    if not _can_peak(node):
        return pieces, origin, sure
    done, span, least = [], pieces.end.max() - pieces.start.min(), 0.0 if side else _FLAT
    while len(alive):
        length, ends = (
            alive.end - alive.start,
            alive.values(node, np.array([alive.start, alive.end])),
        )
        bounds = enclose(node, alive.variables(node), alive.start, alive.end)
        wiggle, size = bounds.wiggle(length), max(size, _largest(ends))
        undecided = wiggle > np.fmax(least * size, _EPSILON * np.fmin(*np.abs(ends)))
        undecided &= length > _EPSILON * np.maximum(np.abs(alive.end), _EPSILON * span)
        if side:
            with np.errstate(all="ignore"):
                low = np.fmax(bounds.value.low, ends.min(axis=0) - wiggle)
                high = np.fmin(bounds.value.high, ends.max(axis=0) + wiggle)
                undecided &= np.not_equal(side(low), side(high))
        count = int(undecided.sum())
        if count > _MANY + 16 * len(pieces) and not strict:
            least = _HARMLESS
        if count > _TOO_MANY + 16 * len(pieces):
            sure, undecided[:] = False, False
        done.append((origin[~undecided], alive.start[~undecided], alive.end[~undecided]))
        parts = int(np.clip(1024 // max(count, 1), 2, 32))  # a short array costs as much
        alive, origin = alive[undecided].divided(parts), np.repeat(origin[undecided], parts)
    origin, start, end = map(np.concatenate, zip(*done, strict=True))
    return Pieces(pieces.place[origin], start, end, pieces.places), origin, sure


def _cut_at_peaks(node: Node, pieces: Pieces) -> tuple[Pieces, bool]:
    probes, origin, sure = _monotone(node, pieces)
    first, last = probes.values(node, probes.start), probes.values(node, probes.end)
    with np.errstate(invalid="ignore"):
        rise, size = last - first, _largest(last)
    order = np.lexsort((probes.start, origin))
    order = order[np.abs(rise[order]) > _FLAT * size]
    turns = order[:-1][(np.diff(origin[order]) == 0) & np.diff(rise[order] > 0)]
    return pieces.cut(probes.place[turns], probes.end[turns]), sure


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _is_curve(node: Node) -> bool:
    return node.operation is not None and node.operation.knots is not None


def _changes(
    node: Node, quantity: Node, side: _Side, pieces: Pieces
) -> tuple[Indices, Array] | None:
    """The last time before each change of side, by bisection; None if there are too many."""

    def sides(at: Pieces, times: Array) -> Array:
        with np.errstate(all="ignore"):
            found = side(at.values(quantity, times))
        return np.nan_to_num(np.asarray(found, float), posinf=0, neginf=0)

    low, high = sides(pieces, pieces.start), sides(pieces, pieces.end)
    if np.abs(high - low).sum() > _MOST:
        return None
    if node.operation and node.operation.knots is not None and quantity.text == "t":
        counts = (high - low).astype(int)
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        knots = np.unique(node.operation.knots)[np.repeat(low.astype(int), counts) + within]
        return np.repeat(pieces.place, counts), knots
    places, times = [pieces.place[:0]], [pieces.start[:0]]
    while True:
        changing = low != high
        pieces, low, high = pieces[changing], low[changing], high[changing]
        if not len(pieces):
            return np.concatenate(places), np.concatenate(times)
        middle = _halfway(pieces.start, pieces.end)
        found = middle == pieces.start
        places.append(pieces.place[found])
        times.append(middle[found])
        between = np.where(found, high, sides(pieces, middle))
        starts, ends = np.append(pieces.start, middle), np.append(middle, pieces.end)
        pieces = Pieces(np.tile(pieces.place, 2), starts, ends, pieces.places)
        low, high = np.append(np.where(found, high, low), between), np.append(between, high)


def _halfway(start: Array, end: Array) -> Array:
    """By the count of floating-point numbers, so that 64 halvings always reach neighbours."""
    first, last = (np.sign(t).astype(np.int64) * np.abs(t).view(np.int64) for t in (start, end))
    middle = (first >> 1) + (last >> 1) + (first & last & 1)
    return np.sign(middle) * np.abs(middle).view(np.float64)
