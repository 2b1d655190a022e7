"""What VTK's legacy and XML files share: the types of cells, and pieces that make one mesh."""

from dataclasses import dataclass

import numpy as np

from poroelastic.meshes.formats.damage import unsupported_cells
from poroelastic.meshes.raw import RawMesh, by_value
from poroelastic.meshes.topology import distinct_points

_TYPES = {
    "point": (1, 2),
    "line": (3, 4, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "quadrilateral": (8, 9, 23, 28, 30, 70, 77),
    "polygon": (6, 7, 36),
    "tetrahedron": (10, 24, 71, 78),
    "hexahedron": (11, 12, 25, 29, 33, 72, 79),
    "prism": (13, 26, 31, 32, 73, 80),
    "pyramid": (14, 27, 37, 74, 81),
    "polyhedron": (41, 42),
}
_KINDS = {code: kind for kind, codes in _TYPES.items() for code in codes}
_REFUSED = {15: " (a pentagonal prism)", 16: " (a hexagonal prism)"}
# The number of points of the linear types.
_POINTS = {3: 2, 5: 3, 8: 4, 9: 4, 10: 4, 11: 8, 12: 8, 13: 6, 14: 5}
_POLYLINE, _STRIP, _POLYGON, _PIXEL, _VOXEL = 4, 6, 7, 8, 11
#: The types of the four lists of cells in polygonal data, in the order that their arrays follow.
POLYGONAL = (2, _POLYLINE, _POLYGON, _STRIP)

#: Cells of one kind: their points, and their places among all cells.
CellBlock = tuple[str, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Piece:
    """The cells by kind, each with their places among all cells, and the arrays."""

    points: np.ndarray
    blocks: list[CellBlock]
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]


def joined(pieces: list[Piece]) -> RawMesh:
    points = np.concatenate([piece.points for piece in pieces] or [np.empty((0, 3))])
    # Pieces repeat the vertices that they share.
    kept, index = distinct_points(points) if len(pieces) > 1 else (np.arange(len(points)),) * 2
    raw = RawMesh(points[kept])
    for piece in pieces:
        own, index = np.split(index, [len(piece.points)])
        for kind, nodes, places in piece.blocks:
            elements = raw.add(kind, own[nodes])
            for name, values in piece.cell_data.items():
                raw.add_cell_data(name, elements, values[places])
    for name in pieces[0].point_data if pieces else ():
        if all(name in piece.point_data for piece in pieces):
            raw.add_point_data(name, np.concatenate([p.point_data[name] for p in pieces])[kept])
    return raw


def cell_blocks(
    nodes: np.ndarray, ends: np.ndarray, types: np.ndarray, points: int
) -> list[CellBlock]:
    """From the points of all cells in one list, where each cell ends in it, and their types."""
    nodes, ends, types = (values.astype(np.int64) for values in (nodes, ends, types))
    counts = np.diff(ends, prepend=0)
    if len(ends) != len(types) or counts.sum() != len(nodes):
        raise ValueError("it does not hold the cells that it announces")
    if counts.min(initial=0) < 0:
        raise ValueError("the offsets of its cells are out of order")
    if len(nodes) and (nodes.min() < 0 or nodes.max() >= points):
        raise ValueError("a cell refers to a point that does not exist")
    for code in np.setdiff1d(types[counts > 0], list(_KINDS))[:1]:
        raise unsupported_cells(f"VTK's cell type {code}{_REFUSED.get(code, '')}")
    blocks = []
    for key, places in by_value(counts * 256 + types * (counts > 0), np.arange(len(types))):
        count, code = divmod(key, 256)
        if count:
            blocks.append(_block(code, nodes[ends[places, None] + np.arange(-count, 0)], places))
    return blocks


def polygonal_blocks(
    lists: dict[int, tuple[np.ndarray, np.ndarray]], points: int
) -> list[CellBlock]:
    """From the points and the ends of the cells of each type in POLYGONAL."""
    blocks, start = [], 0
    for code in filter(lists.__contains__, POLYGONAL):
        nodes, ends = lists[code]
        own = cell_blocks(nodes, ends, np.full(len(ends), code), points)
        blocks += [(kind, rows, places + start) for kind, rows, places in own]
        start += len(ends)
    return blocks


def _block(code: int, rows: np.ndarray, places: np.ndarray) -> CellBlock:
    count = rows.shape[1]
    if count != _POINTS.get(code, count):
        raise ValueError(f"a {_KINDS[code]} has {count} points, and not {_POINTS[code]}")
    if code in (_POLYLINE, _STRIP):
        kind, width = ("line", 2) if code == _POLYLINE else ("triangle", 3)
        parts = np.lib.stride_tricks.sliding_window_view(rows, width, axis=1)
        return kind, parts.reshape(-1, width), np.repeat(places, count - width + 1)
    if code == _POLYGON and count in (3, 4):
        return ("triangle", "quadrilateral")[count - 3], rows, places
    if code in (_PIXEL, _VOXEL):
        rows = rows[:, (0, 1, 3, 2, 4, 5, 7, 6)[:count]]
    return _KINDS[code], rows, places
