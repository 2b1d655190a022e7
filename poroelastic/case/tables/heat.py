"""[heat]: conduction and thermal expansion."""

from dataclasses import dataclass

from poroelastic.case import values
from poroelastic.case.reading import Context, Reader, Table
from poroelastic.case.tables.model import constant
from poroelastic.case.values import Field, Tensor, field
from poroelastic.expressions.expression import NOT_NEGATIVE, Range

KELVIN = Range('0 K or above (write Celsius as "20 degC")', 0, closed=True)

_HEAT: dict[str, Reader[object]] = {
    "thermal_expansion": field("1/K"),
    "heat_capacity": field("J/(m^3*K)", NOT_NEGATIVE),
    "conductivity": values.tensor("W/(m*K)"),
    "reference_temperature": values.number("K", Range('above 0 K (or write "20 degC")', 0)),
    "initial_temperature": field("K", KELVIN),
    "source": field("W/m^3", variables="xyzt"),
}


@dataclass(frozen=True)
class Heat:
    """Temperatures are in kelvin."""

    thermal_expansion: Field
    heat_capacity: Field
    conductivity: Tensor
    reference_temperature: float
    initial_temperature: Field
    source: Field


def read_heat(raw: object, key: str, context: Context) -> Heat:
    table = Table(raw, key, context, _HEAT)
    table.require("thermal_expansion", "heat_capacity", "conductivity", "reference_temperature")
    reference = table["reference_temperature"] or 0
    table.default(
        source=constant(f"{key}.source", 0),
        initial_temperature=constant(f"{key}.initial_temperature", reference),
    )
    return Heat(**table.values)
