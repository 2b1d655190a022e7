"""A continuous, piecewise linear pressure."""

from functools import cached_property

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from ufl.core.expr import Expr

from poroelastic.discretisation.assembly import KeptMatrix
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.functions import overwrite
from poroelastic.discretisation.nodes import LagrangeNodes, Spread
from poroelastic.physics.coefficients import Network
from poroelastic.physics.formulations.formulation import Formulation, assembled_rows
from poroelastic.physics.initial_values import corner_values, may_jump
from poroelastic.physics.materials import sample
from poroelastic.physics.terms.darcy import diffusion, flux
from poroelastic.physics.terms.gravity import seepage
from poroelastic.physics.terms.leakage import LeakyFaces, leakage
from poroelastic.physics.terms.storage import storage
from poroelastic.preconditioners.sparse import Rows, local_rows


class TwoField(Formulation):
    def __init__(self, nodes: LagrangeNodes) -> None:
        super().__init__(nodes.domain.linear_space, nodes)
        self.darcy_measure = self.measure(0)
        self._p, self._q = fd.TrialFunction(self.space), fd.TestFunction(self.space)

    @property
    def positions(self) -> np.ndarray:
        return self.domain.vertices[: self.nodes.owned]

    def mass(self, coefficient: np.ndarray) -> Rows:
        function = self.domain.cell_function(coefficient)
        return assembled_rows(storage(self._p, self._q, function, self.storage_measure))

    def diffusion(self, network: Network) -> tuple[Rows, Rows | None]:
        mobility = self.domain.symmetric_coefficient(network.mobility)
        rows = assembled_rows(diffusion(self._p, self._q, mobility, self.darcy_measure))
        return rows, self._seepage(network, mobility)

    def changed_diffusion(self, network: Network) -> tuple[Rows, Rows | None]:
        mobility, matrix = self._kept_diffusion
        for i, j in zip(*np.tril_indices(self.domain.dimension), strict=True):
            overwrite(mobility[int(i), int(j)], network.mobility[:, i, j])
        return local_rows(matrix.assembled()), self._seepage(network, mobility)

    @cached_property
    def _kept_diffusion(self) -> tuple[Expr, KeptMatrix]:
        d = self.domain.dimension
        mobility = self.domain.symmetric_coefficient(np.zeros((len(self.domain.volumes), d, d)))
        form = diffusion(self._p, self._q, mobility, self.darcy_measure)
        return mobility, KeptMatrix(form)

    def _seepage(self, network: Network, mobility: Expr) -> Rows | None:
        if network.density is None:
            return None
        density = self.domain.cell_function(network.density)
        return assembled_rows(seepage(self._p, self._q, mobility, density, self.darcy_measure))

    def leakage(self, faces: LeakyFaces) -> Rows:
        rows = assembled_rows(leakage(self._p, self._q, faces))
        rows.eliminate_zeros()
        return rows

    def represent(self, network: Network, capacity: np.ndarray) -> np.ndarray:
        """Nodal values. At a jump, the mean of its sides that keeps the fluid's volume."""
        domain, field, key = self.domain, network.initial, network.initial_key
        if not may_jump(field):
            return self.nodes.mean(sample(domain, field, key, domain.corners())[..., None])[:, 0]
        values, samples = (
            corner_values(domain, field, key),
            domain.cell_samples(domain.all_cells, 3),
        )
        # Where nothing is stored, the volume of the cells decides.
        capacity = capacity + (1e-12 * domain.comm.allreduce(capacity.max(initial=0), MPI.MAX) or 1)
        weights = capacity[:, None] * (samples.weights @ self.nodes.values(samples.reference))
        sums = self.nodes.total(self.nodes.of_cells, np.stack([weights * values, weights], axis=-1))
        return sums[:, 0] / sums[:, 1]

    def boundary_values(self, facets: Facets, share: np.ndarray, place: tuple[int, int]) -> Spread:
        unknowns = np.flatnonzero(share) * place[0] + place[1]

        def add(values: np.ndarray, vector: PETSc.Vec) -> None:
            vector.array[unknowns] += values

        return Spread(self.nodes.coordinates[share], add)

    def flux(self, network: Network, p: np.ndarray) -> np.ndarray:
        gradient = self.domain.cell_means(fd.grad(self.pressure(p)))
        return flux(network.mobility, gradient, network.weight)
