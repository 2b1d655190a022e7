"""Changes to a case's raw data, from --set or from Python."""

import datetime
import os
import re
import sys
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from poroelastic import limits
from poroelastic.case.names.record_keys import OF_A_FILE, OF_DATES
from poroelastic.case.reading import subkey
from poroelastic.case.tables.fluid import MOBILITY_KEYS, STORAGE_KEYS
from poroelastic.case.tables.loads import FLOW, MECHANICAL, THERMAL, folded
from poroelastic.errors import InputError, shown, suggest

_ARRAYS = ("fluid", "exchange", "well", "heater", "boundary")
# In these, letter case tells names apart.
_OWN_NAMES = ("constants", "curves", "data", "regions", "derived")
_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|\[([^\[\]]+)\]|([^.\[\]"']+))\s*\.?""")

# For each table, pairs of groups of keys: setting a key of one group drops the other group.
_ALTERNATIVES: dict[str, list[tuple[Iterable[str], Iterable[str]]]] = {
    "mesh": [(["shape"], ["file"]), (["ticks"], ["size", "cells", "grading"])],
    "curves": [(["file"], ["times", "values"])],
    "data": [(["file"], ["array"])],
    "fluid": [([name], keys) for keys in (STORAGE_KEYS, MOBILITY_KEYS) for name in keys],
    "well": [(["at"], ["from", "to"])],
    "heater": [(["at"], ["from", "to"])],
    "time": [
        (["step"], ["steps"]),
        (["stages"], ["step", "steps"]),
        (["accuracy"], ["step", "steps", "stages"]),
    ],
    "boundary": [
        *(([name], FLOW) for name in FLOW),
        *(([name], THERMAL) for name in THERMAL),
        (["displacement", "plate_force"], MECHANICAL),
        (["normal_displacement"], ["normal_traction"]),
    ],
}
# The keys that lose their meaning when another is dropped.
_COMPANIONS = {
    ("mesh", "shape"): ("size", "cells", "cell", "spacing", "radius", "grading", "ticks"),
    ("mesh", "file"): ("unit", "tags", "tag_files"),
    ("curves", "file"): (*OF_A_FILE, *OF_DATES),
    ("data", "file"): (*OF_A_FILE, "axes", "surface", "length_unit"),
    ("data", "array"): ("component",),
    ("fluid", "permeability"): ("viscosity",),
}


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy made of TOML's own types. An entry of None is left out."""
    if depth > limits.TABLE_NESTING:
        raise InputError(f"{key}: is nested more than {limits.TABLE_NESTING} deep.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        items = ((str(name), item) for name, item in value.items() if item is not None)
        return {name: plain(item, subkey(key, name), depth + 1) for name, item in items}
    if isinstance(value, list | tuple):
        return [plain(item, f"{key}[{i}]", depth + 1) for i, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{key}: the number is too large.")
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    raise InputError(f"{key}: must be a number, text, a list or a table, not {shown(value)}.")


def parse_overrides(settings: Iterable[str]) -> dict[str, object]:
    """Read KEY=VALUE texts. A value is TOML, or else bare text; an empty one removes the key."""
    overrides: dict[str, object] = {}
    problems = []
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            problems.append(f"{shown(setting)}: a setting must be KEY=VALUE, as in time.steps=64.")
            continue
        try:
            (overrides[key],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key] = text or None
            if text.startswith(("[", "{")):
                problems.append(
                    f"{key}: {shown(text)} is not a TOML list or table. Quote the words in it, "
                    """and the whole setting for the shell: 'output.fields=["stress"]'."""
                )
    if problems:
        raise InputError(*problems)
    return overrides


def apply_overrides(data: dict[str, Any], overrides: Mapping[str, object]) -> list[str]:
    """Change `data` in place, and return the problems."""
    problems: list[str] = []
    written: list[tuple[dict[str, Any], str, str]] = []
    for key, value in overrides.items():
        try:
            path = _split(key)
            holder, slot = _walk(data, path, key, create=value is not None)
            if value is not None:
                holder[slot] = plain(value, key)
                if isinstance(holder, dict) and len(path) > 1:
                    written.append((holder, slot, path[0].lower()))
            elif isinstance(holder, list) or slot in holder:
                del holder[slot]
        except InputError as error:
            problems.extend(error.problems)
    for table, name, section in written:
        kept = {slot.lower() for holder, slot, _ in written if holder is table}
        _drop_alternatives(table, name.lower(), section, kept)
    return problems


def value_at(data: dict[str, Any], key: str) -> object:
    """What a key holds, as it was written; None if it is not there."""
    holder, slot = _walk(plain(data), _split(key), key, create=False)
    return holder[slot] if isinstance(holder, list) else holder.get(slot)


def _split(key: str) -> list[str]:
    matches = list(_PART.finditer(key))
    if (
        "".join(match[0] for match in matches) != key
        or not 0 < len(matches) <= limits.TABLE_NESTING
    ):
        raise InputError(f"{shown(key)}: is not a key. Write it like fluid.0.storage.")
    return ["".join(filter(None, match.groups())).strip() for match in matches]


def spelling(table: Mapping[str, Any], name: str) -> str:
    """The key of `table` that is `name` in some letter case; else `name`."""
    if name in table:
        return name
    return next((key for key in table if folded(key.strip()) == folded(name)), name)


def _walk(data: dict[str, Any], path: list[str], key: str, *, create: bool) -> tuple[Any, Any]:
    """The table or list that holds the end of `path`, and the key or index in it."""
    holder: Any = data
    section, rest = path[0].lower(), list(path)
    while True:
        slot: Any
        if isinstance(holder, list):
            slot = _index(holder, rest, key, create=create)
        elif isinstance(holder, dict):
            exact = section in _OWN_NAMES and len(rest) == len(path) - 1
            slot = rest.pop(0) if exact else spelling(holder, rest.pop(0))
        else:
            raise InputError(f"{key}: {shown(holder)} has no part {shown(rest[0])}. Set it whole.")
        if not rest:
            return holder, slot
        is_array = holder is data and section in _ARRAYS
        if isinstance(holder, dict) and slot not in holder:
            if not create:
                return {}, slot
            holder[slot] = [] if is_array else {}
        if is_array and isinstance(holder[slot], dict):
            holder[slot] = [holder[slot]]
        holder = holder[slot]


def _index(items: list[Any], rest: list[str], key: str, *, create: bool) -> int:
    """Take an index or a name off `rest`; the only table of an array needs neither."""
    if re.fullmatch("[0-9]{1,9}", rest[0]):
        index = int(rest.pop(0))
        if index == len(items) and create:
            items.append({})
        if index >= len(items):
            raise InputError(f"{key}: there is no entry {index}; {len(items)} are counted from 0.")
        return index
    tables = [item for item in items if isinstance(item, dict)]
    names = [str(table.get(spelling(table, "name"), "")) for table in tables]
    if len(tables) == len(items):
        for index, name in enumerate(names):
            if name and folded(name) == folded(rest[0]):
                rest.pop(0)
                return index
        if len(items) == 1:
            return 0
    by_name = f" or by name. {suggest(rest[0], filter(None, names))}" if any(names) else "."
    raise InputError(f"{key}: say which of the {len(items)} entries, by index from 0{by_name}")


def _drop_alternatives(table: dict[str, Any], name: str, section: str, kept: set[str]) -> None:
    rivals: set[str] = set()
    for first, second in _ALTERNATIVES.get(section, []):
        rivals.update(second if name in first else (), first if name in second else ())
    dropped = {rival for rival in rivals - kept if spelling(table, rival) in table}
    for rival in list(dropped):
        dropped.update(_COMPANIONS.get((section, rival), ()))
    if section == "time" and name == "stages":
        dropped.add("end")
    if "stages" in dropped and spelling(table, "end") not in table:
        match table[spelling(table, "stages")]:
            case [*_, dict(last)] if spelling(last, "until") in last:
                table["end"] = last[spelling(last, "until")]
    for rival in dropped - kept:
        table.pop(spelling(table, rival), None)
