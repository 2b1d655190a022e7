"""The table in a text: what separates its cells, where it begins and ends, and its columns."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from poroelastic.errors import InputError
from poroelastic.records.cells import (
    BLANK,
    COMMENT,
    VALUES,
    Kind,
    count_filled,
    count_values,
    kind_of,
    split,
    split_columns,
)
from poroelastic.records.heading_words import names_an_axis, names_time

_DELIMITERS = ";\t|, "
_SAMPLE = 100
_SUMMARY = re.compile(r"(?i)\W*(?:totals?|sum|summe|mean|average|avg|min|max|std|count)\b")
_BROKEN_CELL = re.compile(r'(?:^|(?<=[,;\t|]))"(?:[^"\n]|"")*+(?:\n(?:[^"\n]|"")*+){1,9}"', re.M)
_DATA_LIKE = re.compile(r"\n[-+]?[0-9][^\n]*[,;\t|]")


@dataclass(frozen=True, eq=False)
class Sheet:
    delimiter: str
    #: The lines above the rows of values.
    above: list[str]
    #: The line number of each row of values.
    lines: NDArray[np.int64]
    #: Each column as one text, with a cell on each line: a list would take ten times the memory.
    columns: list[str]
    kinds: list[Kind]
    #: Where the format itself states them.
    headings: list[str] | None = None
    #: Of a workbook: for a column, the lines on which it has each number format.
    formats: dict[int, dict[str, list[int]]] = field(default_factory=dict)


def find_table(text: str, key: str, delimiter: str | None = None) -> Sheet | None:
    """None if the text has no row of values."""
    text = _unbroken(text.replace("−", "-"))
    lines = text.split("\n")
    rows = _filled_rows(text, lines)
    # From the end, which no preamble reaches.
    picked = rows[: -_SAMPLE - 1 : -1] + rows[-_SAMPLE - 1 :: -(len(rows) // _SAMPLE + 1)]
    sample = [lines[i] for i in picked]
    try:
        delimiter = delimiter or _delimiter(sample)
        kinds = _kinds([split(line, delimiter) for line in sample])
        first = _first_row(lines, rows, delimiter, kinds)
        if first is None:
            return None
        above = lines[: rows[first]]
        repeated = set(above)  # A logger that restarts writes its headings again.
        rows = rows[first:]
        if not repeated.isdisjoint(map(lines.__getitem__, rows)):
            rows = rows[:1] + [i for i in rows[1:] if lines[i] not in repeated]
        while len(rows) > 1 and _is_footer(split(lines[rows[-1]], delimiter), kinds):
            rows.pop()
        plain = delimiter != " " or all(
            split(line, " ") == line.split() for line in sample if line not in repeated
        )
        body = list(map(lines.__getitem__, rows))
        columns = split_columns(body, delimiter, plain, most_cells=20 * len(text) + 10**6)
    except csv.Error as error:
        raise InputError(f"{key}: cannot be read as a table: {error}.") from None
    kinds = [
        kinds[i] if i < len(kinds) and kinds[i] in VALUES else _kind_by_search(column)
        for i, column in enumerate(columns)
    ]
    return Sheet(delimiter, above, np.array(rows, np.int64) + 1, columns, kinds)


def _unbroken(text: str) -> str:
    """A quoted cell with line breaks goes on one line, and the other lines keep their numbers."""
    if '"' not in text or not any(line.count('"') % 2 for line in text.split("\n")):
        return text

    def joined(match: re.Match[str]) -> str:
        # Two ditto marks must not swallow the rows between them.
        return match[0] if _DATA_LIKE.search(match[0]) else match[0].replace("\n", " \0")

    lines = _BROKEN_CELL.sub(joined, text).split("\n")
    return "\n".join(line.replace("\0", "") + "\n" * line.count("\0") for line in lines)


def _filled_rows(text: str, lines: list[str]) -> list[int]:
    """The lines that are neither blank nor comments. Those that begin with a digit need no look."""
    filled, index, place = np.ones(len(lines), bool), 0, 0
    for match in re.finditer(r'\n(?![ "+-]*+[0-9])', f"\n{text}"):
        index, place = index + text.count("\n", place, match.start()), match.start()
        filled[index] = not (BLANK.match(lines[index]) or COMMENT.match(lines[index]))
    return np.flatnonzero(filled).tolist()


def _weights() -> Iterator[float]:
    """The last rows of values count most, as a preamble may be longer than the table."""
    return (0.7**rank + 1e-4 for rank in itertools.count())


def _delimiter(sample: list[str]) -> str:
    def share(line: str, mark: str) -> float:
        cells = split(line, mark)
        values = count_values(cells)
        if values == 1 and len(cells) > 1:
            return 0.01 / count_filled(cells)
        return (values / count_filled(cells)) ** 2 if values > 1 else 0

    table = [(line, {mark: share(line, mark) for mark in _DELIMITERS}) for line in sample]
    table = [row for row in table if max(row[1].values()) > 0.01] or table
    scores = {
        mark: sum(
            weight * shares[mark] for (_, shares), weight in zip(table, _weights(), strict=False)
        )
        for mark in _DELIMITERS
    }
    best = max(scores, key=lambda mark: round(scores[mark], 9))
    if not scores[best]:
        return next((mark for mark in _DELIMITERS if any(mark in line for line in sample)), ",")
    # Where the last readings are missing, a decimal comma would pass for the separator; and
    # spaces would, beside columns of text, where they part a date from its time.
    for mark in _DELIMITERS[: min(3, _DELIMITERS.index(best))]:
        enough = 0.02 if best == " " else 1
        if table and mark in table[0][0] and any(shares[mark] >= enough for _, shares in table):
            return mark
    return best


def _kinds(sample: list[list[str]]) -> list[Kind]:
    """What each column mostly holds."""
    rows = [[kind_of(cell) for cell in cells] for cells in sample]
    counts = [sum(kind in VALUES for kind in row) for row in rows]
    enough = min(2, max(counts, default=0)) or 1
    votes: list[Counter[Kind]] = [Counter() for _ in range(max(map(len, rows), default=0))]
    telling = (row for row, count in zip(rows, counts, strict=True) if count >= enough)
    for row, weight in zip(telling, _weights(), strict=False):
        for vote, kind in zip(votes, row, strict=False):
            vote[kind] += round(1e6 * weight) if kind != "gap" else 0
    return [vote.most_common(1)[0][0] if vote.total() else "gap" for vote in votes]


def _kind_by_search(column: str) -> Kind:
    """Of a column in which the sampled rows show no values."""
    with_digits = itertools.islice(re.finditer(r"(?m)^[^\n0-9]*+[0-9].*", column), _SAMPLE)
    for match in with_digits:
        if (kind := kind_of(match[0].strip())) in VALUES:
            return kind
    if re.match(r"\s*[(<>+-]?[0-9]", column):  # as "1.5 m" is: no remark, but a damaged number
        return "number"
    cells = (match[0].strip() for match in re.finditer(r"\S.*", column))
    return "text" if any(cell.casefold() != "nan" for cell in cells) else "gap"


def _first_row(lines: list[str], rows: list[int], delimiter: str, kinds: list[Kind]) -> int | None:
    """The position in `rows` at which the table's values begin."""
    wanted = [(i, kind) for i, kind in enumerate(kinds) if kind in VALUES]

    def cells(position: int) -> list[str]:
        return split(lines[rows[position]], delimiter)

    def fits(row: list[str]) -> bool:
        found = [(kind_of(row[i]), kind) for i, kind in wanted if i < len(row)]
        agree = [has == kind for has, kind in found if has != "gap"]
        return len(found) >= min(2, len(wanted)) and any(agree) and all(agree)

    def is_heading(row: list[str]) -> bool:
        return count_filled(row) > 1 and not count_values(row) and any(map(names_an_axis, row))

    fitting = (position for position in range(len(rows)) if fits(cells(position)))
    first = next(fitting, None)
    if first is None:
        return None
    # A few numbers above the headings are a part of the preamble, unless they are headed alike.
    ahead = range(first, min(first + 3 * _SAMPLE, len(rows)))
    heading = next((p for p in ahead if is_heading(cells(p))), None)
    if heading and sum(fits(cells(p)) for p in range(first, heading)) < 10:
        earlier = filter(is_heading, map(cells, range(max(0, first - 4), first)))
        width = count_filled(cells(heading))
        if not any(count_filled(row) == width or any(map(names_time, row)) for row in earlier):
            first = next((position for position in fitting if position > heading), first)
    while first and _is_damaged(cells(first - 1), cells(first), rows[first] - rows[first - 1] > 1):
        first -= 1
    return first


def _is_damaged(row: list[str], below: list[str], apart: bool) -> bool:
    """A row of values that cannot all be read, which must not be dropped as a heading."""
    first = next(filter(None, row), "")
    if kind_of(first) in VALUES:
        return len(row) > 1 or (len(below) == 2 and not apart and kind_of(first) == "date")
    if names_an_axis(first) or apart:
        return False
    return count_values(row) > (len(row) != len(below))


def _is_footer(row: list[str], kinds: list[Kind]) -> bool:
    first = next(filter(None, row), "")
    if kind_of(first) != "text" or first[0].isdigit():
        return False
    in_place = any(
        kind in VALUES and kind_of(cell) == kind for cell, kind in zip(row, kinds, strict=False)
    )
    labels_rows = kinds[row.index(first) :][:1] == ["text"]
    return not in_place or (bool(_SUMMARY.match(first)) and not labels_rows)
