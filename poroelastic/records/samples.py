"""A property in space, from the columns of a file: a log, a grid or scattered points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.expressions import units
from poroelastic.expressions.tree import Array
from poroelastic.records import layers, long_tables
from poroelastic.records.column_units import unit_of
from poroelastic.records.heading_words import axis_named, end_named, names_time
from poroelastic.records.interpolants import Grid, Log, Sampled, Scattered
from poroelastic.records.record import Record

#: "height" is the last axis, whether that is y or z, and "depth" counts down it.
AXES = ("x", "y", "z", "height", "depth")
_METRE = units.parse_unit("m", "")


@dataclass(frozen=True)
class Layout:
    """What a [data] table says about its file's columns."""

    columns: Sequence[str] | None
    axes: Sequence[str] | None
    unit: str | None
    length_unit: str | None
    has_surface: bool


@dataclass(frozen=True)
class Samples:
    #: One of `AXES` for each argument of `function`.
    axes: tuple[str, ...]
    function: Sampled
    dimension: units.Dimension | None
    uses_units: bool
    information: str


def read_samples(record: Record, layout: Layout) -> Samples:
    *places, index = _choose(record, layout)
    in_layers = len(places) == 2 and _are_ends(record, places, layout)
    named = _axes(record, places[:1] if in_layers else places, layout, in_layers)
    axes = tuple(sorted(named, key=AXES.index))
    places = places if in_layers else [places[named.index(axis)] for axis in axes]
    decimal = record.decimal_mark([*places, index])
    lengths = [_length_unit(record, i, layout.length_unit) for i in places]
    if in_layers:  # Often only one of the two headings states it.
        lengths = [own if own[0] else other for own, other in (lengths, lengths[::-1])]
    points = np.column_stack([record.readings(i, decimal, marked=False) for i in places])
    values = record.readings(index, decimal, refusing_nan=True)
    if len(axes) == 1:
        long_tables.require_one_series(record, [*places, index], points[:, 0], values)
    if len(places) == 1:
        layers.note_left_out_ends(record, places[0], index)
    unit, text = unit_of(record, index, layout.unit, "unit")
    unit = None if unit == units.Unit() else unit
    with np.errstate(over="ignore"):
        values = values * float(f"{unit.factor:.15g}") + unit.offset if unit else values
    for column, (length, _) in zip(points.T, lengths, strict=True):
        column[:] = length.all_to_si(column) if length else column
    gaps, placed = np.isnan(values), (np.abs(points) < 1e100).all(axis=1)
    if (wrong := np.isinf(values) | ~(placed | gaps)).any():
        raise InputError(
            f"{record.key}: line {record.lines[wrong.argmax()]}: a coordinate is missing, or a "
            "number is not finite. Correct the row or remove it."
        )
    record.note_gaps(gaps, record.label(index))
    used, rows = [*places, index], np.flatnonzero(~gaps if in_layers else placed)
    function: Sampled
    if in_layers:
        function = layers.make_layers(
            record, used, points[rows], values[rows], rows, "depth" in axes
        )
        manner = "layers, each with one value"
    else:
        function, manner = _interpolant(record, used, points[rows], values[rows], rows)
    labels = list(map(record.label, places))
    labels = [" to ".join(labels)] if in_layers else labels
    spans = ", ".join(
        f"{axis} from {low:.6g} to {high:.6g}{' m' * bool(length)} ({label})"
        for axis, label, low, high, (length, _) in zip(
            axes, labels, function.low, function.high, lengths, strict=False
        )
    )
    information = (
        f"{record.key}: {record.extent(int((~gaps).sum()))}, as {manner}; {spans}; "
        f"{record.label(index)} {f'in {text}' if unit else 'as it is'}."
    )
    uses_units = bool(unit) or any(length for length, _ in lengths)
    return Samples(axes, function, unit.dimension if unit else None, uses_units, information)


def _are_ends(record: Record, places: list[int], layout: Layout) -> bool:
    has_axis = layout.has_surface or bool(layout.axes)
    return len(layout.axes or ()) < 2 and layers.are_ends(record, places[0], places[1], has_axis)


def _choose(record: Record, layout: Layout) -> list[int]:
    """The columns of the coordinates, and then that of the value."""
    if layout.columns:
        chosen = [record.index(column) for column in layout.columns]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"{record.key}: `columns` names a column twice. Name each once.")
        return chosen
    record.require_headings()
    free = [i for i in range(len(record.columns)) if i not in record.selected]
    filled = [i for i in free if record.kinds[i] == "number"]
    if len(filled) == 3 and _are_ends(record, filled[:2], layout):
        return filled
    if len(filled) == 3 and layers.are_ends(record, filled[1], filled[2], has_axis=False):
        return filled[1:] + filled[:1]
    named = [i for i in free if axis_named(record.headings[i])]
    others = [i for i in filled if i not in named]
    if named and len(others) == 1:
        return [*named, *others]
    # Without headings the order tells; and the value may itself be a height.
    if 2 <= len(filled) <= 4 and (
        not others or not record.headed or layout.axes or len(filled) == 2
    ):
        return filled
    raise InputError(
        f"{record.key}: has the columns {', '.join(map(record.label, filled[:12])) or 'none'}. "
        'Choose up to three coordinates and then the value, as in columns = ["x", "y", "k"]; '
        'or the two ends of layers, as in columns = ["from", "to", "E"].'
    )


