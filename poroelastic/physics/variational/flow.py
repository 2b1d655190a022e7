"""The parabolic equation of an Euler step, as a form. The pressures are the first unknowns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.functions import owned_nodes
from poroelastic.discretisation.linear_problem import Unknown
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.formulations import TwoField
from poroelastic.physics.model import Model
from poroelastic.physics.terms.coupling import coupling
from poroelastic.physics.terms.darcy import diffusion
from poroelastic.physics.terms.gravity import seepage
from poroelastic.physics.terms.leakage import leakage
from poroelastic.physics.terms.storage import exchange_signs, lumping, mirrored, storage
from poroelastic.solvers.steps.formulas import euler


@dataclass(frozen=True)
class Previous:
    """The state at the start of the step."""

    displacement: Expr
    pressures: Sequence[Expr]


class FlowStep(ABC):
    """d(u - u⁰, q) + c(p - p⁰, q) + τ (transport + exchange) = the step's supply."""

    def __init__(self, model: Model, time: float, step: float) -> None:
        self._model, self._fluid, self._step = model, model.fluid, step
        system = model.system
        #: These three have a row for each node, and a column for each network.
        self._supply = system.layout.table(system.g.supplied(euler(time, step)).array_r).copy()
        offsets = [network.offset for network in model.fluid.networks]
        self._values = system.layout.table(system.fixed_p.values.at(time).array_r) + offsets
        self._fixed = np.zeros(self._values.shape, bool)
        self._fixed.flat[system.fixed_p.indices] = True

    def unknowns(self) -> list[Unknown]:
        space, word = self._fluid.formulation.space, self._word("pressure", "temperature")
        arrays = [a[: owned_nodes(space)] for a in (self._supply, self._fixed, self._values)]
        return [Unknown(name, space, *(a[:, i] for a in arrays)) for i, name in enumerate(word)]

    def residual(
        self,
        u: Expr,
        trials: Sequence[Expr],
        tests: Sequence[Expr],
        previous: Previous,
        materials: Coefficients,
    ) -> ufl.Form:
        formulation, step = self._fluid.formulation, fd.Constant(self._step)
        dx = formulation.storage_measure
        swelling = formulation.coupling_measure(self._model.solid.space)
        terms = []
        for i, network in enumerate(materials.networks):
            terms += [
                coupling(u - previous.displacement, tests[i], network.biot_coefficient, swelling),
                step * self._transport(i, trials, tests, materials),
            ]
        changes = [p - p0 for p, p0 in zip(trials, previous.pressures, strict=False)]
        for i, j, c in mirrored(materials.storage()):
            terms.append(storage(changes[j], tests[i], c, dx))
        for i, j, c in mirrored(materials.lumped_storage()):
            terms.append(lumping(changes[j], tests[i], c, dx, formulation.vertex_measure))
        for first, second, rate in materials.exchange:
            for i, j, sign in exchange_signs(first, second):
                terms.append(storage(trials[j], tests[i], sign * step * rate, dx))
        return sum(terms)

    @abstractmethod
    def _transport(
        self, i: int, trials: Sequence[Expr], tests: Sequence[Expr], materials: Coefficients
    ) -> ufl.Form:
        """Darcy's law for network i, with gravity and leakage."""

    def _word(self, for_fluid: str, for_heat: str) -> list[str]:
        """A name for each network's field."""
        return [
            for_heat if n.key == "heat" else "_".join(filter(None, (for_fluid, n.name)))
            for n in self._fluid.networks
        ]


class TwoFieldStep(FlowStep):
    def _transport(
        self, i: int, trials: Sequence[Expr], tests: Sequence[Expr], materials: Coefficients
    ) -> ufl.Form:
        p, q, network = trials[i], tests[i], materials.networks[i]
        formulation = self._fluid.formulation
        assert isinstance(formulation, TwoField)
        dx = formulation.darcy_measure
        form = diffusion(p, q, network.mobility, dx)
        if network.density is not None:
            x = fd.SpatialCoordinate(self._model.domain.mesh)
            potential = fd.dot(fd.Constant(network.gravity), x)
            form -= seepage(potential, q, network.mobility, network.density, dx)
        if faces := self._fluid.leaky_faces(i):
            form += leakage(p, q, faces)
        return form
