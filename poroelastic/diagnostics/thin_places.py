"""Where a zone is too thin for the cells, and whether that is more than the tip of a lens."""

from dataclasses import dataclass

import numpy as np

from poroelastic.diagnostics.survey import Borders
from poroelastic.expressions.tree import Array
from poroelastic.expressions.zones import Zones

#: The cosine below which two borders are the two faces of a layer, and not a corner or a bend.
_OPPOSITE = -0.7
#: A cell is too thick for a layer that fills less of it than this.
_FILLED = 0.85
#: A layer is even where its thickness changes by less than this many cells from cell to cell.
_EVEN = 0.02


@dataclass(frozen=True)
class ThinPlace:
    point: Array
    thickness: float
    #: The extent of a cell across the layer.
    cell_size: float
    #: Whether the cells on its two sides touch. If not, it is a whole cell thick on the mesh.
    broken: bool


def thin_place(zones: Zones, borders: Borders) -> ThinPlace | None:
    """A typical place where the mesh fails the zone with these borders, if that matters.

    It does if most of the cut cells are at such a place, or if the layer is even there. Neither
    holds for a lens or a wedge, whose tip is thinner than any cell.
    """
    inside = borders.at_centre == borders.zone
    # Cells outside the zone that reach both its faces from one vertex bridge it.
    bridges = _facing(borders, borders.vertex, np.flatnonzero(~inside | borders.exterior))
    bridges = bridges[
        :, _cosines(borders.normal[bridges[0]], borders.normal[bridges[1]]) < _OPPOSITE
    ]
    # A cell of the zone may meet one face alone. The other is then found straight across.
    swollen = _facing(borders, borders.cell, np.flatnonzero(inside))
    first, second = (borders[rows] for rows in np.concatenate([bridges, swollen], axis=1))
    thickness, taper = _across(zones, first, second)
    size = _extent(first.corners, first.normal)
    broken = np.arange(len(size)) < bridges.shape[1]
    opposed = _cosines(taper - first.normal, first.normal) < _OPPOSITE
    thin = opposed & (thickness > 0) & (broken | (thickness < _FILLED * size))
    if not thin.any():
        return None

    at_fault = np.isin(borders.vertex, first.vertex[thin & broken])
    at_fault |= np.isin(borders.cell, first.cell[thin & ~broken])
    cut = ~borders.exterior
    cut_cells = len(np.unique(borders.cell[cut]))
    share = len(np.unique(borders.cell[at_fault & cut])) / cut_cells
    even = thin & (_extent(first.corners, taper) < _EVEN * size)
    # One even place among many cells is the neck between two bodies that nearly touch.
    if even.sum() >= min(3, cut_cells / 16):
        thin = even
    elif share <= 0.5:
        return None
    places = np.flatnonzero(thin & broken if (thin & broken).any() else thin)
    k = places[_order(first.point[places], thickness[places] / size[places])[len(places) // 2]]
    middle = first.point[k] - thickness[k] / 2 * first.normal[k]
    return ThinPlace(middle, thickness[k], size[k], bool(broken[k]))


def _facing(borders: Borders, groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each group, a row that is not on the boundary, and the one that faces it most nearly."""
    if not len(rows):
        return np.empty((2, 0), int)
    rows = rows[_order(borders.point[rows], borders.exterior[rows], borders.normal[rows])]
    rows = rows[np.argsort(groups[rows], kind="stable")]
    _, starts, group = np.unique(groups[rows], return_index=True, return_inverse=True)
    cosine = _cosines(borders.normal[rows], borders.normal[rows[starts]][group])
    opposite = np.lexsort((cosine.round(6), group))[starts]
    found = ~borders.exterior[rows[starts]]
    return np.array([rows[starts][found], rows[opposite][found]])


def _across(zones: Zones, first: Borders, second: Borders) -> tuple[Array, Array]:
    """The layer's thickness behind each first point, and the sum of its two faces' normals."""
    thickness = ((first.point - second.point) * first.normal).sum(axis=1)
    taper = first.normal + second.normal
    # On a curved layer the two points must lie straight across from each other.
    reach = _extent(first.corners, first.normal)[:, None] * first.normal
    starts = first.point + 1e-4 * reach
    found = zones.crossings(starts, starts - 2 * reach)
    exits = np.flatnonzero(found.before == first.zone[found.segment])
    rays, earliest = np.unique(found.segment[exits], return_index=True)
    skin = second.exterior & (_cosines(first.normal, second.normal) < _OPPOSITE)
    within = ~skin[rays]
    rays, exits = rays[within], exits[earliest][within]
    thickness[rays] = (2 * found.along[exits] - 1e-4) * np.linalg.norm(reach[rays], axis=1)
    taper[rays] = first.normal[rays] + found.normal[exits]
    return thickness, taper


def _cosines(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=1)


def _extent(corners: Array, directions: Array) -> Array:
    return np.ptp(np.einsum("nkd,nd->nk", corners, directions), axis=1)


def _order(points: Array, leading: np.ndarray, last: Array | None = None) -> np.ndarray:
    """An order by `leading` and then by position, which the partition does not change."""
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    keys = [*(() if last is None else last.T), *scaled.T, leading.astype(float)]
    return np.lexsort(np.round(keys, 5))
