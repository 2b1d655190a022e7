"""The cells' shapes, from a sample of a matrix's rows: ordinary meshes pay next to nothing."""

from typing import Literal

import numpy as np
from petsc4py import PETSc

#: One node in so many is looked at, within these bounds. That finds a share of 2% nearly always.
_EVERY, _SAMPLES = 100, (60, 400)
#: Shares of the sample, which tell the meshes of verify.thin_layer apart: thin nodes that call for
#: lines, flat ones that call for patches, and of the flat ones those that stand upright in stacks.
_SOME_THIN, _SOME_FLAT, _SOME_UPRIGHT = 0.02, 0.2, 0.25
#: An edge is upright if it is at most this many times the thickness: it leans by under 48°.
_UPRIGHT = 1.5
#: Of the width: a thickness that is only the rounding of the coordinates.
_PLANE = 1e-9
#: Of a node's longest edge to its shortest, from which on lines pay for their cost.
_THIN = 6.5
#: Of the width of a node's neighbourhood to its thickness, from which on GAMG fails without lines.
_FLAT = 20


def cell_shapes(matrix: PETSc.Mat, points: np.ndarray) -> Literal["plain", "stacked", "staggered"]:
    """Thin cells are stacked if their nodes lie above each other, as in an extruded mesh.

    They are staggered in an unstructured mesh that was squashed.
    """
    size, first = matrix.getBlockSize(), matrix.getOwnershipRange()[0]
    count = min(len(points), np.clip(len(points) // _EVERY, *_SAMPLES))
    sample = np.random.default_rng(0).integers(len(points), size=count)
    counts = np.zeros(3, int)
    for node in sample:
        neighbours = (matrix.getRow(first + size * node)[0][::size] - first) // size
        if neighbours.min() >= 0 and neighbours.max() < len(points):
            counts += _looks(points[neighbours[neighbours != node]] - points[node])
        else:  # a part of a neighbourhood may seem flat, but its edges are what they are
            local = neighbours[
                (neighbours >= 0) & (neighbours < len(points)) & (neighbours != node)
            ]
            counts[0] += _looks(points[local] - points[node])[0]
    comm = matrix.comm.tompi4py()
    _, flat, stacked = comm.allreduce(counts)
    if flat > _SOME_FLAT * comm.allreduce(len(sample)) and stacked < _SOME_UPRIGHT * flat:
        return "staggered"
    # The thin cells may all lie on one rank of many.
    thin = counts[0] > max(_SOME_THIN * len(sample), 1)
    return "stacked" if comm.allreduce(int(thin)) else "plain"


def _looks(edges: np.ndarray) -> tuple[bool, bool, bool]:
    """Whether a node has a short edge, whether its edges lie flat, and whether one is upright."""
    if not len(edges):
        return False, False, False
    lengths = np.linalg.norm(edges, axis=1)
    thickness = np.abs(edges @ np.linalg.svd(edges)[2][-1]).max()
    # Stiffness can vanish between neighbours, and those that are left may lie in a plane.
    flat = len(edges) > edges.shape[1] and _PLANE < thickness / lengths.max() < 1 / _FLAT
    upright = lengths.min() < _UPRIGHT * thickness < lengths.max() / 2
    return _THIN * lengths.min() < lengths.max(), flat, upright
