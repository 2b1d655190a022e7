"""[probes]: points, lines, faces and regions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from poroelastic.case import reading, values
from poroelastic.case.names.fields import Catalogue, network_names
from poroelastic.case.reading import Context, Reader, Table, subkey
from poroelastic.case.tables.derived import field_list
from poroelastic.case.tables.faces import Face, face_readers, face_values
from poroelastic.case.tables.fluid import Fluid
from poroelastic.case.tables.loads import folded
from poroelastic.errors import InputError, shown

_MOST_POINTS = 10_000
_KINDS = {"at": "point", "from": "line", "to": "line", "on": "face", "where": "face"}
_KINDS |= {"region": "region"}


@dataclass(frozen=True)
class PointProbe:
    at: tuple[float, ...]
    fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class LineProbe:
    start: tuple[float, ...]
    end: tuple[float, ...]
    points: int
    fields: tuple[str, ...]


@dataclass(frozen=True)
class FaceProbe(Face):
    pass


@dataclass(frozen=True)
class RegionProbe:
    region: str


Probe = PointProbe | LineProbe | FaceProbe | RegionProbe


def quantities(
    probe: Probe, catalogue: Catalogue, fluids: Sequence[Fluid], dimension: int = 3
) -> list[str]:
    """What a probe reports, in the order of its columns."""
    if isinstance(probe, PointProbe | LineProbe):
        return list(catalogue.columns(probe.fields, dimension))
    if isinstance(probe, RegionProbe):
        return [*catalogue.pressures, "volume_change"]
    heat = len(catalogue.pressures) > len(fluids)
    return [
        *(f"f{axis}" for axis in "xyz"[:dimension]),
        *network_names("outflow", fluids, "heat_outflow" if heat else None),
        *network_names("drained", fluids, None),
        *catalogue.columns((), dimension),
    ]


def read_probes(
    raw: Any, key: str, context: Context, *, catalogue: Catalogue, fluids: Sequence[Fluid]
) -> dict[str, Probe]:
    def read(raw: Any, key: str, context: Context) -> Probe:
        if isinstance(raw, dict):
            return _read_table(raw, key, context, catalogue)
        return PointProbe(values.point(raw, key, context))

    found = reading.by_name(read)(raw, key, context)
    owners: dict[str, str] = {}
    probes = {}
    for written in raw:
        name = context.attempt(reading.label, written, subkey(key, written))
        if name is None or written not in found:
            continue
        probes[name] = probe = found[written]
        columns = [folded(f"{name}.{word}") for word in quantities(probe, catalogue, fluids)]
        if rival := next((owners[column] for column in columns if column in owners), None):
            context.problems.append(
                f"{subkey(key, written)}: its columns in the results would collide with those of "
                f"{shown(rival)}. Rename one."
            )
        owners |= dict.fromkeys(columns, written)
        unfit = re.search(r'^\.|[/\\:*?"<>|]', name) or len(name.encode()) > 200
        if isinstance(probe, LineProbe) and unfit:
            context.problems.append(
                f"{subkey(key, written)}: a line's name is that of its file too. Keep it short, "
                'with no dot in front and none of / \\ : * ? " < > |.'
            )
    return probes


def described(probes: Mapping[str, Probe], catalogue: Catalogue) -> dict[str, list[float] | str]:
    """All that decides what each probe reports, for a checkpoint. A bare point is a list."""

    def text(probe: Probe) -> list[float] | str:
        if isinstance(probe, RegionProbe):
            return f"region {probe.region}"
        if isinstance(probe, FaceProbe):
            return probe.text
        fields = "".join(
            f", {field.name}" + (f" = {field.formula.node.text}" if field.formula else "")
            for field in catalogue.fields(probe.fields)
        ).replace("field:", "")
        if isinstance(probe, LineProbe):
            return f"{probe.points} points from {probe.start} to {probe.end}{fields}"
        return f"{list(probe.at)}{fields}" if fields else list(probe.at)

    return {name: text(probe) for name, probe in probes.items()}


def _read_table(raw: Any, key: str, context: Context, catalogue: Catalogue) -> Probe:
    readers: dict[str, Reader[Any]] = {
        **dict.fromkeys(("at", "from", "to"), values.point),
        "points": values.integer(2, _MOST_POINTS),
        **face_readers(),
        "region": reading.tag,
        "fields": field_list(catalogue),
    }
    known = len(context.problems)
    table = Table(raw, key, context, readers)
    given = table.given(*_KINDS)
    if not given:
        if table.lacks(*_KINDS):
            table.refuse("", "says no place. Give at, from and to, on or where, or region.")
        raise InputError()
    kind = _KINDS[given[0]]
    table.exclude(given[0], [name for name in given if _KINDS[name] != kind])
    if kind == "line":
        table.require("from", "to", why="A line needs both its ends.")
        if table["from"] and table["from"] == table["to"]:
            table.refuse("to", "is where the line begins. Move it, or give one point with at.")
    else:
        table.forbid(["points"], "is for a line, with from and to. Remove it.")
    if kind in ("face", "region"):
        table.forbid(["fields"], f"is for a point or a line, not for a {kind}. Remove it.")
    elif "region" in (table["fields"] or ()):
        table.refuse("fields", '"region" is for frames alone. Ask for a material value instead.')
    face = face_values(table)
    if len(context.problems) > known or any(table[name] is None for name in table.given(*readers)):
        raise InputError()
    table.default(fields=(), points=101)
    if kind == "point":
        return PointProbe(table["at"], table["fields"])
    if kind == "line":
        return LineProbe(table["from"], table["to"], table["points"], table["fields"])
    return FaceProbe(**face) if kind == "face" else RegionProbe(table["region"])
