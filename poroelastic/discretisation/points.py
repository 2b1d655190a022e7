"""Probes and wells: points in the mesh, the same under any partition."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import firedrake as fd
import numpy as np
from mpi4py import MPI

from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.functions import cell_nodes
from poroelastic.discretisation.reference_cell import Lagrange
from poroelastic.errors import InputError, point_text

# A point on a curved surface may miss the faceted mesh. This is how far, as a share of a cell.
_REACH = 0.1
_BATCH = 32  # points that are compared with the cells around them at once


class Points:
    """A point that several cells share belongs to each of them in equal parts.

    `numbers`, `cells`, `reference` and `shares` list each point once for each of this rank's cells
    that holds it.
    """

    def __init__(self, domain: Domain, points: Mapping[str, Sequence[float] | np.ndarray]) -> None:
        """`points` has a point, or an array of them, for each key under which they stand."""
        self._domain, comm = domain, domain.comm
        groups = [np.atleast_2d(group) for group in points.values()]
        #: All the points, in the order given.
        self.coordinates = np.vstack([np.empty((0, domain.dimension)), *groups])
        count = len(self.coordinates)
        numbers, cells = self._candidates() if count else np.zeros((2, 0), int)
        reference, outside = self._pull_back(cells, self.coordinates[numbers])
        best = np.full(count, np.inf)
        np.minimum.at(best, numbers, outside)
        comm.Allreduce(MPI.IN_PLACE, best, MPI.MIN)
        self._refuse(np.repeat(list(points), [len(group) for group in groups]), best > _REACH)
        hit = outside <= best[numbers] + 1e-9
        self.numbers, self.cells = numbers[hit], cells[hit]
        self.reference = domain.cell.clip(reference[hit])
        self.shares = 1 / comm.allreduce(np.bincount(self.numbers, minlength=count))[self.numbers]

    def _candidates(self) -> np.ndarray:
        """Points, and cells whose boxes hold them. Halving the points narrows down the cells."""
        corners = self._domain.corners().transpose(1, 0, 2)
        low, high = reduce(np.minimum, corners), reduce(np.maximum, corners)
        margin = _REACH * (high - low).max(axis=1, keepdims=True)
        low, high = low - margin, high + margin

        def search(numbers: np.ndarray, cells: np.ndarray) -> Iterator[np.ndarray]:
            points = self.coordinates[numbers]
            near = (low[cells] <= points.max(axis=0)) & (points.min(axis=0) <= high[cells])
            cells = cells[near.all(axis=1)]
            if len(numbers) == 1 or (len(numbers) <= _BATCH and len(cells) <= 32 * _BATCH):
                within = (low[cells] <= points[:, None]) & (points[:, None] <= high[cells])
                i, j = np.nonzero(within.all(axis=2))
                yield np.stack([numbers[i], cells[j]])
                return
            order = np.argsort(points[:, np.ptp(points, axis=0).argmax()])
            for half in np.array_split(numbers[order], 2):
                yield from search(half, cells)

        return np.hstack(list(search(np.arange(len(self.coordinates)), self._domain.all_cells)))

    def _pull_back(self, cells: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method for the reference coordinates, and how far outside each cell they are."""
        domain = self._domain
        corners = domain.corners(cells) - points[:, None]
        reference, converged = np.tile(domain.cell.centre, (len(cells), 1)), np.ones(0, bool)
        for _ in range(2 if domain.cell.simplex else 12):
            miss = np.einsum("nk,nkd->nd", domain.geometry.values(reference), corners)
            jacobians = corners.transpose(0, 2, 1) @ domain.geometry.gradients(reference)
            folded = np.linalg.det(jacobians) == 0  # as a cell's map can be, far outside it
            jacobians[folded] = np.eye(domain.dimension)
            step = np.linalg.solve(jacobians, miss[..., None])[..., 0]
            reference = np.clip(reference - step, -1, 2)
            size = np.abs(step).max(axis=1, initial=0)
            converged = (size < 1e-6) & ~folded
            if (size < 1e-12).all():
                break
        return reference, np.where(converged, np.maximum(domain.cell.outside(reference), 0), np.inf)

    def _refuse(self, keys: np.ndarray, missing: np.ndarray) -> None:
        if not missing.any():
            return
        extent, problems = self._extent(), []
        for key in dict.fromkeys(keys[missing]):
            lost, whole = self.coordinates[missing & (keys == key)], (keys == key).sum()
            cure = "Move the point" if whole == 1 else "Keep the whole line within the body"
            problems.append(
                f"{key}: {point_text(lost[0])} is outside the mesh, which lies within {extent}. "
                f"{cure}, or check mesh.unit."
            )
        raise InputError(*problems)

    def _extent(self) -> str:
        vertices, comm = self._domain.vertices, self._domain.comm
        low = np.min(comm.allgather(vertices.min(axis=0, initial=np.inf)), axis=0)
        high = np.max(comm.allgather(vertices.max(axis=0, initial=-np.inf)), axis=0)
        return f"{point_text(low)} to {point_text(high)}"


def values_at(
    domain: Domain,
    space: fd.FunctionSpace,
    nodal: np.ndarray,
    cells: np.ndarray,
    reference: np.ndarray,
) -> np.ndarray:
    """At one place in each of these cells, from values at the nodes of a discontinuous space."""
    weights = Lagrange(space, domain.cell).values(reference)
    return np.einsum("nk,nk...->n...", weights, nodal[cell_nodes(space)[cells]])
