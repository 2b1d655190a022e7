"""Words that several warnings share."""

from poroelastic.case import Case
from poroelastic.physics.model import Model


def field_name(model: Model, index: int) -> str:
    network = model.fluid.networks[index]
    word = "temperature" if network.key == "heat" else "pressure"
    return word + (f' of "{network.name}"' if network.name and model.fluid.m > 1 else "")


def in_unit(case: Case, value: float, unit: str, digits: int = 3) -> str:
    """A case without units has its own system."""
    return f"{float(f'{value:.{digits}g}'):g}" + f" {unit}" * case.uses_units
