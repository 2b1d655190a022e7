"""The elliptic equation: A and f, in the unknowns x of the supports."""

import itertools
from functools import cached_property

import firedrake as fd
import numpy as np
import scipy.sparse
import ufl
from petsc4py import PETSc
from ufl.core.expr import Expr

from poroelastic.case import Case
from poroelastic.discretisation.assembly import array_of, matrix_of
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.functions import cell_nodes, function_of
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.discretisation.reference_cell import Lagrange
from poroelastic.expressions.course import Course
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.loading import add_expression, add_volume_load
from poroelastic.physics.materials import Materials, sample
from poroelastic.physics.solid_pressure import SolidPressure
from poroelastic.physics.supports import Supports
from poroelastic.physics.terms.gravity import weight
from poroelastic.physics.terms.strain import work
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.elasticity import ElasticStructure
from poroelastic.solvers.loads import Load


class Solid:
    def __init__(
        self, case: Case, domain: Domain, materials: Materials, conditions: Conditions
    ) -> None:
        self._case, self._domain, self._materials = case, domain, materials
        self._conditions, self.degree = conditions, case.model.displacement_degree
        self.space = fd.VectorFunctionSpace(domain.mesh, "P", self.degree)
        self.nodes = self.linear_nodes = LagrangeNodes(domain, domain.linear_space)
        if self.degree > 1:
            self.nodes = LagrangeNodes(domain, fd.FunctionSpace(domain.mesh, "P", self.degree))
        self.supports = Supports(self.nodes, conditions)
        #: Exact on simplices and on parallelograms, but for the square of the hoop strain.
        self.dx = domain.dx(2 * self.degree - 2 * (domain.cell.simplex and not domain.axisymmetric))
        #: ξ, and the stiffness that it leaves to the displacement.
        self.pressure, self.kept = None, materials.stiffness
        if case.model.formulation == "total-pressure":
            spaces = self.space, self.linear_nodes
            self.pressure = SolidPressure(case, materials, spaces, self.supports.change)
            self.kept = self.pressure.kept

    def stiffness(self) -> PETSc.Mat:
        u, v = fd.TrialFunction(self.space), fd.TestFunction(self.space)
        form = self.kept.map(self._domain.cell_function).form(u, v, self.dx)
        matrix = matrix_of(form)
        if self.supports.change is None:
            return matrix
        return sparse.add((1, matrix.ptap(self.supports.change)), block=self._domain.dimension)

    def force(self) -> Load:
        """f."""
        f = self.applied_force()
        if self.supports.change is not None:
            f.transform(self.supports.change)
        if self._materials.gravity or self.initial_stress is not None:
            f.constant.axpy(1, self.standing_force)
        for plate, unit_force in self.supports.plate_forces:
            f.terms.append((Course(plate.scalar), unit_force))
        return f

    def applied_force(self) -> Load:
        """Of the body force and the tractions, on the displacement's own nodes."""
        nodes, n = self.nodes, self._domain.dimension
        f = Load("The mechanical load", nodes.vector(n))
        for axis, field in enumerate(self._case.solid.body_force or ()):
            add_volume_load(f, field, f"solid.body_force[{axis}]", nodes, (n, axis))
        for condition in self._conditions.solid:
            if "traction" in condition.kind:
                samples = self._domain.facet_samples(condition.facets)
                for axis in range(n):
                    along_normal = condition.kind == "normal_traction"
                    value = condition.scalar if along_normal else condition.vector[axis]
                    factor = samples.normals[..., axis] if along_normal else 1.0
                    add_expression(f, value, nodes.integral(samples, n, axis, factor))
        return f

    def standing_loads(self, v: Expr, bulk_density: Expr | None) -> list[ufl.Form]:
        """Those of the weight and of the initial stress, where there are any."""
        domain, loads = self._domain, []
        if bulk_density is not None:
            gravity = fd.Constant(self._materials.gravity)
            loads.append(weight(v, bulk_density, gravity, domain.dx(2 * self.degree)))
        if self.initial_stress is not None:
            n = 3 if domain.axisymmetric else domain.dimension
            stress = function_of(domain.cell_space((n, n), 1), self.initial_stress[..., :n, :n])
            loads.append(-work(stress, v, domain.dx(self.degree + 2)))
        return loads

    @cached_property
    def standing_force(self) -> PETSc.Vec:
        """The part of f that comes from the weight and the initial stress."""
        force, density = self.nodes.vector(self._domain.dimension), self._materials.bulk_density
        function = None if density is None else self._domain.cell_function(density)
        for form in self.standing_loads(fd.TestFunction(self.space), function):
            force.array[:] += array_of(form).ravel()
        change = self.supports.change
        return force if change is None else _apply_transpose(change, force)

    @cached_property
    def initial_stress(self) -> np.ndarray | None:
        """σ₀ as 3 × 3 tensors at the nodes of DG1, so that a geostatic stress is exact."""
        domain, rows = self._domain, self._case.solid.initial_stress
        if rows is None:
            return None
        points = domain.positions(
            domain.all_cells, Lagrange(domain.cell_space((), 1), domain.cell).nodes
        )
        by_cell = np.zeros((*points.shape[:2], 3, 3))
        for i, j in itertools.product(range(len(rows)), repeat=2):
            by_cell[..., i, j] = sample(
                domain, rows[i][j], f"solid.initial_stress[{i}][{j}]", points
            )
        values = np.empty((by_cell[..., 0, 0].size, 3, 3))
        values[cell_nodes(domain.cell_space((), 1))] = by_cell
        return values

    def structure(self) -> ElasticStructure:
        """What multigrid needs. Both the modes and the coarse space respect the supports."""
        turn, modes = self.supports.turn, []
        for values in rigid_modes(self.nodes.coordinates - self._middle()):
            mode = self.nodes.vector(self._domain.dimension)
            mode.array[:] = values.ravel()
            modes.append(mode if turn is None else _apply_transpose(turn, mode))
        materials = self._materials
        stiffest = materials.largest(self.kept.confined_modulus)
        contrast = stiffest / (4 * materials.smallest(self.kept.shear_modulus))
        rest = self.supports.hubs, contrast, self.nodes.coordinates, self.linear_nodes.coordinates
        if self.degree == 1:
            return ElasticStructure(tuple(modes), None, *rest)
        prolongation, injection = self._linear_subspace()
        free = modes[0].duplicate()
        free.set(1)
        free.array[self.supports.held] = 0
        if turn is not None:
            coarse_turn = turn.ptap(injection)
            prolongation = turn.transposeMatMult(prolongation.matMult(coarse_turn))
        prolongation.diagonalScale(free, _apply_transpose(injection, free))
        coarse_modes = tuple(_apply_transpose(injection, mode) for mode in modes)
        return ElasticStructure(coarse_modes, prolongation, *rest)

    def displacement(self, x: PETSc.Vec) -> np.ndarray:
        """u at the owned nodes."""
        n = self._domain.dimension
        return _apply(self.supports.change, x.array_r[: self.nodes.owned * n]).reshape(-1, n)

    def unknowns(self, displacement: np.ndarray) -> np.ndarray:
        """A u-vector's entries. Those of the total pressure, if there are any, are zero."""
        further = 2 * self.pressure.nodes.owned if self.pressure else 0
        return np.pad(_apply(self.supports.inverse, displacement.ravel()), (0, further))

    def _middle(self) -> np.ndarray:
        total = self._domain.comm.allreduce(self.nodes.coordinates.sum(axis=0))
        return total / self.nodes.starts[-1]

    def _linear_subspace(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        """The embedding of linear displacements, and the one that fills the vertices alone."""
        domain, n, linear = self._domain, self._domain.dimension, self.linear_nodes
        table = linear.values(self.nodes.reference)
        i, j = np.nonzero(table)
        shape = self.nodes.owned, linear.owned
        summed = sparse.from_triplets(
            self.nodes.of_cells[:, i], linear.of_cells[:, j], table[i, j], shape, domain.comm
        )
        rows = sparse.local_rows(summed)
        rows = scipy.sparse.diags_array(1 / rows.sum(axis=1)) @ rows  # each cell gave its share

        def by_component(scalar: scipy.sparse.sparray) -> PETSc.Mat:
            blocks = scipy.sparse.kron(scalar, scipy.sparse.eye_array(n), "csr")
            return sparse.from_local_rows(blocks, linear.owned * n, domain.comm, n)

        return by_component(rows), by_component(rows > 0.99)


def rigid_modes(points: np.ndarray) -> np.ndarray:
    """The translations, then the rotations about the origin, at these points."""
    axes = np.eye(points.shape[1])
    turns = [
        np.outer(points[:, i], axes[j]) - np.outer(points[:, j], axes[i])
        for i, j in itertools.combinations(range(len(axes)), 2)
    ]
    return np.array([np.tile(axis, (len(points), 1)) for axis in axes] + turns)


def _apply(matrix: PETSc.Mat | None, values: np.ndarray) -> np.ndarray:
    if matrix is None:
        return values.copy()
    x, y = matrix.createVecs()
    x.array[:] = values
    matrix.mult(x, y)
    values = y.array_r.copy()
    x.destroy(), y.destroy()  # under MPI, PETSc would keep them until the next collection
    return values


def _apply_transpose(matrix: PETSc.Mat, vector: PETSc.Vec) -> PETSc.Vec:
    result = matrix.createVecRight()
    matrix.multTranspose(vector, result)
    return result
