"""Tables that hold several series, such as those of all wells, with a column to tell them apart."""

import re
from collections.abc import Collection

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.expressions.tree import Array
from poroelastic.records.heading_words import name_of, names_series
from poroelastic.records.numbers import NUMERIC
from poroelastic.records.record import Record


def require_one_series(
    record: Record, used: Collection[int], places: Array, values: Array, *, repeats: bool = False
) -> None:
    """Refuse rows that belong to several series, and warn of those that seem to.

    `places` are the times or depths of the rows, and NaN where a row has none. `repeats`: several
    readings at one place are no fault in themselves.
    """
    rows = np.flatnonzero(~np.isnan(places) & ~np.isnan(values))
    rows = rows[np.argsort(places[rows], kind="stable")]
    same = places[rows][1:] == places[rows][:-1]
    # A staircase that is written as jumps has its two ends single.
    is_doubled = 3 * same.sum() >= len(rows) > 2 and bool(same[0] or same[-1])
    doubts = []
    for index, heading in enumerate(record.headings):
        is_named = names_series(heading)
        if index in used or index in record.selected or record.kinds[index] == "gap":
            continue
        if not (is_named or is_doubled or record.kinds[index] == "text"):
            continue
        names, labels = _labels(record.columns[index], rows, filling=is_named)
        if not 1 < len(names) < len(rows):
            continue
        changes = np.concatenate([[True], labels[1:] != labels[:-1], [True]])
        at_one_place = changes[1:-1][same]
        # The states of a pump and the soils of a log come in runs, where wells take turns.
        alone = (changes[1:] & changes[:-1])[labels != np.bincount(labels).argmax()]
        recur = 2 * len(names) <= len(rows) and "" not in names
        in_turn = recur and alone.mean() > 0.5
        # Rows that share a time make a jump if the values, or the names, stay until the next time.
        share = recur and same.any() and at_one_place.all() and changes[1:-1][~same].any()
        share = share and np.diff(values[rows])[~same].any()
        side_by_side = in_turn and is_doubled and at_one_place.all()
        listed = ", ".join(map(shown, names[:3])) + ", ..." * (len(names) > 3)
        fault = f"{len(names):,} series, which {record.label(index)} tells apart: {listed}."
        cure = (
            f"Choose one, as in {selection(record, index, shown(names[0]))}. If they are one "
            "series, list them all there."
        )
        is_mixed = changes.sum() - 1 > len(names)
        saws = (is_named or in_turn or share) and _is_sawtooth(values[rows], labels)
        if is_named and all(map(NUMERIC.fullmatch, names)):
            # Under "sensor" or "id", numbers may as well be readings, or a count that starts anew.
            is_named = recur and all(map(str.isdigit, names))
            is_mixed = is_mixed and (saws or at_one_place.any())
        if (is_named and is_mixed) or (side_by_side and not repeats):
            raise InputError(f"{record.key}: holds {fault} {cure}")
        if is_named or side_by_side or ((in_turn or share) and saws):
            doubts.append(f"{record.key}: seems to hold {fault} They are joined. {cure}")
    record.notices += doubts[:1]


def advice(record: Record, used: Collection[int], first: int, second: int) -> str:
    """For two rows that clash: the `select` that would part them, if a column of text does."""
    for index, kind in enumerate(record.kinds):
        if index not in used and (kind == "text" or names_series(record.headings[index])):
            cells = record.columns[index].split("\n")
            one, other = cells[first].strip(), cells[second].strip()
            if one and other and one != other:
                chosen = selection(record, index, shown(one))
                return f" If {record.label(index)} tells series apart, choose one, as in {chosen}."
    return ""


def selection(record: Record, index: int, text: str) -> str:
    """The key `select` as it stands, with this column added."""
    names = [name_of(heading).casefold() for heading in record.headings]
    is_plain = names.count(names[index]) == 1 and re.fullmatch(
        r"[^\W\d][^\"\\]{0,50}", names[index]
    )
    column = name_of(record.headings[index]) if is_plain else str(record.number(index))
    entries = {
        name: shown(texts[0]) if len(texts) == 1 else f"[{', '.join(map(shown, texts))}]"
        for name, texts in record.dialect.select or ()
    } | {column: text}
    pairs = (
        f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else shown(name)} = {value}"
        for name, value in entries.items()
    )
    return f"select = {{ {', '.join(pairs)} }}"


def _labels(column: str, rows: np.ndarray, filling: bool) -> tuple[list[str], np.ndarray]:
    """The different texts, and each row's. `filling`: an empty cell means the one above it."""
    cells = column.split("\n")
    if len(set(cells)) == 1:
        return cells[:1], np.zeros(len(rows), int)
    known: dict[str, int] = {}
    labels = np.array([known.setdefault(cell.strip(), len(known)) for cell in cells])
    if filling and "" in known:
        filled = np.where(
            labels != known[""], np.arange(len(labels)), (labels != known[""]).argmax()
        )
        labels = labels[np.maximum.accumulate(filled)]
    present, labels = np.unique(labels[rows], return_inverse=True)
    names = list(known)
    return [names[label] for label in present], labels


def _is_sawtooth(values: Array, labels: np.ndarray) -> bool:
    """Whether the values rise and fall far more from row to row than within each series."""
    order = np.argsort(labels, kind="stable")
    within = np.diff(labels[order]) == 0
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(values[order]))[within]
        own = np.bincount(labels[order][1:][within], steps)
        # A pump that is off is at 0 each time, and that is no series.
        is_flat = (own == 0) & (np.bincount(labels[order][1:][within]) > 0)
        return bool(not is_flat.any() and np.abs(np.diff(values)).sum() > 3 * own.sum())
