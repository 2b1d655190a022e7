"""[model]: the equations, and how they are discretised."""

from dataclasses import dataclass

from poroelastic.case import values
from poroelastic.case.reading import Context, Reader, Table, boolean, choice
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression

WITH_GRAVITY = "It is needed with model.gravity."

_MODEL: dict[str, Reader[object]] = {
    "formulation": choice("two-field", "three-field", "total-pressure"),
    "geometry": choice("plane-strain", "axisymmetric"),
    "displacement_degree": values.integer(1, 2),
    "monotone": boolean,
    "gravity": values.vector(values.number("m/s^2")),
    "initial_state": choice("undrained", "equilibrium", "steady"),
}


@dataclass(frozen=True)
class Model:
    formulation: str
    displacement_degree: int
    gravity: tuple[float, ...] | None
    initial_state: str | None
    #: None for the default, plane strain or 3D.
    geometry: str | None
    #: None for false.
    monotone: bool | None

    @property
    def axisymmetric(self) -> bool:
        return self.geometry == "axisymmetric"


def read_model(raw: object, key: str, context: Context) -> Model:
    table = Table(raw, key, context, _MODEL)
    table.default(formulation="two-field", displacement_degree=2)
    if geometry := table["geometry"]:
        context.misfits[3].append(f'{key}.geometry: "{geometry}" is for a 2D mesh. Remove it.')
    if geometry == "axisymmetric" and table["gravity"] and table["gravity"][0] != 0:
        table.refuse("gravity", "must act along the axis, y, in axisymmetry. Set its x to 0.")
    if table["monotone"] and table["formulation"] == "three-field":
        table.refuse(
            "monotone",
            'corrects a continuous pressure, which "three-field" does not have. Remove it, or use '
            'formulation = "two-field".',
        )
    unset = {"geometry": "plane-strain", "monotone": False}
    table.values |= {name: None for name in unset if table[name] == unset[name]}
    return Model(**table.values)


def constant(key: str, value: float) -> Expression:
    return Expression(key, tree.number(value))
