"""Building a DMPlex from cells: all on rank 0, or each rank's own."""

import ctypes

import numpy as np
from firedrake.mesh import plex_from_cell_list
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.meshes import MeshData

_INTEGER = np.ctypeslib.as_ctypes_type(PETSc.IntType)
_PLEX_ORDER = {"tetrahedron": [1, 0, 2, 3], "hexahedron": [0, 3, 2, 1, 4, 5, 6, 7]}


def whole_plex(data: MeshData | None, comm: MPI.Comm) -> PETSc.DMPlex:
    """Only rank 0 has `data`, and only it gets any cells."""
    dimension = comm.bcast(data.dimension if data else None)
    cells, points = (_cells(data), data.points) if data else (None, None)
    return plex_from_cell_list(dimension, cells, points, comm, "mesh")


def joined_plex(part: MeshData, numbers: np.ndarray, comm: MPI.Comm) -> PETSc.DMPlex:
    """From each rank's part, whose points have these increasing numbers in the whole mesh."""
    plex = PETSc.DMPlex().create(comm)
    plex.setDimension(part.dimension)
    cells = np.ascontiguousarray(numbers[_cells(part)], PETSc.IntType)
    points = np.ascontiguousarray(part.points, PETSc.RealType)
    total = comm.allreduce(int(numbers[-1]) + 1, MPI.MAX)
    sizes = map(_INTEGER, (len(cells), PETSc.DECIDE, total, cells.shape[1]))
    _call("DMPlexBuildFromCellListParallel", plex, *sizes, cells.ctypes, None, None)
    _call("DMPlexBuildCoordinatesFromCellList", plex, _INTEGER(part.dimension), points.ctypes)
    plex.interpolate()
    plex.setName("mesh")
    return plex


def _cells(data: MeshData) -> np.ndarray:
    return data.cells[:, _PLEX_ORDER.get(data.cell_type, slice(None))]


def _call(name: str, plex: PETSc.DMPlex, *arguments: object) -> None:
    """A function of PETSc that petsc4py does not wrap."""
    function = getattr(ctypes.CDLL(PETSc.__file__), name)
    if code := function(ctypes.c_void_p(plex.handle), *arguments):
        raise PETSc.Error(code)
