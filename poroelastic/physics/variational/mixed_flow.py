"""The three-field step in mixed form, with an RT0 flux for each network after the pressures."""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.facet_functions import facet_function
from poroelastic.discretisation.linear_problem import Unknown
from poroelastic.discretisation.raviart_thomas import flux_space, prescribed_outflows
from poroelastic.errors import InputError
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.formulations import ThreeField
from poroelastic.physics.model import Model
from poroelastic.physics.terms.darcy import outflow, resistance, resistivity
from poroelastic.physics.terms.gravity import head
from poroelastic.physics.terms.leakage import face_pressure
from poroelastic.physics.variational.flow import FlowStep
from poroelastic.process.collective import anywhere


class MixedStep(FlowStep):
    """An exterior facet is drained, or leaky, or else has its flux prescribed."""

    def __init__(self, model: Model, time: float, step: float) -> None:
        _refuse_what_has_no_space(model)
        super().__init__(model, time, step)
        self._domain = domain = model.domain
        self._outer = domain.facets[domain.facets.exterior]
        #: These have a row for each exterior facet, and a column for each network.
        self._drained = self._at_facets(self._fixed) > 0
        self._inflow = self._at_facets(self._supply) / step
        self._leak = self._at_facets(model.fluid.layout.table(model.fluid.leakage.array_r))

    def unknowns(self) -> list[Unknown]:
        space, unknowns = flux_space(self._domain), super().unknowns()
        for i, name in enumerate(self._word("flux", "heat_flux")):
            given = ~self._drained[:, i] & (self._leak[:, i] == 0)
            outflows = -self._fluid.networks[i].scale * self._inflow[given, i]
            fixed, values = prescribed_outflows(space, self._domain, self._outer[given], outflows)
            unknowns.append(Unknown(name, space, np.zeros(len(values)), fixed, values))
        return unknowns

    def _transport(
        self, i: int, trials: Sequence[Expr], tests: Sequence[Expr], materials: Coefficients
    ) -> ufl.Form:
        """(div w, q) + ((ν/κ) w, z) - (p, div z) + <p, z · n> - (ϱ γ, z)."""
        domain, network, formulation = self._domain, materials.networks[i], self._fluid.formulation
        assert isinstance(formulation, ThreeField)
        scale, dx = fd.Constant(network.scale), formulation.darcy_measure
        w, z = trials[self._fluid.m + i] / scale, tests[self._fluid.m + i] / scale
        form = resistance(w, z, resistivity(network.mobility), dx)
        form += outflow(w, tests[i], dx) - outflow(z, trials[i], dx)
        form += face_pressure(w, z, *self._outside(i), domain.ds(2))
        if network.density is not None:
            arm = fd.SpatialCoordinate(domain.mesh) - domain.cell_function(formulation.centroids())
            form -= head(z, fd.dot(fd.Constant(network.gravity), arm), network.density, dx)
        return form

    def _outside(self, i: int) -> tuple[Expr, Expr]:
        """The pressure beyond each facet, and the resistance on the way there."""
        domain, outer, leaky = self._domain, self._outer, self._leak[:, i] != 0
        pressure, resistances = self._at_facets(self._values)[:, i], np.zeros(len(leaky))
        pressure[leaky] += self._inflow[leaky, i] / self._leak[leaky, i]
        areas = domain.facet_samples(outer[leaky]).weights.sum(axis=1)
        resistances[leaky] = areas / self._leak[leaky, i]
        return facet_function(domain, outer, pressure), facet_function(domain, outer, resistances)

    def _at_facets(self, by_node: np.ndarray) -> np.ndarray:
        by_cell, outer = self._fluid.nodes.by_cell, self._outer
        return np.column_stack([by_cell(v)[outer.cells, 1 + outer.sides] for v in by_node.T])


def _refuse_what_has_no_space(model: Model) -> None:
    cure = 'Use parabolic.solve() or states(), or model.formulation = "two-field".'
    if model.domain.cell.name == "hexahedron":
        raise InputError(
            'model.formulation: the variational problem of "three-field" needs a Raviart-Thomas '
            f"space, and Firedrake has none on hexahedra. {cure} Tetrahedra will do too."
        )
    for condition in model.conditions.flow:
        if anywhere(model.domain.comm, ~condition.facets.exterior):
            raise InputError(
                f"{condition.key}: the flux jumps across this interior face, which the "
                f'Raviart-Thomas space of the "three-field" variational problem cannot do. {cure}'
            )
