"""Time zones, and the hour that a local clock repeats in autumn."""

import datetime as dt
import re
import zoneinfo

import numpy as np
from numpy.typing import NDArray

from poroelastic.errors import InputError, shown

#: Microseconds since 1970.
Stamps = NDArray[np.int64]
MINUTE = 60_000_000
EPOCH = dt.datetime(1970, 1, 1)

#: Hours east of UTC. CST, IST and BST are left out, as each names several zones.
ABBREVIATIONS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1}
ABBREVIATIONS |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7}
ABBREVIATIONS |= {"MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "AEST": 10, "AEDT": 11, "AWST": 8}
ABBREVIATIONS |= {"NZST": 12, "NZDT": 13}
# After a point, people write either a part of an hour or the minutes.
_MINUTES = {"": 0, "0": 0, "00": 0, "5": 30, "50": 30, "3": 30, "30": 30, "75": 45, "45": 45}
_OFFSET = (
    r"([-+–]|(?i:plus|minus))[ _]*([01]?[0-9])"
    rf"(?:[:h]?([0-5][0-9])(?::00)?|[.,]({'|'.join(filter(None, _MINUTES))}))?(?![.,:]?[0-9])"
)
_STATED = re.compile(rf"(?<![A-Za-z])({'|'.join(list(ABBREVIATIONS)[1:])})(?![A-Za-z])")
_REGION = r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(?:/[A-Za-z_-]+)+"


def parse_zone(text: str, key: str) -> dt.tzinfo:
    if match := re.fullmatch(rf"(?i:UTC|GMT)? *{_OFFSET}", text):
        return _fixed(match)
    if text.upper() in ABBREVIATIONS:
        return dt.timezone(dt.timedelta(hours=ABBREVIATIONS[text.upper()]))
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'{key}: {shown(text)} is not a time zone. Write it like "UTC", "+01:00" or '
            '"Europe/Berlin".'
        ) from None


def zone_in(heading: str, key: str) -> dt.tzinfo | None:
    """The zone of a heading such as "Date Time, GMT+01:00" or "time_utc": all of it, or none."""
    if region := re.search(_REGION, heading):
        return parse_zone(region[0], key)
    text = re.sub("(?i)utc|gmt", lambda word: f" {word[0].upper()}", heading[:500])
    text = re.sub(r"[\[(](?=[+-][0-9]{2}:[0-9]{2}[\])])", " UTC", text)
    found: set[dt.tzinfo | None] = set()
    for stated in _STATED.finditer(text):
        rest = text[stated.end() :]
        if offset := re.match(rf"[ _]*{_OFFSET}", rest):
            found.add(_fixed(offset))
        elif re.match(r"[0-9]|[ _]*(?:[-+–±][ _]*[0-9]|plus|minus)", rest):
            found.add(None)
        if not offset or ABBREVIATIONS[stated[1]]:
            found.add(parse_zone(stated[1], key))
    if len(found) > 1:
        raise InputError(
            f"{key}: the time zone of {shown(heading)} is unclear. Say which it is, as in "
            'time_zone = "+01:00", or "Europe/Berlin" for a clock that follows summer time.'
        )
    return next(iter(found), None)


def _fixed(match: re.Match[str]) -> dt.tzinfo:
    offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or _MINUTES[match[4] or ""]))
    return dt.timezone(offset if match[1].lower() in ("+", "plus") else -offset)


def offsets_in(zone: dt.tzinfo, local: Stamps) -> Stamps:
    """How far the zone's clock is ahead of UTC at each of these readings of it."""
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full(len(local), _microseconds(fixed))
    if local[0] > local[-1]:
        return offsets_in(zone, local[::-1])[::-1]
    # Clocks change on few days, and only those need a closer look.
    days, day_of = np.unique(local // (1440 * MINUTE), return_inverse=True)
    at_dawn, at_dusk = (
        np.array([_offset(zone, (day * 1440 + minute) * MINUTE, fold) for day in days.tolist()])
        for minute, fold in ((0, 0), (1439, 1))
    )
    offsets, repeating = at_dawn[day_of], False
    for row in np.flatnonzero((at_dawn != at_dusk)[day_of]).tolist():
        before, after = (_offset(zone, int(local[row]), fold) for fold in (0, 1))
        repeating = before > after and (repeating or (row > 0 and local[row] <= local[row - 1]))
        offsets[row] = after if repeating else before
    return offsets


def _offset(zone: dt.tzinfo, stamp: int, fold: int) -> int:
    return _microseconds(zone.utcoffset(moment(stamp).replace(fold=fold)) or dt.timedelta())


def _microseconds(span: dt.timedelta) -> int:
    return span // dt.timedelta(microseconds=1)


def moment(stamp: int) -> dt.datetime:
    return EPOCH + dt.timedelta(microseconds=int(stamp))
