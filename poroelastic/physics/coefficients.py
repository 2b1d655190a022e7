"""The coefficients of the equations, from the material values as the case gives them.

The same formulas serve arrays, with a value for each cell, and Functions. Heat is the last network.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic

import numpy as np
import ufl

from poroelastic.case import Case
from poroelastic.case.case import network_indices
from poroelastic.case.tables.fluid import Fluid
from poroelastic.case.tables.heat import Heat
from poroelastic.case.values import Field
from poroelastic.physics.stiffness import MODULI, Stiffness
from poroelastic.physics.tensors import Value

STANDARD_GRAVITY = 9.80665
# By the degree of the displacement. At degree 1 the solid sees only the mean pressure of a cell,
# for which 1.5 makes up in one dimension; on tetrahedra that leaves an overshoot of 1.5%.
_LUMPING = {1: 2.0, 2: 1.0}


@dataclass(frozen=True, eq=False)
class Network(Generic[Value]):
    """One pressure. The user's value is p + `offset`; the user's sources are `scale` times g."""

    key: str
    name: str | None
    biot_coefficient: Value
    storage: Value
    #: A full tensor.
    mobility: Value
    source: Field
    initial: Field
    #: Both are None unless gravity acts on it.
    density: Value | None = None
    gravity: tuple[float, ...] | None = None
    offset: float = 0.0
    scale: float = 1.0

    @property
    def initial_key(self) -> str:
        return f"{self.key}.initial_{'temperature' if self.key == 'heat' else 'pressure'}"

    @property
    def weight(self) -> np.ndarray | None:
        """Density times gravity in each cell."""
        if self.density is None or self.gravity is None:
            return None
        return np.outer(self.density, self.gravity)


class Coefficients(Generic[Value]):
    """`given` has the values by key, such as "fluid[0].permeability"."""

    def __init__(self, case: Case, given: Mapping[str, Value], dimension: int) -> None:
        self.given: Mapping[str, Value] = given
        self.gravity, self._dimension = case.model.gravity, dimension
        moduli = {name: given[f"solid.{name}"] for name in MODULI if f"solid.{name}" in given}
        self.stiffness: Stiffness[Value] = Stiffness.of(moduli).map(compact)
        #: None unless there is gravity.
        self.bulk_density: Value | None = given["solid.bulk_density"] if self.gravity else None
        self.networks: list[Network[Value]] = [
            self._fluid(fluid, f"fluid[{i}]") for i, fluid in enumerate(case.fluid)
        ]
        #: β of each fluid, if there is heat: the fluid that a kelvin drives out of a fixed volume.
        self.expulsion: list[Value] = []
        if case.heat:
            self.expulsion = [self._expulsion(network) for network in self.networks]
            self.networks.append(self._heat(case.heat))
        self._lumping = _LUMPING[case.model.displacement_degree] if case.model.monotone else None
        #: (i, j, β) for each pair that exchanges.
        self.exchange: list[tuple[int, int, Value]] = []
        for k, pair in enumerate(case.exchange):
            i, j = network_indices(case, pair.between)
            self.exchange.append((i, j, given[f"exchange[{k}].rate"]))

    def storage(self) -> list[tuple[int, int, Value]]:
        """The entries (i, j, value) of the symmetric matrix of storage coefficients, for i ≤ j."""
        entries = [(i, i, network.storage) for i, network in enumerate(self.networks)]
        return entries + [(i, len(self.expulsion), -beta) for i, beta in enumerate(self.expulsion)]

    def confined_storage(self, factor: float = 1.0) -> list[tuple[int, int, Value]]:
        """The same with factor · αᵢ αⱼ / (λ + 2μ), as in a layer that cannot spread."""
        own = {(i, j): value for i, j, value in self.storage()}
        alphas = [network.biot_coefficient for network in self.networks]
        compliance = factor / self.stiffness.confined_modulus
        return [
            (i, j, own.get((i, j), 0) + alphas[i] * alphas[j] * compliance)
            for i, j in itertools.combinations_with_replacement(range(len(alphas)), 2)
        ]

    def capacity(self, network: int) -> Value:
        """The confined storage of one network."""
        return next(value for i, j, value in self.confined_storage() if i == j == network)

    def lumped_storage(self) -> list[tuple[int, int, Value]]:
        """What `model.monotone` moves from the consistent mass matrix to the lumped one."""
        return self.confined_storage(self._lumping) if self._lumping else []

    def _expulsion(self, fluid: Network[Value]) -> Value:
        porosity, of_fluid = (
            self.given[f"{fluid.key}.{name}"] for name in ("porosity", "volumetric_expansion")
        )
        of_grains = 3 * self.given["heat.thermal_expansion"]
        return compact((fluid.biot_coefficient - porosity) * of_grains + porosity * of_fluid)

    def _fluid(self, fluid: Fluid, key: str) -> Network[Value]:
        def value(name: str) -> Value:
            return self.given[f"{key}.{name}"]

        if fluid.bulk_modulus is not None:
            alpha, porosity = value("biot_coefficient"), value("porosity")
            of_grains = (alpha - porosity) * (1 - alpha) / self.stiffness.bulk_modulus
            storage = porosity / value("bulk_modulus") + of_grains
        else:
            storage = value("storage") if fluid.storage is not None else 1 / value("biot_modulus")
        if fluid.hydraulic_conductivity is not None:
            gravity = math.hypot(*self.gravity or ()) or STANDARD_GRAVITY
            mobility = self._tensor(value("hydraulic_conductivity"), gravity * value("density"))
        elif fluid.permeability is not None:
            mobility = self._tensor(value("permeability"), value("viscosity"))
        else:
            mobility = self._tensor(value("mobility"))
        return Network(
            key,
            fluid.name,
            value("biot_coefficient"),
            compact(storage),
            mobility,
            fluid.source,
            fluid.initial_pressure,
            density=value("density") if self.gravity else None,
            gravity=self.gravity,
        )

    def _heat(self, heat: Heat) -> Network[Value]:
        """p = T - T₀ and α = 3K · expansion; the heat equation is divided by T₀."""
        T0, given = heat.reference_temperature, self.given
        return Network(
            "heat",
            None,
            compact(3 * self.stiffness.bulk_modulus * given["heat.thermal_expansion"]),
            compact(given["heat.heat_capacity"] / T0),
            self._tensor(given["heat.conductivity"] / T0),
            heat.source,
            heat.initial_temperature,
            offset=T0,
            scale=T0,
        )

    def _tensor(self, value: Value, divisor: Value | None = None) -> Value:
        """From a scalar, a diagonal or a full tensor."""
        if isinstance(value, np.ndarray):
            value = value if divisor is None else (value.T / divisor).T
            return compact(as_matrices(value, self._dimension))
        value = value if divisor is None else value / divisor
        if not value.ufl_shape:
            return value * ufl.Identity(self._dimension)
        return ufl.diag(value) if len(value.ufl_shape) == 1 else value


def as_matrices(values: np.ndarray, dimension: int) -> np.ndarray:
    """From a scalar, a diagonal or a full tensor for each cell."""
    if values.ndim == 3:
        return values
    return (values[:, None] if values.ndim == 1 else values)[..., None] * np.eye(dimension)


def compact(values: Value) -> Value:
    """The same values; if all cells of an array agree, it takes the memory of one."""
    if isinstance(values, np.ndarray) and len(values) and (values == values[0]).all():
        return np.broadcast_to(values[0].copy(), values.shape)
    return values
