"""[[boundary]], [[well]], [[heater]], [[exchange]] and [exact]: the tables that name networks."""

import unicodedata
from dataclasses import dataclass

from poroelastic.case import reading, values
from poroelastic.case.reading import Context, Reader, Table, list_of
from poroelastic.case.tables.faces import Face, face_readers, face_values
from poroelastic.case.tables.heat import KELVIN
from poroelastic.case.tables.mesh import GRIDS, Mesh
from poroelastic.case.values import Field, Quantity
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions.expression import NOT_NEGATIVE, Expression

_LENGTH = Quantity("m", variables="xyzt")
_STRESS = Quantity("Pa", variables="xyzt")
_PLACE = dict.fromkeys(("at", "from", "to"), values.point)
_TEMPERATURE = Quantity("K", KELVIN, "xyzt")


@dataclass(frozen=True)
class Exchange:
    between: tuple[str, str]
    rate: Field


@dataclass(frozen=True)
class Source:
    """At a point, or else along a line."""

    at: tuple[float, ...] | None
    start: tuple[float, ...] | None
    end: tuple[float, ...] | None
    rate: Expression


@dataclass(frozen=True)
class Well(Source):
    fluid: str | None


@dataclass(frozen=True)
class Leakage:
    """The inflow is coefficient · (pressure - p)."""

    coefficient: Expression
    pressure: Expression


@dataclass(frozen=True)
class Boundary(Face):
    """Conditions on a face."""

    key: str
    displacement: tuple[Expression, ...] | None
    displacement_x: Expression | None
    displacement_y: Expression | None
    displacement_z: Expression | None
    normal_displacement: Expression | None
    traction: tuple[Expression, ...] | None
    normal_traction: Expression | None
    plate_force: Expression | None
    pressure: Expression | None
    inflow: Expression | None
    leakage: Leakage | None
    temperature: Expression | None
    heat_inflow: Expression | None
    fluid: tuple[str, ...] | None


@dataclass(frozen=True)
class Exact:
    """A known solution. `pressure` is by network index; the temperature is the last network."""

    displacement: tuple[Expression, ...] | None
    pressure: dict[int, Expression]


def folded(name: str) -> str:
    """Names that differ only in letter case, or in how an accent is stored, are one name."""
    return unicodedata.normalize("NFC", name).casefold()


@dataclass(frozen=True)
class Networks:
    """The names of the case's fluids, None for one that has no name; and whether it has heat."""

    names: tuple[str | None, ...]
    heat: bool

    @property
    def only_heat(self) -> bool:
        return self.heat and not self.names

    def name(self, raw: object, key: str, context: Context) -> str:
        """The reader of a reference to a fluid. It returns the name as the fluid spells it."""
        written = reading.tag(raw, key, context)
        if self.only_heat:
            raise InputError(f"{key}: the case has [heat] and no fluids. Remove it.")
        known = [name for name in self.names if name]
        for name in known:
            if folded(name) == folded(written):
                return name
        cure = suggest(written[:100], known) if known else "Give the [[fluid]] this name."
        raise InputError(f"{key}: no fluid is named {shown(written)}. {cure}")

    def require_name(self, table: Table) -> None:
        if len(self.names) > 1:
            names = ", ".join(filter(None, self.names))
            table.require("fluid", why=f"With several fluids, say which: {names}.")


def _leakage(raw: object, key: str, context: Context) -> Leakage:
    readers = {"coefficient": Quantity("m/(Pa*s)", NOT_NEGATIVE, "xyzt"), "pressure": _STRESS}
    table = Table(raw, key, context, readers)
    table.require(*readers)
    return Leakage(**table.values)


MECHANICAL: dict[str, Reader[object]] = {
    "displacement": values.vector(_LENGTH),
    "displacement_x": _LENGTH,
    "displacement_y": _LENGTH,
    "displacement_z": _LENGTH,
    "normal_displacement": _LENGTH,
    "traction": values.vector(_STRESS),
    "normal_traction": _STRESS,
    "plate_force": Quantity("N", variables="t", unit_in_2d="N/m"),
}
FLOW: dict[str, Reader[object]] = {
    "pressure": _STRESS,
    "inflow": Quantity("m/s", variables="xyzt"),
    "leakage": _leakage,
}
THERMAL = {"temperature": _TEMPERATURE, "heat_inflow": Quantity("W/m^2", variables="xyzt")}


def _face(mesh: Mesh | None) -> Reader[str]:
    """The faces of a rectangle or a box are known without building it."""

    def read(raw: object, key: str, context: Context) -> str:
        name = reading.tag(raw, key, context)
        if mesh and mesh.shape in GRIDS and not name.isdigit():
            faces = [axis + end for axis in "xyz"[: mesh.dimension] for end in ("min", "max")]
            return reading.choice(*faces, "all")(name, key, context)
        return "all" if name.lower() == "all" else name

    return read


