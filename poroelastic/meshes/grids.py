"""Rectangles and boxes, cut along grid lines."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.data import MeshData, Tag
from poroelastic.meshes.elements import CORNERS, CUBE, DIMENSION, FACETS, SIMPLICES, CellType
from poroelastic.meshes.summary import fingerprint_of_rows

MAX_CELLS = 200_000_000
_CHUNK = 2**16
FACE_NAMES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


def grid(
    size: Sequence[float],
    cells: Sequence[int],
    cell_type: str,
    grading: Sequence[float] | None = None,
) -> MeshData:
    """The rectangle or box from the origin to `size`, with `cells` divisions along each axis."""
    return Grid.graded(size, cells, cell_type, grading).whole()


def ticked_grid(axes: Sequence[Sequence[float] | np.ndarray], cell_type: str) -> MeshData:
    """The rectangle or box with these increasing grid lines along each axis."""
    return Grid(axes, cell_type).whole()


def graded_ticks(length: float, cells: int, grading: float) -> np.ndarray:
    """Lines from 0 to `length`. The gaps grow geometrically, the last `grading` times the first."""
    if grading == 1 or cells == 1:
        return np.linspace(0.0, length, cells + 1)
    ends = np.cumsum(grading ** np.linspace(0.0, 1.0, cells))
    return np.concatenate([[0.0], ends / ends[-1] * length])


@dataclass(frozen=True)
class Layer:
    """Thin cells on one `side`, -1 or 1, of the grid line `at`."""

    at: float
    side: int
    #: The largest size of the first cell.
    first: float
    #: Up to this distance the cells double in size every second time, and beyond it each time.
    depth: float


def layered_ticks(ticks: Sequence[float] | np.ndarray, layers: Sequence[Layer]) -> np.ndarray:
    """These lines and more. Gaps are only halved, so the lines that refining gives stay too."""
    lines = np.array(ticks, float)
    while True:
        gaps, middles = np.diff(lines), (lines[:-1] + lines[1:]) / 2
        allowed = np.full(len(gaps), np.inf)
        for layer in layers:
            ahead = layer.side * (middles - layer.at)
            distance = ahead - gaps / 2
            size = np.maximum(layer.first, np.where(distance < layer.depth, distance / 2, distance))
            allowed = np.where(ahead > -gaps / 4, np.minimum(allowed, size), allowed)
        # The margin keeps rounding from deciding, and the floor leaves a gap five digits.
        wide = (gaps > 1.001 * allowed) & (gaps > 2e-11 * np.abs(middles) + 1e-14 * np.ptp(lines))
        if not wide.any():
            return lines
        lines = np.union1d(lines, middles[wide])


class Grid:
    """A rectangle or box, of which any part can be built without the rest.

    Points and blocks are numbered with the last axis running fastest. Simplices are those of
    Firedrake's default RectangleMesh and BoxMesh. The boundaries 1 to 6 are xmin, xmax, ymin,
    ymax, zmin and zmax.
    """

    def __init__(self, axes: Sequence[Sequence[float] | np.ndarray], cell_type: str) -> None:
        self.cell_type, self.dimension = cast(CellType, cell_type), DIMENSION[cell_type]
        self.counts = tuple(len(axis) - 1 for axis in axes)
        _check_count(self.counts, cell_type, "mesh.ticks")
        self.blocks = math.prod(self.counts)
        self._axes = [np.asarray(axis, dtype=float) for axis in axes]
        self._shape = tuple(len(axis) for axis in axes)
        self._cube = np.array(CUBE)[: 2**self.dimension, : self.dimension]
        self._parts = _parts(cell_type)

    @classmethod
    def graded(
        cls,
        size: Sequence[float],
        cells: Sequence[int],
        cell_type: str,
        grading: Sequence[float] | None = None,
    ) -> "Grid":
        _check_count(cells, cell_type, "mesh.cells")
        axes = zip(size, cells, grading or [1.0] * len(cells), strict=True)
        return cls([graded_ticks(*axis) for axis in axes], cell_type)

    def whole(self) -> MeshData:
        return self.part(np.arange(self.blocks))[0]

    def part(self, blocks: np.ndarray) -> tuple[MeshData, np.ndarray]:
        """The mesh of these blocks, and the numbers that its points have in the whole."""
        places = np.array(np.unravel_index(blocks, self.counts))
        cells, faces = self._repeated(places, self._parts), []
        for face in range(2 * self.dimension):
            axis, end = divmod(face, 2)
            faces.append(
                self._facets(face, places[:, places[axis] == end * (self.counts[axis] - 1)])
            )
        if len(blocks) == self.blocks:
            numbers = np.arange(math.prod(self._shape))
        else:
            numbers = np.unique(cells)
            cells, *faces = (np.searchsorted(numbers, rows) for rows in (cells, *faces))
        return MeshData(self._points(numbers), cells, self.cell_type, (), _tags(faces)), numbers

    def fingerprint(self) -> str:
        """That of the whole mesh, which is never in memory."""
        faces = []
        for face in range(2 * self.dimension):
            axis, end = divmod(face, 2)
            places = np.indices([1 if k == axis else n for k, n in enumerate(self.counts)])
            places[axis] = end * (self.counts[axis] - 1)
            faces.append(self._facets(face, places.reshape(self.dimension, -1)))
        points, (each, corners) = math.prod(self._shape), self._parts.shape
        places_by_chunk = (np.unravel_index(blocks, self.counts) for blocks in _chunks(self.blocks))
        cells = (self._repeated(np.array(places), self._parts) for places in places_by_chunk)
        return fingerprint_of_rows(
            ((points, self.dimension), map(self._points, _chunks(points))),
            ((self.blocks * each, corners), cells),
            self.cell_type,
            (),
            _tags(faces),
        )

    def _points(self, numbers: np.ndarray) -> np.ndarray:
        places = np.unravel_index(numbers, self._shape)
        return np.stack([axis[at] for axis, at in zip(self._axes, places, strict=True)], axis=1)

    def _facets(self, face: int, places: np.ndarray) -> np.ndarray:
        """Those on a face of the grid, of the blocks at `places`, which must touch it."""
        axis, end = divmod(face, 2)
        sides = np.concatenate(self._parts[:, np.array(FACETS[self.cell_type])])
        return self._repeated(places, sides[(self._cube[sides, axis] == end).all(axis=1)])

    def _repeated(self, places: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """Rows of a block's corners, as rows of point numbers for each of the blocks."""
        origins, offsets = (
            np.ravel_multi_index(tuple(indices), self._shape).astype(np.int32)
            for indices in (places, self._cube.T)
        )
        return (origins[:, None] + offsets[pattern].ravel()).reshape(-1, pattern.shape[1])


def _tags(faces: list[np.ndarray]) -> tuple[Tag, ...]:
    return tuple(Tag(face + 1, FACE_NAMES[face], facets) for face, facets in enumerate(faces))


def _chunks(count: int) -> Iterator[np.ndarray]:
    return (np.arange(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK))


def _parts(cell_type: str) -> np.ndarray:
    """The cells of one block of the grid, by the block's corners."""
    block = "quadrilateral" if DIMENSION[cell_type] == 2 else "hexahedron"
    return np.arange(CORNERS[block])[None] if cell_type == block else np.array(SIMPLICES[block])


def _check_count(cells: Sequence[int], cell_type: str, key: str) -> None:
    if math.prod(map(int, cells)) * len(_parts(cell_type)) > MAX_CELLS:
        raise InputError(
            f"{key}: a grid has at most {MAX_CELLS:,} cells. Use fewer, and mesh.refine."
        )
