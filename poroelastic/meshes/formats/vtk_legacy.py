"""VTK's legacy files (.vtk), of any version. meshio fails on METADATA, pixels and many grids."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.files.decoding import to_utf8
from poroelastic.meshes.formats import vtk_structured
from poroelastic.meshes.formats.numbers import parse_integer, parse_number
from poroelastic.meshes.formats.opening import content_of
from poroelastic.meshes.formats.vtk_legacy_words import Words
from poroelastic.meshes.formats.vtk_pieces import (
    POLYGONAL,
    Piece,
    cell_blocks,
    joined,
    polygonal_blocks,
)
from poroelastic.meshes.raw import RawMesh

_STRUCTURED = ("STRUCTURED_POINTS", "RECTILINEAR_GRID", "STRUCTURED_GRID")
_LISTS = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), POLYGONAL, strict=True))
_AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")
# Keywords that a fixed count of numbers follows, and those of arrays with a fixed width.
_NUMBERS = {
    "DIMENSIONS": 3,
    "ORIGIN": 3,
    "SPACING": 3,
    "ASPECT_RATIO": 3,
    "EXTENT": 6,
    "DIRECTION": 9,
}
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_COMPONENTS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}

_Arrays = dict[str, np.ndarray]


@dataclass
class _Shape:
    """What stands before the data, by keyword. A list of cells is their points and their ends."""

    arrays: _Arrays = field(default_factory=dict)
    lists: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def __getitem__(self, keyword: str) -> np.ndarray:
        if keyword not in self.arrays:
            raise ValueError(f"it has no {keyword}")
        return self.arrays[keyword]


def read(path: Path) -> RawMesh:
    words = Words(to_utf8(content_of(path)))
    dataset = words.word().upper() == "DATASET" and words.word().upper()
    if dataset not in ("UNSTRUCTURED_GRID", "POLYDATA", *_STRUCTURED):
        raise InputError(
            f"it holds a {shown(dataset or 'FIELD')}, not a single grid. Open it in ParaView, "
            "apply Merge Blocks, and save the result as .vtu."
        )
    shape = _read_shape(words)
    data: dict[str, _Arrays] = {"POINT_DATA": {}, "CELL_DATA": {}}
    while words.peek():
        arrays, count = data[words.word().upper()], words.count()
        while words.peek() not in ("", *data):
            arrays |= _read_attribute(words, count)
    piece, cells = _piece(str(dataset), shape, *data.values())
    for count, arrays in (len(piece.points), piece.point_data), (cells, piece.cell_data):
        for name in (name for name, values in arrays.items() if len(values) != count):
            raise ValueError(
                f"the array {shown(name)} does not have the {count} values of the mesh"
            )
    return joined([piece])


def _read_shape(words: Words) -> _Shape:
    shape = _Shape()
    while words.peek() not in ("", "POINT_DATA", "CELL_DATA"):
        keyword = words.word().upper()
        if keyword in _NUMBERS:
            numbers = [parse_number(words.word()) for _ in range(_NUMBERS[keyword])]
            shape.arrays["SPACING" if keyword == "ASPECT_RATIO" else keyword] = np.array(numbers)
        elif keyword == "POINTS":
            shape.arrays[keyword] = _numbers(words, words.count() * 3, words.word()).reshape(-1, 3)
        elif keyword in (*_AXES, "CELL_TYPES"):
            count = words.count()
            shape.arrays[keyword] = _numbers(
                words, count, words.word() if keyword in _AXES else "int"
            )
        elif keyword in ("CELLS", *_LISTS):
            shape.lists[keyword] = _read_cells(words)
        elif keyword == "FIELD":
            _read_field(words)
        else:
            raise _unknown(keyword)
    return shape


def _numbers(words: Words, count: int, type_name: str) -> np.ndarray:
    if not words.binary and type_name.lower() in ("float", "vtktypefloat32"):
        type_name = "double"  # Map coordinates need every digit that was written.
    if (values := words.array(count, 1, type_name)) is None:
        raise ValueError("it has text in place of points or cells")
    return values.ravel()


def _read_cells(words: Words) -> tuple[np.ndarray, np.ndarray]:
    count, size = words.count(), words.count()
    if words.peek() == "OFFSETS":  # from version 5 on
        lists = [_numbers(words, n, (words.word(), words.word())[1]) for n in (count, size)]
        return lists[1], lists[0][1:]
    # Each cell is its number of points, and then those.
    stream = _numbers(words, size, "int").astype(np.int64)
    width = int(stream[0]) + 1 if size else 1
    if width > 0 and count * width == size and (stream[::width] == width - 1).all():
        starts = np.arange(count) * width
    else:
        numbers, places = stream.tolist(), [0]
        while places[-1] < size and numbers[places[-1]] >= 0:
            places.append(places[-1] + numbers[places[-1]] + 1)
        if places.pop() != size or len(places) != count:
            raise ValueError(f"it does not hold the {count} cells that it announces")
        starts = np.array(places, dtype=int)
    return np.delete(stream, starts), np.cumsum(stream[starts])


def _read_attribute(words: Words, count: int) -> _Arrays:
    keyword = words.word().upper()
    if keyword == "FIELD":
        return _read_field(words)
    if keyword not in (
        "SCALARS",
        "TEXTURE_COORDINATES",
        "COLOR_SCALARS",
        "LOOKUP_TABLE",
        *_COMPONENTS,
    ):
        raise _unknown(keyword)
    name, values = unquote(words.word()), None
    if keyword == "SCALARS":
        type_name, components = words.word(), parse_integer(words.line() or "1")
        if table := words.peek() == "LOOKUP_TABLE":
            words.word()
            words.word()
        values = words.array(count, components, type_name, new_line=table)
    elif keyword in _COMPONENTS:
        values = words.array(count, _COMPONENTS[keyword], words.word())
    elif keyword == "TEXTURE_COORDINATES":
        values = words.array(count, words.count(), words.word())
    else:  # colours
        rows = 4 if keyword == "LOOKUP_TABLE" else count
        words.array(rows, words.count(), "unsigned_char" if words.binary else "float")
    return {} if values is None else {name: values}


def _read_field(words: Words) -> _Arrays:
    words.word()
    arrays = {}
    for _ in range(words.count()):
        if (name := words.word()) != "NULL_ARRAY":
            components, rows = words.count(), words.count()
            if (values := words.array(rows, components, words.word())) is not None:
                arrays[unquote(name)] = values
    return arrays


def _unknown(keyword: str) -> Exception:
    if not keyword.replace("_", "").isalpha():
        return ValueError(f"{shown(keyword)} stands where a keyword should")
    return InputError(
        f"the keyword {shown(keyword)} is not read. Open the file in ParaView, and save it as .vtu."
    )


def _piece(dataset: str, shape: _Shape, *data: _Arrays) -> tuple[Piece, int]:
    """The piece, and how many cells the file lists."""
    if dataset in _STRUCTURED:
        return _structured(dataset, shape, *data)
    points = shape["POINTS"]
    if dataset == "POLYDATA":
        lists = {_LISTS[name]: shape.lists[name] for name in _LISTS if name in shape.lists}
        blocks = polygonal_blocks(lists, len(points))
    elif "CELLS" in shape.lists:
        blocks = cell_blocks(*shape.lists["CELLS"], shape["CELL_TYPES"], len(points))
    else:
        raise ValueError("it has no CELLS")
    return Piece(points, blocks, *data), sum(len(ends) for _, ends in shape.lists.values())


def _structured(dataset: str, shape: _Shape, *data: _Arrays) -> tuple[Piece, int]:
    if "EXTENT" in shape.arrays:
        low, high = shape["EXTENT"].reshape(3, 2).T
    else:
        low, high = np.zeros(3), shape["DIMENSIONS"] - 1
    lengths = [parse_integer(str(length)) for length in high - low + 1]
    cells = vtk_structured.counts(lengths)[1]
    if dataset == "STRUCTURED_GRID":
        points = shape["POINTS"]
    elif dataset == "RECTILINEAR_GRID":
        points = vtk_structured.lattice([shape[axis] for axis in _AXES], lengths)
    else:
        origin, spacing = shape.arrays.get("ORIGIN", np.zeros(3)), shape.arrays.get("SPACING", 1)
        ends = zip(origin + low * spacing, origin + high * spacing, lengths, strict=True)
        points = vtk_structured.lattice([np.linspace(*axis) for axis in ends], lengths)
        if "DIRECTION" in shape.arrays:
            points = origin + (points - origin) @ shape["DIRECTION"].reshape(3, 3).T
    return vtk_structured.piece(points, lengths, *data), cells
