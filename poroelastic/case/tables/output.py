"""[output], and with it [derived] and [probes]: what a run reports."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from poroelastic import limits
from poroelastic.case import values
from poroelastic.case.names.fields import Catalogue
from poroelastic.case.reading import Context, Reader, Table, choice, list_of
from poroelastic.case.tables.derived import field_list, read_derived
from poroelastic.case.tables.fluid import Fluid
from poroelastic.case.tables.heat import Heat
from poroelastic.case.tables.probes import read_probes
from poroelastic.case.tables.solid import Solid
from poroelastic.expressions.expression import NOT_NEGATIVE, Expression


@dataclass(frozen=True)
class Output:
    every: int | None
    #: Words of the catalogue.
    fields: tuple[str, ...]
    checkpoint_every: int | None
    displacement_from: str
    #: Distinct and rising. A frame and a row are written at each.
    times: tuple[float, ...] | None
    derived: dict[str, Expression]
    built_in: Catalogue = field(compare=False, repr=False)

    @cached_property
    def catalogue(self) -> Catalogue:
        return self.built_in.extended(self.derived)


def read_answers(
    top: Table, solid: Solid | None, fluids: tuple[Fluid, ...], heat: Heat | None
) -> dict[str, Any]:
    """The case's `output` and `probes`, from the tables derived, output and probes."""

    def table(name: str, read: Reader[Any]) -> Any:
        return top.context.attempt(read, top[name] if top.given(name) else {}, name)

    plain = Catalogue(solid, fluids, heat)
    derived = table("derived", partial(read_derived, catalogue=plain)) or {}
    catalogue = plain.extended(derived)
    return {
        "output": table("output", partial(_read_output, derived=derived, built_in=plain)),
        "probes": table("probes", partial(read_probes, catalogue=catalogue, fluids=fluids)),
    }


def _read_output(
    raw: Any, key: str, context: Context, *, derived: dict[str, Expression], built_in: Catalogue
) -> Output:
    readers: dict[str, Reader[Any]] = {
        "every": values.integer(0, limits.STEPS),
        "fields": field_list(built_in.extended(derived)),
        "checkpoint_every": values.integer(1, limits.STEPS),
        "displacement_from": choice("reference", "initial"),
        "times": _times,
    }
    table = Table(raw, key, context, readers)
    usual = ["displacement", "pressure", *["temperature"] * ("T" in built_in.pressures)]
    table.default(fields=readers["fields"](usual, key, context), displacement_from="reference")
    return Output(**table.values, derived=derived, built_in=built_in)


def _times(raw: Any, key: str, context: Context) -> tuple[float, ...] | None:
    """Times that differ only by rounding, as "0.1 day" and "2.4 h" do, count as one."""
    read = list_of(values.number("s", NOT_NEGATIVE), or_one=True, or_none=True)
    times: list[float] = []
    for time in sorted(read(raw, key, context)):
        if not times or not math.isclose(time, times[-1], rel_tol=1e-12):
            times.append(time)
    return tuple(times) or None
