"""The elliptic and the parabolic stage. Each corrects its field by solving for the change."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import choice, elasticity, flow, presets
from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.sparse import add, decouple, without_rounding_noise
from poroelastic.solvers.log import logged
from poroelastic.solvers.system import FlowEquation, System

#: For what is solved once and stays in every later state.
TIGHT = 1e-12
_MOST_RESPONSES = 8
_BASE_USES = 8


class EllipticStage:
    """A u = f + Dᵀ p."""

    def __init__(self, system: System, options: Options, solves: int) -> None:
        self._system, self._options = system, options
        #: What lies ahead. It decides the preset `auto` when the solver is first needed.
        self.workload = system.elliptic_workload(solves)
        self._residual, self._change = system.new_u(), system.new_u()
        self._recent = 0.0
        #: A user who holds the KSP may give it a preconditioner that cannot work on blocks.
        self.exposed = False

    @cached_property
    def solver(self) -> LinearSolver:
        system, options, A = self._system, self._options, self._system.take_rows()
        method = choice.method(options, "elliptic", self.workload)
        if method == "cholesky" and not self.exposed and choice.by_blocks(options, self.workload):
            blocks = A.convert("baij", PETSc.Mat())
            return LinearSolver("elliptic", (blocks, blocks), options, presets.BLOCK_LU)
        if method != "amg":
            direct = presets.factorisation(method, self.workload)
            return LinearSolver("elliptic", (A, A), options, direct)
        return LinearSolver(
            "elliptic",
            (system.A, elasticity.multigrid_matrix(A, system.elastic)),
            options,
            presets.elliptic(system.elastic.contrast),
            lambda ksp: elasticity.attach_multigrid(ksp, system.A, system.elastic, options),
        )

    def solve(self, u: PETSc.Vec, p: PETSc.Vec, t: float, tolerance: float | None = None) -> None:
        """Bring u, in place, into equilibrium with p and the loads at time t."""
        system = self._system
        with logged("elliptic"):
            system.fixed_u.impose(u, t)
            system.force_residual(u, p, system.f.at(t), self._residual)
            if tolerance is None:
                # These errors do not add up, so they may be measured against several steps' change.
                size = self._invert(self._change, None, self._recent)
                self._recent = 0.95 * (self._recent + size)
            else:
                self._invert(self._change, tolerance)
            u.axpy(1, self._change)

    def respond(self, p: PETSc.Vec, u: PETSc.Vec, tolerance: float, recycle: bool = True) -> None:
        """u = A⁻¹ Dᵀ p, with no loads."""
        with logged("elliptic"):
            self._system.D.multTranspose(p, self._residual)
            self._residual.array[self._system.fixed_u.indices] = 0
            self._invert(u, tolerance, recycle=recycle)

    def follow_loads(
        self, u: PETSc.Vec, p: PETSc.Vec, t: float, before: Sequence[tuple[float, float]]
    ) -> None:
        """As `solve`, for a u that balances p under the loads Σ weight · f(time) of `before`.

        Where the loads are sums of products, this takes no solve at all.
        """
        if self._responses is None:
            self.solve(u, p, t)
            return
        self._system.f.at(t), self._system.fixed_u.values.at(t)  # these refuse what is not finite
        for factor, response in self._responses:
            u.axpy(factor(t) - sum(weight * factor(time) for weight, time in before), response)

    @cached_property
    def _responses(self) -> list | None:
        """The displacement that each time-dependent term causes by itself."""
        system, f, given = self._system, self._system.f, self._system.fixed_u.values
        if f.inseparable or given.inseparable or len(f.terms + given.terms) > _MOST_RESPONSES:
            return None
        zero, responses = system.new_u(), []
        causes = [(factor, zero, force) for factor, force in f.terms]
        causes += [(factor, values, zero) for factor, values in given.terms]
        for factor, values, force in causes:
            with logged("elliptic"):
                system.force_residual(values, system.new_p(), force, self._residual)
                self._invert(self._change, 1e-8, recycle=False)
            responses.append((factor, values + self._change))
        return responses

    def _invert(
        self, x: PETSc.Vec, tolerance: float | None, context: float = 0.0, recycle: bool = True
    ) -> float:
        if "solver" not in vars(self) and self._residual.norm() == 0:
            x.set(0)  # a body that starts unloaded may never need this solver
            return 0.0
        size = self.solver.solve(self._residual, x, tolerance, context, recycle)
        x.array[self._system.fixed_u.indices] = 0
        return size


class ParabolicStage:
    """(C + L + step · B) δp = residual of the flow equation, with L = 0 unless `stabilized`."""

    def __init__(self, system: System, options: Options, stabilized: bool) -> None:
        self._system, self._options = system, options
        self.stabilized = stabilized
        self.step: float | None = None
        self.solver: LinearSolver
        self._residual, self._change = system.new_p(), system.new_p()
        self._base, self._base_image, self._base_uses = system.new_p(), system.new_p(), 0

    def set_step(self, step: float, solves: int) -> None:
        """Build the matrix for this step size, unless it is the current one."""
        if step == self.step:
            return
        system, options, fixed = self._system, self._options, self._system.fixed_p.indices
        earlier = self.solver if self.step is not None else None
        storage = storage_matrix(system, self.stabilized)
        matrix = flow_matrix(system, storage, step)
        workload = system.parabolic_workload(matrix, solves)
        method = choice.method(options, "parabolic", workload)
        if method == "amg":
            self.solver = LinearSolver(
                "parabolic",
                (matrix, matrix),
                options,
                presets.PARABOLIC,
                lambda ksp: flow.attach_multigrid(ksp, system.flow, fixed, storage),
            )
        else:
            direct = presets.factorisation(method, workload)
            self.solver = LinearSolver("parabolic", (matrix, matrix), options, direct)
        self.solver.succeed(earlier)
        self.step, self._base_uses = step, 0

    def solve(
        self,
        p: PETSc.Vec,
        u: PETSc.Vec,
        equation: FlowEquation,
        content: PETSc.Vec,
        continues: bool = False,
    ) -> None:
        """Correct p in place, given u. `content` becomes D u + C p + L · correction.

        `continues` says that the last solve was an earlier step of the same run.
        """
        system, residual, change = self._system, self._residual, self._change
        with logged("parabolic"):
            self._choose_base(p, equation, continues)
            system.D.mult(u, content)
            if self.stabilized:
                change.waxpy(-1, p, self._base)
                system.L.multAdd(change, content, content)
            residual.waxpy(1, content, self._base_image)
            equation.subtract_from_supply(system, residual)
            self.invert(residual, change, None)
            p.waxpy(1, self._base, change)
            system.C.multAdd(p, content, content)
            if self.stabilized:
                system.L.multAdd(change, content, content)

    def _choose_base(self, p: PETSc.Vec, equation: FlowEquation, continues: bool) -> None:
        """The pressure whose change is solved for, and its image under C + step · B.

        A factorisation is as exact for several steps' change as for one's, which spares products.
        """
        system = self._system
        if continues and self._base_uses and self.solver.exact and system.fixed_p.values.steady:
            self._base_uses -= 1
            return
        self._base_uses = _BASE_USES
        p.copy(self._base)
        system.fixed_p.impose(self._base, equation.time)
        system.C.mult(self._base, self._base_image)
        system.add_outflow(self._base, equation.step, self._base_image)

    def invert(self, residual: PETSc.Vec, change: PETSc.Vec, tolerance: float | None) -> None:
        """Solve on the free unknowns. A rough solve, to a given tolerance, is not recycled."""
        fixed = self._system.fixed_p.indices
        with logged("parabolic"):
            residual.array[fixed] = 0
            self.solver.solve(residual, change, tolerance, recycle=tolerance is None)
            change.array[fixed] = 0


class StorageSolver:
    """The inverse of a storage matrix, on the unknowns that it acts on and that are not fixed."""

    def __init__(self, matrix: PETSc.Mat, fixed: np.ndarray, options: Options) -> None:
        self.diagonal = matrix.getDiagonal()
        self.fixed = np.union1d(fixed, np.flatnonzero(self.diagonal.array_r == 0)).astype(int)
        matrix = decouple(add((1, matrix)), self.fixed)
        self._solver = LinearSolver("storage", (matrix, matrix), options, presets.STORAGE)

    def invert(self, residual: PETSc.Vec, change: PETSc.Vec, tolerance: float | None) -> None:
        residual.array[self.fixed] = 0
        self._solver.solve(residual, change, tolerance, recycle=False)


def storage_matrix(system: System, stabilized: bool) -> PETSc.Mat:
    return add((1, system.C), (1, system.L)) if stabilized else system.C


def flow_matrix(system: System, storage: PETSc.Mat, step: float) -> PETSc.Mat:
    """storage + step · B on the free unknowns."""
    matrix = decouple(add((1, storage), (step, system.B)), system.fixed_p.indices)
    matrix = without_rounding_noise(matrix)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    return matrix
