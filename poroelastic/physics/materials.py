"""Material values, one for each cell."""

from collections.abc import Iterator, Mapping

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.case.names.state_variables import STRAIN, state_in
from poroelastic.case.values import Field, Tensor, TensorValue
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError, point_text
from poroelastic.expressions.expression import Expression
from poroelastic.physics.coefficients import Coefficients, Network, as_matrices, compact
from poroelastic.physics.stiffness import MODULI
from poroelastic.process.collective import Problems, collectively

__all__ = ["Materials", "Network", "sample"]

_KEYS = {
    "solid": (*MODULI, "bulk_density"),
    "fluid": (
        *("biot_coefficient", "storage", "biot_modulus", "porosity", "bulk_modulus"),
        *("mobility", "permeability", "hydraulic_conductivity", "viscosity", "density"),
        "volumetric_expansion",
    ),
    "heat": ("thermal_expansion", "heat_capacity", "conductivity"),
    "exchange": ("rate",),
}


class Materials(Coefficients[np.ndarray]):
    def __init__(self, case: Case, domain: Domain) -> None:
        self._domain, problems, given = domain, Problems(), {}
        self._case = case
        #: The fields that depend on the state or on t. The values kept here are those at rest.
        self.varying = {key: field for key, field in _given_fields(case) if state_in(field)}
        self.at_rest = state = _at_rest(case, domain) if self.varying else {}
        for key, field in _given_fields(case):
            with problems.noting():
                given[key] = compact(self._by_cell(field, key, state))
        problems.refuse()
        with np.errstate(all="ignore"):
            super().__init__(case, given, domain.dimension)
            shear, bulk = self.stiffness.shear_modulus, self.stiffness.bulk_modulus
        moduli = " and ".join(name for name in MODULI if f"solid.{name}" in given)
        self._require(
            (shear > 0) & (bulk > 0) & np.isfinite(bulk),
            f"solid: {moduli} give no stable solid",
            "The bulk and shear moduli must be positive and finite, so -1 < poisson_ratio < 0.5.",
        )

        for network in self.networks:
            self._check_derived(network)

    def in_state(self, state: Mapping[str, np.ndarray], t: float) -> Coefficients[np.ndarray]:
        """`state` has the values in each cell, by the names that they have in expressions."""
        changed = {key: self._by_cell(field, key, state, t) for key, field in self.varying.items()}
        with np.errstate(all="ignore"):
            return Coefficients(self._case, {**self.given, **changed}, self._domain.dimension)

    def largest(self, values: np.ndarray) -> float:
        return float(self._domain.comm.allreduce(values.max(initial=-np.inf), MPI.MAX))

    def smallest(self, values: np.ndarray) -> float:
        return -self.largest(-values)

    def _by_cell(
        self, field: Tensor, key: str, state: Mapping[str, np.ndarray], t: float = 0.0
    ) -> np.ndarray:
        """Scalars, diagonals or full tensors: the simplest that holds the value of every region."""
        domain, n = self._domain, self._domain.dimension
        parts: list[tuple[np.ndarray, TensorValue]] = domain.partition(field, key)
        with collectively(domain.comm):
            found = [
                (
                    cells,
                    _at(value, domain.centres[cells], {k: v[cells] for k, v in state.items()}, t),
                )
                for cells, value in parts
            ]
        rank = max(part.ndim for _, part in found) - 1
        values = np.empty((domain.size, *[n] * rank))
        for cells, part in found:
            if rank == 2:
                part = as_matrices(part, n)
            values[cells] = part[:, None] if part.ndim < values.ndim else part
        if rank == 2:
            size = np.abs(values).max(axis=(1, 2))
            skew = np.abs(values - values.transpose(0, 2, 1)).max(axis=(1, 2))
            self._require(
                (skew <= 1e-9 * size) & (np.linalg.eigvalsh(values)[:, 0] > 0),
                f"{key}: the tensor is not symmetric and positive definite",
                "Check its off-diagonal entries.",
            )
        return values

    def _check_derived(self, network: Network[np.ndarray]) -> None:
        key = network.key
        if f"{key}.bulk_modulus" in self.given:
            self._require(
                network.storage >= 0,
                f"{key}.porosity: gives a negative storage",
                "No porosity exceeds the biot_coefficient: check both.",
            )
        if f"{key}.hydraulic_conductivity" in self.given:
            self._require(
                self.given[f"{key}.density"] > 0,
                f"{key}.density: is zero",
                "It divides the hydraulic_conductivity: make it positive, or give mobility.",
            )

    def _require(self, holds: np.ndarray, fault: str, cure: str) -> None:
        with collectively(self._domain.comm):
            for cell in np.flatnonzero(~holds)[:1]:
                raise InputError(f"{fault} at {point_text(self._domain.centres[cell])}. {cure}")


def sample(domain: Domain, field: Field, key: str, points: np.ndarray) -> np.ndarray:
    """A field's values at points that are given cell by cell. Refuses unphysical ones."""
    values, parts = np.empty(points.shape[:2]), domain.partition(field, key)
    with collectively(domain.comm):
        for cells, expression in parts:
            found = expression.checked(points[cells].reshape(-1, domain.dimension))
            values[cells] = found.reshape(len(cells), points.shape[1])
    return values


def _given_fields(case: Case) -> Iterator[tuple[str, Tensor]]:
    tables: Mapping[str, object] = {
        "solid": case.solid,
        **{f"fluid[{i}]": fluid for i, fluid in enumerate(case.fluid)},
        **({"heat": case.heat} if case.heat else {}),
        **{f"exchange[{k}]": pair for k, pair in enumerate(case.exchange)},
    }
    for key, table in tables.items():
        for name in _KEYS[key.partition("[")[0]]:
            if (field := getattr(table, name)) is not None:
                yield f"{key}.{name}", field


def _at_rest(case: Case, domain: Domain) -> dict[str, np.ndarray]:
    """No strain, and the initial pressures and temperature."""
    fields = {f"fluid[{i}].initial_pressure": f.initial_pressure for i, f in enumerate(case.fluid)}
    fields |= {"heat.initial_temperature": case.heat.initial_temperature} if case.heat else {}
    values = (
        sample(domain, field, key, domain.centres[:, None])[:, 0] for key, field in fields.items()
    )
    return dict(zip(case.output.catalogue.pressures, values, strict=True)) | {
        STRAIN: np.zeros(domain.size)
    }


def _at(
    value: TensorValue, points: np.ndarray, state: Mapping[str, np.ndarray], t: float
) -> np.ndarray:
    if isinstance(value, Expression):
        return value.checked(points, t, {k: v for k, v in state.items() if k in value.variables})
    return np.stack([_at(entry, points, state, t) for entry in value], axis=1)
