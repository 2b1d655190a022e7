"""Readings in time: a curve's one column, or the many of measurements and of probes.csv."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poroelastic.errors import InputError, listed, shown
from poroelastic.expressions.tree import Array
from poroelastic.expressions.units import Dimension, Unit
from poroelastic.records import long_tables
from poroelastic.records.column_units import unit_of
from poroelastic.records.dates import Times, time_text
from poroelastic.records.heading_words import end_named, is_unit, names_series, names_time
from poroelastic.records.record import Dialect, Record, read_record
from poroelastic.records.time_column import TimeColumn, read_time
from poroelastic.records.time_parts import find_time, with_partners

_OF_TIME = re.compile("(?i)date|time|datum|zeit")
_DECIMAL_COMMAS = "; if commas are decimal marks, separate the columns with semicolons."


@dataclass(frozen=True, eq=False)
class Series:
    """Rows in the order of time. `times.since(case.start)` gives the run's seconds."""

    times: Times
    #: In SI, and NaN where a reading is missing.
    columns: dict[str, Array]
    #: Of the columns that have a unit.
    dimensions: dict[str, Dimension]
    uses_units: bool
    #: What was taken from the file, as a sentence.
    information: str
    notices: tuple[str, ...]
    #: The headings of columns of numbers that were not asked for.
    left_out: tuple[str, ...] = ()


def read_curve(
    path: Path,
    key: str,
    dialect: Dialect,
    columns: Sequence[str] | None,
    unit: str | None,
    holds: bool,
) -> Series:
    """A time and one value, named "value", without the rows in which that is missing."""
    record = read_record(path, key, dialect, [])
    if columns:
        *when, index = map(record.index, columns)
        partners = [i for i in with_partners(record, when[0]) if i != index]
        when = partners if set(when) <= set(partners) else when
    else:
        when = find_time(record)
        index = _only_value(record, when)
    if index in when or record.kinds[index] in ("date", "clock"):
        raise InputError(
            f"{key}: {record.label(index)} holds times, and cannot be the value. In `columns`, "
            "name the time first and the value last."
        )
    _note_left_out_ends(record, when, holds)
    return _series(record, when, {"value": (index, None)}, unit, skip_gaps=True)


def _note_left_out_ends(record: Record, when: list[int], holds: bool) -> None:
    """Rows with a start and an end are right only as held values, and without pauses."""
    ends = [end_named(_OF_TIME.sub(" ", heading))[0] for heading in record.headings]
    if ends[when[0]] != "top" or "base" not in ends:
        return
    other = ends.index("base")
    starts, stops = (record.columns[i].replace(" ", "").split("\n") for i in (when[0], other))
    abut = starts[1:] == stops[:-1] or starts[:-1] == stops[1:]
    if record.kinds[other] == record.kinds[when[0]] and not (holds and abut):
        record.notices.append(
            f"{record.key}: {record.label(other)} seems to end each row's period, but is not used. "
            'With between = "hold" each value lasts until the next row begins, and the last for '
            "good. So give each pause a row of its own."
        )


def read_series(
    path: Path, key: str, dialect: Dialect | None = None, names: Collection[str] | None = None
) -> Series:
    """A time and many columns, as measurements have them.

    A heading is a name, and perhaps a unit after it. If `names` are given, only those of them
    that the file has are read, and their letter case does not matter.
    """
    record = read_record(path, key, dialect or Dialect(), [])
    record.require_headings()
    named = {i: _split_heading(heading, names) for i, heading in enumerate(record.headings)}
    when = find_time(record, [i for i, found in named.items() if found and names is not None])
    wanted: dict[str, tuple[int, str | None]] = {}
    for index, found in named.items():
        if found and index not in when and (names is not None or record.kinds[index] == "number"):
            if found[0] in wanted:
                raise InputError(f"{key}: two columns are headed {shown(found[0])}. Keep one.")
            wanted[found[0]] = (index, found[1])
    return _series(record, when, wanted, None, skip_gaps=False)


def _split_heading(heading: str, names: Collection[str] | None) -> tuple[str, str] | None:
    """The name, and the rest, which may state a unit. A probe called "bar" is no unit."""
    if names is None:
        match = re.fullmatch(r"(.+?)\s*(\[[^\[\]]*\]|\([^\[\]]*\))?", heading[:500])
        return (match[1], match[2] or "") if match else None
    for name in sorted(names, key=lambda name: (len(name), heading.startswith(name)), reverse=True):
        rest = heading[len(name) :]
        if heading[: len(name)].casefold() == name.casefold() and (
            re.match(r"$|\s*[\[(/]|\s+in\s", rest)
            or (rest[0] in " _," and is_unit(rest[1:].strip()))
        ):
            return name, f"value{rest}"
    return None


def _only_value(record: Record, when: list[int]) -> int:
    others = [i for i in record.filled if i not in (*when, *record.selected)]
    # Beside a time in numbers, a date is only a remark.
    others = [i for i in others if record.kinds[i] == "number"] or others
    if len(others) > 1:
        listed = [record.label(i) for i in sorted(when + others)]
        likely = [i for i in others if not _is_counter(record, i)] or others
        choices = [
            f"columns = [{record.number(when[0])}, {record.number(i)}]"
            + f" for {record.label(i)}" * bool(record.headings[i])
            for i in sorted(likely, key=lambda i: i < when[0])[: 4 if record.headed else 1]
        ]
        raise InputError(
            f"{record.key}: line {max(map(record.first_line, others[:2]))} has more than two "
            f"columns ({', '.join(listed[:12])}{', ...' * (len(listed) > 12)}). Choose the time "
            f"and the value, as in {', or '.join(choices)}"
            + ("." if record.headed >= len(listed) else _DECIMAL_COMMAS)
        )
    # A column that holds no number is refused for what it holds instead.
    others = others or [i for i in range(len(record.columns)) if i > when[0] and i not in when]
    if not others:
        raise InputError(
            f"{record.key}: has only one column of numbers or dates. Give a time and a value, "
            "separated by a comma, a semicolon, a tab or spaces."
        )
    return others[0]


