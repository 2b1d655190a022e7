"""The mesh on all ranks, with its tags.

Each rank builds its own part of a rectangle or box. Any other mesh is read on rank 0, and is
distributed before it is refined.

Tags may overlap, but a Firedrake marker has one value. So each combination of tags that occurs
gets a number, and a table says which tags each number stands for.
"""

from dataclasses import dataclass, field, replace

import firedrake as fd
import numpy as np
from firedrake.petsc import DEFAULT_PARTITIONER
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.case.tables.mesh import GRIDS
from poroelastic.discretisation.case_mesh import Label, case_grid, check_against, mesh_data
from poroelastic.discretisation.plexes import joined_plex, whole_plex
from poroelastic.errors import InputError
from poroelastic.meshes import MeshData, Tag, fingerprint
from poroelastic.meshes.arrays import MeshArray, chosen_arrays, near
from poroelastic.meshes.grid_parts import own_blocks
from poroelastic.meshes.grids import Grid
from poroelastic.meshes.released import released_fingerprints
from poroelastic.process.collective import collectively

CELL_MARKER, FACET_MARKER, PIECE_MARKER = "Cell Sets", "Face Sets", "piece"
# With fewer cells to a rank, the shares would be uneven, and refining keeps them so.
_ENOUGH = 50


@dataclass(frozen=True)
class Tags:
    """The tags of one kind, and for each the marker values that belong to it."""

    labels: tuple[Label, ...]
    markers: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class MeshInfo:
    regions: Tags
    boundaries: Tags
    pieces: int
    fingerprint: str
    notices: tuple[str, ...]
    #: What the fingerprint of the same file may be in a checkpoint of an earlier release.
    released_fingerprints: tuple[str, ...] = ()
    #: The arrays of the mesh file that the case uses, by their keys, around this rank's cells.
    arrays: dict[str, MeshArray] = field(default_factory=dict)


def distribute(case: Case, comm: MPI.Comm) -> tuple[fd.MeshGeometry, MeshInfo]:
    machines = len(set(comm.allgather(MPI.Get_processor_name())))
    with collectively(comm):
        grid = case_grid(case, machines, whole=False) if case.mesh.shape in GRIDS else None
    needed = comm.size * (_ENOUGH if case.mesh.refine else 1)
    # One who names a partitioner wants it to share out the whole mesh.
    own_parts = comm.size > 1 and not PETSc.Options().hasName("petscpartitioner_type")
    if grid and own_parts and grid.blocks >= needed and not case.mesh_arrays:
        plex, info = _in_parts(grid, case, comm)
        return _finish(plex, case.mesh.refine, comm, shared=True), info

    with collectively(comm):
        data = mesh_data(case, machines) if comm.rank == 0 else None
        if data and len(data.cells) * 2 ** (data.dimension * case.mesh.refine) < comm.size:
            raise InputError(f"mesh: {len(data.cells)} cells are too few for {comm.size} ranks.")
        arrays = chosen_arrays(data, case.mesh_arrays) if data else {}
    plex = _with_labels(whole_plex(data, comm))
    # Refining replaces the DMPlex, so the markers go on first and the children inherit them.
    info = comm.bcast(_mark(plex, data, case, fingerprint(data)) if data else None)
    del data
    mesh = _finish(plex, case.mesh.refine, comm, shared=False)
    return mesh, _with_arrays(info, arrays, mesh, comm) if case.mesh_arrays else info


def _in_parts(grid: Grid, case: Case, comm: MPI.Comm) -> tuple[PETSc.DMPlex, MeshInfo]:
    with collectively(comm):
        part, numbers = grid.part(own_blocks(grid.counts, comm.rank, comm.size))
        check_against(case, part)
    plex = _with_labels(joined_plex(part, numbers, comm))
    info = _mark(plex, part, case, comm.bcast(grid.fingerprint() if comm.rank == 0 else None))
    # A rank may not touch every face. The faces do not overlap, so each keeps its number.
    markers = tuple((face + 1,) for face in range(len(part.boundaries)))
    return plex, replace(info, boundaries=Tags(info.boundaries.labels, markers))


def _with_labels(plex: PETSc.DMPlex) -> PETSc.DMPlex:
    for name in CELL_MARKER, FACET_MARKER, PIECE_MARKER:
        plex.createLabel(name)
    return plex


