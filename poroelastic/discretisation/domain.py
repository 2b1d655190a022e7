"""This rank's cells and boundary facets: where they are, and what they are called."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import firedrake as fd
import numpy as np
from mpi4py import MPI
from ufl.core.expr import Expr

from poroelastic.case import Case
from poroelastic.case.case import faces_of, with_mesh_arrays
from poroelastic.discretisation import distribution
from poroelastic.discretisation.axis import circumference, snap_to_axis
from poroelastic.discretisation.case_mesh import Label, find_tag, fitting_tags
from poroelastic.discretisation.faces import Faces, Facets
from poroelastic.discretisation.functions import function_of
from poroelastic.discretisation.measures import Measure
from poroelastic.discretisation.reference_cell import Lagrange, ReferenceCell
from poroelastic.errors import InputError, point_text
from poroelastic.process.collective import collectively

T = TypeVar("T")


@dataclass(frozen=True)
class Samples:
    """A quadrature rule on some cells or facets. Arrays run over those first, then over points."""

    cells: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    #: The points in the reference cell; for facets, one set for each side.
    reference: np.ndarray

    @property
    def flat_points(self) -> np.ndarray:
        return self.points.reshape(-1, self.points.shape[-1])

    def mean(self, values: np.ndarray) -> np.ndarray:
        weights = self.weights / self.weights.sum(axis=1, keepdims=True)
        return np.einsum("nq,nq...->n...", weights, values)


@dataclass(frozen=True)
class FacetSamples(Samples):
    sides: np.ndarray
    normals: np.ndarray


class Domain:
    def __init__(self, case: Case, comm: MPI.Comm, like: "Domain | None" = None) -> None:
        """`like` is of the same case with other numbers. It lends its mesh, if that is the same."""
        self.comm = comm
        self.mesh: fd.MeshGeometry
        self.info: distribution.MeshInfo
        if like and (like.case.mesh, like.case.mesh_arrays) == (case.mesh, case.mesh_arrays):
            self.mesh, self.info = like.mesh, like.info
        else:
            self.mesh, self.info = distribution.distribute(case, comm)
        self.cell = ReferenceCell(self.mesh.ufl_cell().cellname)
        self.dimension = self.cell.dimension
        arrays = {key: array.at for key, array in self.info.arrays.items()}
        #: The case, with its expressions bound to the arrays of the mesh file.
        self.case: Case = with_mesh_arrays(case, arrays, self.dimension)
        self._predicates = self.case.regions
        self.size = self.mesh.cell_set.size
        self.all_cells = np.arange(self.size, dtype=np.int32)
        self.linear_space = fd.FunctionSpace(self.mesh, "P", 1)
        self.geometry = Lagrange(self.linear_space, self.cell)
        self.axisymmetric = case.model.axisymmetric
        self.radius = fd.SpatialCoordinate(self.mesh)[0] if self.axisymmetric else None
        if self.axisymmetric:
            snap_to_axis(self.mesh)
        self.vertices = self.mesh.coordinates.dat.data_ro_with_halos
        self.cell_vertices = self.linear_space.cell_node_list[: self.size]

        closure = self.mesh.cell_closure[: self.size]
        self._cell_points = closure[:, -1]
        #: The DMPlex point of each side of each cell.
        self.side_points = closure[:, -1 - len(self.cell.facets) : -1]
        self.faces = Faces(self, faces_of(self.case).values())
        #: All that are exterior or tagged, or belong to a face of the case.
        self.facets = self.faces.facets
        #: Which of them lie on the axis of revolution. Those bound nothing.
        self.on_axis = self._find_axis()
        self._check_region_names()

    @cached_property
    def centres(self) -> np.ndarray:
        total = np.zeros((self.size, self.dimension))
        for corner in self.cell_vertices.T:  # all corners at once would take much memory
            total += self.vertices[corner]
        return total / len(self.cell.vertices)

    @cached_property
    def volumes(self) -> np.ndarray:
        return self.cell_samples(self.all_cells, 1 if self.cell.simplex else 3).weights.sum(axis=1)

    @cached_property
    def pieces(self) -> np.ndarray:
        """For each cell, the number of the body that it is part of."""
        return self._cell_marker(distribution.PIECE_MARKER)

    def corners(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.vertices[self.cell_vertices[cells]]

    def dx(self, degree: int) -> Measure:
        """Exact for integrands of this degree."""
        return Measure((fd.dx(self.mesh, degree=degree + self.axisymmetric),), self.radius)

    def at_vertices(self, exact: Measure) -> Measure:
        """The rule at the vertices that agrees with `exact` for each linear basis function."""
        space = self.corner_space()
        test, rule = fd.TestFunction(space), fd.dx(self.mesh, scheme="KMV", degree=1)
        wanted, plain = (fd.assemble(test * dx).dat.data_ro for dx in (exact, rule))
        return Measure((rule,), None, function_of(space, wanted / plain))

    def ds(self, degree: int, interior: bool = False) -> Measure:
        """Over the exterior facets, and the interior ones too if asked."""
        kinds = (fd.ds, fd.dS) if interior else (fd.ds,)
        return Measure(tuple(kind(self.mesh, degree=degree) for kind in kinds), self.radius)

    def cell_function(self, values: np.ndarray) -> fd.Function:
        """The piecewise constant Function with one scalar, vector or tensor for each cell."""
        return function_of(self.cell_space(values.shape[1:]), values)

    def symmetric_coefficient(self, values: np.ndarray) -> Expr:
        """A tensor for each cell, from scalars: the mesh would keep a tensor space's large maps."""
        axes = range(self.dimension)
        lower = [[self.cell_function(values[:, i, j]) for j in axes[: i + 1]] for i in axes]
        return fd.as_matrix([[lower[max(i, j)][min(i, j)] for j in axes] for i in axes])

    def cell_space(self, shape: tuple[int, ...], degree: int = 0) -> fd.FunctionSpace:
        family = "DG" if self.cell.simplex else "DQ"
        if not shape:
            return fd.FunctionSpace(self.mesh, family, degree)
        if len(shape) == 1:
            return fd.VectorFunctionSpace(self.mesh, family, degree, dim=shape[0])
        return fd.TensorFunctionSpace(self.mesh, family, degree, shape=shape)

    def corner_space(self) -> fd.FunctionSpace:
        """Linear in each cell, with a node of the cell's own at each corner."""
        family = "DG" if self.cell.simplex else "DQ"
        return fd.FunctionSpace(self.mesh, family, 1, variant="equispaced")

    def cell_means(self, expression: Expr) -> np.ndarray:
        test = fd.TestFunction(self.cell_space(expression.ufl_shape))
        integrals = fd.assemble(fd.inner(expression, test) * self.dx(3)).dat.data_ro
        return (integrals.T / self.volumes).T

    def positions(self, cells: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Where reference points, the same for all cells or a set for each, lie in the cells."""
        return self.geometry.values(reference) @ self.corners(cells)

    def cell_samples(self, cells: np.ndarray, degree: int) -> Samples:
        reference, weights = self.cell.quadrature(degree)
        gradients = self.geometry.gradients(reference[:1] if self.cell.simplex else reference)
        jacobians = self.corners(cells).transpose(0, 2, 1)[:, None] @ gradients
        points = self.positions(cells, reference)
        weights = np.abs(np.linalg.det(jacobians)) * weights
        if self.axisymmetric:
            weights *= circumference(points)
        return Samples(cells, points, weights, reference)

    def facet_samples(self, facets: Facets, degree: int = 4) -> FacetSamples:
        """The weights of an interior facet are halved, because both its cells list it."""
        reference, weights = self.cell.facet_quadrature(degree)
        cells, sides = facets.cells, facets.sides
        gradients = self.geometry.gradients(reference)[sides]
        jacobians = self.corners(cells).transpose(0, 2, 1)[:, None] @ gradients
        tangents = np.einsum("nqij,ntj->tnqi", jacobians, self.cell.tangents[sides])
        normals = np.cross(*tangents) if self.dimension == 3 else tangents[0][..., ::-1] * [1, -1]
        outward = np.einsum(
            "nqij,nj->nqi", jacobians, (self.cell.facets[:, 0] - self.cell.centre)[sides]
        )
        areas = np.linalg.norm(normals, axis=-1)
        normals *= (np.sign((normals * outward).sum(axis=-1)) / areas)[..., None]
        if facets.sense is not None:
            normals *= facets.sense[:, None, None]
        points = self.geometry.values(reference)[sides] @ self.corners(cells)
        weights = areas * weights * np.where(facets.exterior, 1, 0.5)[:, None]
        if self.axisymmetric:
            weights *= circumference(points)
        return FacetSamples(cells, points, weights, reference, sides, normals)

    def partition(self, field: T | Mapping[str, T], key: str) -> list[tuple[np.ndarray, T]]:
        """The cells of each entry of a table by region. Every cell must be in exactly one."""
        if not isinstance(field, Mapping):
            return [(self.all_cells, field)]
        rest = [name for name in field if self._means_the_rest(name)]
        masks = {name: self.region_mask(name, key) for name in field if name not in rest}
        masks |= dict.fromkeys(rest, ~np.any([np.zeros(self.size, bool), *masks.values()], axis=0))
        count = np.sum(list(masks.values()), axis=0, dtype=int)
        wrong = self.comm.allreduce(int((count != 1).sum()))
        with collectively(self.comm):
            for cell in np.flatnonzero(count != 1)[:1]:
                names = " and ".join(f'"{name}"' for name, mask in masks.items() if mask[cell])
                fault = f"is in both {names}" if names else "is in none of its regions"
                cure = "List regions that cover the mesh once"
                cure += "." if names else ", or add a default for all other cells."
                raise InputError(
                    f"{key}: the cell at {point_text(self.centres[cell])} {fault} ({wrong} such "
                    f"cells in all). {cure}"
                )
        return [(np.flatnonzero(masks[name]), value) for name, value in field.items()]

    def region_mask(self, name: str, key: str) -> np.ndarray:
        tags, own = self.info.regions, list(self._predicates)
        k = find_tag(name, self._region_labels, key, "region")
        if k < len(own):
            return self._predicates[own[k]].evaluate(self.centres) != 0
        return np.isin(self._cell_marker(distribution.CELL_MARKER), tags.markers[k - len(own)])

    @cached_property
    def _region_labels(self) -> list[Label]:
        return [*((None, name) for name in self._predicates), *self.info.regions.labels]

    def _means_the_rest(self, name: str) -> bool:
        """A region that is itself called default keeps its name."""
        return name.casefold() == "default" and not fitting_tags(name, self._region_labels)

    def _find_axis(self) -> np.ndarray:
        if not self.axisymmetric:
            return np.zeros(len(self.facets.cells), bool)
        return self.facet_samples(self.facets, 1).points[:, 0, 0] == 0

    def _cell_marker(self, name: str) -> np.ndarray:
        return distribution.marker_values(self.mesh.topology_dm, name)[self._cell_points]

    def _check_region_names(self) -> None:
        taken = {str(part) for label in self.info.regions.labels for part in label}
        if clashes := sorted(taken & set(self._predicates)):
            raise InputError(
                *(
                    f"regions.{name}: the mesh has a region of this name. Choose another."
                    for name in clashes
                )
            )
