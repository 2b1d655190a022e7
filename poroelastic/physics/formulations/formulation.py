"""What every formulation gives."""

from abc import ABC, abstractmethod
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc

from poroelastic.discretisation.assembly import matrix_of
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.functions import function_of, owned_nodes
from poroelastic.discretisation.measures import Measure
from poroelastic.discretisation.nodes import Nodes, Spread
from poroelastic.physics.coefficients import Network
from poroelastic.physics.terms.coupling import coupling
from poroelastic.physics.terms.leakage import LeakyFaces
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.sparse import Rows


class Formulation(ABC):
    """Matrices are this rank's rows, over global node numbers; vectors are its entries.

    `space` is that of the pressure that users see. Its nodes come first among `nodes`.
    """

    def __init__(self, space: fd.FunctionSpace, nodes: Nodes) -> None:
        self.space, self.nodes, self.domain = space, nodes, nodes.domain
        self.storage_measure = self.measure(2 * space.ufl_element().degree())

    @property
    @abstractmethod
    def positions(self) -> np.ndarray:
        """Where a linear pressure has the values of the owned nodes."""

    @abstractmethod
    def mass(self, coefficient: np.ndarray) -> Rows: ...

    @abstractmethod
    def diffusion(self, network: Network) -> tuple[Rows, Rows | None]:
        """B; and with gravity, the matrix that turns the potential γ · x into its load."""

    @abstractmethod
    def leakage(self, faces: LeakyFaces) -> Rows: ...

    @abstractmethod
    def represent(self, network: Network, capacity: np.ndarray) -> np.ndarray:
        """Its initial pressure. `capacity` is its confined storage in each cell."""

    @abstractmethod
    def boundary_values(self, facets: Facets, share: np.ndarray, place: tuple[int, int]) -> Spread:
        """Values on these facets, to the owned nodes in the mask `share`."""

    @abstractmethod
    def flux(self, network: Network, p: np.ndarray) -> np.ndarray:
        """The mean Darcy flux in each cell."""

    def lumping(self, coefficient: np.ndarray) -> Rows:
        """The lumped mass matrix less the consistent one."""
        rows = self.mass(coefficient)
        return self._diagonal(rows.sum(axis=1)) - rows

    @cached_property
    def vertex_measure(self) -> Measure:
        """With this, a form gives the lumped mass matrix."""
        return self.domain.at_vertices(self.storage_measure)

    def coupling(self, u_space: fd.FunctionSpace, biot_coefficient: np.ndarray) -> Rows:
        u, q = fd.TrialFunction(u_space), fd.TestFunction(self.space)
        alpha = self.domain.cell_function(biot_coefficient)
        rows = assembled_rows(coupling(u, q, alpha, self.coupling_measure(u_space)))
        rows.resize(self.nodes.owned, rows.shape[1])
        return rows

    def coupling_measure(self, u_space: fd.FunctionSpace) -> Measure:
        return self.measure(u_space.ufl_element().degree())

    def changed_diffusion(self, network: Network) -> tuple[Rows, Rows | None]:
        """`diffusion`, for a mobility that changes again and again."""
        return self.diffusion(network)

    def pressure(self, p: np.ndarray, name: str | None = None) -> fd.Function:
        return function_of(self.space, p[: owned_nodes(self.space)], name)

    def measure(self, degree: int) -> Measure:
        """For an integrand of this degree on simplices. Other cells need more, for their shape."""
        return self.domain.dx(degree if self.domain.cell.simplex else degree + 2)

    def _diagonal(self, entries: np.ndarray) -> Rows:
        own, shape = np.arange(len(entries)), (self.nodes.owned, self.nodes.starts[-1])
        own = own.astype(PETSc.IntType)
        return Rows((entries, (own, own + self.nodes.first)), shape)


def assembled_rows(form: ufl.Form) -> Rows:
    matrix = matrix_of(form)
    rows = sparse.local_rows(matrix)
    matrix.destroy()  # Firedrake's own reference to it waits for the garbage collector
    return rows
