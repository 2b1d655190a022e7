"""XDMF 2 and 3. FEniCS keeps the mesh and its tags in separate grids, which meshio refuses."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.elements import CORNERS
from poroelastic.meshes.formats.damage import unsupported_cells
from poroelastic.meshes.formats.numbers import like_records, parse_numbers
from poroelastic.meshes.formats.opening import check_size, companion
from poroelastic.meshes.formats.xdmf_links import SOURCE, linked
from poroelastic.meshes.formats.xml_text import parse_xml
from poroelastic.meshes.raw import RawMesh

_NAMES = {
    "point": ("polyvertex",),
    "line": ("polyline", "edge"),
    "triangle": ("tri",),
    "quadrilateral": ("quad",),
    "polygon": ("polygon",),
    "tetrahedron": ("tet",),
    "hexahedron": ("hex",),
    "prism": ("wedge",),
    "pyramid": ("pyramid",),
    "polyhedron": ("polyhedron",),
}
# In a mixed topology: each kind's codes and their numbers of nodes, or 0 if that number follows.
_CODES = {
    "point": {1: 0},
    "line": {2: 0, 34: 3},
    "polygon": {3: 0},
    "triangle": {4: 3, 36: 6},
    "quadrilateral": {5: 4, 35: 9, 37: 8},
    "tetrahedron": {6: 4, 38: 10},
    "pyramid": {7: 5, 39: 13},
    "prism": {8: 6, 40: 15, 41: 18},
    "hexahedron": {9: 8, 48: 20, 49: 24, 50: 27},
}
_MIXED = {code: (kind, nodes) for kind, codes in _CODES.items() for code, nodes in codes.items()}


class _Cells(NamedTuple):
    """A topology: how many cells it lists, the elements that they became, and the cell of each."""

    size: int
    elements: np.ndarray
    places: np.ndarray


def read(path: Path, points: np.ndarray | None = None) -> RawMesh:
    """`points` are those of the mesh, for a file of tags that only refers to them."""
    root = linked(path)
    for shape in root.iter("Topology"):
        if (name := shape.get("TopologyType") or shape.get("Type", "")).lower().endswith("mesh"):
            raise InputError(
                f'the topology "{name}" is not read. Open the file in ParaView, and save it as '
                ".vti, .vtr or .vts."
            )
    grids = [grid for domain in root.findall("Domain") for grid in _grids(domain)]
    # The domain may hold geometries that no grid uses.
    geometries = [own for each in (*grids, root) for own in each.findall(".//Geometry[DataItem]")]
    points = _points(geometries[0]) if geometries else points
    if points is None:
        raise InputError(
            "it holds no geometry. Name the XDMF file that has the mesh itself, and this one in "
            "mesh.tag_files."
        )
    raw = RawMesh(points)
    topologies: dict[tuple[str, bytes], _Cells] = {}
    for grid in grids:
        if grid.get("GridType", "").lower() == "subset":
            raw.notices.append(f'The subset "{grid.get("Name", "")}" is not used.')
            continue
        for own in grid.findall("Geometry[DataItem]"):
            if not np.array_equal(_points(own), raw.points, equal_nan=True):
                raise InputError(
                    f'its grid "{grid.get("Name", "")}" has other points than the first. Write '
                    "one mesh to a file; in ParaView, apply Merge Blocks."
                )
        keys = []
        for topology in grid.findall("Topology[DataItem]"):
            name = (topology.get("TopologyType") or topology.get("Type", "")).lower()
            nodes = _values(topology).astype(np.int64)
            keys.append((name, nodes.tobytes()))
            if keys[-1] not in topologies:
                topologies[keys[-1]] = _add_topology(raw, name, topology, nodes)
        for attribute in grid.findall("Attribute"):
            _add_attribute(raw, attribute, [topologies[k] for k in set(keys) or topologies])
        raw.notices += [f'The set "{s.get("Name", "")}" is not used.' for s in grid.findall("Set")]
    # meshio keeps Gmsh's names of groups in XML inside the XML.
    for information in root.iter("Information"):
        if (text := (information.text or "").strip()).startswith("<main"):
            for entry in parse_xml(text.encode()):
                raw.names[int(entry.attrib["dim"]), int(entry.text or 0)] = entry.attrib["key"]
    return raw


def _grids(parent: Element) -> Iterator[Element]:
    """The grids that hold data."""
    for grid in parent.findall("Grid"):
        is_leaf = grid.find("Grid") is None or grid.get("GridType", "").lower() == "subset"
        yield from [grid] if is_leaf else _grids(grid)


def _add_attribute(raw: RawMesh, attribute: Element, topologies: list[_Cells]) -> None:
    """`topologies` are the grid's own, or else all those before it."""
    name, centre = attribute.get("Name", ""), attribute.get("Center", "Node").lower()
    # The first array of a finite-element function is its numbering, and not its values.
    if centre not in ("cell", "node") or attribute.get("ItemType") == "FiniteElementFunction":
        if centre != "grid":
            raw.notices.append(f'The {centre} data "{name}" is not used.')
        return
    values = _values(attribute)
    if centre == "node":
        raw.add_point_data(name, values)
        return
    fitting = [cells for cells in topologies if cells.size in (values.size, len(values))]
    if len(fitting) > 1:
        raise InputError(
            f'it does not tell which of its lists of cells the data "{name}" follows. Give the '
            "grid of that data one Topology."
        )
    if not fitting:
        raw.notices.append(f'The cell data "{name}" has not one value for each cell. It is unused.')
    for cells in fitting:
        raw.add_cell_data(name, cells.elements, values.reshape(cells.size, -1)[cells.places])


