"""The keys that [curves] and [data] share: a file, and how it is written."""

import datetime as dt
from dataclasses import fields

from poroelastic.case import reading
from poroelastic.case.reading import Context, Reader, Table, list_of
from poroelastic.records.record import Dialect
from poroelastic.records.zones import parse_zone


def _mark(raw: object, key: str, context: Context) -> float | str:
    if isinstance(raw, bool) or not isinstance(raw, int | float | str):
        raise reading.wrong(key, 'a number such as -9999, or text such as "n/a"', raw)
    return raw.strip() if isinstance(raw, str) else float(raw)


def _zone(raw: object, key: str, context: Context) -> dt.tzinfo:
    return parse_zone(reading.text(raw, key, context), key)


def _text_of_cell(raw: object, key: str, context: Context) -> str:
    if isinstance(raw, list | dict):
        raise reading.wrong(key, 'the text in the column, such as "P1"', raw)
    return str(raw).strip()


def _selection(raw: object, key: str, context: Context) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(raw, dict):
        raise reading.wrong(key, 'a column and its text, as in { well = "P1" }', raw)
    texts = list_of(_text_of_cell, or_one=True)
    found = context.gather((texts, raw[name], reading.subkey(key, name)) for name in raw)
    return tuple(zip(map(str.strip, raw), found, strict=True))


#: These mean nothing without `file`.
OF_A_FILE: dict[str, Reader[object]] = {
    "columns": list_of(reading.tag),
    "decimal": reading.choice(".", ","),
    "missing": list_of(_mark, or_one=True, or_none=True),
    "sheet": reading.tag,
    "select": _selection,
}
OF_DATES: dict[str, Reader[object]] = {"day_first": reading.boolean, "time_zone": _zone}


def dialect_of(table: Table) -> Dialect:
    return Dialect(**{field.name: table.values.get(field.name) for field in fields(Dialect)})


def file_key(table: Table) -> str:
    return f"{table.key}.file ({table['file'].name})"
