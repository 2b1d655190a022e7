"""An expression's course in time: its values, its landmarks and its exact integrals."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from poroelastic.errors import ComputationError
from poroelastic.expressions import landmarks, tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.landmarks import Pieces
from poroelastic.expressions.tree import Array, Node

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# Lobatto's rule of the same degree. It has the ends, where a monotone piece has its extremes.
_LEGENDRE = np.polynomial.Legendre.basis(5)
_WITH_ENDS = np.concatenate([[-1], _LEGENDRE.deriv().roots(), [1]])
# The weights of Lobatto's rule on the unit interval, and of Gauss's on its two halves.
_COARSE, _FINE = 1 / (30 * _LEGENDRE(_WITH_ENDS) ** 2), np.tile(_WEIGHTS, 2) / 4
_TIMES = np.concatenate([(1 + _WITH_ENDS) / 2, (1 + _NODES) / 4, (3 + _NODES) / 4])[:, None]
_ACCURACY = 1e-12
_HALVINGS = 60
#: Of a step's volume: how far Simpson's rule may differ from that on the halves. For an
#: exponential, their extrapolation is then good to 2e-5; shorter steps gain by their sixth power.
_SIMPSON = 3e-3
_CHUNK = 50_000  # places at a time


class Course:
    """A function of t alone."""

    def __init__(self, expression: Expression) -> None:
        self.key, self.node = expression.key, expression.node
        #: Whether it has a curve or a switch, so that sampling it would not give its integral.
        self.switches = landmarks.switches(self.node)
        #: Whether all landmarks have been found, as far as it has been asked for.
        self.sure = True
        self._pieces: Pieces | None = None
        # A step asks several times for its end, and for the ends of those before it.
        self._at_time = lru_cache(4)(expression.at_time)

    def __call__(self, t: float) -> float:
        return require_finite(self._at_time(t), self.key, t)

    def literals(self) -> set[float]:
        """The numbers that the user wrote, in the expression and as the times of its curves."""

        def within(node: Node) -> Iterator[float]:
            if node.value is not None:
                yield node.value
            elif node.operation and node.operation.knots is not None:
                yield from node.operation.knots.tolist()
            for operand in node.operands:
                yield from within(operand)

        return set(within(self.node))

    def values(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(tree.compute(self.node, {"t": times}), times.shape)

    def integral(self, start: float, end: float) -> float:
        total = _integrals(self.node, self.between(start, end)).sum()
        return require_finite(float(total), self.key, end)

    def integrals(self, times: Array) -> Array:
        """From each of these times to the next."""
        pieces = self.between(times[0], times[-1])
        cuts = np.setdiff1d(times[1:], pieces.end)
        pieces = pieces.cut(np.zeros(len(cuts), int), cuts)
        steps = times[1:].searchsorted(pieces.end)
        return np.bincount(steps, _integrals(self.node, pieces), len(times) - 1).astype(float)

    def between(self, start: float, end: float) -> Pieces:
        known = self._pieces
        if known is None or start < known.start[0] or end > known.end[-1]:
            horizon = end if known is None else max(end, 2 * known.end[-1])
            found = landmarks.between_landmarks(self.node, self.key, min(start, 0.0), horizon)
            known, self.sure = self._pieces, _ = found
        part = known[np.arange(known.end.searchsorted(start), known.end.searchsorted(end) + 1)]
        part.start[0], part.end[-1] = start, end
        return part


def integrals_at(expression: Expression, points: Array, start: float, end: float) -> Array:
    """The integral over time at each point, where the switches may differ from point to point."""
    totals = np.zeros(len(points))
    for first in range(0, len(points), _CHUNK):
        chunk = points[first : first + _CHUNK]
        places = {k: np.broadcast_to(v, len(chunk)) for k, v in tree.coordinates(chunk).items()}
        pieces, _ = landmarks.between_landmarks(expression.node, expression.key, start, end, places)
        values = _integrals(expression.node, pieces)
        totals[first : first + _CHUNK] = np.bincount(pieces.place, values, len(chunk))
    return totals


def smooth_integrals(values: Callable[[float], Array], start: float, end: float) -> Array:
    """As `integrals_at`, in five evaluations or a few more, if no pulse hides between those."""
    first, middle, last = (values(t).copy() for t in (start, (start + end) / 2, end))
    pending, total, size = [(start, end, first, middle, last)], np.zeros(len(first)), 0.0
    for halvings_left in reversed(range(1 + 3 * _HALVINGS)):
        a, b, first, middle, last = pending.pop()
        left, right = (values(t).copy() for t in ((3 * a + b) / 4, (a + 3 * b) / 4))
        coarse = (first + 4 * middle + last) * ((b - a) / 6)
        fine = (first + 4 * (left + right) + 2 * middle + last) * ((b - a) / 12)
        error, size = np.abs(fine - coarse).max(initial=0), max(size, np.abs(total).max(initial=0))
        rough = error > _SIMPSON * max(size, np.abs(fine).max(initial=0))
        if rough and halvings_left > len(pending) + 1:
            halves = [(a, (a + b) / 2, first, left, middle), ((a + b) / 2, b, middle, right, last)]
            # The larger half comes first, and sets the scale for the other.
            pending += halves[:: 1 if np.abs(last).max() > np.abs(first).max() else -1]
        else:
            total += fine + (fine - coarse) / 15
        if not pending:
            break
    return total


def parts_in_time(expression: Expression, others: tuple[str, ...] = ()) -> list[Expression]:
    """The largest parts of the tree that depend on t, and on no more than the `others` besides."""

    def parts(node: Node) -> list[Node]:
        if node.variables <= {"t", *others}:
            return [node]
        return [part for operand in node.operands if operand.in_time for part in parts(operand)]

    found = dict.fromkeys(parts(expression.node))
    return [Expression(expression.key, node) for node in found if node.operation]


def course_at(expression: Expression, values: Mapping[str, float]) -> Course:
    """With these values of its other variables."""

    def placed(node: Node) -> Node:
        if node.operation is None:
            return tree.number(values[node.text]) if node.text in values else node
        return tree.apply(node.operation, *map(placed, node.operands))

    return Course(Expression(expression.key, placed(expression.node)))


def require_finite(value: float, key: str, t: float) -> float:
    if not math.isfinite(value):
        raise ComputationError(
            f"{key} is not finite at t = {t:g}. Change the expression, or end earlier."
        )
    return value


def _integrals(node: Node, pieces: Pieces) -> Array:
    """Over each piece, by halving it until Gauss's rule agrees with Lobatto's."""
    if landmarks.is_straight(node):
        return (pieces.end - pieces.start) * pieces.values(node, (pieces.start + pieces.end) / 2)
    totals, origin = np.zeros(len(pieces)), np.arange(len(pieces))
    for halvings_left in reversed(range(_HALVINGS)):
        length = pieces.end - pieces.start
        values = pieces.values(node, np.minimum(pieces.start + _TIMES * length, pieces.end))
        coarse, fine = np.split(values, [len(_COARSE)])
        with np.errstate(all="ignore"):
            better = np.where(length > 0, _FINE @ fine * length, 0)
            size = max((_FINE @ np.abs(fine) * length).max(), np.abs(totals).max())
            # An end may have no value, as sin(t)/t has none at 0.
            whole = _COARSE @ np.where(np.isfinite(coarse), coarse, 0) * length
            rough = np.abs(better - whole) > _ACCURACY * size
        # Rounding in the times themselves sets a limit, as in the phase of a late tide.
        rough &= (length > 1e-11 * np.abs(pieces.end)) & (halvings_left > 0)
        if rough.sum() > 4 * len(totals) + 4096:
            rough[:] = False
        np.add.at(totals, origin[~rough], better[~rough])
        if not rough.any():
            break
        pieces, origin = pieces[rough].divided(2), np.repeat(origin[rough], 2)
    return totals
