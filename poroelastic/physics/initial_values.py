"""Initial values that jump. Sampling one at the nodes would gain or lose half a layer of cells."""

from collections.abc import Iterator, Mapping

import numpy as np

from poroelastic.case.values import Field
from poroelastic.case.walking import operations_in
from poroelastic.discretisation.axis import circumference
from poroelastic.discretisation.domain import Domain, Samples
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Node
from poroelastic.expressions.zones import Zones, has_switch, is_switch
from poroelastic.physics.materials import sample

#: Of the way from a corner to its cell's centre: there a value is that of the cell's own side.
_INWARD = 1e-6
#: Points in each cell that a jump cuts, at the least and at most; in all such cells; and at a time.
_FEWEST, _MOST, _ALL, _CHUNK = 64, 4096, 2**21, 2**17
#: The roots of x³ = x + 1 and x⁴ = x + 1, which spread points as the golden ratio does in 1D.
_RATIOS = {2: 1.324717957244746, 3: 1.220744084605760}


def may_jump(field: Field) -> bool:
    """At the borders of regions, at a switch, or in a curve or in data."""
    if isinstance(field, Mapping):
        return True
    calls = (call for call in operations_in(field.node) if call.in_space)
    return has_switch(field.node) or any("#" in c.name or c.name == "mod" for c in calls)


def corner_values(domain: Domain, field: Field, key: str) -> np.ndarray:
    """For each cell, the values at its corners of a linear function with the field's integral.

    Only the jumps are averaged. What is smooth is taken at the corners, as in a field without
    jumps, so that a hydrostatic pressure around a pocket stays at rest.
    """
    corners = domain.corners()
    near, further = (sample(domain, field, key, _inward(corners, k * _INWARD)) for k in (1, 2))
    values = 2 * near - further
    for expression, cut in cut_cells(domain, field, key):
        plain = values_at(expression, cut.points)
        seen = np.hstack([plain, near[cut.cells]])
        weights = cut.weights[..., None] * domain.geometry.values(cut.reference)
        for k in range(corners.shape[1]):
            found = _switched_at(expression.node, corners[cut.cells, k, None], cut.points)
            # A formula may be wild beyond the place where it is meant.
            found = np.where(np.isfinite(found), found, plain)
            mean = np.average(found, axis=1, weights=weights[..., k])
            values[cut.cells, k] = np.clip(mean, seen.min(axis=1), seen.max(axis=1))
    return values


def cut_cells(domain: Domain, field: Field, key: str) -> Iterator[tuple[Expression, Samples]]:
    """Dense samples of the cells within which a switch changes, a few cells at a time."""
    parts: list[tuple[np.ndarray, Expression]] = domain.partition(field, key)
    for cells, expression in parts:
        if not has_switch(expression.node):
            continue
        corners = domain.corners(cells)
        points = np.hstack([_inward(corners, _INWARD), corners.mean(axis=1, keepdims=True)])
        zones = Zones(expression.node, np.zeros(domain.dimension))
        signs = zones.signatures(points.reshape(-1, domain.dimension)).reshape(points.shape[:2])
        cut = cells[(signs != signs[:, :1]).any(axis=1)]
        count = int(np.clip(_ALL // max(domain.comm.allreduce(len(cut)), 1), _FEWEST, _MOST))
        for start in range(0, len(cut), _CHUNK // count):
            yield expression, _scattered(domain, cut[start : start + _CHUNK // count], count)


def values_at(expression: Expression, points: np.ndarray) -> np.ndarray:
    return _switched_at(expression.node, points, points)


def _switched_at(node: Node, smooth: np.ndarray, switches: np.ndarray) -> np.ndarray:
    """The values at the points `smooth`, with each switch as it stands at the points `switches`."""

    def plain(node: Node, points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, points.shape[-1])
        return Expression("", node).evaluate(flat).reshape(points.shape[:2])

    def value(node: Node) -> np.ndarray:
        if is_switch(node) or node.operation is None or not has_switch(node):
            return plain(node, switches if is_switch(node) else smooth)
        return np.asarray(
            node.operation.function(*np.broadcast_arrays(*map(value, node.operands))), float
        )

    with np.errstate(all="ignore"):
        return value(node)


def _inward(corners: np.ndarray, share: float) -> np.ndarray:
    return corners + share * (corners.mean(axis=1, keepdims=True) - corners)


def _scattered(domain: Domain, cells: np.ndarray, count: int) -> Samples:
    """Evenly spread points, with weights in proportion to volume. A Gauss rule misses jumps."""
    cell, d = domain.cell, domain.dimension
    unit = (0.5 + np.outer(np.arange(count), _RATIOS[d] ** -np.arange(1.0, d + 1))) % 1
    # The numbering of a cell's corners depends on the partition, so the points go by their places.
    heights = domain.corners(cells) @ np.array([1, np.e, np.pi])[:d]
    if cell.simplex:
        shares = np.diff(np.sort(unit, axis=1), prepend=0, append=1)
        reference = shares @ cell.vertices[heights.argsort(axis=1)]
    else:
        origins = cell.vertices[heights.argmin(axis=1)]
        rises = np.abs(heights @ (cell.vertices - cell.centre))
        reference = np.abs(
            origins[:, None] - unit.T[rises.argsort(axis=1).argsort(axis=1)].transpose(0, 2, 1)
        )
    points, weights = domain.positions(cells, reference), np.ones(reference.shape[:2])
    if not cell.simplex:
        corners = domain.corners(cells).transpose(0, 2, 1)[:, None]
        weights = np.abs(np.linalg.det(corners @ domain.geometry.gradients(reference)))
    return Samples(
        cells, points, weights * (circumference(points) if domain.axisymmetric else 1), reference
    )
