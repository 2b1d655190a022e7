"""[[fluid]]: one network of pores, and what flows in it."""

from dataclasses import dataclass
from functools import partial

from poroelastic.case import reading, values
from poroelastic.case.names.state_variables import with_state
from poroelastic.case.reading import Context, Reader, Table
from poroelastic.case.tables.model import WITH_GRAVITY, constant
from poroelastic.case.values import Field, Tensor, field
from poroelastic.expressions.expression import NOT_NEGATIVE, POSITIVE, Range

STORAGE_KEYS = "storage", "biot_modulus", "bulk_modulus"
MOBILITY_KEYS = "mobility", "permeability", "hydraulic_conductivity"
_WATER_DENSITY = 1000.0
_FLUID: dict[str, Reader[object]] = {
    "name": reading.label,
    "biot_coefficient": field("1", Range("from 0 to 1", 0, 1, closed=True)),
    "storage": field("1/Pa", NOT_NEGATIVE),
    "biot_modulus": field("Pa", POSITIVE),
    "porosity": field("1", Range("from 0 to 1", 0, 1, closed=True)),
    "bulk_modulus": field("Pa", POSITIVE),
    "mobility": with_state(partial(values.tensor, "m^2/(Pa*s)")),
    "permeability": with_state(partial(values.tensor, "m^2")),
    "hydraulic_conductivity": with_state(partial(values.tensor, "m/s")),
    "viscosity": with_state(partial(field, "Pa*s", POSITIVE)),
    "density": field("kg/m^3", NOT_NEGATIVE),
    "volumetric_expansion": field("1/K"),
    "source": field("1/s", variables="xyzt"),
    "initial_pressure": field("Pa"),
}


@dataclass(frozen=True)
class Fluid:
    """One network. One key of `STORAGE_KEYS` is set, and one of `MOBILITY_KEYS`."""

    name: str | None
    biot_coefficient: Field
    storage: Field | None
    biot_modulus: Field | None
    porosity: Field | None
    bulk_modulus: Field | None
    mobility: Tensor | None
    permeability: Tensor | None
    hydraulic_conductivity: Tensor | None
    viscosity: Field | None
    density: Field | None
    volumetric_expansion: Field | None
    source: Field
    initial_pressure: Field


def read_fluid(
    raw: object, key: str, context: Context, *, gravity: bool, several: bool, heat: bool
) -> Fluid:
    table = Table(raw, key, context, _FLUID)
    table.require("biot_coefficient", why="Give 1 for incompressible grains.")
    _check_storage(table)
    _check_mobility(table)
    if heat:
        table.require("volumetric_expansion", why='It is needed with [heat]; water has "2e-4 /K".')
        if table.lacks("bulk_modulus"):
            table.require("porosity", why="It is needed with [heat].")
    if several:
        table.require("name", why="Each of several fluids needs one.")
    if table.given("hydraulic_conductivity"):
        table.default(density=constant(f"{key}.density", _WATER_DENSITY))
    elif gravity:
        table.require("density", why=WITH_GRAVITY)
    table.default(**{name: constant(f"{key}.{name}", 0) for name in ("source", "initial_pressure")})
    return Fluid(**table.values)


def _check_storage(table: Table) -> None:
    if table.lacks(*STORAGE_KEYS):
        table.refuse(
            "storage", "is missing. Give it, or biot_modulus, or porosity and bulk_modulus."
        )
    elif given := table.given(*STORAGE_KEYS):
        table.exclude(given[0], given)
        if given == ["bulk_modulus"]:
            table.require("porosity", why="It is needed with the fluid's bulk_modulus.")


def _check_mobility(table: Table) -> None:
    if table.lacks(*MOBILITY_KEYS):
        table.refuse("mobility", "is missing. Give it, or permeability or hydraulic_conductivity.")
    elif given := table.given(*MOBILITY_KEYS):
        table.exclude(given[0], given)
        if given[0] == "permeability":
            table.require("viscosity", why='It is needed with permeability; water has "1 cP".')
        elif "permeability" not in given:
            table.forbid(
                ["viscosity"], f"goes with permeability; {given[0]} includes it. Remove it."
            )
