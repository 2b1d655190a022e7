"""Exodus II, as Cubit, MOOSE and SEACAS write it, in netCDF 3 or netCDF 4."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from poroelastic.errors import InputError
from poroelastic.files.decoding import decode
from poroelastic.meshes.data import Tag
from poroelastic.meshes.elements import DIMENSION
from poroelastic.meshes.formats.damage import unsupported_cells
from poroelastic.meshes.raw import RawMesh

if TYPE_CHECKING:
    import h5py
    from scipy.io import netcdf_variable

_Variables: TypeAlias = "Mapping[str, h5py.Dataset | netcdf_variable]"

EXTENSION = re.compile(r"\.(e|exo|ex2|exii|exodus|g|gen|e-s\d+)")

# Exodus itself goes by the first letters of an element's name.
_KINDS = {
    "point": ("SPH", "CIR", "NOD", "POI"),
    "line": ("BAR", "BEA", "TRU", "EDG", "LIN", "ROD"),
    "triangle": ("TRI",),
    "quadrilateral": ("QUA", "SHE"),
    "polygon": ("NSI",),
    "tetrahedron": ("TET",),
    "hexahedron": ("HEX",),
    "prism": ("WED", "PRI"),
    "pyramid": ("PYR",),
    "polyhedron": ("NFA",),
}


def read(path: Path) -> RawMesh:
    with _variables(path) as variables:
        if "coord" in variables:
            points = np.array(variables["coord"][:]).T
        elif "coordx" in variables:
            names = [f"coord{axis}" for axis in "xyz" if f"coord{axis}" in variables]
            points = np.column_stack([variables[name][:] for name in names])
        else:
            raise InputError("it is a netCDF file with no Exodus mesh. Export it as Exodus II.")
        raw = RawMesh(points, collapses=True)
        types = _read_blocks(variables, raw)
        _read_values(variables, raw)
        _read_side_sets(variables, raw, types)
        for index, number, name in _sets(variables, "ns"):
            raw.node_sets.append(Tag(number, name, _indices(variables, f"node_ns{index}")))
        # Element sets are numbered apart from the blocks, so they go by name.
        for index, number, name in _sets(variables, "els"):
            elements = _indices(variables, f"elem_els{index}")
            raw.groups.append(Tag(None, name or f"elementset_{number}", elements))
    return raw


@contextmanager
def _variables(path: Path) -> Iterator[_Variables]:
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\x89HDF":
        import h5py

        with h5py.File(path, "r") as file:
            yield file
    elif magic in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(path.read_bytes())) as file:
            yield file.variables
    elif magic == b"CDF\x05":
        raise InputError("netCDF's variant CDF-5 is not read. Convert it: nccopy -k nc4 FILE NEW.e")
    else:
        raise InputError("it is no netCDF file, as Exodus files are. Export it again as Exodus II.")


def _indices(variables: _Variables, name: str) -> np.ndarray:
    """A list that counts from 1, counted from 0. An empty set has no variable."""
    return np.array(variables[name][:] if name in variables else [], dtype=np.int64) - 1


def _names(variables: _Variables, name: str) -> list[str]:
    rows = variables[name][:] if name in variables else []
    return [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows]


def _sets(variables: _Variables, prefix: str) -> Iterator[tuple[int, int, str | None]]:
    """The index in the file, the number and the name of each block or set of one sort."""
    names = [name or None for name in _names(variables, f"{prefix}_names")]
    for index, number in enumerate(_indices(variables, f"{prefix}_prop1") + 1):
        yield index + 1, int(number), names[index] if index < len(names) else None


def _read_blocks(variables: _Variables, raw: RawMesh) -> dict[int, str]:
    """Returns Exodus's name for the elements of each block, by the number of its first."""
    types = {}
    for index, number, name in _sets(variables, "eb"):
        elements = np.empty(0, dtype=int)
        if f"connect{index}" in variables:
            variable = variables[f"connect{index}"]
            given = (
                variable.attrs["elem_type"] if hasattr(variable, "attrs") else variable.elem_type
            )
            given = (decode(given) if isinstance(given, bytes) else str(given)).strip("\0 ").upper()
            nodes = _indices(variables, f"connect{index}")
            if (kind := _kind(given, nodes.shape[-1], raw.points.shape[1])) is None:
                raise unsupported_cells(f'the cell type "{given}" of block {number}')
            types[raw.size] = given
            elements = raw.add(kind, nodes)
        elif f"facconn{index}" in variables:
            elements = raw.add("polyhedron", np.zeros((1, 1)))
        raw.groups.append(Tag(number, name, elements))
    return types


