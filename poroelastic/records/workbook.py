"""The sheets of an .xlsx workbook, as text with tabs, so that they are read like any other."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from poroelastic import limits
from poroelastic.errors import InputError, shown, suggest
from poroelastic.records.cells import VALUES
from poroelastic.records.sheet import Sheet, find_table

_CURE = "Save it as .xlsx or as CSV."
#: A sheet's text, and for each column the rows on which its numbers have each format.
_Content = tuple[str, dict[int, dict[str, list[int]]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def find_sheet(content: bytes, key: str, chosen: str | None, decimal: str) -> Sheet | None:
    """The table on the chosen sheet, or else on the only one that has a table."""
    texts = _sheet_texts(content, key, decimal)

    def table(name: str) -> Sheet | None:
        sheet = find_table(texts[name][0], key, "\t")
        return sheet and replace(sheet, formats=texts[name][1])

    if chosen:
        if chosen not in texts:
            hint = suggest(chosen, texts)
            raise InputError(f"{key}: has no sheet {shown(chosen)}. {hint}")
        return table(chosen)
    sheets = {name: sheet for name in texts if (sheet := table(name))}
    tables = {
        name: sheet
        for name, sheet in sheets.items()
        if sum(kind in VALUES for kind in sheet.kinds) > 1
    }
    if len(tables) > 1:
        names = ", ".join(map(shown, tables))
        raise InputError(
            f"{key}: has tables on the sheets {names}. Choose one, as in "
            f"sheet = {shown(next(iter(tables)))}."
        )
    return next(iter((tables or sheets).values()), None)


def _sheet_texts(content: bytes, key: str, decimal: str) -> dict[str, _Content]:
    """The text of each sheet, by its name. Line n is row n."""
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename.endswith("workbook.xml") for member in members):
            raise InputError(f"{key}: this is an archive, or a workbook of another kind. {_CURE}")
        if sum(member.file_size for member in members) > limits.RECORD_BYTES:
            raise InputError(f"{key}: the workbook is too large once unpacked. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it leaves out
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            texts = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
                texts[sheet.title] = _text(sheet.iter_rows(), decimal)
            return texts
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{key}: the workbook cannot be read ({shown(error)}). Open it in a spreadsheet, and "
            "save it again as .xlsx or as CSV."
        ) from None


def _text(rows: Iterable[Sequence[Any]], decimal: str) -> _Content:
    lines, size = [], 0
    formats: dict[int, dict[str, list[int]]] = {}
    for row in rows:
        lines.append("\t".join([_cell(cell.value, decimal) for cell in row]))
        for index, cell in enumerate(row):
            if type(cell.value) in (int, float):
                formats.setdefault(index, {}).setdefault(cell.number_format, []).append(len(lines))
        size += len(lines[-1])
        if len(lines) > 2**20 or size > limits.RECORD_BYTES:
            raise ValueError("it has more cells than a sheet can hold")
    return "\n".join(lines), formats


def _cell(value: object, decimal: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(value).replace('"', "").split())
