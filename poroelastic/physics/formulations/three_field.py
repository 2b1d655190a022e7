"""RT0 fluxes and P0 pressures, hybridised.

With a pressure λ on each facet, Darcy's law on a cell gives the outflows through its sides,
w = M⁻¹ (p - λ + gravity), where M is the cell's RT0 mass matrix for ν/κ. Mass balance in the
cells and continuity across the facets are then the rows of B = Σ Gᵀ M⁻¹ G, with G = [1, -I].
"""

from functools import cached_property

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from poroelastic.discretisation.assembly import array_of
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.facet_functions import side_indicators
from poroelastic.discretisation.nodes import HybridNodes, Spread
from poroelastic.discretisation.raviart_thomas import girths, unit_outflows
from poroelastic.physics.coefficients import Network
from poroelastic.physics.formulations.formulation import Formulation
from poroelastic.physics.initial_values import cut_cells, values_at
from poroelastic.physics.materials import sample
from poroelastic.physics.tensors import applied
from poroelastic.physics.terms.darcy import resistance, resistivity
from poroelastic.physics.terms.leakage import LeakyFaces, leakage
from poroelastic.physics.terms.storage import storage
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.sparse import Rows


class ThreeField(Formulation):
    def __init__(self, domain: Domain) -> None:
        super().__init__(domain.cell_space(()), HybridNodes(domain))
        self.darcy_measure = domain.dx(2)
        sides = len(domain.cell.facets)
        self._G = np.column_stack([np.ones(sides), -np.eye(sides)])

    @cached_property
    def positions(self) -> np.ndarray:
        """The centroids of the cells and facets."""
        centroids = self.centroids()[:, None]
        return self.nodes.mean(np.concatenate([centroids, centroids + self.arms], axis=1))

    def centroids(self) -> np.ndarray:
        samples = self.domain.cell_samples(self.domain.all_cells, 3)
        return samples.mean(samples.points)

    @cached_property
    def arms(self) -> np.ndarray:
        """From each cell's centroid to its sides'. With these, a fluid at rest stays exactly so."""
        domain, sides = self.domain, len(self._G)
        cells, side = np.divmod(np.arange(domain.size * sides), sides)
        faces = domain.facet_samples(Facets(cells, side, np.ones(len(cells), bool)), 3)
        centroids = faces.mean(faces.points).reshape(domain.size, sides, domain.dimension)
        return centroids - self.centroids()[:, None]

    def mass(self, coefficient: np.ndarray) -> Rows:
        q, function = fd.TestFunction(self.space), self.domain.cell_function(coefficient)
        return self._diagonal(array_of(storage(1, q, function, self.storage_measure)))

    def diffusion(self, network: Network) -> tuple[Rows, Rows | None]:
        local = self._G.T @ self.conductance(network) @ self._G
        if network.density is None:
            return self._summed(local), None
        return self._summed(local), self._summed(network.density[:, None, None] * local)

    def leakage(self, faces: LeakyFaces) -> Rows:
        test = fd.TestFunction(self.domain.cell_space((len(self._G),)))
        by_side = array_of(leakage(1, fd.dot(test, side_indicators(self.domain)), faces))
        facets = self.nodes.of_cells[:, 1:]
        return self._diagonal(self.nodes.total(facets, by_side[..., None])[:, 0])

    def represent(self, network: Network, capacity: np.ndarray) -> np.ndarray:
        """Cell means, so that a narrow peak keeps its volume. The facets get a first guess."""
        samples = self.domain.cell_samples(self.domain.all_cells, 10 - 2 * self.domain.dimension)
        field, key = network.initial, network.initial_key
        means = samples.mean(sample(self.domain, field, key, samples.points))
        for expression, cut in cut_cells(self.domain, field, key):
            means[cut.cells] = cut.mean(values_at(expression, cut.points))
        return self.nodes.mean(means[:, None, None])[:, 0]

    def boundary_values(self, facets: Facets, share: np.ndarray, place: tuple[int, int]) -> Spread:
        """Facet means. A facet that two conditions share gets the same value from both."""
        samples = self.domain.facet_samples(facets)
        areas = samples.weights.sum(axis=1) * np.where(facets.exterior, 1, 2)
        spread = self.nodes.integral(samples, *place, 1 / areas[:, None])
        unknowns, means = np.flatnonzero(share) * place[0] + place[1], self.nodes.vector(place[0])

        def add(values: np.ndarray, vector: PETSc.Vec) -> None:
            means.set(0)
            spread.add(values, means)
            vector.array[unknowns] += means.array_r[unknowns]

        return Spread(spread.points, add)

    def flux(self, network: Network, p: np.ndarray) -> np.ndarray:
        return self.flux_in(slice(None), network, self.nodes.by_cell(p), network.weight)

    def flux_in(
        self, cells: np.ndarray | slice, network: Network, p: np.ndarray, weight: np.ndarray | None
    ) -> np.ndarray:
        """The means over these cells, from the pressures at their nodes. All ranks ask together."""
        domain, outflows = self.domain, self.outflows(cells, network, p, weight)
        if domain.axisymmetric:
            arms = self.arms[cells]
        else:  # these are cheaper, and not kept
            sides = domain.positions(domain.all_cells[cells], self.nodes.reference[1:])
            arms = sides - domain.centres[cells, None]
        return applied(arms.swapaxes(1, 2), outflows) / domain.volumes[cells, None]

    def outflows(
        self, cells: np.ndarray | slice, network: Network, p: np.ndarray, weight: np.ndarray | None
    ) -> np.ndarray:
        """The volume per time that leaves each of these cells through each of its sides."""
        drop = p @ self._G.T
        if weight is not None:
            drop = drop + applied(self.arms[cells], weight)
        return applied(self.conductance(network)[cells], drop)

    def conductance(self, network: Network) -> np.ndarray:
        """M⁻¹ for each cell."""
        domain, sides = self.domain, len(self._G)
        test, z = fd.TestFunction(domain.cell_space((sides, sides))), unit_outflows(domain)
        coefficient = domain.symmetric_coefficient(resistivity(network.mobility))
        form = resistance(z, test * z, coefficient, self.darcy_measure)
        conductance = np.linalg.inv(array_of(form))
        if domain.axisymmetric:
            around = girths(domain)
            conductance *= around[:, :, None] * around[:, None]
        return conductance

    def _summed(self, local: np.ndarray) -> Rows:
        nodes, shape = self.nodes.of_cells, (self.nodes.owned, self.nodes.owned)
        matrix = sparse.from_triplets(
            nodes[:, :, None], nodes[:, None], local, shape, self.domain.comm
        )
        rows = sparse.local_rows(matrix)
        matrix.destroy()
        return rows
