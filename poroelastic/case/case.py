"""The checked case, and the ways to get one."""

import copy
import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from poroelastic.case import reading, values
from poroelastic.case.canonical import flatten
from poroelastic.case.case_file import read_toml
from poroelastic.case.names import definitions
from poroelastic.case.names.curves import curves_outside
from poroelastic.case.names.fields import network_names
from poroelastic.case.names.state_variables import unknown_state
from poroelastic.case.on_mesh import ArrayValues, binder
from poroelastic.case.overrides import apply_overrides, plain, spelling
from poroelastic.case.reading import Context, Reader, Table
from poroelastic.case.tables import loads
from poroelastic.case.tables.faces import Face
from poroelastic.case.tables.fluid import Fluid, read_fluid
from poroelastic.case.tables.heat import Heat, read_heat
from poroelastic.case.tables.loads import Boundary, Exact, Exchange, Networks, Source, Well, folded
from poroelastic.case.tables.mesh import Mesh, read_mesh
from poroelastic.case.tables.model import Model, read_model
from poroelastic.case.tables.output import Output, read_answers
from poroelastic.case.tables.probes import Probe
from poroelastic.case.tables.solid import Solid, read_solid
from poroelastic.case.tables.solver import Solver, read_solver
from poroelastic.case.tables.time import Time, read_time
from poroelastic.case.walking import expressions_in, operations_in, with_trees
from poroelastic.errors import InputError, suggest
from poroelastic.expressions.expression import Expression
from poroelastic.files.locating import locate, resolve
from poroelastic.records.dates import parse_date

_LOADS = ("exchange", "well", "heater", "boundary")
_PHYSICAL = ("mesh", "model", "regions", "solid", "fluid", "heat", *_LOADS)
_ANSWERS = ("output", "probes", "derived", "exact")
_SECTIONS = (*_PHYSICAL, "time", *definitions.SECTIONS, "solver", *_ANSWERS)


@dataclass(frozen=True)
class Case:
    """A problem, checked as far as that is possible without its mesh.

    Only `name`, `replace` and `to_toml` are public. The rest serves the package, and may change.
    """

    name: str
    mesh: Mesh
    model: Model
    regions: dict[str, Expression]
    solid: Solid
    fluid: tuple[Fluid, ...]
    heat: Heat | None
    exchange: tuple[Exchange, ...]
    well: tuple[Well, ...]
    heater: tuple[Source, ...]
    boundary: tuple[Boundary, ...]
    time: Time
    #: The date of t = 0: `time.start`, or else the first date of the curves.
    start: dt.datetime | None
    solver: Solver
    output: Output
    probes: dict[str, Probe]
    exact: Exact | None
    #: Key of a [data] table → the name and the component of its array in the mesh file.
    mesh_arrays: dict[str, tuple[str, int | None]]
    uses_units: bool
    notices: tuple[str, ...] = field(compare=False)
    information: tuple[str, ...] = field(compare=False)
    folder: Path = field(compare=False)
    data: dict[str, Any] = field(compare=False, repr=False)
    misfits: dict[int, list[str]] = field(compare=False, repr=False)

    def replace(self, overrides: Mapping[str, object]) -> "Case":
        """This case with some keys changed, as by --set. A value of None removes its key."""
        return _build(self.data, overrides, self.name, Context(self.folder))

    def to_toml(self) -> str:
        """The case as run. Its paths are absolute, so that it loads from any folder."""
        import tomli_w

        data = copy.deepcopy(self.data)
        named = [data.get(spelling(data, section), {}) for section in ("curves", "data")]
        for table in (data[spelling(data, "mesh")], *named[0].values(), *named[1].values()):
            for key in {spelling(table, "file"), spelling(table, "tag_files")} & set(table):
                table[key] = _absolute(table[key], self.folder)
        if self.start:  # The plots take it from here.
            time = data["time"] = data.pop(spelling(data, "time"))
            given = time.pop(spelling(time, "start"), None)
            time["start"] = given if isinstance(given, dt.date) else self.start
        return tomli_w.dumps(data)