def _is_counter(record: Record, index: int) -> bool:
    heading = record.headings[index]
    is_count = heading.lower() in ("record", "#", "no", "no.", "index")
    return is_count or names_time(heading) or names_series(heading) or not (heading or index)


def _series(
    record: Record,
    when: list[int],
    wanted: dict[str, tuple[int, str | None]],
    given_unit: str | None,
    skip_gaps: bool,
) -> Series:
    """`wanted` has each column's index, and the part of its heading that may state a unit."""
    indices = [index for index, _ in wanted.values()]
    decimal = record.decimal_mark([*when, *indices])
    time = read_time(record, when, decimal)
    readings = {index: record.readings(index, decimal) for index in indices}
    places = np.full(len(record.lines), np.nan)
    places[time.rows] = time.times.seconds
    if indices:
        used, first = [*when, *indices], readings[indices[0]]
        long_tables.require_one_series(record, used, places, first, repeats=not skip_gaps)
    order = _in_order(record, time, strict=skip_gaps, used=[*when, *indices])
    rows, seconds = time.rows[order], time.times.seconds[order]
    columns, dimensions, taken = {}, {}, []
    for name, (index, heading) in wanted.items():
        values = readings[index]
        _require_times(record, when[0], time, values)
        unit, text = unit_of(record, index, given_unit, "unit" if skip_gaps else "", heading)
        if unit is not None and unit != Unit():
            values, dimensions[name] = unit.all_to_si(values), unit.dimension
        if np.isinf(values).any():
            line = record.lines[np.isinf(values).argmax()]
            raise InputError(f"{record.key}: line {line} has a number that is not finite in SI.")
        columns[name] = values[rows]
        taken.append(f"{record.label(index)} {f'in {text}' if name in dimensions else 'as it is'}")
        if skip_gaps:
            record.note_gaps(np.isnan(values), record.label(index))
            kept = ~np.isnan(columns[name])
            seconds, columns[name] = seconds[kept], columns[name][kept]
    origin = time.times.origin
    if skip_gaps and origin and len(same := np.flatnonzero(seconds[2:] == seconds[:-2])):
        record.notices.append(
            f"{record.key}: three or more rows are for {time_text(origin, seconds[same[0]])}, "
            "and those between the first and the last are not used. Add the time of day."
        )
    ends = [time_text(origin, t) for t in seconds[[0, -1]].tolist()]
    columns_text = ", ".join(taken) if len(taken) <= 8 else listed(taken, most=4)
    information = (
        f"{record.key}: {record.extent(len(seconds))}{', newest first' * bool(rows[0] > rows[-1])}"
        f"; {' with '.join(map(record.label, when))} {time.reading}, from {ends[0]} to {ends[1]}"
        f"{' s' * (time.has_unit and not origin)}; {columns_text}."
    )
    left_out = [i for i in record.filled if i not in (*when, *indices, *record.selected)]
    return Series(
        Times(seconds, origin),
        columns,
        dimensions,
        time.has_unit or bool(dimensions),
        information,
        tuple(record.notices),
        tuple(record.headings[i] for i in left_out),
    )


def _require_times(record: Record, index: int, time: TimeColumn, values: Array) -> None:
    untimed = ~np.isnan(values)
    untimed[time.rows] = False
    if untimed.any():
        row = int(untimed.argmax())
        cell = record.columns[index].split("\n")[row].strip()
        raise InputError(
            f"{record.key}: line {record.lines[row]}: {shown(cell)} is not a number or a date, so "
            "that the reading has no time. Correct the row or remove it."
        )


def _in_order(
    record: Record, time: TimeColumn, strict: bool, used: list[int]
) -> slice | np.ndarray:
    """Oldest or newest first. Only measurements may come in any order, as they do not join up."""
    seconds = time.times.seconds
    if not np.isfinite(seconds).all():
        raise InputError(f"{record.key}: has a time that is not finite in seconds.")
    direction = -1 if seconds[-1] < seconds[0] else 1
    back = np.flatnonzero(
        (seconds[1:] < seconds[:-1]) if direction > 0 else seconds[1:] > seconds[:-1]
    )
    if not len(back):
        return slice(None, None, direction)
    if not strict:
        return np.argsort(seconds, kind="stable")
    earlier, later = seconds[back[0] : back[0] + 2].tolist()
    origin, cure = time.times.origin, "Sort the rows by time."
    if origin and not origin.tzinfo and abs(later - earlier) <= 3600:
        cure += ' If the clock was put back, name its zone, as in time_zone = "Europe/Berlin".'
    cure += long_tables.advice(record, used, *time.rows[back[0] : back[0] + 2])
    first, second = (time_text(origin, t) for t in (earlier, later))
    line = record.lines[time.rows[back[0] + 1]]
    raise InputError(f"{record.key}: line {line}: the time {second} follows {first}. {cure}")
