"""How the borders of some zones cut the mesh, seen along spokes from cells' centres to corners."""

from dataclasses import dataclass, fields

import numpy as np
from mpi4py import MPI

from poroelastic.discretisation.nodes import Nodes
from poroelastic.expressions.tree import Array
from poroelastic.expressions.zones import Zones

#: Beyond this many spokes, a sample of the cut cells is surveyed.
MOST_SPOKES = 40_000
# Spokes pass their corners by this share, so as to meet a border along the grid lines.
# On the boundary they stop short by as much: what lies outside the mesh is no layer.
_MARGIN = 1e-5


@dataclass(frozen=True)
class Borders:
    """One row for each place where a spoke enters or leaves a zone, or ends on the boundary."""

    zone: Array
    #: The zone at the centre of the spoke's cell, and that at its corner.
    at_centre: Array
    at_corner: Array
    #: Numbers that are the same on all ranks.
    cell: np.ndarray
    vertex: np.ndarray
    point: Array
    #: Out of the zone.
    normal: Array
    #: Those of the cell.
    corners: Array
    #: The volume that the spoke finds in the zone, beyond what its cell gives the zone.
    gain: Array
    jump: Array
    exterior: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Borders":
        return Borders(*(getattr(self, field.name)[rows] for field in fields(self)))


def survey(zones: Zones, nodes: Nodes, cells: np.ndarray) -> tuple[Borders, float]:
    """The borders within these cells of all ranks, and the share of the cut cells surveyed.

    `nodes` are the vertices.
    """
    domain = nodes.domain
    cells, share = cut_cells(zones, nodes, cells)
    corners, centres = domain.corners(cells), domain.centres[cells]
    count = corners.shape[1]
    starts = np.repeat(centres, count, axis=0)
    outer = np.unique(nodes.of_facets(domain.facets[domain.facets.exterior]))
    outer = np.isin(nodes.of_cells[cells].ravel(), np.concatenate(domain.comm.allgather(outer)))
    reach = np.where(outer, 1 - _MARGIN, 1 + _MARGIN)
    ends = starts + reach[:, None] * (corners.reshape(starts.shape) - starts)
    at_centre, at_corner = zones.labels(starts), zones.labels(ends)
    numbers = cells.astype(np.int64) * domain.comm.size + domain.comm.rank

    def rows(spokes: np.ndarray, zone: Array, *rest: np.ndarray) -> Borders:
        cell, (point, normal, *others) = spokes // count, rest
        where = numbers[cell], nodes.of_cells[cells[cell], spokes % count]
        ends = at_centre[spokes], at_corner[spokes]
        return Borders(zone, *ends, *where, point, normal, corners[cell], *others)

    found = zones.crossings(starts, ends)
    spokes = found.segment
    points = starts[spokes] + found.along[:, None] * (ends - starts)[spokes]
    beyond = np.maximum(1 - 2 * _MARGIN - found.along, 0)
    beyond *= volumes(nodes, cells)[spokes // count] / count
    inner = np.zeros(len(spokes), bool)
    parts = [
        rows(spokes, found.before, points, found.normal, -beyond, found.jump, inner),
        rows(spokes, found.after, points, -found.normal, beyond, found.jump, inner),
    ]
    spokes, normals = _on_boundary(nodes, cells)
    points, nothing = corners.reshape(starts.shape)[spokes], np.zeros(len(spokes))
    parts.append(rows(spokes, at_corner[spokes], points, normals, nothing, nothing, nothing == 0))
    parts = domain.comm.allreduce(parts)
    joined = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Borders))
    return Borders(*joined), share


def volumes(nodes: Nodes, cells: np.ndarray) -> Array:
    return nodes.domain.cell_samples(cells, 1).weights.sum(axis=1)


def cut_cells(zones: Zones, nodes: Nodes, cells: np.ndarray) -> tuple[np.ndarray, float]:
    """Those of the cells that a border may cut or touch, or a sample of them; and its share.

    A sample is of all the cells around some vertices, which their positions choose.
    """
    domain = nodes.domain
    size = domain.comm.allreduce(np.abs(domain.vertices).max(initial=0), MPI.MAX)
    slant = np.sqrt([2, 3, 5])[: domain.dimension]
    at_vertices = zones.signatures(domain.vertices + 1e-13 * size * slant)
    # A vertex on a border, but for rounding, differs from the centres on both sides.
    at_vertices[at_vertices != zones.signatures(domain.vertices - 1e-13 * size * slant)] = np.nan
    at_centres = zones.signatures(domain.centres)
    cut = np.zeros(domain.size, bool)
    for corner in domain.cell_vertices.T:
        cut |= at_vertices[corner] != at_centres
    cells = cells[cut[cells]]
    count, total = domain.cell_vertices.shape[1], domain.comm.allreduce(len(cells))
    if total * count <= MOST_SPOKES:
        return cells, 1.0
    phase = (domain.vertices * (3e4 / size * slant)).sum(axis=1)
    chosen = np.mod(1e3 * np.sin(phase), 1) < MOST_SPOKES / (total * count**2)
    cells = cells[chosen[domain.cell_vertices[cells]].any(axis=1)]
    return cells, max(domain.comm.allreduce(len(cells)), 1) / total


def _on_boundary(nodes: Nodes, cells: np.ndarray) -> tuple[np.ndarray, Array]:
    """The spokes of these cells that end on an exterior facet of theirs, and its normal."""
    domain = nodes.domain
    facets = domain.facets[domain.facets.exterior & np.isin(domain.facets.cells, cells)]
    normals = domain.facet_samples(facets, 1).normals[:, 0]
    first = np.searchsorted(cells, facets.cells) * domain.cell_vertices.shape[1]
    spokes = first[:, None] + nodes.on_side[facets.sides]
    return spokes.ravel(), np.repeat(normals, spokes.shape[1], axis=0)