def _absolute(paths: str | list[str], folder: Path) -> object:
    if isinstance(paths, list):
        return [_absolute(path, folder) for path in paths]
    return str(resolve(paths.strip(), folder))


def with_mesh_arrays(case: Case, arrays: Mapping[str, ArrayValues], dimension: int | None) -> Case:
    """The case in which [data] can be evaluated: `arrays` give their values at points."""
    if not case.data.get(spelling(case.data, "data")):
        return case
    return with_trees(case, binder(dimension, arrays))


def with_grid_lines(case: Case, lines: Iterable[Iterable[float]] | None) -> Case:
    """The case with boundary layers that have been found already; unchanged if there are none."""
    if lines is None:
        return case
    mesh = dataclasses.replace(case.mesh, lines=tuple(tuple(map(float, axis)) for axis in lines))
    return dataclasses.replace(case, mesh=mesh)


def check_dimension(case: Case, dim: int) -> None:
    """Refuse every vector, tensor, unit and use of z that does not fit a mesh of `dim`."""
    problems = case.misfits.get(dim, [f"mesh: is {dim}D, but must be 2D or 3D."])
    if problems:
        raise InputError(*problems)


def network_indices(case: Case, names: str | tuple[str, ...] | None) -> tuple[int, ...]:
    """The indices of the fluids that a well, an exchange or a boundary names."""
    if names is None:
        return (0,)
    known = [fluid.name for fluid in case.fluid]
    names = (names,) if isinstance(names, str) else names
    for name in names:
        if name not in known:
            raise InputError(f'fluid: none is "{name}". {suggest(name, filter(None, known))}')
    return tuple(map(known.index, names))


def faces_of(case: Case) -> dict[str, Face]:
    """Those of the boundary tables and of the probes, by key."""
    probes = {f"probes.{name}": p for name, p in case.probes.items() if isinstance(p, Face)}
    return {**{table.key: table for table in case.boundary}, **probes}


def physics_of(case: Case) -> dict[str, str]:
    """Key → canonical text of all that determines the solution, but for the time steps."""
    sections = (*_PHYSICAL, "time")
    return dict(item for name in sections for item in flatten(getattr(case, name), name))


def load_case(path: str | Path, overrides: Mapping[str, object] | None = None) -> Case:
    """Read and check a case file. One InputError holds all of its mistakes."""
    file = locate(path, Path(), "case file")
    context = Context(file.parent)
    return _build(read_toml(file, context.notices), overrides or {}, Path(path).stem, context)


def make_case(data: Mapping[str, Any], *, name: str = "case", folder: str | Path = ".") -> Case:
    """Check a mapping that is shaped like a case file. Its paths are relative to `folder`."""
    return _build(data, {}, name, Context(Path(folder).resolve()))


def _build(raw: object, overrides: Mapping[str, object], name: str, context: Context) -> Case:
    if not isinstance(raw, Mapping):
        raise reading.wrong("case", "a mapping of tables", raw)
    data = plain(raw)
    context.problems += apply_overrides(data, overrides)
    sections = _read_sections(data, context)
    if sections["mesh"] and sections["mesh"].dimension:
        context.problems += context.misfits[sections["mesh"].dimension]
    if context.problems:
        raise InputError(*dict.fromkeys(context.problems))
    calls = (call for each in expressions_in(sections) for call in operations_in(each.node))
    context.notices += curves_outside(
        dict.fromkeys(calls), sections["time"].schedule[-1][0], sections["start"]
    )
    case = Case(
        name=name,
        **sections,
        mesh_arrays=context.mesh_arrays,
        uses_units=context.uses_units,
        notices=tuple(dict.fromkeys(context.notices)),
        information=tuple(context.information),
        folder=context.folder,
        data=data,
        misfits=context.misfits,
    )
    return with_mesh_arrays(case, {}, case.mesh.dimension)  # which a built-in shape tells at once


