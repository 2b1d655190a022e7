"""A file's table, with its columns found by heading or number and read in SI."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from poroelastic import limits
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions.tree import Array
from poroelastic.files.decoding import plain_text, read_bytes
from poroelastic.records import formats, las, numbers, workbook
from poroelastic.records.cells import BLANK, VALUES, Kind, split
from poroelastic.records.heading_words import name_of
from poroelastic.records.headings import find_headings
from poroelastic.records.numbers import CellError
from poroelastic.records.sheet import Sheet, find_table


@dataclass(frozen=True)
class Dialect:
    """What a user may have to tell about a file. The names are those of the case's keys."""

    decimal: str | None = None
    #: None: nobody has looked for sentinels, so that a likely one draws a notice.
    missing: tuple[float | str, ...] | None = None
    day_first: bool | None = None
    time_zone: dt.tzinfo | None = None
    time_unit: str | None = None
    sheet: str | None = None
    #: Columns, each with the texts for which a row is kept.
    select: tuple[tuple[str, tuple[str, ...]], ...] | None = None


class Record:
    """Columns are counted from 0 here. What deserves a warning is added to `notices`."""

    def __init__(self, sheet: Sheet, key: str, dialect: Dialect, notices: list[str]) -> None:
        self.key, self.dialect, self.notices = key, dialect, notices
        self.lines, self._delimiter = sheet.lines, sheet.delimiter
        headings = find_headings(sheet, key, notices)
        #: The lines above the table that are not its headings.
        self.remarks = headings.remarks
        self.headed, self.formats = len(headings.texts), sheet.formats
        gap: Kind = "gap"
        empty = max(0, self.headed - len(sheet.columns))
        self.columns = sheet.columns + ["\n" * (len(self.lines) - 1)] * empty
        self.kinds = sheet.kinds + [gap] * empty
        self.headings = headings.texts + [""] * (len(self.columns) - self.headed)
        self._margin = _margin(sheet)
        #: The columns that hold numbers or dates.
        self.filled = [i for i, kind in enumerate(self.kinds) if kind in VALUES]
        #: The columns by which rows were selected.
        self.selected: list[int] = []
        for column, texts in dialect.select or ():
            self._select(self.index(column), texts)

    def _select(self, index: int, texts: Sequence[str]) -> None:
        cells = [cell.strip() for cell in self.columns[index].split("\n")]
        present, chosen = dict.fromkeys(cells), set[str]()
        for text in texts:
            alike = [cell for cell in present if _are_alike(cell, text)]
            if not alike:
                hint = suggest(text, [shown(cell)[1:-1] for cell in present if cell][:50])
                raise InputError(
                    f"{self.key}: `select` finds no row with {shown(text)} under "
                    f"{self.label(index)}. {hint}"
                )
            chosen.update([text] if text in alike else alike)
        for cell in present:
            if cell not in chosen and (not cell or any(_are_alike(cell, text) for text in texts)):
                self.notices.append(
                    f"{self.key}: `select` leaves out the rows with "
                    f"{shown(cell) if cell else 'nothing'} under {self.label(index)}, the first on "
                    f"line {self.lines[cells.index(cell)]}. If they belong to {shown(texts[0])}, "
                    "write that in them."
                )
        kept = [cell in chosen for cell in cells]
        self.lines = self.lines[kept]
        self.columns = ["\n".join(compress(column.split("\n"), kept)) for column in self.columns]
        self.selected.append(index)

    def label(self, index: int) -> str:
        heading = self.headings[index]
        return shown(heading) if heading else f"column {self.number(index)}"

    def number(self, index: int) -> int:
        """As a user counts the column."""
        return index - self._margin + 1

    def index(self, column: str) -> int:
        """Of a column that a user has named by its heading, or counted from 1."""
        if re.fullmatch("[1-9][0-9]{0,5}", column):
            index = int(column) - 1 + self._margin
            if index >= len(self.columns):
                count = len(self.columns) - self._margin
                raise InputError(f"{self.key}: has no column {column}, but only {count}.")
            if self._delimiter == "," and not self.dialect.decimal:
                self.require_headings(unless_points=True)
            return index
        self.require_headings()
        names = list(map(name_of, self.headings))
        for spell in (str, str.casefold):
            for texts in (self.headings, names):
                found = [i for i, text in enumerate(texts) if spell(text) == spell(column)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.key}: {len(found)} columns are headed {shown(column)}. Choose one "
                        "by its number, counted from 1."
                    )
                if found:
                    return found[0]
        hint = suggest(column, filter(None, self.headings)) if self.headed else "Count them from 1."
        raise InputError(f"{self.key}: has no column {shown(column)}. {hint}")

    def require_headings(self, unless_points: bool = False) -> None:
        """Values beyond the headings mean that the cells may have slipped from under them."""
        beyond = [i for i in self.filled if i >= self.headed > 0]
        if beyond and not (unless_points and any("." in self.columns[i] for i in self.filled)):
            raise InputError(
                f"{self.key}: line {self.first_line(beyond[0])} has more cells than there are "
                "headings. Head every column; if commas are decimal marks, separate the columns "
                "with semicolons."
            )

    def first_line(self, index: int) -> int:
        """The first line on which a column has something."""
        column = self.columns[index]
        return int(self.lines[column.count("\n", 0, len(column) - len(column.lstrip()))])

    @contextmanager
    def naming_lines(self, rows: np.ndarray | None = None, under: str = "") -> Iterator[None]:
        """Turn a `CellError` into a refusal. `rows` are those that the column was narrowed to."""
        try:
            yield
        except CellError as error:
            line = self.lines[error.row if rows is None else rows[error.row]]
            place = f" under {shown(under)[1:-1]}" if under else ""
            raise InputError(
                f"{self.key}: line {line}: {error.cell}{place} {error.fault}"
            ) from None

    def decimal_mark(self, indices: Sequence[int]) -> str:
        with self.naming_lines():
            columns = (self.columns[i] for i in indices if self.kinds[i] not in ("date", "clock"))
            return self.dialect.decimal or numbers.decimal_mark(columns, self._delimiter)

    def readings(
        self, index: int, decimal: str, *, marked: bool = True, refusing_nan: bool = False
    ) -> Array:
        """A column's numbers as they are written, and NaN for those that are missing.

        `marked`: the key `missing` applies. `refusing_nan`: NaN is a gap only if that lists it.
        """
        missing = (self.dialect.missing or ()) if marked else ()
        words = {"", *(str(mark).casefold() for mark in missing)}
        words |= set() if refusing_nan else numbers.GAPS
        with self.naming_lines():
            try:
                values = numbers.parse_numbers(self.columns[index], decimal, words)
            except CellError as error:
                if marked and re.fullmatch(r'"#.*|\D*', error.cell):
                    error.fault += f" If it marks a gap, add missing = [{error.cell}]."
                raise
        # A logger may have stored its mark in single precision.
        for mark in map(numbers.as_number, missing):
            values[np.isclose(values, mark, rtol=1e-7, atol=0)] = np.nan
        if marked and self.dialect.missing != () and (suspects := numbers.likely_sentinels(values)):
            marks = ", ".join(f"{value:.15g}" for value in suspects)
            self.notices.append(
                f"{self.key}: line {self.lines[np.isin(values, suspects).argmax()]}: {marks} under "
                f"{self.label(index)} looks like a logger's mark for no reading, but is used as a "
                f"value. To skip it, add missing = [{marks}]; if it is true, add missing = []."
            )
        if self._delimiter == " " and len(self.filled) > 2:
            self._note_short_rows()
        return values

    def _note_short_rows(self) -> None:
        last = self.columns[self.filled[-1]]
        if (place := f"\n{last}\n".find("\n\n")) >= 0 and self.kinds.count("number") > 1:
            line = self.lines[last.count("\n", 0, place)]
            notice = (
                f"{self.key}: line {line} has fewer cells than others, and the last are taken to "
                "be the missing ones. If they are not, write NaN in the gap."
            )
            self.notices.extend({notice} - set(self.notices))

    def note_gaps(self, gaps: np.ndarray, what: str) -> None:
        if gaps.all():
            raise InputError(f"{self.key}: {what} holds no reading. Choose another with `columns`.")
        if count := int(gaps.sum()):
            self.notices.append(
                f"{self.key}: {count:,} of {len(gaps):,} readings of {what} "
                f"{'is' if count == 1 else 'are'} missing and skipped, the first on line "
                f"{self.lines[gaps.argmax()]}."
            )

    def extent(self, count: int) -> str:
        """The rows that were taken, in words."""
        return f"{count:,} row{'s' * (count != 1)} (lines {self.lines[0]} to {self.lines[-1]})"


