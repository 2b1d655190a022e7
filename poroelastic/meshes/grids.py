"""Rectangles and boxes, cut into equal cells."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.data import MeshData, Tag
from poroelastic.meshes.elements import CUBE, DIMENSION, FACETS, SIMPLICES, CellType

MAX_CELLS = 200_000_000
FACE_NAMES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


def grid(size: Sequence[float], cells: Sequence[int], cell_type: str) -> MeshData:
    """The rectangle or box from the origin to `size`, with `cells` divisions along each axis.

    Simplices are those of Firedrake's default RectangleMesh and BoxMesh. The boundaries 1 to 6
    are xmin, xmax, ymin, ymax, zmin and zmax.
    """
    dimension = DIMENSION[cell_type]
    cube = np.array(CUBE)[: 2**dimension, :dimension]
    parts = np.arange(len(cube))[None]
    if cell_type in ("triangle", "tetrahedron"):
        parts = np.array(SIMPLICES["quadrilateral" if dimension == 2 else "hexahedron"])
    if math.prod(map(int, cells)) * len(parts) > MAX_CELLS:
        raise InputError(
            f"mesh.cells: a grid has at most {MAX_CELLS:,} cells. Use fewer, and mesh.refine."
        )

    axes = [np.linspace(0.0, length, n + 1) for length, n in zip(size, cells, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
    numbers = np.arange(len(points), dtype=np.int32).reshape([n + 1 for n in cells])
    origins = numbers[(slice(-1),) * dimension]
    offsets = numbers[tuple(cube.T)]

    def repeated(starts: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        return (starts.reshape(-1, 1) + offsets[pattern].ravel()).reshape(-1, pattern.shape[1])

    sides = np.concatenate(parts[:, np.array(FACETS[cell_type])])
    boundaries = []
    for number, name in enumerate(FACE_NAMES[: 2 * dimension]):
        axis, end = divmod(number, 2)
        on_face = sides[(cube[sides, axis] == end).all(axis=1)]
        boundaries.append(Tag(number + 1, name, repeated(origins.take([-end], axis), on_face)))
    return MeshData(
        points, repeated(origins, parts), cast(CellType, cell_type), (), tuple(boundaries)
    )
