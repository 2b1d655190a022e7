"""The fields at places within cells, as linear functions of each cell's own unknowns."""

from functools import cached_property

import numpy as np

from poroelastic.case.names.fields import Component, OutputField
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.discretisation.points import values_at
from poroelastic.errors import InputError
from poroelastic.physics.formulations import ThreeField
from poroelastic.physics.material_values import material_values
from poroelastic.physics.model import Model
from poroelastic.physics.stress import elastic_stress, pore_stress
from poroelastic.physics.tensors import padded
from poroelastic.physics.terms.darcy import flux
from poroelastic.physics.terms.strain import strain_at


class LocalFields:
    """Arrays run over the cell's unknowns, then the places, then the components.

    The unknowns are u node by node, p node by node, ξ if there is one, and last the number 1, for
    the constant part.
    """

    def __init__(self, model: Model, cells: np.ndarray, reference: np.ndarray) -> None:
        self._model, self._domain = model, model.domain
        self._cells, self._reference = cells, reference
        solid, fluid, dimension = model.solid.nodes, model.fluid, model.domain.dimension
        of_u, of_p = len(solid.reference) * dimension, len(fluid.nodes.reference) * fluid.m
        of_xi = len(model.solid.pressure.nodes.reference) if model.solid.pressure else 0
        unknowns = np.eye(of_u + of_p + of_xi + 1)
        #: The nodal values that each unknown stands for.
        self._u = unknowns[:, :of_u].reshape(len(unknowns), -1, dimension)
        self._p = unknowns[:, of_u : of_u + of_p].reshape(len(unknowns), -1, fluid.m)
        self._xi = unknowns[:, of_u + of_p : -1]
        self._fluxes: dict[int, np.ndarray] = {}

    def of(self, component: Component) -> np.ndarray:
        """One component of any field but a formula, as users see it."""
        field = component.field
        self._refuse_varying(field)
        if field.kind == "pressure":
            offset = self._model.fluid.networks[field.network].offset
            return self._pressure(field.network) + self._constant(np.full(len(self._cells), offset))
        if field.kind == "flux":
            values = self.flux(field.network)
        elif field.kind == "material":
            values = self._constant(material_values(self._model.materials, field)[self._cells])
        else:
            values = getattr(self, field.kind)
        return values[component.index]

    @cached_property
    def displacement(self) -> np.ndarray:
        return self._model.solid.nodes.values(self._reference) @ self._u

    @cached_property
    def strain(self) -> np.ndarray:
        gradients = self._gradients(self._model.solid.nodes)
        gradient = np.einsum("zki,nkj->znij", self._u, gradients, optimize=True)
        values = self._domain.geometry.values(self._reference)
        points = np.einsum("nk,nkd->nd", values, self._domain.corners(self._cells))
        return padded(strain_at(gradient, self.displacement, points, self._domain.axisymmetric))

    @cached_property
    def effective_stress(self) -> np.ndarray:
        own = self._model.solid.pressure
        pressure = self._xi @ own.nodes.values(self._reference).T if own else None
        stress = elastic_stress(self._model, self._cells, self.strain, pressure)
        if (initial := self._model.solid.initial_stress) is not None:
            space = self._domain.cell_space((), 1)
            stress[-1] += values_at(self._domain, space, initial, self._cells, self._reference)
        return stress

    @cached_property
    def stress(self) -> np.ndarray:
        pressures = [self._pressure(i) for i in range(self._model.fluid.m)]
        return self.effective_stress + pore_stress(self._model.materials, self._cells, pressures)

    def flux(self, index: int) -> np.ndarray:
        """In the three-field formulation, the cell's mean. All ranks must then ask together."""
        if index not in self._fluxes:
            fluid, p = self._model.fluid, self._p[..., index]
            network, cells = fluid.networks[index], self._cells
            weight = None if network.weight is None else self._constant(network.weight[cells])
            if isinstance(fluid.formulation, ThreeField):
                values = fluid.formulation.flux_in(cells, network, p[:, None], weight)
            else:
                gradients = self._gradients(self._model.solid.linear_nodes)
                values = flux(network.mobility[cells], np.tensordot(p, gradients, (1, 1)), weight)
            self._fluxes[index] = network.scale * values
        return self._fluxes[index]

    def _refuse_varying(self, field: OutputField) -> None:
        """These rows are fixed, so they cannot follow a mobility that changes."""
        if field.kind == "flux":
            table = self._model.fluid.networks[field.network].key
        else:
            table = field.key.removesuffix(".mobility") if field.kind == "material" else ""
        for key in self._model.materials.varying:
            if table in (key, key.partition(".")[0]):
                raise InputError(
                    f"probes: {field.name} cannot be probed, because {key} depends on the state or "
                    "on t. Put it in output.fields, or probe the outflow through a face."
                )

    def _pressure(self, index: int) -> np.ndarray:
        return self._p[..., index] @ self._model.fluid.nodes.values(self._reference).T

    def _constant(self, values: np.ndarray) -> np.ndarray:
        local = np.zeros((len(self._u), *values.shape))
        local[-1] = values
        return local

    def _gradients(self, nodes: LagrangeNodes) -> np.ndarray:
        return nodes.basis.gradients(self._reference) @ np.linalg.inv(self._jacobians)

    @cached_property
    def _jacobians(self) -> np.ndarray:
        corners = self._domain.corners(self._cells).transpose(0, 2, 1)
        return corners @ self._domain.geometry.gradients(self._reference)
