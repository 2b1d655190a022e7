"""The histories in probes.csv, as a run is writing it or as a spreadsheet has saved it again."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.formats.files import decode, refusing_damage, to_utf8
from poroelastic.plots.frames import CURE

_TIME_HEADING = re.compile(r'(?:^|([,;\t])) *"?time *"? *(?:([,;\t])|$)', re.IGNORECASE)

#: For each quantity, and for each probe, its values at the times.
Series = dict[str, dict[str, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Histories:
    times: np.ndarray
    series: Series


def read_histories(folder: Path) -> Histories | None:
    """The complete rows of probes.csv, or None if there are no probes or no rows yet."""
    path = folder / "probes.csv"
    if not path.exists():
        return None
    with refusing_damage(path, CURE):
        finished = (folder / "summary.json").exists()
        lines = re.split(r"\r\n?|\n", decode(to_utf8(path.read_bytes())))
        # Until it has finished, a run may be in the middle of writing the last line.
        headings, table = _read_table(lines if finished else lines[:-1])
    if len(headings) < 2 or not len(table):
        return None
    series: Series = {}
    for heading, values in zip(headings[1:], table.T[1:], strict=True):
        probe, quantity = _split(heading)
        series.setdefault(quantity, {})[probe] = values
    return Histories(table[:, 0], series)


def _read_table(lines: list[str]) -> tuple[list[str], np.ndarray]:
    """The time and the probes' columns. Titles, empty rows and columns of remarks are left out."""
    if not any(lines):
        return [], np.empty(0)
    start, delimiter = _find_headings(lines)
    body = lines[start + 1 :]
    decimal_comma = delimiter != "," and not any(re.search(r"\d\.\d", line) for line in body)
    rows = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    headings = [cell.strip() for cell in next(rows)]
    columns = [i for i, heading in enumerate(headings) if heading.lower() == "time"][:1]
    columns += [i for i, heading in enumerate(headings) if "." in heading]

    def number(row: list[str], column: int) -> float:
        cell = row[column] if column < len(row) else ""
        try:
            return float(cell.replace(",", ".") if decimal_comma else cell)
        except ValueError:
            raise InputError(
                f'line {start + rows.line_num}: "{cell[:40]}" under {headings[column]} is not a '
                "number. Correct the row or remove it. Use one decimal mark throughout, and no "
                "separator between thousands."
            ) from None

    def numbers(row: list[str]) -> list[float]:
        if any(row[len(headings) :]):
            raise InputError(
                f"line {start + rows.line_num} has more cells than there are headings. If commas "
                "are decimal marks, separate the columns with semicolons."
            )
        return [number(row, column) for column in columns]

    filled = (row for row in rows if any(map(str.strip, row)))
    table = np.fromiter(map(numbers, filled), np.dtype((float, (len(columns),))))
    return [headings[column] for column in columns], table


def _find_headings(lines: list[str]) -> tuple[int, str]:
    """The index of their line, and the mark that separates them."""
    for index, line in enumerate(lines):
        if found := _TIME_HEADING.search(line):
            return index, found[1] or found[2] or ","
    raise InputError('no column is headed "time". Restore the headings that the run wrote.')


def _split(heading: str) -> tuple[str, str]:
    """The probe and the quantity. The names of probes and of networks may both hold dots."""
    probe, _, quantity = heading.rpartition(".")
    if quantity not in ("ux", "uy", "uz", "p", "T") and ".p_" in heading:
        probe, _, network = heading.rpartition(".p_")
        quantity = f"p_{network}"
    return probe, quantity
