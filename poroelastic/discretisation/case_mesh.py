"""The mesh that a case asks for, and the names that it uses on it. Needs no Firedrake."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from poroelastic import meshes
from poroelastic.case import Case
from poroelastic.case.case import check_dimension
from poroelastic.errors import InputError, suggest
from poroelastic.meshes import MeshData
from poroelastic.meshes.data import AXISYMMETRIC
from poroelastic.meshes.elements import DIMENSION
from poroelastic.meshes.grids import Grid
from poroelastic.process.collective import Problems
from poroelastic.process.memory import available_memory

#: A tag without its members: (id, name).
Label = tuple[int | None, str | None]

_BYTES_PER_CELL = {"triangle": 1e3, "quadrilateral": 2e3, "tetrahedron": 1.2e3, "hexahedron": 7e3}
_CELLS_PER_BOX = {"triangle": 2, "tetrahedron": 6}


def mesh_data(case: Case, machines: int) -> MeshData:
    mesh = case.mesh
    if mesh.file is not None:
        data = _from_file(case, mesh.file)
    elif mesh.spacing is None:
        data = case_grid(case, machines, whole=True).whole()
    elif mesh.radius is not None:
        data = meshes.sphere_octant(mesh.radius, mesh.spacing)
    elif mesh.shape == "idealised-brain":
        data = meshes.idealised_brain(mesh.spacing)
    else:
        data = meshes.square_with_hole(mesh.spacing)
    _check_memory(case, len(data.cells), data.cell_type, machines, whole=True)
    check_against(case, data)
    return data


def check_against(case: Case, data: MeshData) -> None:
    """Refuse a case whose dimension or faces are not those of this mesh, or part of a grid."""
    problems = Problems()
    with problems.noting():
        check_dimension(case, data.dimension)
    with problems.noting():
        _check_faces(case, data)
    problems.refuse()


def case_grid(case: Case, machines: int, whole: bool) -> Grid:
    """`whole` says whether one rank will build all of it."""
    mesh, cell = case.mesh, str(case.mesh.cell)
    ticks = mesh.lines or mesh.ticks
    counts = [len(axis) - 1 for axis in ticks] if ticks else mesh.cells or ()
    _check_memory(case, math.prod(counts) * _CELLS_PER_BOX.get(cell, 1), cell, machines, whole)
    if ticks:
        return Grid(ticks, cell)
    return Grid.graded(mesh.size or (), counts, cell, mesh.grading)


def _from_file(case: Case, file: Path) -> MeshData:
    mesh, properties = case.mesh, {name for name, _ in case.mesh_arrays.values()}
    data = meshes.read_mesh(
        file,
        scale=mesh.scale,
        tags=mesh.tags,
        tag_files=mesh.tag_files or (),
        properties=properties,
    )
    if not case.model.axisymmetric:
        return data
    return replace(data, notices=tuple(text for text in data.notices if text != AXISYMMETRIC))


def _check_memory(case: Case, cells: int, cell_type: str, machines: int, whole: bool) -> None:
    """Refuse a mesh for which even the leanest solver would need more memory than there is."""
    dimension = DIMENSION[cell_type]
    memory, per_cell = available_memory(), _BYTES_PER_CELL[cell_type]
    # The solver's share is spread over the machines. Rank 0 may hold the mesh before it is refined.
    on_root = 0.4 * cells * per_cell * whole
    cells *= 2 ** (dimension * case.mesh.refine)
    needed = max(cells * per_cell * case.model.displacement_degree**dimension / machines, on_root)
    if needed > memory:
        raise InputError(
            f"mesh: {cells:,} cells need at least {needed / 1e9:,.1f} GB of memory on a machine, "
            f"and this run may use {memory / 1e9:,.1f} GB. Use fewer cells, or give it more memory."
        )


def _check_faces(case: Case, data: MeshData) -> None:
    labels = [(tag.id, tag.name) for tag in data.boundaries] + [(None, "all")]
    problems = Problems()
    for boundary in case.boundary:
        for name in boundary.on or ():
            with problems.noting():
                find_tag(name, labels, f"{boundary.key}.on", "boundary")
    problems.refuse()


def find_tag(name: str, labels: Sequence[Label], key: str, kind: str) -> int:
    """The position of the one tag that fits this name."""
    found = fitting_tags(name, labels)
    if len(found) == 1 or (found and name == "all"):
        return found[0]
    if found:
        raise InputError(
            f'{key}: "{name}" fits more than one {kind} of the mesh. Use the exact name or the '
            "number that `poroelastic mesh` lists."
        )
    valid = [text or str(number) for number, text in labels]
    raise InputError(f'{key}: the mesh has no {kind} "{name}". {suggest(name, valid)}')


def fitting_tags(name: str, labels: Sequence[Label]) -> list[int]:
    """The positions of the tags with this name, or else with this number, in any letter case."""
    return (
        [k for k, (_, text) in enumerate(labels) if text == name]
        or [k for k, (n, _) in enumerate(labels) if n is not None and str(n) == name]
        or [k for k, (_, text) in enumerate(labels) if text and text.casefold() == name.casefold()]
        # FLAC3D's groups may be called zone:NAME:SLOT.
        or [k for k, (_, t) in enumerate(labels) if t and t.split(":")[:2] == ["zone", name]]
    )
