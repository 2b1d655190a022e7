"""[curves.NAME]: values in time, from lists or from a file, and the date of t = 0."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from poroelastic.case import reading, values
from poroelastic.case.names import record_keys
from poroelastic.case.reading import Context, Reader, Table, list_of, subkey
from poroelastic.errors import InputError
from poroelastic.expressions import tree, units
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Array, Node, Operation
from poroelastic.expressions.units import Dimension
from poroelastic.records.cells import kind_of
from poroelastic.records.dates import (
    Times,
    date_text,
    on_fixed_clock,
    parse_date,
    seconds_between,
    time_text,
)
from poroelastic.records.interpolants import Polyline, digest, held
from poroelastic.records.memory import Memory
from poroelastic.records.series import Series, read_curve

_OF_A_FILE = record_keys.OF_A_FILE | record_keys.OF_DATES
_KEYS: dict[str, Reader[object]] = {
    # The lists may use constants, which are known only later.
    "times": list_of(reading.verbatim),
    "values": list_of(reading.verbatim),
    "file": reading.existing_file,
    **_OF_A_FILE,
    "time_unit": reading.text,
    "unit": reading.text,
    "between": reading.choice("linear", "hold"),
}
_MEMORY = Memory[Series]()


@dataclass(frozen=True)
class Draft:
    """A curve before the start is known, which depends on the dates of all curves."""

    table: Table
    series: Series | None
    dates: Times | None


def read_draft(raw: object, key: str, context: Context) -> Draft:
    known = len(context.problems)
    table = Table(raw, key, context, _KEYS)
    if table.lacks("file"):
        table.require("times", "values", why="Give times and values, or file.")
        table.forbid(_OF_A_FILE, "is for a curve from a file. Remove it.")
    table.exclude("file", ("times", "values"))
    if table["columns"] and not 2 <= len(table["columns"]) <= 7:
        table.refuse("columns", "must name two columns: the time and the value.")
    if len(context.problems) > known or not (table["file"] or (table["times"] and table["values"])):
        raise InputError()
    if not table["file"]:
        return Draft(table, None, _listed_dates(table))
    dialect, file_key = record_keys.dialect_of(table), record_keys.file_key(table)
    file, holds = table["file"], table["between"] == "hold"
    settings = dialect, table["columns"], table["unit"], holds
    series = _MEMORY.recall(file, file_key, settings, lambda: read_curve(file, file_key, *settings))
    context.notices += series.notices
    manner = "holds until" if holds else "is joined by a straight line to"
    context.information.append(f"{series.information} Each value {manner} the next.")
    context.uses_units |= series.uses_units
    return Draft(table, series, series.times if series.times.origin else None)


def _listed_dates(table: Table) -> Times | None:
    def is_date(raw: object) -> bool:
        # "2024-03-01" has always been a difference, but nobody means one.
        is_iso = isinstance(raw, str) and raw[4:8:3] == "--" and kind_of(raw) == "date"
        return is_iso or isinstance(raw, dt.date)

    if not any(map(is_date, table["times"])):
        return None
    if table["time_unit"]:
        raise InputError(f"{table.key}.time_unit: the times are dates. Remove it.")
    dates = [parse_date(raw, f"{table.key}.times[{i}]") for i, raw in enumerate(table["times"])]
    table.context.uses_units = True
    return Times(np.array([seconds_between(dates[0], date) for date in dates]), dates[0])


def find_start(
    given: dt.datetime | None, drafts: Mapping[str, Draft], context: Context
) -> dt.datetime | None:
    """The date of t = 0. It has a time zone if it, or any curve, states one."""
    origins = {
        draft.table.key: draft.dates.origin
        for draft in drafts.values()
        if draft.dates and draft.dates.origin
    }
    if not origins:
        return given
    zoned = sorted(date for date in origins.values() if date.tzinfo)
    zone = (given and given.tzinfo) or (zoned[0].tzinfo if zoned else None)
    start = min(on_fixed_clock(date, zone) for date in ([given] if given else origins.values()))
    source = "" if given else ", the first date of the curves"
    context.information.append(f"time.start: t = 0 is {date_text(start)}{source}.")
    context.notices += [
        f"{key}: its dates have no time zone, as others have, and are taken to be in "
        f"{start.tzname()}. Give it a time_zone."
        for key, date in origins.items()
        if zoned and not date.tzinfo
    ]
    return start


def define_curve(
    name: str, start: dt.datetime | None, draft: Draft, key: str, context: Context
) -> Operation:
    if draft.series:
        times, levels = draft.series.times.since(start), draft.series.columns["value"]
        dimension = draft.series.dimensions.get("value")
    else:
        times, time_dimension = (
            (draft.dates.since(start), None)
            if draft.dates
            else _from_list(draft.table, "times", "time_unit")
        )
        levels, dimension = _from_list(draft.table, "values", "unit")
        if time_dimension not in (None, units.parse_unit("s", key).dimension):
            words = units.describe(time_dimension or ())
            raise InputError(f"{key}: the times have {words}, not of s.")
        _check_lists(times, levels, key)
    if draft.table["between"] == "hold":
        times, levels = held(times, levels)
        if times[0] > 0 and levels[0]:
            context.notices.append(
                f"{key}: begins at {time_text(start if draft.dates else None, times[0])}, and its "
                "first value holds before that too. If it should not, add a value for t = 0."
            )
    if dimension is not None:
        context.dimensions[name] = dimension
    return Operation(f"{name}#{digest(times, levels)}", Polyline(times, levels), knots=times)


def _from_list(table: Table, name: str, unit_key: str) -> tuple[Array, Dimension | None]:
    key = subkey(table.key, name)
    terms = list_of(values.term)(list(table[name]), key, table.context)
    if any(term.node.variables for term in terms):
        raise InputError(f"{key}: must be constants, free of x, y, z and t.")
    dimensions = {term.dimension for term in terms if not term.scaled} - {None}
    if len(dimensions) > 1 or (dimensions and table[unit_key]):
        raise InputError(
            f"{key}: the units disagree. Give units of one kind, or bare numbers and {unit_key}."
        )
    numbers = np.array([term.node.value for term in terms], float)
    unit = table.context.unit(table[unit_key] or "1", subkey(table.key, unit_key))
    if unit == units.Unit():
        return numbers, next(iter(dimensions), None)
    table.context.uses_units = True
    return unit.all_to_si(numbers), unit.dimension


def _check_lists(times: Array, levels: Array, key: str) -> None:
    if len(times) != len(levels):
        raise InputError(f"{key}: has {len(times)} times but {len(levels)} values. Pair them up.")
    if not (np.isfinite(times).all() and np.isfinite(levels).all()):
        raise InputError(f"{key}: has a number that is not finite.")
    if len(back := np.flatnonzero(times[1:] < times[:-1])):
        earlier, later = times[back[0] : back[0] + 2]
        raise InputError(f"{key}: the time {later:.9g} follows {earlier:.9g}. Sort the times.")


def curves_outside(calls: Iterable[Node], end: float, start: dt.datetime | None) -> Iterable[str]:
    """A notice for each curve that acts as a constant, because the run never reaches its times."""
    # Uneven, so that they do not fall in step with a mod(t, period).
    times = end * np.append(np.arange(256) * 0.6180339887498949 % 1, 1)
    for call in calls:
        knots = call.operation.knots if call.operation else None
        if knots is None or len(knots) < 2 or call.variables != {"t"}:
            continue
        with np.errstate(all="ignore"):
            asked = tree.compute(call.operands[0], {"t": times})
        first, last, low, high = knots[0], knots[-1], np.min(asked), np.max(asked)
        late, early = first >= high and last > high, last <= low and first < low
        if late or early:
            span = [time_text(start, t) for t in (first, last, low, high)]
            cure = "Check time.start and time.end." if start else "Check time.end and time_unit."
            if not start and 1e9 < first < 4e9:
                cure += ' For Unix times, set time_unit = "s since 1970-01-01 00:00Z".'
            level = Expression("", call).at_time(0)
            yield (
                f"curves.{call.name.partition('#')[0]}: its times, from {span[0]} to {span[1]}, "
                f"lie wholly {'after' if late else 'before'} those of the run, from {span[2]} to "
                f"{span[3]}. It acts as the constant {level:.9g}. {cure}"
            )
