"""Which columns of a record make up its time: a date may be spread over several."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from poroelastic.errors import InputError
from poroelastic.records.date_layouts import is_weekday, month_number
from poroelastic.records.heading_words import name_of, names_time
from poroelastic.records.numbers import GAPS, CellError
from poroelastic.records.record import Record
from poroelastic.records.zones import ABBREVIATIONS

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
COMPACT = re.compile(r" *(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})? *")
# Spreadsheets give a date as its midnight.
_MIDNIGHT = re.compile(r"[ T](?:00?:00(?::00)?|12:00(?::00)? AM)$", re.MULTILINE)
_MILLISECONDS = re.compile(r"((?: ?[A-Za-z]{1,5})?) \0(\S*)")
#: The headings of parts of a second, and their places after the point.
_FRACTIONS = {"ms": 3, "10 ms": 2, "10ms": 2, "100 ms": 1, "100ms": 1}
_OF_DAY = re.compile("(?i)time|time of day|(?:uhr)?zeit|tijd|heure|hora")
_ZONE_HEADING = re.compile(r"(?i)^tz|zone|utc.?offset|am.?pm")


def find_time(record: Record, taken: Sequence[int] = ()) -> list[int]:
    """The column of the time, or the several that make up a date. `taken` are values."""
    if parts := _calendar_columns(record):
        return parts
    dated = [i for i, kind in enumerate(record.kinds) if kind in ("date", "clock")]
    named = [i for i, heading in enumerate(record.headings) if names_time(heading)]
    named = [i for i in named if i not in taken]
    numeric = [i for i in named if i in record.filled]
    if dated:
        return with_partners(record, dated[0])
    if numeric:
        return with_partners(record, numeric[0])
    for i, kind in enumerate(record.kinds[: record.filled[0]] if not named else record.kinds):
        cell = _first_cell(record, i)
        word = cell.lower().rstrip(".")
        if kind == "text" and (i in named or month_number(word) or (word[2:] and is_weekday(word))):
            with record.naming_lines():
                raise CellError(
                    int(np.searchsorted(record.lines, record.first_line(i))),
                    cell,
                    f"in {record.label(i)} is neither a number nor a whole date. Write dates like "
                    "2024-03-01 12:00, or choose another column as the time with `columns`.",
                )
    return with_partners(record, record.filled[0])


def _calendar_columns(record: Record) -> list[int]:
    headings = [heading.lower() for heading in record.headings]
    parts = [headings.index(name) for name in itertools.takewhile(headings.__contains__, _CALENDAR)]
    return parts if len(parts) >= 3 else []


def with_partners(record: Record, index: int) -> list[int]:
    """This column, and those beside it that hold more of the same date, from the day down."""
    if [index] == (parts := _calendar_columns(record))[:1]:
        return parts
    parts, count = [index], len(record.columns)
    neighbours = [i for i in (index + 1, index - 1) if 0 <= i < count]
    pairs = [(index, i) for i in neighbours]
    if record.kinds.count("date") == record.kinds.count("clock") == 1:
        clock = record.kinds.index("clock")  # Remarks may stand between the two.
        pairs += [(index, clock)] * bool(_OF_DAY.fullmatch(name_of(record.headings[clock])))
    if record.kinds[index] == "clock":
        pairs = [(i, index) for i in neighbours[::-1]]
    for date, clock in pairs:
        if _is_day(record, date) and _is_time_of_day(record, clock):
            parts = [date, clock]
            break
    if len(parts) > 1 or record.kinds[index] == "date":
        after = range(max(parts) + 1, count)
        parts += itertools.takewhile(lambda i: _is_suffix(record, i), after)
    return parts


def _is_day(record: Record, index: int) -> bool:
    cell = _MIDNIGHT.sub("", _first_cell(record, index))
    return ":" not in cell and (record.kinds[index] == "date" or bool(COMPACT.fullmatch(cell)))


def _is_time_of_day(record: Record, index: int) -> bool:
    """Like 06:30; or hours under "hour"; or like 0630 under "time"."""
    heading, column = record.headings[index].lower(), record.columns[index]
    if record.kinds[index] == "number" and heading in ("hour", "hr", "hh", "stunde"):
        return not re.search(r"[0-9]{3}|[3-9][0-9]|2[5-9]", column)  # or else they are elapsed
    if record.kinds[index] == "number" and (heading == "time" or "hhmm" in heading):
        return "hhmm" in heading or not re.search(r"(?m)^(?! *(?:[0-9]{2}){2,3} *$).", column)
    return record.kinds[index] == "clock"


def _is_suffix(record: Record, index: int) -> bool:
    """AM or PM, a time zone, or a part of a second."""
    cell, heading = _first_cell(record, index), record.headings[index]
    is_offset = re.fullmatch(r"[A-Z]{1,5}|(?:UTC|GMT)?[+-][0-9:]+", cell)
    return (
        cell.upper() in ("AM", "PM")
        or (len(cell) > 1 and cell in ABBREVIATIONS)
        or bool(is_offset and _ZONE_HEADING.search(heading))
        or (heading in _FRACTIONS and record.kinds[index - 1] == "clock")
    )


def _first_cell(record: Record, index: int) -> str:
    return record.columns[index].lstrip()[:200].partition("\n")[0].strip()


def joined(record: Record, indices: Sequence[int]) -> tuple[str, np.ndarray]:
    """The column, or the parts of a date as one; and the rows that have a time."""
    columns = [record.columns[i] for i in indices]
    whole = not re.search(r"\n[^\n0-9]*+\n", f"\n{columns[0]}\n")
    if whole and len(columns) == 1:
        return columns[0], np.arange(len(record.lines))
    if len(columns) > 1:
        columns[0] = _MIDNIGHT.sub("", columns[0]) if ":" in columns[0] else columns[0]
    parts = [list(map(str.strip, column.split("\n"))) for column in columns]
    rows = np.arange(len(record.lines))
    if not whole:
        rows = np.flatnonzero([cell.casefold() not in GAPS for cell in parts[0]])
        parts = [[part[row] for row in rows.tolist()] for part in parts]
    if not len(rows):
        raise InputError(f"{record.key}: {record.label(indices[0])} holds no times.")
    for index, part in zip(indices, parts, strict=True):
        if "" in part:
            with record.naming_lines(rows):
                row = part.index("")
                raise CellError(row, parts[0][row], f"lacks its {record.label(index)}. Add that.")
    if len(parts) > 2 and not _is_day(record, indices[0]) and record.kinds[indices[0]] != "date":
        form = "{}-{}-{} {}:{:0>2}:{:0>2}"
        return "\n".join(form.format(*cells, 0, 0, 0) for cells in zip(*parts, strict=True)), rows
    texts = [
        parts[0],
        *(_as_text(record, i, p) for i, p in zip(indices[1:], parts[1:], strict=True)),
    ]
    column = "\n".join(map(" ".join, zip(*texts, strict=True)))
    # Milliseconds go right after the seconds, and so before a PM.
    return _MILLISECONDS.sub(r"\2\1", column) if "\0" in column else column, rows


def _as_text(record: Record, index: int, cells: list[str]) -> list[str]:
    """A part of a date, as it is written after the parts before it."""
    heading = record.headings[index].lower()
    if record.kinds[index] != "number" or _ZONE_HEADING.search(heading):
        return cells
    cells = [cell.removesuffix(".0") for cell in cells]
    if heading in _FRACTIONS:
        return [f"\0.{cell:0>{_FRACTIONS[heading]}}" for cell in cells]
    width = max(map(len, cells))
    if width <= 2 and "hhmm" not in heading:
        return [f"{cell}:00" for cell in cells]
    cells = [cell.zfill(6) if width > 4 else f"{cell.zfill(4)}00" for cell in cells]
    return [f"{cell[:-4]}:{cell[-4:-2]}:{cell[-2:]}" for cell in cells]
