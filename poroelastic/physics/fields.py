"""The fields that users see, from the unknowns at one time."""

import math
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from poroelastic.case.names.fields import OutputField, network_names
from poroelastic.case.walking import operations_in
from poroelastic.discretisation import cell_means
from poroelastic.discretisation.functions import function_of
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.discretisation.region_numbers import region_numbers
from poroelastic.expressions.expression import Expression
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.material_values import material_values
from poroelastic.physics.model import Model
from poroelastic.physics.solid import Solid
from poroelastic.physics.stress import elastic_stress, pore_stress
from poroelastic.physics.tensors import padded
from poroelastic.physics.terms.strain import mean_strain

_HEAT_WORDS = {"pressure": "temperature", "flux": "heat_flux", "p": "T"}


def by_network(model: Model, word: str) -> list[str]:
    """The names of "pressure", "flux" or "p" in files, for each network."""
    return network_names(word, model.case.fluid, _HEAT_WORDS[word] if model.case.heat else None)


@dataclass(frozen=True)
class FieldValues:
    """At the owned `nodes` of a continuous space, or in the cells if there are none."""

    values: np.ndarray
    nodes: LagrangeNodes | None = None


class Fields:
    """`u` is a level's. `p` and `origin`, which u and the strain count from, are nodal values.

    Fluxes, strains and stresses are cell means. Tensors are 3 × 3 in 2D too.
    """

    def __init__(
        self,
        model: Model,
        u: PETSc.Vec,
        p: np.ndarray,
        origin: np.ndarray | None,
        time: float = 0.0,
    ) -> None:
        self._model, self._domain, self._formulation = model, model.domain, model.fluid.formulation
        self._u, self._origin, self._time = model.solid.displacement(u), origin, time
        self._solid_pressure = model.solid.pressure.values(u) if model.solid.pressure else None
        self._p = model.fluid.layout.table(p).T
        self.catalogue = model.case.output.catalogue
        self._means: dict[OutputField, np.ndarray] = {}
        self._functions: dict[OutputField, fd.Function] = {}

    def named(self, word: str) -> dict[str, FieldValues]:
        """The fields behind one word of `output.fields`, by their names in files."""
        return {field.name: self.values(field) for field in self.catalogue.words[word]}

    def values(self, field: OutputField) -> FieldValues:
        """Frames take these, as a Function costs more to build and to collect than to write."""
        solid, fluid = self._model.solid, self._model.fluid
        if field.kind == "displacement":
            moved = self._u if self._origin is None else self._u - self._origin
            return FieldValues(moved, solid.nodes)
        if field.kind == "pressure" and fluid.nodes is solid.linear_nodes:
            p = self._p[field.network] + fluid.networks[field.network].offset
            return FieldValues(p, solid.linear_nodes)
        if field.formula and self._is_continuous(field, field.formula):
            return FieldValues(self._at_vertices(field, field.formula), solid.linear_nodes)
        return FieldValues(self._in_cells(field))

    def function(self, field: OutputField) -> fd.Function:
        if field not in self._functions:
            found, domain = self.values(field), self._domain
            if found.nodes is None:
                space = domain.cell_space(found.values.shape[1:])
            else:
                space = self._model.solid.space if field.rank else domain.linear_space
            name = field.name
            if field.kind == "pressure":
                name = self._model.fluid.networks[field.network].name or "pressure"
            self._functions[field] = function_of(space, found.values, name)
        return self._functions[field]

    @property
    def displacement(self) -> fd.Function:
        return self.function(self.catalogue.words["displacement"][0])

    @property
    def pressures(self) -> tuple[fd.Function, ...]:
        usual = self.catalogue.columns(())
        return tuple(self.function(usual[name].field) for name in self.catalogue.pressures)

    def norms(self) -> dict[str, float]:
        """The L2 norms of the displacement and of each pressure."""
        names = ["u", *self.catalogue.pressures]
        dx = self._domain.dx(4 if self._domain.cell.simplex else 6)
        squares = (fd.assemble(fd.inner(f, f) * dx) for f in (self.displacement, *self.pressures))
        return dict(zip(names, map(math.sqrt, squares), strict=True))

    def _in_cells(self, field: OutputField) -> np.ndarray:
        if field not in self._means:
            self._means[field] = self._cell_means(field)
        return self._means[field]

    def _cell_means(self, field: OutputField) -> np.ndarray:
        """Of a formula, its value for the means of the fields, at the cell's centre."""
        model, domain = self._model, self._domain
        if field.formula:
            given = {
                name: self._in_cells(part.field)[part.index]
                for name, part in self.catalogue.needs(field).items()
            }
            return field.formula.evaluate(domain.centres, self._time, given)
        match field.kind:
            case "displacement":
                return cell_means.of_values(model.solid.nodes)(self.values(field).values)[:, 0]
            case "pressure":
                offset = model.fluid.networks[field.network].offset
                return self._mean_pressures[field.network] + offset
            case "flux":
                network = self._coefficients.networks[field.network]
                return network.scale * self._formulation.flux(network, self._p[field.network])
            case "strain":
                return self._strain(self._u if self._origin is None else self._u - self._origin)
            case "effective_stress":
                return self._effective_stress
            case "stress":
                pore = pore_stress(model.materials, domain.all_cells, self._mean_pressures)
                return self._effective_stress + pore
            case "group":
                return np.column_stack([self._in_cells(part) for part in field.parts])
            case "region":
                return region_numbers(domain)[0]
        return material_values(self._coefficients, field)

    @cached_property
    def _coefficients(self) -> Coefficients[np.ndarray]:
        return self._model.varying.coefficients(self._u, self._p.T, self._time)

    @cached_property
    def _mean_pressures(self) -> list[np.ndarray]:
        nodes = self._model.fluid.nodes
        if not isinstance(nodes, LagrangeNodes):
            return list(self._p[:, : self._domain.size])
        return list(cell_means.of_values(nodes)(self._p.T)[:, 0].T)

    @cached_property
    def _effective_stress(self) -> np.ndarray:
        solid, cells = self._model.solid, self._domain.all_cells
        pressure = None
        if solid.pressure and self._solid_pressure is not None:
            pressure = cell_means.of_values(solid.pressure.nodes)(self._solid_pressure)[:, 0]
        stress = elastic_stress(self._model, cells, self._strain(self._u), pressure)
        return stress if solid.initial_stress is None else stress + _mean_initial_stress(solid)

    def _strain(self, u: np.ndarray) -> np.ndarray:
        return padded(mean_strain(self._model.solid.nodes, u))

    def _is_continuous(self, field: OutputField, formula: Expression) -> bool:
        """Measured data may be given cell by cell, so it counts as discontinuous."""
        needs = self.catalogue.needs(field)
        smooth = self._formulation.nodes is self._model.solid.linear_nodes
        kinds = ("displacement", "pressure") if smooth else ("displacement",)
        measured = any("#" in call.name and call.in_space for call in operations_in(formula.node))
        return not measured and all(part.field.kind in kinds for part in needs.values())

    def _at_vertices(self, field: OutputField, formula: Expression) -> np.ndarray:
        solid, given = self._model.solid, {}
        for name, part in self.catalogue.needs(field).items():
            given[name] = self.values(part.field).values[part.index]
            if part.field.kind == "displacement":
                given[name] = _vertex_nodes(solid)(given[name])
        points = self._domain.vertices[: solid.linear_nodes.owned]
        return formula.evaluate(points, self._time, given)


@cell_means.kept
def _mean_initial_stress(solid: Solid) -> np.ndarray:
    domain = solid.nodes.domain
    assert solid.initial_stress is not None
    return domain.cell_means(function_of(domain.cell_space((3, 3), 1), solid.initial_stress))


@cell_means.kept
def _vertex_nodes(solid: Solid) -> cell_means.Fetch:
    """From the displacement's nodes to the owned vertices."""
    nodes, vertices = solid.nodes, solid.linear_nodes
    corners = nodes.of_cells[:, nodes.values(vertices.reference).argmax(axis=1)]
    return cell_means.Fetch(nodes, np.rint(vertices.mean(corners[..., None])[:, 0]).astype(int))
