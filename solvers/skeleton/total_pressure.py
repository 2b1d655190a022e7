"""A nearly incompressible solid, whose elliptic equation is a saddle-point problem.

A u-vector then holds, on each rank, the displacement x, the total pressure t, and the share z that
the pores have in t:

    A x - Gᵀ t = f + Rᵀ p        G x + M (t - z) = 0        z = E p

The fluid that the solid makes room for is R x + Eᵀ M (z - t). With t and z eliminated this is the
usual system, so the schemes need not know. Neither equation takes a small change of volume from
the divergence of x, in which a solver's errors would drown it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.elasticity import ElasticBlock, ElasticStructure
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.preconditioners.saddle_point import Constraint, SaddlePointBlock
from poroelastic.solvers.skeleton.compressible import Skeleton

#: A tolerance holds for x and t together. Where supports keep x under this share of t, which uses
#: up its two spare digits, the solve is repeated for x alone.
_HELD = 0.01


@dataclass(frozen=True)
class TotalPressure:
    """The unit of t and z is so large that they are negligible in a norm of the u-vector.

    Only where the body hardly moves at all do they count, as a floor above the noise in x.
    """

    G: PETSc.Mat
    M: PETSc.Mat
    E: PETSc.Mat
    R: PETSc.Mat
    #: A mass matrix that is close to M + G A⁻¹ Gᵀ.
    schur: PETSc.Mat
    #: For each entry of t, how much of it goes with a unit of displacement.
    typical: np.ndarray
    #: For each entry of t, the number of its zone. `schur` may be far off for a zone's mean.
    zones: np.ndarray

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where x, t and z stand among a rank's entries."""
        k, n = self.G.getLocalSize()
        return slice(n), slice(n, n + k), slice(n + k, n + 2 * k)


class TotalPressureSkeleton(Skeleton):
    """Its `block` is on x and t, with t in the size of the displacement. z needs no solve."""

    keeps_volume = False

    def __init__(self, total: TotalPressure, *arguments: Any) -> None:
        self._total, self._compliance = total, total.E.transposeMatMult(total.M)
        self._work = *total.G.createVecs(), *total.G.createVecs()
        super().__init__(*arguments)

    def borrow(self, other: Skeleton) -> None:
        """A saddle point has more to it than A, so it keeps a solver of its own."""

    def coupled(self, C: PETSc.Mat) -> tuple[PETSc.Mat, PETSc.Mat]:
        of_t = -self._compliance
        of_t.diagonalScale(None, self._typical)
        storage = sparse.add((1, C), (1, self._compliance.matMult(self._total.E)))
        return sparse.side_by_side(self._total.R, of_t), storage

    def restrict(self, force: PETSc.Vec, flow: PETSc.Vec | None = None) -> np.ndarray:
        x, t, z = (force.array_r[part] for part in self._total.parts)
        if flow is not None:
            self._work[1].array[:] = -z
            self._compliance.multAdd(self._work[1], flow, flow)
        return np.concatenate([x, t * self._total.typical])

    def expand(self, solution: np.ndarray, force: PETSc.Vec, p: PETSc.Vec | None = None) -> None:
        x, t, z = self._total.parts
        force.array[x], force.array[t] = solution[x], solution[t] * self._total.typical
        if p is not None:
            force.array[z] += self._share(p)

    def _block(self, A: PETSc.Mat, structure: ElasticStructure) -> ElasticBlock:
        total, fixed, rows = self._total, self.fixed.indices, self._support_rows
        self._coupling = sparse.side_by_side(total.R, -self._compliance, self._compliance)
        of_t = -sparse.local_rows(total.G.transpose(PETSc.Mat()))[fixed]
        beside = of_t, sparse.Rows(of_t.shape)
        further = (sparse.from_local_rows(b, len(total.typical), rows.comm) for b in beside)
        self._support_rows = sparse.side_by_side(rows, *further)

        free, self._typical = total.G.createVecs()
        free.set(1)
        free.array[fixed], self._typical.array[:] = 0, total.typical
        G, M, schur = total.G.copy(), total.M.copy(), total.schur.copy()
        for matrix, right in (G, free), (M, self._typical), (schur, self._typical):
            matrix.diagonalScale(self._typical, right)
        constraint = Constraint(G, M, schur, total.zones, 1 / total.typical)
        block = SaddlePointBlock(A, fixed, structure, constraint)
        self._vectors = block.operator.createVecs()
        return block

    def _multiply(self, u: PETSc.Vec, out: PETSc.Vec) -> None:
        """The left sides  A x - Gᵀ t,  -G x - M t  and  z, but for the fixed columns of x."""
        (x, t, force, volume), total = self._work, self._total
        of_x, of_t, of_z = total.parts
        x.array[:], t.array[:] = u.array_r[of_x], -u.array_r[of_t]
        x.array[self.fixed.indices] = 0
        self.block.A.mult(x, force)
        total.G.multTransposeAdd(t, force, force)
        total.M.mult(t, volume)
        total.G.mult(x, t)
        out.array[of_x], out.array[of_t] = force.array_r, volume.array_r - t.array_r
        out.array[of_z] = u.array_r[of_z]

    def _push(self, p: PETSc.Vec, out: PETSc.Vec) -> None:
        super()._push(p, out)
        out.array[self._total.parts[-1]] = self._share(p)

    def _share(self, p: PETSc.Vec) -> np.ndarray:
        self._total.E.mult(p, self._work[1])
        return self._work[1].array_r

    def _invert(self, x: PETSc.Vec, rtol: float | None, context: float, recycle: bool) -> float:
        right, solution = self._vectors
        right.array[:] = self.restrict(self._residual)
        size = self.solver.solve(right, solution, rtol, context, recycle)
        parts = np.split(np.abs(solution.array_r), [self._n])
        of_x, of_t = np.max(x.comm.tompi4py().allgather([v.max(initial=0) for v in parts]), axis=0)
        if of_x < _HELD * of_t and rtol and rtol > TIGHT and not self.solver.exact:
            self.solver.solve(right, solution, max(rtol * of_x / of_t, TIGHT), 0, recycle)
        self._residual.copy(x)
        self.expand(solution.array_r, x)
        x.array[self.fixed.indices] = 0
        return size
