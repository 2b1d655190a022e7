"""The unit of a column: by its heading, a column of units, its number format, and the case."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.expressions.units import Unit, parse_unit
from poroelastic.records.heading_units import Unclear, stray_units, unit_in
from poroelastic.records.heading_words import is_unit, name_of, words_of
from poroelastic.records.record import Record

# Outside brackets, these may as well be initials.
_RARE = re.compile("(?i)mb|mgd|mld|pcf|ppg|b[ow]?pd|stb|gph|cfm|cumecs?|mw[cs]|ppm|microstrain")
# In a number format: quoted or escaped text; padding, colours and conditions; any other sign.
_PIECE = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(General|[Ee][+-]|.)')


def unit_of(
    record: Record, index: int, given: str | None, name: str, heading: str | None = None
) -> tuple[Unit | None, str]:
    """A column's unit and its text: by the file, and by the key `name` if that is `given`.

    `heading` is the part of the heading that may state a unit, if not all of it.
    """
    of_time = name == "time_unit"
    key = f"{record.key.partition('.file')[0]}.{name}"
    unit = parse_unit(given, key, record.notices) if given else None
    cure = f'set {name} ("1" for none)' if name else "put the unit in brackets after the name"
    heading = (record.headings[index] if heading is None else heading) + _beside(record, index)
    try:
        stated = unit_in(heading, of_time)
        headed = parse_unit(stated, record.key, record.notices) if stated else None
    except (Unclear, InputError) as error:
        if unit is None:
            cause = f"{error}." if isinstance(error, Unclear) else str(error)
            raise InputError(
                f"{record.key}: the unit of {record.label(index)} is unclear: "
                f"{cause.removeprefix(f'{record.key}: ')} Correct the file, or {cure}."
            ) from None
        stated = headed = None
    if unit == Unit() and headed not in (None, unit):
        record.notices.append(
            f"{key}: the file's heading says {stated}, but the numbers are taken as they are. "
            "Remove this key to have them converted."
        )
        stated = headed = None
    if unit and headed and not unit.is_close(headed):
        raise InputError(f"{key}: the file's heading says {stated}. Make them agree.")
    unit, text = _as_formatted(record, index, headed or unit, stated or given or "", cure)
    if unit is None:
        _check_remarks(record, index, of_time, cure)
        if rare := [word for word in words_of(heading)[1:] if _RARE.fullmatch(word)]:
            record.notices.append(
                f"{record.key}: {shown(rare[0])} in {record.label(index)} may be a unit, but is "
                f"not applied. Put it in brackets, or {cure}."
            )
    return unit, text


def _beside(record: Record, index: int) -> str:
    """What a column of units says of this one, in brackets. It is the next, unless it is headed."""
    numbers = [i for i, kind in enumerate(record.kinds) if kind == "number"]
    for i, heading in enumerate(record.headings if index in numbers else ()):
        is_headed, follows = re.search("(?i)unit|einheit", heading), i == index + 1
        if record.kinds[i] != "text" or not (is_headed or (follows and not heading)):
            continue
        units = sorted(set(map(str.strip, set(record.columns[i].split("\n")))) - {""})
        is_nearest = index == min(numbers, key=lambda number: (abs(number - i), number))
        if (follows and is_headed) or (is_nearest and all(map(is_unit, units))):
            return "".join(f" [{unit}]" for unit in units[:2])
    return ""


def _as_formatted(
    record: Record, index: int, unit: Unit | None, text: str, cure: str
) -> tuple[Unit | None, str]:
    """A workbook stores the 25% that it shows as 0.25, and the "3 kPa" as 3."""
    found: dict[Unit, tuple[Unit | None, str, int]] = {}
    for code, lines in record.formats.get(index, {}).items():
        if not len(used := np.intersect1d(lines, record.lines)):
            continue
        words, scale = _shown_with(code)
        own, own_text = unit, text
        place = f"{record.key}: line {used[0]}: the number format {shown(code)}"
        try:
            formatted = parse_unit(words, record.key, record.notices) if words else None
        except InputError:
            formatted = None
        if formatted:
            own, own_text = replace(formatted, factor=formatted.factor * scale), words
            if unit and not (unit.is_close(formatted) or unit.is_close(own)):
                raise InputError(f"{place} does not say {text}. Make them agree.")
        elif scale == 100:
            in_percent = unit and re.search("(?i)%|percent|pct", text)
            own = replace(unit, factor=unit.factor * 100) if unit and in_percent else unit
        elif (scale != 1 and unit and not unit.is_si) or (words and not unit):
            record.notices.append(
                f"{place} is not understood, and the numbers are taken as they are stored. Give "
                f"them a plain format, or {cure}."
            )
        found.setdefault(own or Unit(), (own, own_text, used[0]))
    if len(found) > 1:
        first, second, *_ = sorted(line for *_, line in found.values())
        raise InputError(
            f"{record.key}: lines {first} and {second} of {record.label(index)} have number "
            "formats that mean different units. Give the whole column one format."
        )
    return next(iter(found.values()))[:2] if found else (unit, text)


def _shown_with(code: str) -> tuple[str, float]:
    """The words that a number format shows, and what it multiplies the number by."""
    words = plain = ""
    for quoted, escaped, sign in _PIECE.findall(code[:255]):
        if sign == ";":  # The formats for negative numbers and zero follow.
            break
        is_word = sign not in ("General", "E+", "E-", "e+", "e-", *"0#?.,%@$€£+-()/")
        words += quoted + escaped + sign * is_word
        plain += sign * (not is_word)
    thousands = re.search(r"[0#?](,+)(?![,0#?])", plain)
    scale = 100 if "%" in plain else 1000.0 ** -len(thousands[1]) if thousands else 1
    words = words.strip()
    return words if re.search(r"[^\W\d]|%", words) else "", scale


def _check_remarks(record: Record, index: int, of_time: bool, cure: str) -> None:
    """A unit above the headings may be meant for a column that has none."""
    for line, is_own in _remarks_on(record, index):
        text, in_brackets = next(stray_units(line, of_time, is_own), ("", False))
        if not text:
            continue
        message = (
            f"{record.key}: the unit {shown(text)} above the numbers heads no "
            f"{'time ' * of_time}column. Put the headings right above the numbers, separated "
            f"as they are, or {cure}."
        )
        if is_own:
            message = (
                f"{record.key}: the unit {shown(text)} above the numbers seems to be that of "
                f"{record.label(index)}. If so, put it in the heading; or {cure}."
            )
        if of_time and in_brackets:
            raise InputError(message)
        record.notices.extend({f"{message} It is not applied."} - set(record.notices))
        break


def _remarks_on(record: Record, index: int) -> Iterator[tuple[str, bool]]:
    """The lines of the preamble that are not about another column, and whether each is on this.

    A line is about the column whose name begins it; a name alone heads the lines below it too.
    """
    names = [words_of(name_of(heading).casefold()) for heading in record.headings[:200]]
    section, own = None, set(words_of(name_of(record.headings[index]).casefold()))
    for line in record.remarks[-1000:]:
        words = words_of(line.casefold())
        named = [i for i, name in enumerate(names) if name and words[: len(name)] == name]
        about = index if index in named else next(iter(named), section)
        if named and words == names[named[0]]:
            section = about
        if about in (None, index) or not own.isdisjoint(words):
            yield line, about == index
