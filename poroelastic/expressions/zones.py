"""The zones into which the conditions in an expression divide space, and their borders."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from poroelastic.expressions import tree
from poroelastic.expressions.tree import Array, Node

#: A zone whose value differs from its neighbours' by a smaller share is no layer.
FAINT = 0.2
_JUMPS = {*tree.COMPARISONS, "and", "or", "not", "sign", "floor", "ceil"}
_HALVINGS = 24
_MOST_PIECES = 16  # of one segment that are followed at a time


@dataclass(frozen=True)
class Guide:
    """A smooth `level`, and the step function of it across whose steps a zone may end."""

    level: Node
    side: Callable[[Array], Array]


@dataclass(frozen=True)
class Crossings:
    """Where segments pass from one zone to another, in order along each segment."""

    segment: np.ndarray
    #: From 0 at the segment's start to 1 at its end.
    along: Array
    before: Array
    after: Array
    #: Of the border, of unit length, and pointing into the zone `after`.
    normal: Array
    jump: Array


class Zones:
    """Two points are in one zone if the expression has the same formula at both.

    A zone's label is the value of that formula at the point `anchor`. With `smooth`, the places
    where a function without a jump may turn back are sought too.
    """

    def __init__(self, node: Node, anchor: Array, smooth: bool = False) -> None:
        self.node, self._anchor = node, anchor
        self._guides = list({(g.level, g.side): g for g in _guides(node, smooth)}.values())
        #: Whether there is any border to look for.
        self.guided = bool(self._guides)

    def labels(self, points: Array) -> Array:
        here, anchor = tree.coordinates(points), tree.coordinates(self._anchor[None])

        def frozen(node: Node) -> Array:
            if is_switch(node):
                return tree.compute(node, here)
            if node.operation is None or not has_switch(node):
                return _compute(node, anchor)
            return np.asarray(node.operation.function(*map(frozen, node.operands)), float)

        with np.errstate(all="ignore"):
            return np.nan_to_num(np.broadcast_to(frozen(self.node), len(points)))

    def values(self, points: Array) -> Array:
        return _values(self.node, points)

    def jumps(self, first: Array, second: Array) -> Array:
        """The difference of the values at two points, as a share of the larger."""
        values = self.values(first), self.values(second)
        with np.errstate(all="ignore"):
            return np.abs(values[1] - values[0]) / np.abs(values).max(axis=0)

    def signatures(self, points: Array) -> Array:
        """Numbers that differ on the two sides of a layer, however thin it is."""
        total, variables = np.zeros(len(points)), tree.coordinates(points)
        with np.errstate(all="ignore"):
            for k, guide in enumerate(self._guides):
                total += np.log(k + np.pi) * guide.side(tree.compute(guide.level, variables))
        total[~np.isfinite(total)] = 0
        return total

    def brackets(self, starts: Array, ends: Array) -> tuple[np.ndarray, Array, Array]:
        """Each change of signature on these segments: the segment, and two close places on it."""
        spans, segment = ends - starts, np.arange(len(starts))
        low, first, last = np.zeros(len(starts)), self.signatures(starts), self.signatures(ends)
        segment, low, first, last = (a[first != last] for a in (segment, low, first, last))
        width = 1.0
        for _ in range(_HALVINGS):
            width /= 2
            middle = self.signatures(starts[segment] + (low + width)[:, None] * spans[segment])
            left = first != middle
            both = np.flatnonzero(left & (middle != last))
            both = both[np.bincount(segment)[segment[both]] < _MOST_PIECES]
            segment = np.append(segment, segment[both])
            low = np.append(np.where(left, low, low + width), low[both] + width)
            last = np.append(np.where(left, middle, last), last[both])
            first = np.append(first, middle[both])
        order = np.lexsort((low, segment))
        return segment[order], low[order], low[order] + width

    def crossings(self, starts: Array, ends: Array) -> Crossings:
        segment, low, high = self.brackets(starts, ends)
        spans = (ends - starts)[segment]
        near, far = (starts[segment] + at[:, None] * spans for at in (low, high))
        before, after = self.labels(near), self.labels(far)
        real = before != after
        near, far, spans = near[real], far[real], spans[real]
        normal, jump = self._normals(near, far, spans), self.jumps(near, far)
        return Crossings(segment[real], low[real], before[real], after[real], normal, jump)

    def _normals(self, near: Array, far: Array, spans: Array) -> Array:
        normals = spans.copy()
        steps = 1e-5 * np.linalg.norm(spans, axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            for guide in reversed(self._guides):  # the innermost one that steps is the cause
                sides = [guide.side(_values(guide.level, points)) for points in (near, far)]
                at = np.flatnonzero(sides[0] != sides[1])
                for axis, unit in enumerate(np.eye(near.shape[1])):
                    ahead, behind = near[at] + steps[at] * unit, near[at] - steps[at] * unit
                    normals[at, axis] = _values(guide.level, ahead) - _values(guide.level, behind)
            normals *= np.sign((normals * spans).sum(axis=1, keepdims=True))
            return np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def is_switch(node: Node) -> bool:
    """Whether this is a step function of the position alone."""
    return node.name in _JUMPS and _spatial(node)


def has_switch(node: Node) -> bool:
    return is_switch(node) or any(map(has_switch, node.operands))


def _spatial(node: Node) -> bool:
    return node.in_space and node.variables <= set(tree.COORDINATES)


def _guides(node: Node, inside: bool = False) -> Iterator[Guide]:
    """The steps of each switch and, inside one, the places where a function may turn back.

    So abs(y - 5) < 0.001 is found from the sign of y - 5, by points that all lie outside it.
    """
    inside = inside or is_switch(node)
    for operand in node.operands:
        yield from _guides(operand, inside)
    if not inside or node.operation is None or not _spatial(node):
        return
    name, operands = node.name, node.operands
    if name in (*tree.COMPARISONS, "min", "max"):
        if not any(operand.name in _JUMPS for operand in operands):
            yield Guide(tree.apply("-", *operands), np.sign)
    elif name in ("abs", "sign", "^", "cosh", "hypot", "tanh", "erf", "erfc") or (
        name == "*" and all(operand.in_space for operand in operands)
    ):
        yield from (Guide(operand, np.sign) for operand in operands if operand.in_space)
    elif name in ("floor", "ceil"):
        yield Guide(operands[0], np.floor)
    elif name == "mod":
        yield Guide(tree.apply("/", *operands), np.floor)
    elif name in ("sin", "cos"):
        yield Guide(tree.apply("/", operands[0], tree.number(np.pi / 2)), np.floor)
    elif (knots := node.operation.knots) is not None:
        yield Guide(operands[0], lambda level: np.searchsorted(knots, level).astype(float))


def _values(node: Node, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.broadcast_to(_compute(node, tree.coordinates(points)), len(points))


def _compute(node: Node, coordinates: dict[str, Array | float]) -> Array:
    # Time and the state only scale a material, so any plausible value tells its zones apart.
    return tree.compute(node, dict.fromkeys(node.variables, np.float64(1e-3)) | coordinates)