def _axes(record: Record, places: list[int], layout: Layout, in_layers: bool) -> list[str]:
    key = record.key
    if layout.axes and len(layout.axes) != len(places):
        raise InputError(f"{key}: has {len(places)} coordinates. Give `axes` one name for each.")
    named = list(layout.axes or (axis_named(record.headings[i]) for i in places))
    if in_layers and not layout.axes:
        axis = end_named(record.headings[places[0]])[1]
        is_depth = axis is None or (layout.has_surface and axis in ("y", "z"))
        named = ["depth" if is_depth else "height" if axis == "z" else axis]
    if not any(named) and len(places) > 1 and not record.headed:
        named = list("xyz"[: len(places)])
    if layout.has_surface and "depth" not in named and not layout.axes:
        last = max(range(len(named)), key=lambda i: named[i] or "zz")
        if named[last] in ("y", "z") and record.headed:
            record.notices.append(
                f"{key}: {record.label(places[last])} is read as depths, since `surface` is given. "
                "If it holds coordinates, remove that key."
            )
        if named[last] in (None, "y", "z"):
            named[last] = "depth"
    axes = [axis for axis in named if axis]
    if len(axes) < len(named):
        index = places[named.index(None)]
        cure = "A record in time is a curve. " * names_time(record.headings[index])
        example = ", ".join(map(shown, "xyz"[: len(named)] if len(named) > 1 else "y"))
        raise InputError(
            f"{key}: {record.label(index)} does not say which coordinate it is. {cure}Add "
            f'axes = [{example}] or the like, with "depth" for depths below `surface`.'
        )
    if len(set(axes)) < len(axes) or len({"z", "height", "depth"} & set(axes)) > 1 or len(axes) > 3:
        raise InputError(
            f"{key}: its coordinates ({', '.join(axes)}) repeat an axis. Choose with `columns`."
        )
    if ("depth" in axes) != layout.has_surface:
        raise InputError(
            f"{key}: has no column of depths, so `surface` means nothing. Remove that key."
            if layout.has_surface
            else f"{key}: {record.label(places[axes.index('depth')])} holds depths. Add the level "
            'that they count down from, as in surface = "12 m".'
        )
    return axes


def _length_unit(record: Record, index: int, given: str | None) -> tuple[units.Unit | None, str]:
    unit, text = unit_of(record, index, given, "length_unit")
    if unit in (None, units.Unit()):
        return None, text
    if unit and unit.dimension != _METRE.dimension:
        raise InputError(
            f"{record.key}: the coordinate {record.label(index)} is in {text}, which is no length. "
            "In `columns`, name the coordinates first and the value last."
        )
    return unit, text


def _interpolant(
    record: Record, used: list[int], points: Array, values: Array, rows: np.ndarray
) -> tuple[Sampled, str]:
    """The function, and the words for it. `values` has NaN for gaps."""
    known = ~np.isnan(values)
    if points.shape[1] == 1:
        along, levels = points[known, 0], values[known]
        step = -1 if along[-1] < along[0] else 1
        if (np.diff(along[::step]) >= 0).all():
            return Log(along[::step], levels[::step]), "a log, interpolated"
    unique, levels = _without_repeats(record, used, points[known], values[known], rows[known])
    if points.shape[1] == 1:
        return Log(unique[:, 0], levels), "a log, interpolated"
    ticks, positions = zip(*map(_ticks, points.T), strict=True)
    shape = [len(line) for line in ticks]
    size = math.prod(shape)
    if 1 < size <= 2 * len(points):
        nodes = np.asarray(np.ravel_multi_index(positions, shape))
        lacking = size - np.count_nonzero(np.bincount(nodes))
        words = " × ".join(map(str, shape))
        if not lacking:
            grid = np.empty(size)
            if not known.all():  # A gap takes the nearest reading.
                grid[nodes[~known]] = Scattered(unique, levels)(*points[~known].T)
            grid[nodes[known]] = values[known]
            return Grid(ticks, grid.reshape(shape)), f"a {words} grid, interpolated"
        if lacking <= 0.12 * size:
            record.notices.append(
                f"{record.key}: lacks {lacking:,} of the points of a {words} grid, so each place "
                "takes the nearest value. Complete the grid to have it interpolated."
            )
    return Scattered(unique, levels), "scattered points, of which the nearest counts"


def _ticks(coordinates: Array) -> tuple[Array, np.ndarray]:
    """The grid lines, of which those that differ by rounding are one, and each point's line."""
    values, position = np.unique(coordinates, return_inverse=True)
    steps = np.diff(values)
    noise = min(1e-6 * np.abs(values).max(), 1e-5 * steps.max(initial=0))
    is_new = np.concatenate([[True], steps > noise])
    return values[is_new], (np.cumsum(is_new) - 1)[position]


def _without_repeats(
    record: Record, used: list[int], points: Array, values: Array, rows: np.ndarray
) -> tuple[Array, Array]:
    """Sorted, so that the order of the rows does not matter."""
    order = np.lexsort(points.T[::-1])
    points, values, rows = points[order], values[order], rows[order]
    repeats = (points[1:] == points[:-1]).all(axis=1)
    if len(clashes := np.flatnonzero(repeats & (values[1:] != values[:-1]))):
        pair = rows[clashes[0] : clashes[0] + 2]
        first, second = record.lines[pair]
        raise InputError(
            f"{record.key}: lines {first} and {second} give different values at the same place. "
            "Keep one, or name a further coordinate in `columns`."
            + " For a jump in a log, sort the rows." * (points.shape[1] == 1)
            + long_tables.advice(record, used, *pair)
        )
    kept = np.concatenate([[True], ~repeats])
    return points[kept], values[kept]