def _kind(name: str, nodes: int, dimension: int) -> str | None:
    """Only its number of nodes tells the shape of a shell."""
    if name.startswith("HEXSHELL"):  # Its sides are not those of a hexahedron.
        return None
    if name.startswith("SHE") and nodes in (2, 3, 6, 7):
        return "line" if nodes == 2 or (nodes, dimension) == (3, 2) else "triangle"
    return next((kind for kind, starts in _KINDS.items() if name.startswith(starts)), None)


def _read_values(variables: _Variables, raw: RawMesh) -> None:
    """The attributes of the elements, and the first time step of each variable."""

    def first(name: str) -> np.ndarray:
        steps = variables[name][:1] if name in variables and variables[name].shape[0] else []
        return np.array(steps[0] if len(steps) else [], dtype=float)

    for index, name in enumerate(_names(variables, "name_nod_var")):
        together = first("vals_nod_var")
        raw.add_point_data(
            name, together[index] if together.size else first(f"vals_nod_var{index + 1}")
        )
    for block, group in enumerate(raw.groups, start=1):
        for index, name in enumerate(_names(variables, "name_elem_var"), start=1):
            raw.add_cell_data(
                name, group.members, first(f"vals_elem_var{index}eb{block}"), may_tag=False
            )
        for index, name in enumerate(_names(variables, f"attrib_name{block}")):
            if name and f"attrib{block}" in variables:
                values = np.array(variables[f"attrib{block}"][:, index])
                raw.add_cell_data(name, group.members, values, may_tag=False)


def _read_side_sets(variables: _Variables, raw: RawMesh, types: dict[int, str]) -> None:
    sets = [
        (number, name, _indices(variables, f"elem_ss{i}"), _indices(variables, f"side_ss{i}"))
        for i, number, name in _sets(variables, "ss")
    ]
    # A shell's first two sides are its faces. Cubit counts so for any triangle with three
    # coordinates, and libMesh does not; only the sides that occur tell them apart.
    on_triangles = [
        sides[within]
        for _, _, elements, sides in sets
        for block, within in raw.locate(elements)
        if block.kind == "triangle" and "SHE" not in types[block.start]
    ]
    triangles_are_shells = any(sides.max() > 2 for sides in on_triangles)
    solid = any(DIMENSION[block.kind] == 3 for block in raw.blocks)
    undecided = on_triangles and all((sides == 2).all() for sides in on_triangles)
    if undecided and raw.points.shape[1] == 3 and not solid:
        raw.notices.append(
            "The side sets name only side 3 of triangles. It is taken for the edge from node 3 to "
            "node 1, though Cubit would mean that from 1 to 2. To be sure, export the mesh in 2D."
        )
    for number, name, elements, sides in sets:
        faces = np.zeros(len(elements), dtype=bool)
        for block, within in raw.locate(elements):
            shell = types[block.start].startswith(("SHE", "TRISHE"))
            if shell or (block.kind == "triangle" and (triangles_are_shells or solid)):
                sides[within] -= 2
                faces |= within & (sides < 0)
        members = raw.add_sides(elements[~faces], sides[~faces])
        if solid:
            members = np.concatenate([members, elements[faces]])
        elif faces.any():
            raw.notices.append(
                f"Side set {number} holds {faces.sum()} faces of shells, which are left out: "
                "the boundary of a 2D mesh is made of edges."
            )
        raw.groups.append(Tag(number, name, members))
