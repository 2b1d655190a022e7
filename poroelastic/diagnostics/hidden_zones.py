"""Zones that no border along a spoke gives away: smooth peaks, and specks between the spokes."""

import itertools
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from poroelastic.diagnostics.survey import cut_cells
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.nodes import Nodes
from poroelastic.expressions import tree
from poroelastic.expressions.tree import Array, Node
from poroelastic.expressions.zones import FAINT, Zones, has_switch, is_switch

#: A smooth peak or dip is a layer if it differs from both ends of a cell by this factor.
_STEEP = 3
_SEARCHED_CELLS = 32


def peaks(node: Node, anchor: Array, nodes: Nodes, cells: np.ndarray) -> Iterator[Node]:
    """Conditions for the upper halves of narrow peaks, and the lower halves of narrow dips.

    They come from such forms as exp(-(y - 5)^2/w^2), or a curve of the depth.
    """
    zones, domain = Zones(node, anchor, smooth=True), nodes.domain
    if has_switch(node) or not zones.guided:
        return
    cells = cut_cells(zones, nodes, cells)[0]
    corners = domain.corners(cells)
    starts = np.repeat(domain.centres[cells], corners.shape[1], axis=0)
    spans = (1 + 1e-5) * (corners.reshape(starts.shape) - starts)
    spoke, along, _ = zones.brackets(starts, starts + spans)
    # Halfway between two turning points too, as on the flat top between two tanh's.
    paired = np.flatnonzero(spoke[1:] == spoke[:-1])
    along = np.append(along, (along[paired] + along[paired + 1]) / 2)
    spoke = np.append(spoke, spoke[paired])
    points = starts[spoke] + along[:, None] * spans[spoke]
    top, *sides = (zones.values(points + k * spans[spoke]) for k in (0, -1, 1))
    for comparison, sign in (">", 1), ("<", -1):
        with np.errstate(all="ignore"):
            height = sign * np.log(top)
            foot = np.max(sign * np.log(sides), axis=0)
            steep = np.isfinite(height - foot) & (height - foot > np.log(_STEEP))
        level = domain.comm.allreduce(((height + foot) / 2)[steep].max(initial=-np.inf), MPI.MAX)
        if np.isfinite(level):
            yield tree.apply(comparison, node, tree.number(np.exp(sign * level)))


def specks(node: Node, anchor: Array, domain: Domain, cells: np.ndarray) -> Iterator[Array]:
    """For each condition that changes the value somewhere, but at no centre: such a point."""
    zones = Zones(node, anchor)
    for switch in _switches(node):
        if (margin := _margin(switch)) is None:
            continue
        at_centres = Zones(margin, anchor).values(domain.centres)[cells]
        for sign in 1, -1:
            if domain.comm.allreduce(int((sign * at_centres <= 0).any())):
                continue
            count = min(_SEARCHED_CELLS, len(cells))
            near = cells[np.argpartition(sign * at_centres, count - 1)[:count]] if count else cells
            depth = Zones(tree.apply("*", tree.number(sign), margin), anchor)
            points = _descend(depth, domain, near)
            found = depth.values(points) < 0
            found &= zones.labels(points) != zones.labels(domain.centres[near])
            found &= zones.jumps(points, domain.centres[near]) > FAINT
            offers = [(depth.values(p[None])[0], *p) for p in points[found]]
            if offers := domain.comm.allreduce(offers):
                yield np.array(min(offers)[1:])


def _switches(node: Node) -> list[Node]:
    return [node] if is_switch(node) else [s for part in node.operands for s in _switches(part)]


def _margin(condition: Node) -> Node | None:
    """A continuous function that is negative where the condition holds."""
    name, operands = condition.name, condition.operands
    if name in ("<", "<=", ">", ">="):
        return tree.apply("-", *(operands if "<" in name else operands[::-1]))
    combination = {"and": "max", "or": "min", "not": "neg"}.get(name)
    parts = [part for part in map(_margin, operands) if part is not None]
    return tree.apply(combination, *parts) if combination and len(parts) == len(operands) else None


def _descend(function: Zones, domain: Domain, cells: np.ndarray) -> Array:
    """The point of each cell, short of its faces, where a pattern search finds the least value."""
    cell, n = domain.cell, domain.dimension
    moves = np.array(list(itertools.product((0, -1, 1), repeat=n)))
    best, rows = np.tile(cell.centre, (len(cells), 1)), np.arange(len(cells))
    for step in 0.5 * 0.7 ** np.arange(30):
        trials = cell.clip(best[:, None] + step * moves)
        points = domain.positions(cells, cell.centre + 0.99 * (trials - cell.centre))
        choice = function.values(points.reshape(-1, n)).reshape(-1, len(moves)).argmin(axis=1)
        best = trials[rows, choice]
    return points[rows, choice]
