"""Mobilities that depend on the state or on t, and leakage that depends on t."""

from collections.abc import Mapping

import numpy as np
from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.case.names.state_variables import STRAIN, state_in
from poroelastic.case.walking import expressions_in
from poroelastic.discretisation import cell_means
from poroelastic.discretisation.facet_functions import FACET_DEGREE
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.errors import InputError
from poroelastic.expressions import tree
from poroelastic.expressions.passages import Watched, watch_law
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.fluid import Fluid
from poroelastic.physics.solid import Solid
from poroelastic.physics.tensors import trace
from poroelastic.physics.terms.leakage import leakage_coefficient
from poroelastic.physics.terms.strain import mean_strain
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.system import InvalidFlow


class VaryingTransport:
    """B in any state. A cell's mobility is that of its mean strain, pressures and temperature."""

    def __init__(self, case: Case, solid: Solid, fluid: Fluid, conditions: Conditions) -> None:
        self._solid, self._fluid, self._materials = solid, fluid, fluid.materials
        self._domain, self._pressures = solid.nodes.domain, case.output.catalogue.pressures
        self._leaks = [
            k for k in conditions.of_kind("leakage") if k.leakage.coefficient.node.in_time
        ]
        self._state = state_in(self._materials.varying)
        self.with_strain = STRAIN in self._state
        self.with_pressure = not self._state.isdisjoint(self._pressures)
        if case.model.initial_state == "steady" and (self.with_strain or self.with_pressure):
            raise InputError(
                'model.initial_state: "steady" needs a mobility that does not depend on the state. '
                'Start from "equilibrium", and let the run settle before the loads change.'
            )
        self._latest: tuple[list[np.ndarray], Flow] | None = None

    def __bool__(self) -> bool:
        return bool(self._state or self._leaks)

    def watched(self) -> list[Watched]:
        """The laws in t, each at the places where B takes it."""
        domain, found = self._domain, []
        for key, field in self._materials.varying.items():
            for cells, value in domain.partition(field, key):
                state = {name: at[cells] for name, at in self._materials.at_rest.items()}
                places = tree.coordinates(domain.centres[cells]) | state
                for law in expressions_in(value):
                    found += watch_law(law, places, domain.comm.allgather)
        for leak in self._leaks:
            places = tree.coordinates(domain.facet_samples(leak.facets, FACET_DEGREE).flat_points)
            found += watch_law(leak.leakage.coefficient, places, domain.comm.allgather)
        return found

    def __call__(self, u: PETSc.Vec, p: PETSc.Vec, t: float) -> Flow:
        by_network = self._fluid.layout.table(p.array_r)
        coefficients = self.coefficients(self._solid.displacement(u), by_network, t)
        try:
            values = [leakage_coefficient(leak, self._domain, t) for leak in self._leaks]
        except InputError as error:
            raise InvalidFlow(f"{error} The results so far are kept.") from None
        values += [coefficients.given[key] for key in self._materials.varying]
        same = self._latest is not None and all(map(np.array_equal, values, self._latest[0]))
        if self._latest is None or self._domain.comm.allreduce(not same):
            flow = self._fluid.transport(coefficients.networks, t if self._leaks else 0.0)
            self._fluid.wells.share(coefficients.networks)
            self._latest = values, flow
        return self._latest[1]

    def coefficients(self, u: np.ndarray, p: np.ndarray, t: float) -> Coefficients[np.ndarray]:
        """From the nodal displacement, and the nodal pressures with a column for each network."""
        if not self._state:
            return self._materials
        try:
            return self._materials.in_state(self._means(u, p), t)
        except InputError as error:
            raise InvalidFlow(
                f"{error} Bound the law, as with max(…); the results so far are kept."
            ) from None

    def _means(self, u: np.ndarray, p: np.ndarray) -> Mapping[str, np.ndarray]:
        means, nodes = {}, self._fluid.nodes
        if self.with_strain:
            means[STRAIN] = trace(mean_strain(self._solid.nodes, u))
        if self.with_pressure:
            continuous = isinstance(nodes, LagrangeNodes)
            p = cell_means.of_values(nodes)(p)[:, 0] if continuous else p[: self._domain.size]
            for name, values, network in zip(
                self._pressures, p.T, self._fluid.networks, strict=True
            ):
                means[name] = values + network.offset
        return means
