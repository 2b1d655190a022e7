"""The values of --time, --window and --cut, from their words."""

import logging
import math
import re
from collections.abc import Sequence

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.expressions.parser import NUMBER
from poroelastic.expressions.units import describe, parse_unit
from poroelastic.plots.scales import Units
from poroelastic.plots.sections import View
from poroelastic.records import dates

MOST_TIMES = 12
_WITH_UNIT = re.compile(rf"([+-]?{NUMBER})\s*([^\W\d].*)?")
_LAST = ("end", "last")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d|\d[- ][^\W\d]{3,}[- ,]+\d|[^\W\d]{3,} \d")
_CLOCK = re.compile(r"\d\d?:\d\d.*")


def read_times(words: Sequence[str], units: Units) -> list[float]:
    """Seconds since the start. "end" is infinity."""
    times = [_time(text, units) for text in _joined(words)]
    if len(times) > MOST_TIMES:
        raise InputError(
            f"--time: {len(times)} times are too many for a picture. Give at most {MOST_TIMES}, "
            "or use --movie."
        )
    return times


def read_view(window: Sequence[str], cut: str | None) -> View:
    return View(_window(_joined(window)) if window else None, None if cut is None else _cut(cut))


def nearest_rows(
    wanted: Sequence[float], times: np.ndarray, units: Units
) -> tuple[list[int], list[str]]:
    """The places in `times` that are nearest to those wanted, and a note for each that differs."""
    rows, notes = set(), []
    for time in wanted:
        time = float(times[-1]) if time == math.inf else time
        # A caption's time, typed back with its four digits, is in the run.
        if not times[0] <= time <= times[-1] * (1 + 1e-3):
            asked, first, last = (units.moment(t, 6) for t in (time, times[0], times[-1]))
            raise InputError(
                f"--time: {asked} is outside the results, which go from {first} to {last}. "
                'Give a time between them, or "end".'
            )
        rows.add(row := int(np.abs(times - time).argmin()))
        if not math.isclose(times[row], time, rel_tol=1e-3):
            asked, taken = units.moments([time, times[row]])
            notes.append(
                f"--time: nothing was written at {asked}, so the nearest time is shown: {taken}. "
                "List it in output.times to have it exactly."
            )
    return sorted(rows), notes


def _joined(words: Sequence[str]) -> list[str]:
    """Rejoin what the shell splits without quotes: 5 day, and 2024-03-01 12:00."""
    texts: list[str] = []
    for word in (word.strip().replace("−", "-") for word in words):
        before = texts[-1] if texts else ""
        is_unit = word.isalpha() and word.lower() not in _LAST
        if (is_unit and re.fullmatch(rf"[+-]?{NUMBER}", before)) or (
            _CLOCK.fullmatch(word) and _DATE.search(before)
        ):
            texts[-1] += f" {word}"
        else:
            texts.append(word)
    return texts


def _time(text: str, units: Units) -> float:
    if text.lower() in _LAST:
        return math.inf
    if not _DATE.search(text):
        return _number(text, "--time", "s", '3600, "5 day", 2024-03-01 or end')
    if units.start is None:
        raise InputError(
            f"--time: {shown(text)} is a date, but the run has no start date. Give a time such "
            'as "5 day", or set time.start in the case.'
        )
    return dates.seconds_between(units.start, dates.parse_date(text, "--time"))


def _window(texts: list[str]) -> tuple[float, float, float, float]:
    if len(texts) != 4:
        raise InputError(
            f"--window: takes four numbers, x0 x1 y0 y1, and not {len(texts)}. In 3D they are "
            "along the two axes of the cut."
        )
    x0, x1, y0, y1 = (_number(text, "--window", "m", '2.5 or "30 mm"') for text in texts)
    if not (x0 < x1 and y0 < y1):
        raise InputError(
            "--window: the order is x0 x1 y0 y1, with x0 less than x1 and y0 less than y1, as in "
            "--window 0 20 -5 0."
        )
    return x0, x1, y0, y1


def _cut(text: str) -> tuple[str, float]:
    found = re.fullmatch(r"\s*([xyz])\s*=\s*(.+?)\s*", text.replace("−", "-"), re.IGNORECASE)
    if not found:
        raise InputError(
            f'--cut: cannot read {shown(text)}. Name an axis and a place, as in y=0.5 or "z=-3 mm".'
        )
    return found[1].lower(), _number(found[2], "--cut", "m", '0.5 or "30 mm"')


def _number(text: str, flag: str, si_unit: str, examples: str) -> float:
    found = _WITH_UNIT.fullmatch(text)
    if found:
        notices: list[str] = []
        unit, wanted = parse_unit(found[2] or si_unit, flag, notices), parse_unit(si_unit, flag)
        for notice in notices:
            logging.getLogger("poroelastic").warning("%s", notice)
        if unit.dimension != wanted.dimension:
            raise InputError(
                f"{flag}: {shown(text)} has {describe(unit.dimension)}. Write it like {examples}."
            )
        if math.isfinite(value := unit.to_si(float(found[1]))):
            return value
    raise InputError(
        f"{flag}: cannot read {shown(text)}. Write it like {examples}, with spaces between values."
    )
