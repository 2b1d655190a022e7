"""Which of the lines above a table head its columns."""

import itertools
import re
from dataclasses import dataclass

from poroelastic.errors import InputError, shown
from poroelastic.records.cells import BLANK, COMMENT, VALUES, count_filled, count_values, split
from poroelastic.records.heading_words import (
    TIME_UNITS,
    USUAL,
    is_unit,
    names_an_axis,
    names_time,
    words_of,
)
from poroelastic.records.sheet import Sheet

_BRACKETS = r"(?:\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\))"
# Where spaces separate the columns, these are the ways in which headings may have been set apart.
_SPACED = (
    rf'"[^"]*"(?: {_BRACKETS})?|\S+(?: (?!")\S+)*',
    rf"{_BRACKETS}|[^\s\[(]+(?:\s*{_BRACKETS})*\S*",
    rf"{_BRACKETS}|[^\s\[(][^\[(]*(?:{_BRACKETS}|$)",
    r"[^\s,;|][^,;|]*",
)
_NAME_AND_UNIT = re.compile(rf"[^\W\d][\w ]{{4,80}}[\[(](?:{USUAL}|[CF])[\])]")
_OF_REMARKS = re.compile("(?i)note|remark|comment|flag|status|event")
_LEGEND = re.compile(r"\s*\w+(?:\s*=|\s*:\s)")
# A title or a preamble lies further up than this many rows of headings.
_MOST_ROWS = 4


@dataclass(frozen=True)
class Headings:
    #: One for each headed column, with the unit from a row of units in brackets after it.
    texts: list[str]
    #: The other lines above the table.
    remarks: list[str]


@dataclass(frozen=True, eq=False)
class _Row:
    line: str
    cells: list[str]
    is_comment: bool


def find_headings(sheet: Sheet, key: str, notices: list[str]) -> Headings:
    if sheet.headings is not None:
        return Headings(sheet.headings, [])
    lines = [line[:100_000] for line in sheet.above if not BLANK.match(line)]
    rows = [row for line in lines[-1000:] if (row := _row(line, sheet))]
    if lines and sheet.delimiter == " " and not (rows and rows[-1].line is lines[-1]):
        _refuse_if_it_matters(lines[-1], key)
    names = _choose_names(rows, _needed(sheet))
    is_title = names and not (names.is_comment or any(map(names_an_axis, names.cells)))
    near = [line for line in lines if not COMMENT.match(line)][-_MOST_ROWS:]
    if names is None or (is_title and names.line not in near):
        return Headings([], lines)
    position = rows.index(names)
    below = [row for row in rows[position + 1 :][:_MOST_ROWS] if _is_units(row, names)]
    above = [row for row in rows[:position][-1:] if _is_units(row, names, surely=True)]
    above = [row for row in above if all(itertools.compress(names.cells, row.cells))]
    units = next(iter(below + above), None)
    texts = list(names.cells)
    for i, unit in enumerate(units.cells[: len(texts)] if units else []):
        if unit and unit not in ("TS", "RN"):
            texts[i] += f" {unit}" if unit.startswith(("[", "(")) else f" [{unit}]"
    if units and sheet.delimiter == " " and len(units.cells) < _needed(sheet):
        notices.append(
            f"{key}: the units {shown(units.line.strip())} are fewer than the columns, and are "
            "taken for the first of them. Write - for each column that has none."
        )
    taken = (names.line, units.line if units else None)
    return Headings([text.strip() for text in texts], [line for line in lines if line not in taken])


def _choose_names(rows: list[_Row], needed: int) -> _Row | None:
    """A comment heads the columns only if it says more than the other rows do."""
    plain = [row for row in rows if not row.is_comment][-_MOST_ROWS:]
    comments = [row for row in rows if row.is_comment]
    names, unnamed = _names_row(comments, named=True), _names_row(plain, named=False)
    if plain_names := _names_row(plain, named=True):
        # A legend, such as "P = pressure at that time, ...", may have commas by chance.
        is_legend = len(plain_names.cells) < needed or _LEGEND.match(plain_names.line)
        if not (is_legend and names and rows.index(names) > rows.index(plain_names)):
            return plain_names
        return names
    if names and (not plain or rows.index(plain[-1]) < rows.index(names)):
        return names
    if names and _is_units(plain[-1], names):
        return names
    comment = _names_row(comments[-2:], named=False)
    if comment and unnamed and _has_unit(comment) and not _has_unit(unnamed):
        return comment if rows.index(comment) > rows.index(unnamed) else unnamed
    return unnamed or comment


def _has_unit(row: _Row) -> bool:
    return any(is_unit(word) and word[1:] for cell in row.cells for word in words_of(cell)[1:])


def _needed(sheet: Sheet) -> int:
    """The number of columns, up to the last that holds values."""
    return max(i for i, kind in enumerate(sheet.kinds) if kind in VALUES) + 1


