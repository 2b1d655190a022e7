"""The elliptic stage:  A u = f + Dᵀ p."""

from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import presets, sparse
from poroelastic.preconditioners.elasticity import ElasticBlock, ElasticStructure
from poroelastic.preconditioners.krylov import HALF_THE_DIGITS
from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.process.collective import anywhere
from poroelastic.solvers.loads import Load, Prescribed
from poroelastic.solvers.log import logged

#: Errors in u do not add up, so they are measured against the change of some twenty steps.
_FADING = 0.95


class Skeleton:
    """All that the schemes may ask of the solid. It takes A over.

    A u-vector begins with the displacement, on which D, f and `fixed` act.
    """

    #: Whether a confined body keeps its volume exactly, whatever the error of a solve.
    keeps_volume = True

    def __init__(
        self,
        A: PETSc.Mat,
        D: PETSc.Mat,
        f: Load,
        fixed: Prescribed,
        structure: ElasticStructure,
        options: Options,
    ) -> None:
        self.D, self.f, self.fixed, self._n = D, f, fixed, A.getLocalSize()[0]
        held = (fixed.indices + A.getOwnershipRange()[0]).astype(PETSc.IntType)
        #: A's rows at the fixed unknowns, which spare a second copy of the largest matrix.
        self._support_rows = A.createSubMatrix(PETSc.IS().createGeneral(held, A.comm))
        self._coupling, self._held = D, self._support_rows.createVecLeft()
        self._moves = not fixed.values.steady or fixed.values.constant.norm() > 0
        self.block = self._block(A, structure)
        self.solver = LinearSolver("elliptic", options)
        self.expect(1)
        #: Of a solve whose error the next step corrects.
        self.tolerance = presets.elliptic_tolerance(structure.contrast)
        self._residual, self._change = self.new_u(), self.new_u()
        #: The size of the recent changes; and A over the matrix that the solver has.
        self._recent, self._stiffer = 0.0, 1.0

    @property
    def unknowns(self) -> int:
        return int(self.block.operator.getSize()[0])

    @cached_property
    def mean_stiffness(self) -> float:
        return float(self.block.A.getDiagonal().sum() / self.block.A.getSize()[0])

    def new_u(self) -> PETSc.Vec:
        return self._coupling.createVecRight()

    def expect(self, solves: int, effort: float = 1) -> None:
        """Say what lies ahead, for the choice of a solver that is not yet built."""
        if not self.solver.built:
            self.solver.use(self.block, solves, effort)

    def open_solver(self) -> PETSc.KSP:
        """A solver to which a user can give any preconditioner. The first call builds it anew."""
        if not self.block.in_rows:
            self.block.in_rows = True
            self.solver.rebuild()
        return self.solver.krylov.ksp

    def borrow(self, other: "Skeleton") -> float | None:
        """Use the solver of a skeleton of which this one is a multiple, and return the factor."""
        comm, A, trial = self.D.comm.tompi4py(), self.block.A, self.new_u()
        if anywhere(comm, np.array(not np.array_equal(self.fixed.indices, other.fixed.indices))):
            return None
        trial.array[:] = np.random.default_rng(comm.rank).uniform(-1, 1, self._n)
        trial.array[self.fixed.indices] = 0
        new, old = A * trial, other.block.A * trial
        ratio = float(new.dot(trial) / (old.dot(trial) or np.inf))
        allowed = presets.TIGHT * A.getDiagonal().array_r
        if not ratio or anywhere(comm, np.abs(new.array_r - ratio * old.array_r) > allowed):
            return None
        if other.solver.built:
            self.solver, self._stiffer = other.solver, other._stiffer * ratio
        return ratio

    def balance(self, u: PETSc.Vec, p: PETSc.Vec, t: float, rtol: float | None = None) -> None:
        """Bring u, in place, into equilibrium with p and the loads at time t."""
        self.fixed.impose(u, t)
        self.settle(u, p, self.f.at(t), rtol, recycle=True)

    def settle(
        self, u: PETSc.Vec, p: PETSc.Vec, f: PETSc.Vec, rtol: float | None, recycle: bool = False
    ) -> None:
        """The same for this force, and the prescribed values that u has."""
        with logged("elliptic"):
            self.residual(u, p, f, self._residual)
            size = self._invert(self._change, rtol, 0.0 if rtol else self._recent, recycle)
            self._recent = self._recent if rtol else _FADING * (self._recent + size)
            u.axpy(1, self._change)

    def respond(self, p: PETSc.Vec, u: PETSc.Vec, rtol: float) -> None:
        """u = A⁻¹ Dᵀ p, with no loads."""
        with logged("elliptic"):
            self._push(p, self._residual)
            self._invert(u, rtol, 0.0, False)

    def swelling(self, u: PETSc.Vec, out: PETSc.Vec) -> None:
        """D u: the fluid that the solid makes room for."""
        self._coupling.mult(u, out)

    def yields_to(self, p: PETSc.Vec) -> bool:
        self.D.multTranspose(p, force := self.D.createVecRight())
        whole = force.norm()
        force.array[self.fixed.indices] = 0
        return bool(force.norm() > HALF_THE_DIGITS * whole)

    def rough_compliance(self) -> np.ndarray:
        """The diagonal of D diag(A)⁻¹ Dᵀ."""
        inverse = self.block.A.getDiagonal()
        inverse.reciprocal()
        inverse.array[self.fixed.indices] = 0
        squares = sparse.from_local_rows(sparse.local_rows(self.D).power(2), self._n, self.D.comm)
        return np.array((squares * inverse).array_r)

    def reactions(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weights of u, p and f that give these `weights` of A u - Dᵀ p - f where u is fixed."""
        held, of_u, fixed = self.new_u(), self.new_u(), self.fixed.indices
        self._held.array[:] = held.array[fixed] = weights[fixed]
        self._support_rows.multTranspose(self._held, of_u)
        return of_u.array_r.copy(), -(self._coupling * held).array_r, -held.array_r[: self._n]

    def residual(self, u: PETSc.Vec, p: PETSc.Vec, f: PETSc.Vec, out: PETSc.Vec) -> None:
        """f + Dᵀ p - A u on the free unknowns."""
        self._multiply(u, force := self._change)
        if self._moves:
            self._held.array[:] = u.array_r[self.fixed.indices]
            self._support_rows.multTransposeAdd(self._held, force, force)
        self._push(p, out)
        out.axpy(-1, force)
        out.array[: self._n] += f.array_r
        out.array[self.fixed.indices] = 0

    def coupled(self, C: PETSc.Mat) -> tuple[PETSc.Mat, PETSc.Mat]:
        """D and C as they stand beside `block` in a coupled solve."""
        return self.D, C

    def restrict(self, force: PETSc.Vec, flow: PETSc.Vec | None = None) -> np.ndarray:
        """The right-hand side for `block`. That of a coupled solve's `flow` may change too."""
        return force.array_r

    def expand(self, solution: np.ndarray, force: PETSc.Vec, p: PETSc.Vec | None = None) -> None:
        """Turn `force` into the change of u. `p` is the change of the pressure, if any."""
        force.array[:] = solution

    def _block(self, A: PETSc.Mat, structure: ElasticStructure) -> ElasticBlock:
        return ElasticBlock(A, self.fixed.indices, structure)

    def _multiply(self, u: PETSc.Vec, out: PETSc.Vec) -> None:
        self.block.A.mult(u, out)

    def _push(self, p: PETSc.Vec, out: PETSc.Vec) -> None:
        self._coupling.multTranspose(p, out)
        out.array[self.fixed.indices] = 0

    def _invert(self, x: PETSc.Vec, rtol: float | None, context: float, recycle: bool) -> float:
        size = self.solver.solve(self._residual, x, rtol, context, recycle)
        x.scale(1 / self._stiffer)
        x.array[self.fixed.indices] = 0
        return size
