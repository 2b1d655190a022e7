"""The elliptic equation, as a form."""

from collections.abc import Sequence
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.linear_problem import Unknown
from poroelastic.errors import InputError
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.model import Model
from poroelastic.physics.terms.coupling import coupling
from poroelastic.physics.terms.storage import storage
from poroelastic.solvers.loads import Load


class Equilibrium:
    """a(u, v) - Σ dᵢ(v, pᵢ) = <f, v>."""

    def __init__(self, model: Model) -> None:
        self._model, self._solid = model, model.solid

    def unknowns(self, time: float) -> list[Unknown]:
        """The displacement, and then ξ. Zones that touch have their ξ in different fields."""
        unknowns = [self._displacement(time)]
        if pressure := self._solid.pressure:
            nodes, space = pressure.nodes, self._model.domain.linear_space
            zero = np.zeros(nodes.vertices.owned)
            for colour in range(nodes.colours.max() + 1):
                outside = np.ones(len(zero), bool)
                outside[nodes.vertex[nodes.colours[nodes.zone] == colour]] = False
                name = f"solid_pressure_{colour}" if nodes.colours.any() else "solid_pressure"
                unknowns.append(Unknown(name, space, zero, outside, zero))
        return unknowns

    def _displacement(self, time: float) -> Unknown:
        solid, prescribed = self._solid, self._solid.supports.prescribed
        if solid.supports.change is not None:
            raise InputError(
                *(
                    f"{key}: a rigid plate, or a roller on a face that is not normal to an axis, "
                    "is no DirichletBC, so Firedrake cannot be handed this problem. Use "
                    "elliptic.solve() or states(), or give a displacement or traction there."
                    for key in solid.supports.beyond_components()
                )
            )
        load = self._applied.at(time).array_r.copy()
        values = prescribed.values.at(time).array_r[: len(load)].copy()
        fixed = np.zeros(len(values), bool)
        fixed[prescribed.indices] = True
        return Unknown("displacement", solid.space, load, fixed, values)

    def residual(
        self,
        trials: Sequence[Expr],
        tests: Sequence[Expr],
        pressures: Sequence[Expr],
        materials: Coefficients,
    ) -> ufl.Form:
        solid, v, form = self._solid, tests[0], self._elasticity(trials, tests, materials)
        dx = self._model.fluid.formulation.coupling_measure(solid.space)
        for p, network in zip(pressures, materials.networks, strict=True):
            excess = p - fd.Constant(network.offset) if network.offset else p
            form -= coupling(v, excess, network.biot_coefficient, dx)
        for load in solid.standing_loads(v, materials.bulk_density):
            form -= load
        return form

    def _elasticity(
        self, trials: Sequence[Expr], tests: Sequence[Expr], materials: Coefficients
    ) -> ufl.Form:
        """a(u, v); or with ξ = -λ div u, what is kept of it, less ∫ ξ div v + (div u + ξ/λ) η."""
        solid, domain, u, v = self._solid, self._model.domain, trials[0], tests[0]
        if solid.pressure is None:
            return materials.stiffness.form(u, v, solid.dx)
        colours = solid.pressure.nodes.colours[solid.pressure.nodes.zones]
        insides = [domain.cell_function(colours == k) for k in range(len(trials) - 1)]
        xi, eta = (ufl.dot(ufl.as_vector(insides), ufl.as_vector(f[1:])) for f in (trials, tests))
        (kept, taken), dx = materials.stiffness.split(), solid.pressure.dx
        constraint = coupling(u, eta, 1, dx) + storage(xi, eta, 1 / taken, dx)
        return kept.form(u, v, solid.dx) - coupling(v, xi, 1, dx) - constraint

    @cached_property
    def _applied(self) -> Load:
        return self._solid.applied_force()
