"""A file's table, with its columns found by heading or number and read in SI."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poroelastic import limits
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions.tree import Array
from poroelastic.expressions.units import Unit, parse_unit
from poroelastic.files.decoding import plain_text, read_bytes
from poroelastic.records import numbers, workbook
from poroelastic.records.cells import BLANK, VALUES, Kind, split
from poroelastic.records.heading_units import Unclear, stray_units, unit_in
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


class Record:
    """Columns are counted from 0 here. What deserves a warning is added to `notices`."""

    def __init__(self, sheet: Sheet, key: str, dialect: Dialect, notices: list[str]) -> None:
        self.key, self.dialect, self.notices = key, dialect, notices
        self.lines, self._delimiter = sheet.lines, sheet.delimiter
        headings = find_headings(sheet, key, notices)
        self._remarks, self.headed = headings.remarks, len(headings.texts)
        gap: Kind = "gap"
        empty = max(0, self.headed - len(sheet.columns))
        self.columns = sheet.columns + ["\n" * (len(self.lines) - 1)] * empty
        self.kinds = sheet.kinds + [gap] * empty
        self.headings = headings.texts + [""] * (len(self.columns) - self.headed)
        self._margin = _margin(sheet)
        #: The columns that hold numbers or dates.
        self.filled = [i for i, kind in enumerate(self.kinds) if kind in VALUES]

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
        names = [re.split(r"[\[(]", heading)[0].strip() for heading in self.headings]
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
        for mark in map(_as_number, missing):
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

    def unit(
        self, index: int, given: str | None, name: str, heading: str | None = None
    ) -> tuple[Unit | None, str]:
        """A column's unit and its text: by the heading, and by the key `name` if that is `given`.

        `heading` is the part of the heading that may state a unit, if not all of it.
        """
        of_time = name == "time_unit"
        key = f"{self.key.partition('.file')[0]}.{name}"
        unit = parse_unit(given, key, self.notices) if given else None
        cure = f'set {name} ("1" for none)' if name else "put the unit in brackets after the name"
        try:
            stated = unit_in(self.headings[index] if heading is None else heading, of_time)
            headed = parse_unit(stated, self.key, self.notices) if stated else None
        except (Unclear, InputError) as error:
            if unit is not None:
                return unit, given or ""
            fault = f"{self.key}: the unit of {self.label(index)} is unclear: {error}."
            raise InputError(
                f"{fault if isinstance(error, Unclear) else error} It heads a column: correct it, "
                f"or {cure}."
            ) from None
        if unit and headed and not unit.is_close(headed):
            raise InputError(f"{key}: the file's heading says {stated}. Make them agree.")
        if not (unit or headed):
            self._check_remarks(of_time, cure)
        return headed or unit, stated or given or ""

    def _check_remarks(self, of_time: bool, cure: str) -> None:
        """A unit above the headings may be meant for a column that has none."""
        for text, in_brackets in stray_units(self._remarks[-1000:], of_time):
            message = (
                f"{self.key}: the unit {shown(text)} above the numbers heads no "
                f"{'time ' * of_time}column. Put the headings right above the numbers, separated "
                f"as they are, or {cure}."
            )
            if of_time and in_brackets:
                raise InputError(message)
            self.notices.extend({f"{message} It is not applied."} - set(self.notices))
            break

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


def _as_number(mark: float | str) -> float:
    try:
        return float(mark.replace(",", ".") if isinstance(mark, str) else mark)
    except ValueError:
        return np.nan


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
    if workbook.is_workbook(content, key):
        sheet = workbook.find_sheet(content, key, dialect.sheet, dialect.decimal or ".")
    elif dialect.sheet:
        raise InputError(f"{key}: is not a workbook, so it has no sheet. Remove that key.")
    else:
        sheet = find_table(plain_text(content, key, notices), key)
    if sheet is None:
        raise InputError(
            f"{key}: has no rows of numbers. Give columns that are separated by commas, "
            "semicolons, tabs or spaces."
        )
    return Record(sheet, key, dialect, notices)
