"""[solid]: the drained skeleton."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from poroelastic.case import values
from poroelastic.case.reading import Context, Reader, Table, list_of
from poroelastic.case.tables.model import WITH_GRAVITY, constant
from poroelastic.case.values import Field, field
from poroelastic.errors import InputError
from poroelastic.expressions.expression import NOT_NEGATIVE, POSITIVE, Range

_HALF = '0.5 needs model.formulation = "total-pressure"'
_MODULI = {
    "lame_lambda": field("Pa"),
    "shear_modulus": field("Pa", POSITIVE),
    "bulk_modulus": field("Pa", POSITIVE),
    "youngs_modulus": field("Pa", POSITIVE),
    "poisson_ratio": field("1", Range(f"greater than -1 and less than 0.5 ({_HALF})", -1, 0.5)),
}
_UP_TO_HALF = field("1", Range("greater than -1 and at most 0.5", -1, math.nextafter(0.5, 1)))
# The pairs of moduli that can each be in range and yet describe no stable solid.
_STABLE: dict[tuple[str, ...], tuple[Callable[[float, float], bool], str]] = {
    ("lame_lambda", "shear_modulus"): (lambda a, b: 3 * a > -2 * b, "exceed -2/3 of"),
    ("lame_lambda", "bulk_modulus"): (lambda a, b: a < b, "be less than"),
    ("lame_lambda", "poisson_ratio"): (lambda a, b: a * b > 0, "be nonzero, with the sign of"),
    ("shear_modulus", "youngs_modulus"): (lambda a, b: 3 * a > b, "exceed a third of"),
    ("bulk_modulus", "youngs_modulus"): (lambda a, b: 9 * a > b, "exceed a ninth of"),
}


@dataclass(frozen=True)
class Solid:
    """Exactly two of the five drained moduli are set."""

    lame_lambda: Field | None
    shear_modulus: Field | None
    bulk_modulus: Field | None
    youngs_modulus: Field | None
    poisson_ratio: Field | None
    bulk_density: Field | None
    body_force: tuple[Field, ...] | None
    initial_stress: tuple[tuple[Field, ...], ...] | None


def read_solid(
    raw: Any,
    key: str,
    context: Context,
    *,
    gravity: bool,
    axisymmetric: bool = False,
    total_pressure: bool = False,
) -> Solid:
    readers: dict[str, Reader[Any]] = {
        **_MODULI,
        **({"poisson_ratio": _UP_TO_HALF} if total_pressure else {}),
        "bulk_density": field("kg/m^3", NOT_NEGATIVE),
        "body_force": values.vector(field("N/m^3", variables="xyzt")),
        "initial_stress": _initial_stress,
    }
    table = Table(raw, key, context, readers)
    given = tuple(table.given(*_MODULI))
    if len(given) > 2 or sum(not table.lacks(name) for name in _MODULI) < 2:
        found = ", ".join(given) or "no modulus"
        table.refuse("", f"has {found}. Give exactly two of {', '.join(_MODULI)}.")
    elif (
        "poisson_ratio" in given
        and given[0] in ("lame_lambda", "bulk_modulus")
        and (getattr(table["poisson_ratio"], "constant", None) == 0.5)
    ):
        table.refuse(given[0], "is infinite at poisson_ratio = 0.5. Give shear_modulus instead.")
    elif given in _STABLE:
        stable, words = _STABLE[given]
        first, second = (getattr(table[name], "constant", None) for name in given)
        if first is not None and second is not None and not stable(first, second):
            table.refuse(given[0], f"must {words} {given[1]}, or the solid is not stable.")
    if gravity:
        table.require("bulk_density", why=WITH_GRAVITY)
    if axisymmetric and len(table["initial_stress"] or ()) == 2:
        table.refuse(
            "initial_stress", "needs the hoop stress in axisymmetry. Give 3×3, with it in zz."
        )
    return Solid(**table.values)


def _initial_stress(raw: Any, key: str, context: Context) -> tuple[tuple[Field, ...], ...]:
    size = values.square(raw, key)
    rows = list_of(list_of(field("Pa")))(raw, key, context)
    unequal = [(i, j) for j in range(size) for i in range(j) if not _same(rows[i][j], rows[j][i])]
    if unequal:
        raise InputError(
            *(f"{key}: must be symmetric. Write [{i}][{j}] as [{j}][{i}]." for i, j in unequal)
        )
    if size == 2:
        context.misfits[3].append(f"{key}: is 2×2, but the mesh is 3D. Give 3×3.")
    elif not all(_same(entry, constant(key, 0)) for entry in rows[2][:2]):
        context.misfits[2].append(f"{key}: a 2D body has no xz or yz stress. Set them to 0.")
    return rows


def _same(a: Field, b: Field) -> bool:
    if isinstance(a, dict):
        if isinstance(b, dict):
            return a.keys() == b.keys() and all(_same(a[region], b[region]) for region in a)
        return all(_same(entry, b) for entry in a.values())
    if isinstance(b, dict):
        return _same(b, a)
    if a.constant is None or b.constant is None:
        return a.node == b.node
    return math.isclose(a.constant, b.constant, rel_tol=1e-12)
