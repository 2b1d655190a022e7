"""[mesh]: which keys go with which shape, and how many cells they would make."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from poroelastic import limits
from poroelastic.case import reading, values
from poroelastic.case.reading import Context, Table, choice, list_of
from poroelastic.errors import InputError
from poroelastic.expressions import units
from poroelastic.expressions.expression import POSITIVE

_DIMENSION = {
    "rectangle": 2,
    "box": 3,
    "square-with-hole": 2,
    "sphere-octant": 3,
    "idealised-brain": 3,
}
# The simplex comes first. Each type has its number of cells to a block of the grid.
_CELLS = {2: {"triangle": 2, "quadrilateral": 1}, 3: {"tetrahedron": 6, "hexahedron": 1}}
GRIDS = ("rectangle", "box")
_GRID_KEYS, _CURVED_KEYS = ("size", "cells", "grading", "ticks"), ("spacing", "radius")
_LENGTH = values.number("m", POSITIVE)
# Thinner cells than this share of their coordinates keep fewer than four digits of their size.
_THINNEST = 1e-12


def _axis_ticks(raw: object, key: str, context: Context) -> tuple[float, ...]:
    if not isinstance(raw, list) or len(raw) < 2:
        raise reading.wrong(key, "a list of two or more grid lines, as in [[0, 1, 5], [0, 2]]", raw)
    ticks = list_of(values.number("m"))(raw, key, context)
    if ticks[0] > ticks[-1]:  # levels are often listed from the top down
        ticks = ticks[::-1]
    for low, high in pairwise(ticks):
        if high - low <= _THINNEST * max(abs(low), abs(high)):
            raise InputError(
                f"{key}: {low:.12g} and {high:.12g} are equal or out of order. "
                "List each grid line once, in order."
            )
    return ticks


_MESH: dict[str, reading.Reader[Any]] = {
    "shape": choice(*_DIMENSION),
    "file": reading.existing_file,
    "size": list_of(_LENGTH),
    "cells": list_of(values.integer(1, limits.CELLS)),
    "grading": list_of(values.number("1", POSITIVE)),
    "ticks": list_of(_axis_ticks),
    "boundary_layers": reading.boolean,
    "cell": choice(*_CELLS[2], *_CELLS[3]),
    "spacing": _LENGTH,
    "radius": _LENGTH,
    "unit": reading.text,
    "refine": values.integer(0, 15),
    "tags": reading.text,
    "tag_files": list_of(reading.existing_file, or_one=True),
}


@dataclass(frozen=True)
class Mesh:
    """A built-in `shape`, or a `file` whose coordinates times `scale` are metres."""

    shape: str | None
    file: Path | None
    size: tuple[float, ...] | None
    cells: tuple[int, ...] | None
    grading: tuple[float, ...] | None
    ticks: tuple[tuple[float, ...], ...] | None
    boundary_layers: bool | None
    cell: str | None
    spacing: float | None
    radius: float | None
    unit: str | None
    scale: float
    refine: int
    tags: str | None
    tag_files: tuple[Path, ...] | None
    dimension: int | None
    #: The grid lines with the boundary layers, once the materials have told them. They take no
    #: part in comparisons, so that the trials of a fit share one mesh.
    lines: tuple[tuple[float, ...], ...] | None = field(default=None, compare=False)


def read_mesh(raw: object, key: str, context: Context) -> Mesh:
    table = Table(raw, key, context, _MESH)
    table.one_of("shape", "file")
    table.default(refine=0)
    shape, scale = table["shape"], None
    if shape:
        _check_shape(table, shape)
    elif table.given("file") and table.lacks("shape"):
        table.forbid((*_GRID_KEYS, *_CURVED_KEYS, "cell"), "is for a built-in shape. Remove it.")
        if table["unit"]:
            scale = context.attempt(_scale, table["unit"], f"{key}.unit")
    if table["boundary_layers"] and shape not in GRIDS and (shape or table["file"]):
        table.refuse(
            "boundary_layers",
            'is for the shapes "rectangle" and "box". Remove it, and give the mesh itself thin '
            "cells at drained faces and between materials.",
        )
    table.values["boundary_layers"] = table["boundary_layers"] or None
    return Mesh(**table.values, scale=scale or 1.0, dimension=_DIMENSION.get(shape))


def _scale(raw: str, key: str, context: Context) -> float:
    context.uses_units = True
    unit = context.unit(raw, key)
    if unit.dimension != units.parse_unit("m", key).dimension:
        raise reading.wrong(key, 'a unit of length, such as "mm"', raw)
    return unit.to_si(1)


def _check_shape(table: Table, shape: str) -> None:
    dim = _DIMENSION[shape]
    cells = list(_CELLS[dim])[: 2 if shape in GRIDS else 1]
    own = ["size", "cells"] if shape in GRIDS else ["spacing"]
    own += ["radius"] if shape == "sphere-octant" else []
    table.forbid(("unit", "tags", "tag_files"), "is for a mesh file. Remove it.")
    table.forbid(
        _CURVED_KEYS if shape in GRIDS else (n for n in _GRID_KEYS + _CURVED_KEYS if n not in own),
        f'does not apply to the shape "{shape}", which takes {" and ".join(own)}.',
    )
    name = "spacing" if shape not in GRIDS else "cells" if table.lacks("ticks") else "ticks"
    table.require(name, why=f'The shape "{shape}" needs it.')
    table.default(cell=cells[0], radius=1.0 if "radius" in own else None)
    if name != "ticks":
        table.default(size=(1.0,) * dim)
    if table["cell"] not in (None, *cells):
        table.refuse("cell", f'must be {" or ".join(cells)} for the shape "{shape}".')
    if shape in GRIDS:
        _check_grid(table, shape)
    if table[name]:
        digits = _cell_digits(table, shape) + dim * (table["refine"] or 0) * math.log10(2)
        if digits > math.log10(limits.CELLS):
            table.refuse(
                name,
                f"makes about 1e{digits:.0f} cells{' with refine' if table['refine'] else ''}, "
                f"and the limit is {limits.CELLS:,}. Use a coarser mesh.",
            )


def _check_grid(table: Table, shape: str) -> None:
    dim = _DIMENSION[shape]
    table.exclude("ticks", _GRID_KEYS)
    for name in _GRID_KEYS:
        if table[name] and len(table[name]) != dim:
            table.refuse(name, f"must have {dim} entries for a {shape}, one for each axis.")
    graded = zip(table["grading"] or (), table["cells"] or (), strict=False)
    for axis, (grading, cells) in enumerate(graded):
        if cells == 1 and grading != 1:
            table.refuse(f"grading[{axis}]", "one cell cannot be graded. Give 1, or more cells.")
        elif min(grading, 1 / grading) < _THINNEST * cells:
            table.refuse(
                f"grading[{axis}]",
                "makes cells too thin to tell their sides apart. Bring it closer to 1.",
            )


def _cell_digits(table: Table, shape: str) -> float:
    """log10 of the number of cells, which cannot overflow. For gmsh's shapes it is a low guess."""
    dim = _DIMENSION[shape]
    if shape in GRIDS:
        counts = table["cells"] or [len(axis) - 1 for axis in table["ticks"]]
        return sum(map(math.log10, (*counts, _CELLS[dim].get(table["cell"], 1))))
    extent = 0.1 if shape == "idealised-brain" else table["radius"] or 1.0
    return math.log10(2) + dim * (math.log10(extent) - math.log10(table["spacing"]))