def _row(line: str, sheet: Sheet) -> _Row | None:
    """The line's cells, if they could stand over the columns."""
    is_comment = bool(COMMENT.match(line))
    bare = re.sub(r"^\s*(?:#+|%+|//|!) *", "", line) if is_comment else line
    used, needed = [i for i, kind in enumerate(sheet.kinds) if kind in VALUES], _needed(sheet)
    if sheet.delimiter == " ":
        cells = _spaced_cells(bare.strip(), sheet, needed)
    else:
        cells = [cell.lstrip("# " if is_comment else " ") for cell in split(bare, sheet.delimiter)]
        if is_comment and sheet.delimiter == "\t" and not cells[0] and used[0] == 0:
            cells = cells[1:]
    if len(cells) < min(2, needed) or not any(cells):
        return None
    if count_filled(cells) < min(2, len(used)) and not any(
        is_unit(cell) or (cell and (i or len(used) == 2) and len(words_of(cell)) < 4)
        for i, cell in enumerate(cells)
    ):
        return None
    is_setting = any(cell == ":" or cell.startswith("=") for cell in cells)
    if is_setting or (is_comment and len(cells) < needed):
        return None
    return _Row(line, cells, is_comment)


def _spaced_cells(line: str, sheet: Sheet, needed: int) -> list[str]:
    """The headings in a line, split in a way that gives one to each column."""
    clock = sheet.kinds.index("clock") if "clock" in sheet.kinds else None
    splits = [[cell.strip().replace('"', "") for cell in re.findall(way, line)] for way in _SPACED]
    for cells in splits:
        if needed <= len(cells) <= max(len(sheet.kinds), needed):
            return cells
        if clock and len(cells) == needed - 1 and "time" not in cells[-1].lower():
            return [*cells[:clock], "", *cells[clock:]]  # one heading over a date and its time
    # A unit without brackets belongs to the word before it.
    cells = []
    for word in splits[1]:
        if cells and (word == "in" or cells[-1].endswith(" in") or (is_unit(word) and word[1:])):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    if len(cells) == needed:
        return cells
    for cells in splits[:2]:
        # A column of remarks may be empty, and the last columns may have no unit.
        if len(cells) > needed and all(map(_OF_REMARKS.match, cells[needed:])):
            return cells
        if len(cells) > 1 and cells[0].strip("[]()") in TIME_UNITS and all(map(is_unit, cells)):
            return cells[:needed]
    return []


def _names_row(rows: list[_Row], named: bool) -> _Row | None:
    """The last row that is not the units of the one above. `named`: it must name an axis."""
    for position in reversed(range(len(rows))):
        row = rows[position]
        if position and _is_units(row, rows[position - 1]):
            continue
        is_setting = count_values(row.cells) or row.cells[0].endswith((":", "="))
        if is_setting and (position < len(rows) - 1 or row.is_comment):
            continue
        if not named or any(map(names_an_axis, row.cells)):
            below = [other for other in rows[position + 1 :] if not _is_units(other, row)]
            if named and below and not row.is_comment and not _may_follow(below, row):
                return None
            return row
    return None


def _may_follow(below: list[_Row], names: _Row) -> bool:
    """Loggers put rows such as "Smp,Avg" or "5s,14n" under the headings; a title has none."""
    codes = r"(?i)|smp|avg|min|max|tot|std|tmn|tmx|wvc|[0-9]+[sdn]|[-=_ ]+|float\d*|int\d*"
    if _has_unit(names) and not any(map(_has_unit, below)):
        return True
    return all(re.fullmatch(codes, cell) for row in below for cell in row.cells) or (
        all(count_filled(row.cells) < count_filled(names.cells) for row in below)
    )


def _is_units(row: _Row, names: _Row, surely: bool = False) -> bool:
    """Whether a row gives the units of `names`. `surely`: all of its cells must be units."""
    filled = [cell for cell in row.cells if cell]
    if row is names or {"t", "time"} & {cell.lower() for cell in filled}:
        return False
    if count_values(names.cells) or all(map(is_unit, filter(None, names.cells))):
        return False
    units = [
        is_unit(cell) or bool(re.match("(?i)yy|dd|hh|mm[/.:-][ds]|utc", cell)) for cell in filled
    ]
    if all(units) or surely:
        return all(units)
    if row.is_comment and not names.is_comment:
        return False
    if any(_NAME_AND_UNIT.fullmatch(cell) and not is_unit(cell) for cell in filled) or any(
        names_time(cell) and not (name or is_unit(cell) or re.search("(?i)yy|dd|hh|utc", cell))
        for cell, name in zip(row.cells, names.cells, strict=False)
    ):
        return False
    # One unknown unit must not hide the row: a known one, under the name of an axis, tells.
    pairs = zip(row.cells, names.cells, strict=False)
    return any(
        is_unit(cell) and names_an_axis(name) and not re.search(r"(?i)zone|:|interval|unit", name)
        for cell, name in pairs
    ) or (
        any(map(names_an_axis, names.cells)) and not any(map(names_an_axis, filled)) and any(units)
    )


def _refuse_if_it_matters(line: str, key: str) -> None:
    """A last line that cannot be shared out among the columns must be a mere title."""
    if COMMENT.match(line):
        return
    words = words_of(re.sub(r"\(t\)|\b[0-9.]+ ?\w+", "", line[:200]))
    has_unit = any(
        is_unit(word) and len(word) > 1 + (word.lower() in TIME_UNITS) for word in words[1:]
    )
    if has_unit or (len(words) > 1 and names_time(words[-1]) and not names_time(words[0])):
        raise InputError(
            f"{key}: the headings {shown(line.strip())} cannot be shared out among the "
            "columns. Put two spaces between headings, or begin the line with # if it is a title."
        )
