"""The seconds or dates in a record's time column."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poroelastic.errors import InputError
from poroelastic.expressions import units
from poroelastic.expressions.tree import Array
from poroelastic.records import zones
from poroelastic.records.cells import kind_of
from poroelastic.records.column_units import unit_of
from poroelastic.records.dates import Times, on_fixed_clock, parse_date, parse_dates
from poroelastic.records.heading_words import names_date
from poroelastic.records.numbers import CellError, parse_numbers
from poroelastic.records.record import Record
from poroelastic.records.time_parts import COMPACT, joined

_SECOND = units.parse_unit("s", "")
_DURATION = re.compile(r" *([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?([.,][0-9]+)? *")
# Seconds since 1970 for the years 1973 to 2096.
_UNIX = (1e8, 4e9)


@dataclass(frozen=True, eq=False)
class TimeColumn:
    times: Times
    #: The record's rows that have a time.
    rows: np.ndarray
    #: How it was read, in words.
    reading: str
    has_unit: bool


def read_time(record: Record, indices: Sequence[int], decimal: str, name: str = "") -> TimeColumn:
    """Rows without a time are left out. `name` goes into messages about a cell."""
    column, rows = joined(record, indices)
    headings = [record.headings[i] for i in indices]
    heading = " ".join(headings)
    dialect, kind = record.dialect, record.kinds[indices[0]]
    zone = dialect.time_zone or zones.zone_in(" | ".join(headings), record.key)
    with record.naming_lines(rows, name):
        if len(indices) > 1 or kind == "date" or _is_compact(record, column, heading):
            order = re.search(r"(?i)(?<![a-z])(dd?|tt|jj|mm?|yy)[-/.](?:mm?|dd?)[-/.]", heading)
            first = order[1][0].lower() if order else ""
            day_first = first != "m" if order and dialect.day_first is None else dialect.day_first
            times = parse_dates(column, day_first, zone, year_first=first == "y")
            return TimeColumn(times, rows, "as dates", True)
        if kind == "clock":
            seconds, form = _durations(column, heading, dialect.time_unit)
            return TimeColumn(Times(seconds), rows, f"as {form} from 0", True)
        values = parse_numbers(column, decimal, ())
    return _counted(record, indices[0], values, rows, zone)


def _is_compact(record: Record, column: str, heading: str) -> bool:
    """Whether numbers are dates like 20240301. Under "date", one that is not is refused later."""
    if record.dialect.time_unit or not COMPACT.fullmatch(column[:80].partition("\n")[0]):
        return False
    if re.search(r"[\[(](?!(?i:yy|utc))", heading):
        return False
    return names_date(heading) or all(map(COMPACT.fullmatch, column.split("\n")))


def _durations(column: str, heading: str, unit: str | None) -> tuple[Array, str]:
    """Times like 36:00:00, with no date."""
    said = f"{heading} {unit or ''}".lower()
    hours = re.search(r"h:m|\b(?:h|hrs?|hours?)\b", said)
    minutes = re.search(r"m:s|\bmin", said)
    seconds = []
    for row, cell in enumerate(column.split("\n")):
        if (match := _DURATION.fullmatch(cell)) is None:
            raise CellError(row, cell, "is not a time like 1:30:00. Correct it, or add dates.")
        if not (match[3] or hours or minutes):
            raise CellError(
                row,
                cell,
                'may be hours and minutes, or minutes and seconds. Add time_unit = "h" or '
                'time_unit = "min".',
            )
        last = float((match[3] or match[2]) + (match[4] or "").replace(",", "."))
        if match[3]:
            seconds.append(3600 * int(match[1]) + 60 * int(match[2]) + last)
        else:
            seconds.append((60 * int(match[1]) + last) * (60 if hours else 1))
    return np.array(seconds), "hours, minutes and seconds"


def _counted(
    record: Record, index: int, values: Array, rows: np.ndarray, zone: dt.tzinfo | None
) -> TimeColumn:
    """Numbers in a unit of time, which may count from a date, as in "days since 2024-03-01"."""
    heading, since = _origin(record.headings[index], record.key)
    given, given_since = _origin(record.dialect.time_unit or "", record.key)
    unit, text = unit_of(record, index, given or None, "time_unit", heading)
    if unit not in (None, units.Unit()) and unit and unit.dimension != _SECOND.dimension:
        raise InputError(
            f"{record.key}: the times have {units.describe(unit.dimension)}, not of s. For values "
            "that vary in space, use [data]."
        )
    has_unit = unit not in (None, units.Unit())
    seconds = unit.all_to_si(values) if unit and has_unit else values
    origin = given_since or since
    if origin is None and not given and names_date(heading):
        for scale, name in ((1.0, "s"), (1e3, "ms")) if unit is None else ((1.0, text),):
            if _UNIX[0] < seconds.min() / scale and seconds.max() / scale < _UNIX[1]:
                seconds, origin, text = seconds / scale, zones.EPOCH.replace(tzinfo=dt.UTC), name
                break
        are_years = unit is None and values.min() >= 1800 and values.max() <= 2200
        if origin is None and (values.min() > 20_000 or are_years):
            raise InputError(
                f"{record.key}: {record.label(index)} holds numbers such as {values[0]:.15g}, not "
                'dates. For a spreadsheet\'s day numbers, add time_unit = "days since 1899-12-30"; '
                'for times from the start, give their unit, as in time_unit = "s".'
            )
    if origin is None and unit is None and values.min() > 30_000 and values.max() < 60_000:
        record.notices.append(
            f"{record.key}: the times are taken as they are, but look like a spreadsheet's day "
            'numbers. If so, add time_unit = "days since 1899-12-30"; if not, time_unit = "s".'
        )
    reading = f"in {text}" if has_unit or origin else "as bare times"
    if origin is None:
        return TimeColumn(Times(seconds), rows, reading, has_unit)
    reading += f" since {origin:%Y-%m-%d}"
    if origin.year > 1970:
        return TimeColumn(Times(seconds, on_fixed_clock(origin, zone)), rows, reading, True)
    # This is the zero of a calendar, which no run starts from: the numbers are what a clock showed.
    try:
        first = origin + dt.timedelta(seconds=round(seconds.min(), 3))
        seconds = np.round(seconds - (first - origin).total_seconds(), 3)
        times = (
            Times(seconds, first) if first.tzinfo or not zone else _shown_in(zone, first, seconds)
        )
    except (OverflowError, ValueError):
        raise InputError(f"{record.key}: its times lie beyond the calendar.") from None
    return TimeColumn(times, rows, reading, True)


def _shown_in(zone: dt.tzinfo, first: dt.datetime, seconds: Array) -> Times:
    """The true times at which the zone's clock showed `first`, and these seconds more."""
    if first + dt.timedelta(seconds=seconds.max()) > dt.datetime(9998, 1, 1):
        raise OverflowError
    start = (first - zones.EPOCH) // dt.timedelta(microseconds=1)
    offsets = zones.offsets_in(zone, start + np.rint(seconds * 1e6).astype(np.int64)) / 1e6
    offset = offsets[seconds.argmin()]
    origin = first.replace(tzinfo=dt.timezone(dt.timedelta(seconds=offset)))
    return Times(seconds - (offsets - offset), origin)


def _origin(text: str, key: str) -> tuple[str, dt.datetime | None]:
    """The text without "since ...", and the date that follows that word."""
    match = re.search(r"(?i)[ _](?:since|after|from|seit)[ _]([^\[\]()]*)", text)
    if match is None:
        return text, None
    date = match[1].strip(" _")
    if date.lower() in ("epoch", "the epoch", "1970"):
        date = "1970-01-01T00:00Z"
    if kind_of(date) != "date":
        return text[: match.start()] + " " + text[match.start(1) :], None
    return text[: match.start()] + text[match.end() :], parse_date(date, key)