def read_boundary(
    raw: object,
    key: str,
    context: Context,
    *,
    networks: Networks,
    mesh: Mesh | None,
    axisymmetric: bool = False,
) -> Boundary:
    readers: dict[str, Reader[object]] = {
        **face_readers(_face(mesh)),
        **MECHANICAL,
        **FLOW,
        **THERMAL,
        "fluid": list_of(networks.name, or_one=True),
    }
    if axisymmetric:
        readers["plate_force"] = Quantity("N", variables="t")
    table = Table(raw, key, context, readers)
    if table.lacks("on", "where"):
        table.refuse("on", 'is missing. Give a tag, a list of tags or "all", or give where.')
    if table.lacks(*MECHANICAL, *FLOW, *THERMAL):
        table.refuse("", "states no condition. Add one, such as displacement, or remove the table.")
    table.exclude("displacement", MECHANICAL)
    table.exclude("plate_force", [name for name in MECHANICAL if name != "displacement"])
    table.exclude("normal_displacement", ["normal_traction"])
    if networks.only_heat:
        table.forbid(FLOW, "is for a fluid. With [heat], use temperature or heat_inflow.")
    elif conditions := table.given(*FLOW):
        table.exclude(conditions[0], conditions)
        networks.require_name(table)
    if not networks.heat:
        table.forbid(THERMAL, "is for [heat]. With a fluid, use pressure, inflow or leakage.")
    elif conditions := table.given(*THERMAL):
        table.exclude(conditions[0], conditions)
    if table["fluid"] and len(set(table["fluid"])) < len(table["fluid"]):
        table.refuse("fluid", "names a fluid twice. Name it once.")
    if table.given("displacement_z"):
        context.misfits[2].append(f"{key}.displacement_z: the mesh is 2D. Remove it.")
    return Boundary(key=key, **table.values | face_values(table))


def read_well(
    raw: object, key: str, context: Context, *, networks: Networks, axisymmetric: bool = False
) -> Well:
    rate = Quantity("m^3/s", variables="t", unit_in_2d=None if axisymmetric else "m^2/s")
    table = Table(raw, key, context, {**_PLACE, "rate": rate, "fluid": networks.name})
    _check_place(table)
    table.require("rate")
    networks.require_name(table)
    return Well(*(table[name] for name in (*_PLACE, "rate", "fluid")))


def read_heater(raw: object, key: str, context: Context, *, axisymmetric: bool = False) -> Source:
    power = Quantity("W", variables="t", unit_in_2d=None if axisymmetric else "W/m")
    table = Table(raw, key, context, {**_PLACE, "power": power})
    _check_place(table)
    table.require("power")
    return Source(*(table[name] for name in (*_PLACE, "power")))


def _check_place(table: Table) -> None:
    table.exclude("at", _PLACE)
    if table.lacks(*_PLACE):
        table.refuse("at", "is missing. Give it, or from and to for a line.")
    elif table.lacks("at"):
        table.require("from", "to", why="A line needs both of its ends.")
        if table["from"] and table["from"] == table["to"]:
            table.refuse("to", "is the same point as from. For a point, give at.")


def read_exchange(
    raw: object,
    key: str,
    context: Context,
    *,
    networks: Networks,
    joined: dict[frozenset[str], str],
) -> Exchange:
    """`joined` gathers the pairs of the tables read so far, with their keys."""
    rate = values.field("1/(Pa*s)", NOT_NEGATIVE)
    table = Table(raw, key, context, {"between": list_of(networks.name), "rate": rate})
    table.require("between", "rate")
    if pair := table["between"]:
        if len(pair) != 2:
            table.refuse("between", "must name two fluids.")
        elif pair[0] == pair[1]:
            table.refuse("between", f'joins "{pair[0]}" with itself. Name two different fluids.')
        elif (first := joined.setdefault(frozenset(pair), key)) != key:
            table.refuse("between", f"repeats the pair of {first}. Give each pair once.")
    return Exchange(**table.values)


def read_exact(raw: object, key: str, context: Context, *, networks: Networks) -> Exact:
    def pressures(raw: object, key: str, context: Context) -> dict[int, Expression]:
        if not isinstance(raw, dict):
            if len(networks.names) > 1:
                raise reading.wrong(key, "a table by fluid name, as there are several", raw)
            return {0: _STRESS(raw, key, context)}
        given = reading.by_name(_STRESS)(raw, key, context)
        names = context.gather((networks.name, name, reading.subkey(key, name)) for name in given)
        return dict(zip(map(networks.names.index, names), given.values(), strict=True))

    readers: dict[str, Reader[object]] = {"displacement": values.vector(_LENGTH)}
    readers |= {} if networks.only_heat else {"pressure": pressures}
    readers |= {"temperature": _TEMPERATURE} if networks.heat else {}
    table = Table(raw, key, context, readers)
    if table.lacks(*readers):
        table.refuse("", f"states nothing. Give {' or '.join(readers)}, or remove the table.")
    pressure = table.values.get("pressure") or {}
    if temperature := table.values.get("temperature"):
        pressure[len(networks.names)] = temperature
    return Exact(table["displacement"], pressure)