def _add_topology(raw: RawMesh, name: str, topology: Element, nodes: np.ndarray) -> _Cells:
    base = int(topology.get("BaseOffset", 0))
    if name == "mixed":
        return _add_mixed(raw, nodes.ravel(), base)
    kind = next((kind for kind, starts in _NAMES.items() if name.startswith(starts)), None)
    if kind is None:
        raise InputError(f'the topology "{name}" is unsupported. Export an unstructured mesh.')
    if nodes.size and (count := int(topology.get("NumberOfElements", 0))):
        nodes = nodes.reshape(count, -1)
    elif nodes.ndim != 2:
        width = topology.get("NodesPerElement") or re.sub(r"\D", "", name) or CORNERS.get(kind, 1)
        nodes = nodes.reshape(-1, int(width))
    if (order := topology.get("Order", "").split()) != sorted(order, key=int):
        raise InputError("its topology has an Order of its own. Export it in the standard order.")
    return _Cells(len(nodes), *_add(raw, kind, nodes - base, name == "polyline"))


def _add(raw: RawMesh, kind: str, rows: np.ndarray, chain: bool) -> tuple[np.ndarray, np.ndarray]:
    """The elements, and the row of each. A `chain` is a line for each two nodes in a row."""
    places = np.arange(len(rows))
    if chain and rows.shape[1] > 2:
        places = np.repeat(places, rows.shape[1] - 1)
        rows = np.lib.stride_tricks.sliding_window_view(rows, 2, axis=1).reshape(-1, 2)
    return raw.add(kind, rows), places


def _add_mixed(raw: RawMesh, stream: np.ndarray, base: int) -> _Cells:
    start, count, places = raw.size, 0, [np.empty(0, dtype=int)]
    while len(stream):
        if stream[0] not in _MIXED:
            raise unsupported_cells(f"XDMF's cell type {stream[0]}")
        kind, nodes = _MIXED[stream[0]]
        header = 1 if nodes else 2
        rows = like_records(stream, header + (nodes or int(stream[1])), range(header))
        places.append(count + _add(raw, kind, rows[:, header:] - base, stream[0] == 2)[1])
        stream, count = stream[rows.size :], count + len(rows)
    return _Cells(count, np.arange(start, raw.size), np.concatenate(places))


def _points(geometry: Element) -> np.ndarray:
    layout = (geometry.get("GeometryType") or geometry.get("Type", "XYZ")).upper()
    if layout in ("X_Y", "X_Y_Z"):
        return np.column_stack([_item(i).ravel() for i in geometry.findall("DataItem")])
    if layout not in ("XY", "XYZ"):
        raise InputError(f'the geometry "{layout}" is unsupported. Export an unstructured mesh.')
    values = _values(geometry)
    return values if values.ndim == 2 else values.reshape(-1, len(layout))


def _values(parent: Element) -> np.ndarray:
    return _item(parent.findall("DataItem")[0])


def _item(item: Element) -> np.ndarray:
    text, path = (item.text or "").strip(), Path(item.attrib[SOURCE])
    form = item.get("Format", "XML")
    shape = [int(length) for length in item.get("Dimensions", "-1").split()]
    if form == "HDF":
        return _dataset(path, text, shape)
    number = item.get("NumberType") or item.get("DataType", "Float")
    if form == "XML" and not len(item):
        values = parse_numbers(text)
        return (values if number == "Float" else values.clip(max=2**62).astype(int)).reshape(shape)
    if form != "Binary":
        raise InputError("it holds computed or sliced arrays. Export it with plain ones.")
    code = {"Float": "f", "Int": "i", "UInt": "u", "Char": "i", "UChar": "u"}[number]
    code += "1" if "Char" in number else item.get("Precision", "4")
    dtype = (">" if item.get("Endian") == "Big" else "<") + code
    data = companion(path, text).read_bytes()
    return np.frombuffer(data, dtype, np.prod(shape), int(item.get("Seek", 0))).reshape(shape)


def _dataset(path: Path, address: str, shape: list[int]) -> np.ndarray:
    import h5py

    # After a bar, OpenGeoSys selects one time of a series; the first is wanted here.
    name, _, inside = address.partition("|")[0].rpartition(":")
    try:
        with h5py.File(companion(path, name), "r") as file:
            dataset = file[inside]
            check_size(dataset.size * dataset.dtype.itemsize, f'its array "{inside}"')
            return dataset[0].reshape(shape) if "|" in address else dataset[()]
    except (OSError, KeyError) as error:
        raise InputError(
            f'its companion file "{name}" is truncated or damaged, or lacks "{inside}" '
            f"({error}). Copy or export both files again."
        ) from None
