"""Numbers as each country writes them, and the marks for a reading that is missing."""

import math
import re
from collections.abc import Collection, Iterable

import numpy as np

from poroelastic.errors import shown
from poroelastic.expressions.tree import Array

NUMERIC = re.compile(
    r"[+-]?[.,]?[0-9][0-9.,'’]*(?: [0-9]{3}[0-9.,]*)*(?:[eE][+-]?[0-9]+|[dD][+-][0-9]+)?(?<!,)"
)
#: What programs write for no reading. Anything that a person typed needs `missing`.
GAPS = frozenset({"", "nan", "-nan", "na", "#n/a", "#nv", "null", "none"})

_AMBIGUOUS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}[ \t]*$"
_DECISIVE = re.compile(
    rf"^[ \t]*+(?!{_AMBIGUOUS})[+-]?[0-9'’]*(?: [0-9]{{3}})*[.,].*", re.MULTILINE
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?")
_BADLY_GROUPED = re.compile(rf"\n(?=[^\n,]*+,)(?! *{_GROUPED.pattern} *\n)")
_FORTRAN = re.compile(r"[+-]?[0-9.]+[dD][+-][0-9]+")
# Loggers write these for no reading; so too anything above 1e30.
_SENTINELS = (-99.9, -99.99, -999, -999.25, -999.9, -999.99, -6999, -7999, -8888, -9999, -9999.9)
_SENTINELS_TOO = (-9999.99, -32767, -32768, -99999, -999999, -9999999, 9999, 9999.9, 99999, 999999)


class CellError(Exception):
    """What is wrong with the cell in this row of a column."""

    def __init__(self, row: int, cell: str, fault: str) -> None:
        super().__init__(fault)
        self.row, self.cell, self.fault = int(row), shown(cell.strip()), fault


def decimal_mark(columns: Iterable[str], delimiter: str) -> str:
    """The mark that the first telling cell has. A column has one cell on each line."""
    columns = list(columns)
    # Semicolons come from the countries that group thousands with a point.
    suspect = "[.,]" if delimiter == ";" else ","
    if not any(re.search(suspect, column) or _has_two_points(column) for column in columns):
        return "."
    for column in columns:
        for match in _DECISIVE.finditer(column):
            if NUMERIC.fullmatch(cell := match[0].strip()):
                marks = re.findall("[.,]", cell)
                if len(marks) > 1 and len(set(marks)) == 1:  # 1,234,567
                    return "." if marks[0] == "," else ","
                return marks[-1]
    for column in columns:
        if doubt := re.search(rf"(?m)^[ \t]*+(?=.*{suspect}){_AMBIGUOUS}", column):
            raise CellError(
                column.count("\n", 0, doubt.start()),
                doubt[0],
                "may have decimals or thousands. Say which mark is the decimal one: "
                'add decimal = "," or decimal = "." beside the file\'s name.',
            )
    return "."


def _has_two_points(column: str) -> bool:
    return re.search(r"\.[0-9]{3}\.", column) is not None


def parse_numbers(column: str, decimal: str, gaps: Collection[str]) -> Array:
    """The numbers in a column. `gaps` are the cells, in lower case, that become NaN."""
    plain = column.replace("_", "?")  # Python would take 1_000
    if decimal == ",":
        plain = plain.replace(".", "\0").replace(",", ".").replace("\0", ",")
    # What is common is mended in the whole text, as cell by cell takes three times as long.
    plain = f"\n{plain}\n"
    if "," in plain and not _BADLY_GROUPED.search(plain):
        plain = plain.replace(",", "")
    cells = plain.replace("\n\n", "\nnan\n").replace("\n\n", "\nnan\n")[1:-1].split("\n")
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.fromiter(map(_number, cells), float, len(cells))
    if len(odd := np.flatnonzero(~np.isfinite(values))):
        written = column.split("\n")
        for row in odd.tolist():
            if written[row].strip().casefold() not in gaps:
                raise CellError(row, written[row], _fault(written[row], values[row], decimal))
        values[odd] = np.nan
    return values


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip()
    if _GROUPED.fullmatch(cell):
        return float(cell.replace(",", "").replace(" ", "").replace("'", "").replace("’", ""))
    if _FORTRAN.fullmatch(cell) and cell.count(".") == 1 and cell.lstrip("+-.")[0].isdigit():
        return float(cell.lower().replace("d", "e"))
    return math.nan


def as_number(mark: float | str) -> float:
    """With either decimal mark; NaN if it is none."""
    try:
        return float(mark.replace(",", ".") if isinstance(mark, str) else mark)
    except ValueError:
        return math.nan


def _fault(cell: str, value: float, decimal: str) -> str:
    if NUMERIC.fullmatch(cell.strip()) and not math.isinf(value):
        return (
            f'is not a number with the decimal mark "{decimal}". Use one decimal mark throughout, '
            "and no separator between thousands."
        )
    is_float = math.isinf(value) or cell.strip().lower() == "nan"
    return f"is not a {'finite ' * is_float}number. Correct the row or remove it."


def likely_sentinels(values: Array) -> list[float]:
    """The values that loggers write for no reading, unless other readings lie close to them."""
    suspect = np.isin(values, _SENTINELS + _SENTINELS_TOO) | (np.abs(values) >= 1e30)
    others = values[~suspect & ~np.isnan(values)]
    if not len(others):
        return []
    low, high = others.min(), others.max()

    def stands_out(value: float) -> bool:
        if value < -1000:
            return bool(np.abs(others - value).min() > 0.01 * abs(value))
        return bool(max(low - value, value - high) > max(high - low, 0.5 * abs(value)))

    return [value for value in np.unique(values[suspect])[:20].tolist() if stands_out(value)]
