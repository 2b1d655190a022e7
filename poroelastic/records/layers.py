"""Logs of layers, in which each row has a top, a base and one value."""

import numpy as np

from poroelastic.errors import InputError
from poroelastic.expressions.tree import Array
from poroelastic.records import long_tables
from poroelastic.records.heading_words import end_named
from poroelastic.records.interpolants import Layers
from poroelastic.records.numbers import CellError, parse_numbers
from poroelastic.records.record import Record


def are_ends(record: Record, first: int, second: int, has_axis: bool) -> bool:
    """Whether two columns are the ends of layers, by their headings or by their numbers.

    `has_axis`: the case gives a surface or one axis. Without that, numbers do not tell.
    """
    named = [end_named(record.headings[i]) for i in (first, second)]
    axes = {axis for _, axis in named if axis}
    if len(axes) > 1:
        return False
    if {end for end, _ in named} == {"top", "base"}:
        return True
    if not (has_axis and axes.isdisjoint("xy")):
        return False
    tops, bases = _numbers(record, first), _numbers(record, second)
    if _abut(tops, bases):
        return True
    in_sequence = bool((tops < bases).all() and (bases[:-1] <= tops[1:]).all())
    if in_sequence and not record.headed:
        notice = (
            f"{record.key}: its columns are taken for x, the depth and the value. If they are "
            'layers, head them "from" and "to"; if not, add axes = ["x", "depth"].'
        )
        record.notices.extend({notice} - set(record.notices))
    return in_sequence and record.headed > 0


def note_left_out_ends(record: Record, place: int, index: int) -> None:
    """A log that is read by one end of its layers is interpolated, which nobody means."""
    along, end = _numbers(record, place), end_named(record.headings[place])[0]
    for other in record.filled:
        if other in (place, index) or record.kinds[other] != "number":
            continue
        numbers, other_end = _numbers(record, other), end_named(record.headings[other])[0]
        counts = not other_end and np.array_equal(np.diff(numbers), np.ones(len(numbers) - 1))
        if {end, other_end} == {"top", "base"} or (not counts and _abut(along, numbers)):
            ends = (place, other) if end == "top" or (not end and place < other) else (other, place)
            columns = ", ".join(str(record.number(i)) for i in (*ends, index))
            record.notices.append(
                f"{record.key}: {record.label(other)} is left out, but seems to hold the "
                f"{'lower' if ends[1] == other else 'upper'} ends of layers, whose values are now "
                f"interpolated. To give each layer one value, write columns = [{columns}]."
            )
            return
        if other_end == "thickness" and _abut(along, along + numbers):
            end = "top"
    if end in ("top", "base") and len(np.unique(along)) == len(along) > 1:
        record.notices.append(
            f"{record.key}: {record.label(place)} seems to hold one end of layers, whose values "
            "are now interpolated. To give each layer one value, add a column with the other end, "
            'and name both, as in columns = ["from", "to", "E"].'
        )


def make_layers(
    record: Record, used: list[int], ends: Array, values: Array, rows: np.ndarray, is_depth: bool
) -> Layers:
    """`ends` has a pair for each of the record's `rows`."""
    thickness, lines = ends[:, 1] - ends[:, 0], record.lines[rows]
    if (wrong := thickness * (1 if is_depth else np.sign(thickness[0])) <= 0).any():
        cure = ' If these are elevations, write axes = ["height"] in place of `surface`.'
        raise InputError(
            f"{record.key}: line {lines[wrong.argmax()]}: the layer does not end "
            f"{'below' if is_depth else 'beyond'} its start. Correct the row, or the order of "
            f"`columns`.{cure * bool(is_depth and (thickness < 0).all())}"
        )
    order = np.argsort(ends.min(axis=1), kind="stable")
    ends, rows, lines = np.sort(ends[order], axis=1), rows[order], lines[order]
    space = ends[1:, 0] - ends[:-1, 1]
    space[np.isclose(ends[1:, 0], ends[:-1, 1], rtol=1e-12, atol=0)] = 0
    if (space < 0).any():
        i = int((space < 0).argmax())
        raise InputError(
            f"{record.key}: the layers on lines {lines[i]} and {lines[i + 1]} overlap. Correct "
            f"them.{long_tables.advice(record, used, rows[i], rows[i + 1])}"
        )
    if space.any():
        i = int(space.argmax())
        record.notices.append(
            f"{record.key}: no layer lies between {ends[i, 1]:.6g} and {ends[i + 1, 0]:.6g}, of "
            f"lines {lines[i]} and {lines[i + 1]}. In each such gap the nearer layer counts. Add "
            "a row for it."
        )
    borders = np.concatenate([ends[:1, 0], ends[:-1, 1] + space / 2, ends[-1:, 1]])
    return Layers(borders, values[order])


def _numbers(record: Record, index: int) -> Array:
    """NaN throughout, if they cannot be read: a column that is not used must not be refused."""
    column = record.columns[index]
    try:
        return parse_numbers(column.replace(",", "."), ".", ("",))
    except CellError:
        return np.full(len(record.lines), np.nan)


def _abut(one: Array, other: Array) -> bool:
    """Whether each row's interval begins where that of the row beside it ends."""
    meet = (np.isclose(a[1:], b[:-1], rtol=1e-9, atol=0) for a, b in ((one, other), (other, one)))
    return len(one) > 1 and (one != other).all() and any(map(np.all, meet))
