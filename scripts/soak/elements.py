"""Finite elements on a draw's grid, in NumPy: no kernel, and nothing of the solver's own."""

import itertools
import math
from functools import cache

import firedrake as fd
import numpy as np

from soak.descriptions import Draw

#: Every node lies on a multiple of this share of a cell's box.
_LATTICE = 12


class Grid:
    """The cells of all ranks, with a quadrature rule on each. `unit` is that of the mesh."""

    def __init__(self, draw: Draw, mesh: fd.MeshGeometry, unit: float) -> None:
        self.draw, self.unit, self.spacing = draw, unit, np.array(draw.size) / draw.cells
        self.corners = by_cell(mesh.coordinates) * unit
        self.simplex = self.corners.shape[1] == draw.dimension + 1
        self.lowest = self.corners.min(axis=1)
        self.layer = np.searchsorted(draw.layers, self.lowest[:, -1] / self.spacing[-1] + 0.5)
        self.every = np.arange(len(self.corners))
        self.points, self.weights = self._rule(self.corners, self.spacing)

    def top(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cells that have a facet on the top, and the points and weights of those facets."""
        on_top = np.isclose(self.corners[..., -1] / self.draw.size[-1], 1)
        count = self.draw.dimension if self.simplex else self.corners.shape[1] // 2
        cells = np.flatnonzero(on_top.sum(axis=1) == count)
        corners = self.corners[cells][on_top[cells]].reshape(len(cells), count, -1)
        points, weights = self._rule(corners[..., :-1], self.spacing[:-1])
        return cells, np.insert(points, points.shape[-1], self.draw.size[-1], axis=-1), weights

    def cell_of(self, point: np.ndarray) -> int:
        if not self.simplex:
            return int(np.abs((point - self.lowest) / self.spacing - 0.5).max(axis=1).argmin())
        edges = (self.corners[:, 1:] - self.corners[:, :1]).transpose(0, 2, 1)
        shares = np.linalg.solve(edges, (point - self.corners[:, 0])[..., None])[..., 0]
        return int(np.minimum(shares.min(axis=1), 1 - shares.sum(axis=1)).argmax())

    def _rule(self, corners: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, weights = _gauss(len(spacing), self.simplex)
        if self.simplex:
            edges = corners[:, 1:] - corners[:, :1]
            points, sizes = corners[:, :1] + points @ edges, np.abs(np.linalg.det(edges))
        else:
            points = corners.min(axis=1, keepdims=True) + points * spacing
            sizes = np.full(len(corners), spacing.prod())
        around = 2 * math.pi * points[..., 0] if self.draw.axisymmetric else 1
        return points, np.outer(sizes, weights) * around


class Space:
    """That of a Function. The nodes are sorted by position, so that any two runs compare."""

    def __init__(self, grid: Grid, like: fd.Function) -> None:
        self.grid, element, mesh = grid, like.ufl_element(), like.function_space().mesh()
        degree = element.degree()
        if degree == 0:
            points = grid.corners.mean(axis=1, keepdims=True)
        else:
            vectors = fd.VectorFunctionSpace(mesh, element.family(), degree)
            points = by_cell(fd.Function(vectors).interpolate(mesh.coordinates)) * grid.unit
        keys = np.rint(points / grid.spacing * _LATTICE).reshape(-1, points.shape[-1])
        keys, self._first, nodes = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.nodes, self.of_cells = keys * grid.spacing / _LATTICE, nodes.reshape(points.shape[:2])
        powers = np.array(list(itertools.product(range(degree + 1), repeat=points.shape[-1])))
        self._powers = powers[powers.sum(axis=1) <= degree] if grid.simplex else powers
        self._inverse = np.linalg.inv(self._monomials(grid.every, points, self._powers))

    def values(self, function: fd.Function) -> np.ndarray:
        values = by_cell(function)
        return values.reshape(-1, *values.shape[2:])[self._first]

    def basis(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """By cell, point and node of the cell."""
        return self._monomials(cells, points, self._powers) @ self._inverse[cells]

    def gradients(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """By cell, point, node of the cell and axis."""
        slopes = [
            self._monomials(cells, points, np.maximum(self._powers - unit, 0))
            * (self._powers @ unit / size)
            @ self._inverse[cells]
            for unit, size in zip(
                np.eye(points.shape[-1], dtype=int), self.grid.spacing, strict=True
            )
        ]
        return np.stack(slopes, axis=-1)

    def divergences(self) -> np.ndarray:
        """Of each basis function along each axis, at the points of the grid's rule."""
        grid = self.grid
        divergences = self.gradients(grid.every, grid.points)
        if grid.draw.axisymmetric:
            divergences[..., 0] += self.basis(grid.every, grid.points) / grid.points[..., :1]
        return divergences

    def integral(self, factor: np.ndarray, of: np.ndarray | None = None) -> np.ndarray:
        """∫ factor · each basis function, or what `of` holds. `factor` is by cell, or by point."""
        grid = self.grid
        of = self.basis(grid.every, grid.points) if of is None else of
        local = np.einsum("nq,nq...->n...", grid.weights * factor.reshape(len(of), -1), of)
        total = np.zeros((len(self.nodes), *local.shape[2:]))
        np.add.at(total, self.of_cells, local)
        return total

    def at(self, point: np.ndarray, gradient: bool = False) -> np.ndarray:
        """The weight of each node in the value there, or in the gradient."""
        cell = np.array([self.grid.cell_of(point)])
        local = (self.gradients if gradient else self.basis)(cell, point[None, None])[0, 0]
        weights = np.zeros((len(self.nodes), *local.shape[1:]))
        weights[self.of_cells[cell[0]]] = local
        return weights

    def top_mean(self) -> np.ndarray:
        cells, points, weights = self.grid.top()
        local = np.einsum("nq,nqk->nk", weights / weights.sum(), self.basis(cells, points))
        return np.bincount(self.of_cells[cells].ravel(), local.ravel(), len(self.nodes))

    def _monomials(self, cells: np.ndarray, points: np.ndarray, powers: np.ndarray) -> np.ndarray:
        local = (points - self.grid.lowest[cells, None]) / self.grid.spacing
        table = np.stack([np.ones_like(local), local, local**2], axis=-1)
        return math.prod(table[..., axis, column] for axis, column in enumerate(powers.T))


def by_cell(function: fd.Function) -> np.ndarray:
    """The values at the nodes of each cell, from all ranks."""
    space = function.function_space()
    own = function.dat.data_ro_with_halos[space.cell_node_list[: space.mesh().cell_set.size]]
    return np.concatenate(function.comm.allgather(own)) if function.comm.size > 1 else own


@cache
def _gauss(dimension: int, simplex: bool) -> tuple[np.ndarray, np.ndarray]:
    """Three points along each axis of the unit box, which is collapsed to give a simplex."""
    points, weights = np.polynomial.legendre.leggauss(3)
    points = np.array(list(itertools.product((points + 1) / 2, repeat=dimension)))
    weights = np.prod(list(itertools.product(weights / 2, repeat=dimension)), axis=1)
    for axis in range(1, dimension) if simplex else ():
        left = 1 - points[:, :axis].sum(axis=1)
        points[:, axis] *= left
        weights *= left
    return points, weights
