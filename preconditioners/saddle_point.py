"""[[A, -Gᵀ], [-G, -M]] as the linear solvers see it, and its block-triangular preconditioner."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import vstack

from poroelastic.preconditioners import presets, sparse
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.elasticity import ElasticBlock, ElasticStructure
from poroelastic.preconditioners.krylov import ROUNDING, Setup
from poroelastic.preconditioners.options import Options, prefixed

#: Each costs a cycle of multigrid, once; together as much as two solves.
_MOST_ZONES = 40
#: Iterations, relative to those for a compressible solid, as measured on the footing.
_EFFORT = 2.5


@dataclass(frozen=True)
class Constraint:
    G: PETSc.Mat
    M: PETSc.Mat
    #: A mass matrix that stands for the Schur complement M + G A⁻¹ Gᵀ.
    schur: PETSc.Mat
    #: For each local row, its zone, and the value there of a function that is uniform in the zone.
    zones: np.ndarray
    uniform: np.ndarray


class SaddlePointBlock(ElasticBlock):
    def __init__(
        self, A: PETSc.Mat, fixed: np.ndarray, structure: ElasticStructure, constraint: Constraint
    ) -> None:
        super().__init__(A, fixed, structure)
        self._constraint, self._lower = constraint, [-constraint.G, -constraint.M]
        self._upper = self._lower[0].transpose(PETSc.Mat())
        self.operator = PETSc.Mat().createNest([[self.A, self._upper], self._lower], comm=A.comm)

    def workload(self, solves: int, effort: float = 1) -> Workload:
        size, entries = self._constraint.M.getSize()[0], 2 * self._upper.getInfo()["nz_used"]
        solid = super().workload(solves, _EFFORT * effort)
        return solid.joined(replace(solid, unknowns=size, entries=entries, nodes=size, width=1))

    def rows(self) -> PETSc.Mat:
        halves = sparse.side_by_side(super().rows(), self._upper), sparse.side_by_side(*self._lower)
        rows = vstack([sparse.local_rows(half) for half in halves], "csr")
        halves[0].destroy(), halves[1].destroy()
        return sparse.add((1, sparse.from_local_rows(rows, rows.shape[0], self.A.comm)))

    def diagonal(self) -> PETSc.Vec:
        diagonal, parts = self.operator.createVecRight(), (self.A, self._constraint.schur)
        diagonal.array[:] = np.concatenate([part.getDiagonal().array_r for part in parts])
        return diagonal

    def for_multigrid(self) -> PETSc.Mat:
        return self.operator

    def setup(self, method: str, options: Options, workload: Workload) -> Setup:
        weights = self.diagonal()
        if method in presets.FACTORISATIONS:  # with pivots of about 1
            matrix, scale = self.rows(), sparse.inverse_root(weights.copy())
            matrix.diagonalScale(scale, scale)
            matrix = sparse.without_rounding_noise(matrix)
            matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            weights.set(1)
            defaults = presets.factorisation(method, workload)
            return Setup((matrix, matrix), defaults, weights=weights, scales=(scale, scale))
        weights.reciprocal()
        defaults = {**presets.GMRES, **presets.ELASTIC_AMG, **presets.estimates(self.A)}
        defaults |= presets.last_resort(workload) if method == "schwarz" else {}
        defaults["ksp_rtol"] = presets.elliptic_tolerance(self.structure.contrast)
        matrices = self.operator, self.operator
        return Setup(matrices, defaults, lambda ksp: self.attach_multigrid(ksp, options), weights)

    def attach_multigrid(
        self, ksp: PETSc.KSP, options: Options, light: bool = False
    ) -> Callable[[], None]:
        """The preconditioner that the options have chosen becomes that of A."""
        prefix, schur = ksp.getOptionsPrefix(), self._constraint.schur
        inner = PETSc.KSP().create(ksp.comm)
        whole, mass = (PETSc.PC().create(ksp.comm) for _ in range(2))
        inner.setOptionsPrefix(prefix)
        whole.setOperators(*ksp.getOperators())
        inner.setPC(ksp.getPC())
        ksp.setPC(whole)
        inner.setOperators(self.A, super().for_multigrid())
        after_set_up = super().attach_multigrid(inner, options)
        mass.setOptionsPrefix(f"{prefix}total_")
        mass.setOperators(schur, schur)
        with options.applied(prefixed(f"{prefix}total_", presets.MASS)):
            mass.setFromOptions()
            mass.setUp()
            mass.setUpOnBlocks()
        whole.setType("python")
        whole.setPythonContext(Triangular(inner.getPC(), mass, self._constraint))
        return after_set_up


class Triangular:
    """First the multiplier, by the mass matrix; then the rest, by A's preconditioner.

    The mass matrix assumes that each cell can swell against its own shear modulus. A zone that is
    shut in by supports, or by stiffer material, cannot swell as a whole. So the zones' means get
    the Schur complement itself.
    """

    def __init__(self, for_A: PETSc.PC, mass: PETSc.PC, constraint: Constraint) -> None:
        self._for_A, self._mass, self._constraint = for_A, mass, constraint
        self._comm = constraint.G.comm.tompi4py()
        self._force, self._volume = constraint.G.createVecs()
        self._x, self._t = constraint.G.createVecs()
        count = self._comm.allreduce(constraint.zones.max(initial=0), MPI.MAX) + 1
        self._count = count if count <= _MOST_ZONES else 1
        self._zones = np.minimum(constraint.zones, self._count - 1).astype(np.intp)
        self._correction: np.ndarray | None = None

    def setUp(self, pc: PETSc.PC) -> None:
        self._for_A.setUp()
        self._for_A.setUpOnBlocks()

    def apply(self, pc: PETSc.PC, residual: PETSc.Vec, result: PETSc.Vec) -> None:
        n, t = self._x.getLocalSize(), self._multiplier(residual)
        self._constraint.G.multTransposeAdd(t, self._force, self._force)
        self._for_A.apply(self._force, self._x)
        result.array[:n], result.array[n:] = self._x.array_r, t.array_r

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self._for_A.view(viewer)
        self._mass.view(viewer)

    def error(self, residual: PETSc.Vec) -> float:
        """An estimate of the error that goes with this residual, as the root of an energy."""
        of_t = self._multiplier(residual).dot(self._volume)
        self._for_A.apply(self._force, self._x)
        return math.sqrt(abs(self._force.dot(self._x)) + abs(of_t))

    def size(self, solution: PETSc.Vec) -> float:
        """The root of its energy."""
        self._x.array[:], self._t.array[:] = np.split(solution.array_r, [self._x.getLocalSize()])
        self._for_A.getOperators()[0].mult(self._x, self._force)
        self._constraint.M.mult(self._t, self._volume)
        return math.sqrt(abs(self._x.dot(self._force) + self._t.dot(self._volume)))

    def _multiplier(self, residual: PETSc.Vec) -> PETSc.Vec:
        """Leaves the residual's two parts in `_force` and, negated, in `_volume`."""
        if self._correction is None:
            self._correction = self._of_means()
        n, t = self._x.getLocalSize(), self._t
        self._force.array[:], self._volume.array[:] = residual.array_r[:n], -residual.array_r[n:]
        self._mass.apply(self._volume, t)
        means = self._correction @ self._sums(self._volume)
        t.array[:] += self._constraint.uniform * means[self._zones]
        return t

    def _of_means(self) -> np.ndarray:
        """What the inverse of the Schur complement on the zones' means adds to the mass's."""
        constraint, t, volume = self._constraint, self._t, self._volume
        true, assumed = np.empty((2, self._count, self._count))
        for zone in range(self._count):
            t.array[:] = constraint.uniform * (self._zones == zone)
            constraint.schur.mult(t, volume)
            assumed[zone] = self._sums(volume)
            constraint.G.multTranspose(t, self._force)
            self._for_A.apply(self._force, self._x)
            constraint.G.mult(self._x, volume)
            constraint.M.multAdd(t, volume, volume)
            true[zone] = self._sums(volume)
        scale = np.outer(*[assumed.diagonal() ** -0.5] * 2)
        true = (true + true.T) / 2 * scale + ROUNDING * np.eye(self._count)
        return (np.linalg.inv(true) - np.linalg.inv(assumed * scale)) * scale

    def _sums(self, vector: PETSc.Vec) -> np.ndarray:
        weighted = self._constraint.uniform * vector.array_r
        sums = np.bincount(self._zones, weighted, self._count).astype(float)
        self._comm.Allreduce(MPI.IN_PLACE, sums)
        return sums
