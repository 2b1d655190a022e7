"""The parabolic stage, which corrects the pressure by solving for its change."""

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.flow import FlowBlock, MassBlock
from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.solvers.flow.matrices import CORRECTION, FlowMatrices, refine
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.log import logged
from poroelastic.solvers.state import Equation
from poroelastic.solvers.system import System

#: A factorisation is as exact for the change of so many steps as for that of one, to a digit.
_BASE_USES = 8
#: A preconditioner is built again once a diagonal entry has changed by this factor. The condition
#: number may have grown by its square, and the iterations by the factor itself.
_STALE = 2.0
#: Of AMG, in the solves that only guide sweeps. Measured on the brain, where most need no cycle.
_ROUGH_EFFORT = 0.5


class FlowStage:
    """(storage + step · B) δp = residual, where the storage is C or C + L."""

    def __init__(
        self, system: System, storage: PETSc.Mat, options: Options, name: str = "parabolic"
    ) -> None:
        self._system, self.storage, self.solver = system, storage, LinearSolver(name, options)
        self.step: float | None = None
        self._flow = system.flow
        self._matrices: FlowMatrices
        self._residual, self._change = system.new_p(), system.new_p()
        self._base, self._base_image, self._base_uses = system.new_p(), system.new_p(), 0

    def prepare(self, step: float, flow: Flow, uses: int, exactly: bool = True) -> None:
        """Have the matrix of this step and this B. If only B is new, keep what still serves.

        Without `exactly` that is the matrix too, which then serves as a preconditioner.
        """
        if step == self.step and flow is self._flow:
            return
        system, fixed = self._system, self._system.fixed_p.indices
        matrices = FlowMatrices(system, self.storage, step, flow)
        if step == self.step and not matrices.differs(self._matrices, _STALE):
            if not exactly:
                return
            if self._matrices.change is None and matrices.change is None:
                self.solver.change_matrix(matrices.matrix(self.storage))
                self._flow, self._base_uses = flow, 0
                return
        with logged("set-up"):
            kind, matrix = FlowBlock if step else MassBlock, matrices.matrix(self.storage)
            block = kind(matrix, self.storage, system.structure, fixed, matrices.change)
            self.solver.use(block, uses, 1 if exactly else _ROUGH_EFFORT)
            self.solver.krylov.set_up()
        self.step, self._flow, self._matrices, self._base_uses = step, flow, matrices, 0

    def invert(self, residual: PETSc.Vec, change: PETSc.Vec, rtol: float | None) -> None:
        """Solve on the free unknowns."""
        fixed, matrices = self._system.fixed_p.indices, self._matrices
        with logged("parabolic"):
            residual.array[fixed] = 0
            self.solver.solve(matrices.restrict(residual), change, rtol, recycle=bool(self.step))
            matrices.expand(change)
            change.array[fixed] = 0

    def solve(
        self, p: PETSc.Vec, u: PETSc.Vec, equation: Equation, content: PETSc.Vec, goes_on: bool
    ) -> None:
        """Correct p in place, given u. `content` becomes D u + C p + L · correction.

        If the last solve was the step before, a factorisation keeps the pressure whose change it
        solves for, which spares two products.
        """
        system, residual, change, base = self._system, self._residual, self._change, self._base
        stabilized, exact = self.storage is not system.C, self.solver.exact

        def take_base() -> None:
            system.C.mult(base, self._base_image)
            system.add_outflow(self._flow, base, equation.formula.step, self._base_image)

        def correct(rtol: float | None) -> None:
            equation.remainder(system, content, residual)
            residual.axpy(-1, self._base_image)
            if stabilized:
                change.waxpy(-1, base, p)
                system.L.multAdd(change, residual, residual)
            self.invert(residual, change, rtol)

        def correct_again() -> np.ndarray:
            base.axpy(1, change)
            take_base()
            correct(CORRECTION)
            return system.layout.largest(change.array_r)

        with logged("parabolic"):
            self._base_uses -= 1
            if self._base_uses < 0 or not (goes_on and exact and system.fixed_p.values.steady):
                self._base_uses = _BASE_USES
                p.copy(base)
                system.fixed_p.impose(base, equation.formula.time)
                take_base()
            system.skeleton.swelling(u, content)
            correct(None)
            if self._matrices.hides_errors(exact):
                refine(correct_again, system.layout.largest(change.array_r), exact)
            change.axpy(1, base)
            system.C.multAdd(change, content, content)
            if stabilized:
                p.aypx(-1, change)
                system.L.multAdd(p, content, content)
            change.copy(p)


class MassSolver:
    """The inverse of a matrix like C, on the unknowns that it acts on and that are not `fixed`."""

    def __init__(
        self, system: System, matrix: PETSc.Mat, fixed: np.ndarray, options: Options
    ) -> None:
        self.diagonal = matrix.getDiagonal().array_r.copy()
        self.fixed = np.union1d(fixed, np.flatnonzero(self.diagonal == 0)).astype(int)
        matrix = sparse.decouple(sparse.add((1, matrix)), self.fixed)
        self._solver = LinearSolver("storage", options)
        self._solver.use(MassBlock(matrix, matrix, system.structure, self.fixed), 1)

    def invert(self, residual: PETSc.Vec, change: PETSc.Vec) -> None:
        residual.array[self.fixed] = 0
        self._solver.solve(residual, change, recycle=False)