def _read_sections(data: dict[str, Any], context: Context) -> dict[str, Any]:
    top = Table(data, "", context, dict.fromkeys(_SECTIONS, reading.verbatim))
    for name in ("mesh", "solid", "time"):
        top.require(name, why=f"Add a [{name}] table.")
    top.default(model={}, regions={}, constants={}, curves={}, solver={}, output={}, probes={})
    context.has_wells = bool(top["well"])

    def one(name: str, read: Reader[Any]) -> Any:
        return (
            context.attempt(read, top[name], name) if top.given(name) or top[name] == {} else None
        )

    def many(name: str, read: Reader[Any]) -> tuple[Any, ...]:
        return reading.tables(read, top[name], name, context)

    named = {n: one(n, reading.by_name(reading.verbatim)) or {} for n in definitions.SECTIONS}
    start = definitions.define_names(named, _given_start(top["time"], context), context)

    mesh, model = one("mesh", read_mesh), one("model", read_model)
    gravity = bool(model and model.gravity)
    axisymmetric = bool(model and model.axisymmetric)
    total_pressure = model is None or model.formulation == "total-pressure"
    settings = {"gravity": gravity, "axisymmetric": axisymmetric, "total_pressure": total_pressure}
    solid = one("solid", lambda raw, key, context: read_solid(raw, key, context, **settings))
    several = isinstance(top["fluid"], list) and len(top["fluid"]) > 1
    heat = bool(top.given("heat"))
    fluids = many("fluid", partial(read_fluid, gravity=gravity, several=several, heat=heat))
    networks = _networks(top, fluids)
    sections = {
        "mesh": mesh,
        "model": model,
        "regions": one("regions", reading.by_name(values.predicate)),
        "solid": solid,
        "fluid": fluids,
        "heat": one("heat", read_heat),
        "exchange": many("exchange", partial(loads.read_exchange, networks=networks, joined={})),
        "well": many(
            "well", partial(loads.read_well, networks=networks, axisymmetric=axisymmetric)
        ),
        "heater": many("heater", partial(loads.read_heater, axisymmetric=axisymmetric)),
        "boundary": many(
            "boundary",
            partial(loads.read_boundary, networks=networks, mesh=mesh, axisymmetric=axisymmetric),
        ),
        "time": one("time", read_time),
        "start": start,
        "solver": one("solver", read_solver),
        "exact": one("exact", partial(loads.read_exact, networks=networks)),
    }
    sections |= read_answers(top, solid, fluids, sections["heat"])
    pressures = network_names("p", fluids, "T" if top.given("heat") else None)
    context.problems += unknown_state(fluids, pressures)
    # A misspelt --set constants.NAME would otherwise pass in silence.
    for section, table in named.items():
        unused = [name for name in table if name not in context.used_names]
        context.notices += [f"{section}.{name}: nothing uses it." for name in unused]
    return sections


def _given_start(time: object, context: Context) -> dt.datetime | None:
    """The curves need it before the rest of [time] can be read, which may use constants."""
    if not isinstance(time, dict) or (key := spelling(time, "start")) not in time:
        return None
    return context.attempt(lambda raw, key, _: parse_date(raw, key), time[key], "time.start")


def _networks(top: Table, fluids: tuple[Fluid, ...]) -> Networks:
    heat, dry = not top.lacks("heat"), top.lacks("fluid") or top["fluid"] == []
    if not heat and top["heater"]:
        top.refuse("heater", "needs a [heat] table. Add one, or remove the heater.")
    if heat and dry:
        wet = [name for name in ("exchange", "well") if top[name] != []]
        top.forbid(wet, "needs a [[fluid]]. Add one; a source of heat is a [[heater]].")
    elif dry:
        top.refuse("fluid", "is missing. Add a [[fluid]] table, or [heat].")
    first: dict[str, int] = {}
    for index, fluid in enumerate(fluids):
        if fluid.name and (other := first.setdefault(folded(fluid.name), index)) != index:
            top.refuse(f"fluid[{index}].name", f'"{fluid.name}" is fluid[{other}] too. Rename one.')
    return Networks(tuple(fluid.name for fluid in fluids), heat)