def _are_alike(cell: str, text: str) -> bool:
    """The same but for letter case and spaces, or the same number."""
    one, other = ("".join(each.casefold().split()) for each in (cell, text))
    return one == other or numbers.as_number(one) == numbers.as_number(other)


def _margin(sheet: Sheet) -> int:
    """Spreadsheets keep the empty columns to the left of a table, which nobody counts."""
    margin = next(i for i, kind in enumerate(sheet.kinds) if kind != "gap")
    for line in sheet.above if margin else ():
        if not BLANK.match(line):
            cells = split(line, sheet.delimiter)
            margin = min(margin, next((i for i, cell in enumerate(cells) if cell), margin))
    return margin


def read_record(path: Path, key: str, dialect: Dialect, notices: list[str]) -> Record:
    """The table in a text file or a workbook."""
    content = read_bytes(path, key, limits.RECORD_BYTES)
    formats.refuse_other_formats(content, key)
    if workbook.is_workbook(content):
        sheet = workbook.find_sheet(content, key, dialect.sheet, dialect.decimal or ".")
    elif dialect.sheet:
        raise InputError(f"{key}: is not a workbook, so it has no sheet. Remove that key.")
    else:
        text = plain_text(content, key, notices)
        sheet = las.find_log(text, key) if las.is_las(text) else find_table(text, key)
    if sheet is None:
        raise InputError(
            f"{key}: has no rows of numbers. Give columns that are separated by commas, "
            "semicolons, tabs or spaces."
        )
    return Record(sheet, key, dialect, notices)