def _finish(plex: PETSc.DMPlex, refinements: int, comm: MPI.Comm, shared: bool) -> fd.MeshGeometry:
    """Refine the DMPlex, and share it out, unless it is `shared`, as soon as it is large enough."""
    for _ in range(refinements):
        if not shared and comm.size > 1:
            shared = comm.bcast(plex.getHeightStratum(0)[1]) >= _ENOUGH * comm.size
            if shared:
                plex.getPartitioner().setType(DEFAULT_PARTITIONER)
                plex.getPartitioner().setFromOptions()
                plex.distribute(overlap=0)
        plex.setRefinementUniform(True)
        coarse, plex = plex, plex.refine()
        coarse.destroy()
    return fd.Mesh(plex, comm=comm, distribution_parameters={"partition": not shared})


def _with_arrays(
    info: MeshInfo, arrays: dict[str, MeshArray], mesh: fd.MeshGeometry, comm: MPI.Comm
) -> MeshInfo:
    """Hand each rank the part of rank 0's arrays that lies in the box around its cells.

    Going by position makes this the same however the mesh was refined and distributed.
    """
    vertices = mesh.coordinates.dat.data_ro_with_halos
    boxes = comm.gather(
        (vertices.min(axis=0, initial=np.inf), vertices.max(axis=0, initial=-np.inf))
    )
    own = comm.scatter([near(arrays, *box) for box in boxes] if boxes else None)
    digests = "".join(f"+{own[key].digest}" for key in sorted(own))
    released = tuple(old + digests for old in info.released_fingerprints)
    return replace(
        info, fingerprint=info.fingerprint + digests, released_fingerprints=released, arrays=own
    )


def marker_values(plex: PETSc.DMPlex, name: str) -> np.ndarray:
    """The marker of each point of the local DMPlex, and 0 where it has none."""
    values = np.zeros(plex.getChart()[1], np.int32)
    known = plex.getLabelIdIS(name).indices
    for value in known[known > 0]:
        values[plex.getStratumIS(name, value).indices] = value
    return values


def _mark(plex: PETSc.DMPlex, data: MeshData, case: Case, digest: str) -> MeshInfo:
    def facets(tag: Tag) -> np.ndarray:
        vertices = (tag.members + len(data.cells)).tolist()
        return np.array([plex.getFullJoin(corners)[0] for corners in vertices], int)

    pieces = data.pieces() if case.mesh.file else np.zeros(0, int)  # built-in shapes are connected
    _set_marker(plex, PIECE_MARKER, pieces)
    released = released_fingerprints(data, case.mesh.file, case.mesh.scale)
    return MeshInfo(
        _combine(plex, CELL_MARKER, data.regions, [tag.members for tag in data.regions]),
        _combine(plex, FACET_MARKER, data.boundaries, [facets(tag) for tag in data.boundaries]),
        int(pieces.max(initial=0)) + 1,
        f"{digest}+{case.mesh.refine}",
        data.notices,
        tuple(f"{old}+{case.mesh.refine}" for old in released),
    )


def _combine(
    plex: PETSc.DMPlex, name: str, tags: tuple[Tag, ...], points: list[np.ndarray]
) -> Tags:
    values = np.zeros(plex.getChart()[1] if tags else 0, int)
    spare = max([0, *(tag.id or 0 for tag in tags)]) + 1
    for tag, members in zip(tags, points, strict=True):
        old, position = np.unique(values[members], return_inverse=True)
        new = spare + np.arange(len(old))
        spare += len(old)
        # Where a tag stands alone it keeps its number, for ds(id) and dx(id) in Python.
        if tag.id is not None and tag.id > 0 and not (values == tag.id).any():
            new[old == 0] = tag.id
        values[members] = new[position]
    _set_marker(plex, name, values)
    markers = tuple(tuple(np.unique(values[members]).tolist()) for members in points)
    return Tags(tuple((tag.id, tag.name) for tag in tags), markers)


def _set_marker(plex: PETSc.DMPlex, name: str, values: np.ndarray) -> None:
    for value in np.unique(values[values > 0]):
        points = np.flatnonzero(values == value).astype(PETSc.IntType)
        plex.getLabel(name).setStratumIS(value, PETSc.IS().createGeneral(points, PETSc.COMM_SELF))
