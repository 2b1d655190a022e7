"""Warnings about a case that is valid, but unlikely to mean what its author wants."""

from poroelastic.diagnostics.data_reach import data_warnings
from poroelastic.diagnostics.initial_balance import balance_warnings
from poroelastic.diagnostics.inner_facets import inner_facet_warnings
from poroelastic.diagnostics.regions import region_warnings
from poroelastic.physics.incompressibility import advice
from poroelastic.physics.model import Model


def model_warnings(model: Model) -> list[str]:
    """The same texts on every rank. All ranks must call this together."""
    locking = [text] if (text := advice(model.case, model.materials)) else []
    places = region_warnings(model) + inner_facet_warnings(model.domain)
    return places + balance_warnings(model) + data_warnings(model) + locking
