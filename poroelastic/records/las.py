"""Well logs in the LAS format.

lasio reads the sections that describe the log. The rows go the way of any other table, since lasio
deals out cells without regard to lines: one short row would shift all the values after it.
"""

import io
import logging
import re
from dataclasses import replace

from poroelastic.errors import InputError, shown
from poroelastic.records.cells import VALUES
from poroelastic.records.numbers import as_number
from poroelastic.records.sheet import Sheet, find_table

_DATA = re.compile(r"^[ \t]*~(?:A|Log_Data).*\n?", re.IGNORECASE | re.MULTILINE)
_CURVES = re.compile(r"^[ \t]*~(?:C|Log_Definition)", re.IGNORECASE | re.MULTILINE)
# The spellings that mean something else, or nothing, outside a well log.
_UNITS = {
    r"^(?:V/V|DECP?|FRAC(?:TION)?|CFCF|UNITLESS|NONE)$": "-",
    r"^P\.?U\.?$": "%",
    r"(?:^|(?<=/))F(?=3?$)|^F(?=/)": "FT",
    r"(?<=/)C[3C]$": "CM3",
    r"^K(?=/M3$)": "KG",
    r"^GM(?=/)": "G",
}


def is_las(text: str) -> bool:
    return "~" in text and bool(_CURVES.search(text) and _DATA.search(text))


def find_log(text: str, key: str) -> Sheet | None:
    """The table, headed by the names and units of the curves, and with gaps for its NULL."""
    import lasio

    start = list(_DATA.finditer(text))[-1]
    head, body = text[: start.start()], re.split(r"(?m)^[ \t]*~", text[start.end() :])[0]
    if len(re.findall(r"(?mi)^[ \t]*~(?:C(?!\w*_)|Log_Definition)", text)) > 1:
        raise InputError(f"{key}: holds several LAS logs. Give each a file of its own.")
    logging.getLogger("lasio").setLevel(logging.ERROR)  # It remarks on lines that it skips.
    try:
        # lasio needs these titles if it is to skip the rows, and is slow on a very long line.
        head = _CURVES.sub("~C", head)
        head = re.sub(r"(?m)^[ \t]*~.", lambda title: title[0].strip().upper(), head)
        lines = io.StringIO("\n".join(line[:300] for line in head.split("\n")))
        log = lasio.read(
            lines, ignore_data=True, ignore_header_errors=True, mnemonic_case="preserve"
        )
    except Exception as error:  # lasio passes on whatever its parsers raise
        raise InputError(
            f"{key}: its LAS header cannot be read ({shown(error)}). Correct it, or save the log "
            "as CSV."
        ) from None
    told = {item.original_mnemonic.upper(): str(item.value) for item in (*log.version, *log.well)}
    headings = [_heading(curve.original_mnemonic, curve.unit) for curve in log.curves]
    above = text.count("\n", 0, start.end())
    # Columns of a fixed width run together at a minus sign.
    body = re.sub(r"(\.[0-9]+)(?=-[0-9]+\.)", r"\1 ", body)
    if told.get("WRAP", "").upper() == "YES":
        body = _unwrapped(body, len(headings), above, key)
    sheet = find_table("\n" * above + body, key)
    if sheet is None:
        return None
    if len(sheet.kinds) < len(headings) or set(sheet.kinds[len(headings) :]) & set(VALUES):
        raise InputError(
            f"{key}: its LAS header lists {len(headings)} curves, but its rows have "
            f"{len(sheet.kinds)} cells. Check the section ~C, and WRAP."
        )
    columns = [_without(as_number(told.get("NULL", "")), column) for column in sheet.columns]
    return replace(sheet, columns=columns, headings=headings)


def _heading(name: str, unit: str) -> str:
    if name.endswith(".") and unit[:1].isdigit():  # DEPT..1IN is in tenths of an inch
        name, unit = name[:-1], f".{unit}"
    for spelling, plain in _UNITS.items():
        if re.search(spelling, unit.upper()):
            unit = re.sub(spelling, plain, unit.upper())
    return f"{name} [{unit}]" if unit else name


def _without(null: float, column: str) -> str:
    """The column, with blank cells for that number, in whatever way it is written."""
    cells = column.split("\n")
    gaps = {cell for cell in set(cells) if as_number(cell) == null}
    return "\n".join(" " if cell in gaps else cell for cell in cells) if gaps else column


def _unwrapped(body: str, width: int, above: int, key: str) -> str:
    """Each depth on the line on which it begins."""
    lines = body.split("\n")
    filled = [i for i, line in enumerate(lines) if line.strip() and line.strip()[0] != "#"]
    rows, row = [""] * len(lines), list[str]()
    first = opening = 0
    for i in filled:
        cells = lines[i].split()
        first, opening = first if row else i, opening or len(cells)
        row += cells
        # All depths begin alike, so a lost value shows on the line after the next depth.
        is_odd = len(row) > width or (i == first and len(cells) != opening)
        if is_odd or (i == filled[-1] and len(row) < width):
            raise InputError(
                f"{key}: line {above + i + 1}: the wrapped values up to here do not come in sets "
                f"of {width}, one for each curve. Write the log's NULL for a value that is lost."
            )
        if len(row) == width:
            rows[first], row = " ".join(row), []
    return "\n".join(rows)
