"""Medit's text meshes (.mesh), as Gmsh, MMG, FreeFEM and CGAL write them. meshio reads .meshb."""

import re
from pathlib import Path

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.meshes.formats.damage import CONVERT
from poroelastic.meshes.formats.numbers import parse_numbers
from poroelastic.meshes.formats.opening import text_of
from poroelastic.meshes.raw import RawMesh

_ELEMENTS = {
    "edges": ("line", 2),
    "triangles": ("triangle", 3),
    "quadrilaterals": ("quadrilateral", 4),
    "tetrahedra": ("tetrahedron", 4),
    "prisms": ("prism", 6),
    "pyramids": ("pyramid", 5),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
    "edgesp2": ("line", 3),
    "trianglesp2": ("triangle", 6),
    "quadrilateralsq2": ("quadrilateral", 9),
    "tetrahedrap2": ("tetrahedron", 10),
    "hexahedraq2": ("hexahedron", 27),
}
# Hints for a remesher, which change neither cells nor tags.
_HINTS = re.compile(
    r"corners|ridges|required\w+|normal\w+|tangent\w+|subdomainfrom\w+|\w+ongeometric\w+|geometry"
    r"|identifier|angleofcornerbound|boundingbox|\w*support\w+|parallel\w+|hvertices|time|iterations"
)
_KEYWORD = re.compile(r"(?<!\S)(?!nan\b|inf\b)([A-Za-z]\w*)", re.I)
_COMMENT = re.compile(r'#.*|"[^"]*"')


def read(path: Path) -> RawMesh:
    text = text_of(path)
    if "meshversionformatted" not in text[:10_000].lower():
        raise InputError(
            f"it does not begin with MeshVersionFormatted, as Medit files do. {CONVERT}"
        )
    _, *parts = _KEYWORD.split(_COMMENT.sub("", text))
    names = [name.lower() for name in parts[::2]]
    sections = list(zip(names, parts[1::2], strict=True))[: [*names, "end"].index("end")]
    if names.count("vertices") != 1 or "dimension" not in names:
        raise ValueError("it does not have its Dimension and one list of Vertices")
    dimension = int(parse_numbers(dict(sections)["dimension"])[0])
    vertices = _table(dict(sections)["vertices"], "Vertices", dimension + 1, np.float64)
    raw = RawMesh(vertices[:, :-1])
    for written, (name, numbers) in zip(parts[::2], sections, strict=False):
        if name in _ELEMENTS:
            kind, count = _ELEMENTS[name]
            rows = _table(numbers, written, count + 1, np.int64)
            raw.add_cell_data("medit:ref", raw.add(kind, rows[:, :-1] - 1), rows[:, -1])
        elif name not in ("meshversionformatted", "dimension", "vertices") and not _HINTS.fullmatch(
            name
        ):
            raise InputError(f"the keyword {shown(written)} is not read. Remove its section.")
    raw.add_point_data("medit:ref", vertices[:, -1].astype(int))
    raw.note_unused_points()
    return raw


def _table(text: str, name: str, width: int, dtype: type) -> np.ndarray:
    """A count, and then that many rows, each ending in its tag."""
    numbers = parse_numbers(text, dtype)
    if not len(numbers) or len(numbers) != 1 + numbers[0] * width:
        raise ValueError(f"it does not hold the {name} that it announces")
    return numbers[1:].reshape(-1, width)
