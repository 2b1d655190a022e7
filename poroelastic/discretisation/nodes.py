"""Where the unknowns of a scalar field sit, and how values at points reach them.

Loads and probes go through here, not through UFL, so that no change of a value or an expression
ever compiles a kernel.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.discretisation.domain import Domain, FacetSamples, Samples
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.reference_cell import Lagrange

_CHUNK = 8192  # cells at a time, so that the temporaries stay in the cache


@dataclass(frozen=True)
class Spread:
    """A linear map from values at `points` into a vector. Applying it is collective."""

    points: np.ndarray
    add: Callable[[np.ndarray, PETSc.Vec], None]


class Nodes(ABC):
    """`of_cells` has the global node numbers of each cell, at the `reference` positions."""

    #: Of the quadrature for loads.
    load_degree = 3

    def __init__(self, domain: Domain, owned: int, of_cells: np.ndarray, reference: np.ndarray):
        self.domain, self.owned, self.of_cells, self.reference = domain, owned, of_cells, reference
        self.starts = np.cumsum([0, *domain.comm.allgather(owned)])
        self.first = int(self.starts[domain.comm.rank])
        cell = domain.cell
        offsets = reference[None] - cell.facets[:, :1]
        along = offsets @ np.linalg.pinv(cell.tangents) @ cell.tangents
        #: For each side of the cell, which of the cell's nodes lie on it.
        self.on_side = np.array([np.flatnonzero(d < 1e-9) for d in np.abs(offsets - along).sum(-1)])

    @abstractmethod
    def values(self, reference: np.ndarray) -> np.ndarray:
        """The cell's basis functions at points within it."""

    @abstractmethod
    def traces(self, reference: np.ndarray) -> np.ndarray:
        """The basis functions at a set of points on each side."""

    def vector(self, width: int = 1) -> PETSc.Vec:
        return PETSc.Vec().createMPI((self.owned * width, None), width, comm=self.domain.comm)

    def of_facets(self, facets: Facets) -> np.ndarray:
        return self.of_cells[facets.cells[:, None], self.on_side[facets.sides]]

    def total(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each owned node, the sum of the rows of `values` that any rank gives for it."""
        width = values.shape[-1]
        vector = self.vector(width)
        rows = np.broadcast_to(values, (*nodes.shape, width))
        for part in chunks(len(nodes)):
            numbers = nodes[part].astype(PETSc.IntType).ravel()
            vector.setValuesBlocked(numbers, rows[part].astype(float).ravel(), addv=True)
        vector.assemble()
        result = vector.array_r.reshape(-1, width).copy()
        vector.destroy()
        return result

    def by_cell(self, values: np.ndarray, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """From values at the owned nodes to values at each cell's nodes, wherever those live."""
        scatter, owned, local = self._gather
        owned.array[:] = values
        scatter.scatter(owned, local)
        return local.array_r.reshape(self.of_cells.shape)[cells].copy()

    def largest(self, values: np.ndarray) -> np.ndarray:
        """For each owned node, the largest of its cells' values."""
        scatter, owned, local = self._gather
        local.array[:] = values.repeat(self.of_cells.shape[1])
        owned.set(-np.inf)
        scatter.scatter(local, owned, PETSc.InsertMode.MAX, PETSc.ScatterMode.REVERSE)
        return owned.array_r.copy()

    @cached_property
    def _gather(self) -> tuple[PETSc.Scatter, PETSc.Vec, PETSc.Vec]:
        owned, local = self.vector(), PETSc.Vec().createSeq(self.of_cells.size, comm=MPI.COMM_SELF)
        wanted = PETSc.IS().createGeneral(
            self.of_cells.astype(PETSc.IntType).ravel(), MPI.COMM_SELF
        )
        return PETSc.Scatter().create(owned, wanted, local, None), owned, local

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over each owned node's cells, of values by cell, node of the cell and column."""
        return self.total(self.of_cells, values) / self.valence

    @cached_property
    def valence(self) -> np.ndarray:
        return self.total(self.of_cells, np.ones(1))

    @cached_property
    def coordinates(self) -> np.ndarray:
        return self.mean(self.domain.positions(self.domain.all_cells, self.reference))

    @cached_property
    def pieces(self) -> np.ndarray:
        if self.domain.info.pieces == 1:
            return np.zeros(self.owned, int)
        return np.rint(self.mean(self.domain.pieces[:, None, None])[:, 0]).astype(int)

    @cached_property
    def keys(self) -> np.ndarray:
        """Points that tell the nodes apart under any partition, even on two sides of a slit."""
        return 0.9 * self.coordinates + 0.1 * self.mean(self.domain.centres[:, None])

    def integral(
        self, samples: Samples, width: int, column: int, factor: np.ndarray | float = 1.0
    ) -> Spread:
        """values ↦ ∫ factor · values · φ, into one column of a vector with `width` to a node.

        `factor` may vary over a facet, but not within a cell.
        """
        weights, shape = samples.weights * factor, samples.weights.shape
        if not isinstance(samples, FacetSamples):
            table = self.values(samples.reference)
            active = table.any(axis=0)
            table, nodes = table[:, active], self.of_cells[samples.cells][:, active]
            alike = self.domain.cell.simplex and not self.domain.axisymmetric
            if alike and len(weights):  # one weight to a cell will do
                table = table * samples.weights[0, :, None] / samples.weights[0, 0]
                weights = weights[:, :1].copy()
        else:
            table, nodes = (
                self.traces(samples.reference)[samples.sides],
                self.of_cells[samples.cells],
            )
        lowest = nodes.min(initial=self.first)
        present = np.bincount(nodes.ravel() - lowest) > 0
        position = (np.cumsum(present, dtype=np.int32) - 1)[nodes - lowest]
        unknowns = ((np.flatnonzero(present) + lowest) * width + column).astype(PETSc.IntType)

        def add(values: np.ndarray, vector: PETSc.Vec) -> None:
            values, total = values.reshape(shape), np.zeros(len(unknowns))
            for part in chunks(len(weights)):
                weighted = weights[part] * values[part]
                local = weighted @ table if table.ndim == 2 else weighted[:, None] @ table[part]
                np.add.at(total, position[part].ravel(), local.ravel())
            vector.setValues(unknowns, total, addv=True)
            vector.assemble()

        return Spread(samples.flat_points, add)


class LagrangeNodes(Nodes):
    """The nodes of a continuous Firedrake space."""

    def __init__(self, domain: Domain, space: fd.FunctionSpace) -> None:
        self.basis = Lagrange(space, domain.cell)
        self.load_degree = 2 * space.ufl_element().degree() + domain.axisymmetric
        numbers = space.dof_dset.lgmap.block_indices[space.cell_node_list[: domain.size]]
        super().__init__(domain, space.node_set.size, numbers, self.basis.nodes)

    def values(self, reference: np.ndarray) -> np.ndarray:
        return self.basis.values(reference)

    def traces(self, reference: np.ndarray) -> np.ndarray:
        return self.basis.values(reference)


class HybridNodes(Nodes):
    """One pressure in each cell and one on each facet. A rank's cells come before its facets."""

    def __init__(self, domain: Domain) -> None:
        plex = domain.mesh.topology_dm
        start, end = plex.getHeightStratum(1)
        owned = np.zeros(plex.getChart()[1], bool)
        owned[start:end] = True
        sharing = plex.getPointSF() if domain.comm.size > 1 else None
        if sharing:
            owned[sharing.getGraph()[1]] = False
        # In the order in which the cells meet them, so that neighbours stay close in memory.
        met = np.concatenate([domain.side_points.ravel(), np.arange(start, end)])
        order = met[np.sort(np.unique(met, return_index=True)[1])]
        order = order[owned[order]]
        count = domain.size + len(order)
        first = sum(domain.comm.allgather(count)[: domain.comm.rank])
        numbers = np.zeros(len(owned), np.int64)
        numbers[order] = first + domain.size + np.arange(len(order))
        if sharing:
            known = numbers.copy()
            sharing.bcastBegin(MPI.INT64_T, known, numbers, MPI.REPLACE)
            sharing.bcastEnd(MPI.INT64_T, known, numbers, MPI.REPLACE)
        of_cells = np.column_stack([first + domain.all_cells, numbers[domain.side_points]])
        reference = np.vstack([domain.cell.centre, domain.cell.facets.mean(axis=1)])
        super().__init__(domain, count, of_cells, reference)

    def values(self, reference: np.ndarray) -> np.ndarray:
        return np.ones((*reference.shape[:-1], 1)) * np.eye(len(self.reference))[0]

    def traces(self, reference: np.ndarray) -> np.ndarray:
        return np.ones((*reference.shape[:-1], 1)) * np.eye(len(self.reference))[1:, None]


def chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]
