"""The implicit schemes by one solve for u and p together."""

import math

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.coupled import CoupledBlock
from poroelastic.preconditioners.flow import FlowBlock
from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.solvers.flow.matrices import FlowMatrices, refine
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.log import logged
from poroelastic.solvers.schemes.converged import Converged
from poroelastic.solvers.state import Equation, Outlook, State, Yardstick
from poroelastic.solvers.system import System

#: Where L is under this share of C, fieldsplit is as quick as the stages. Otherwise it was seen to
#: take so many times their iterations.
_WEAK, _EFFORT = 0.1, 2.5


class Coupled(Converged):
    """[[A, -Dᵀ], [D, C + step · B]] (δu, δp) = residuals."""

    def __init__(
        self, system: System, options: Options, yardstick: Yardstick, share: float
    ) -> None:
        super().__init__(system, yardstick, share)
        self._solver = LinearSolver("coupled", options)
        self.solvers = {"coupled": self._solver}
        self._D, self._C = system.skeleton.coupled(system.C)
        self._force, self._residual = system.skeleton.new_u(), system.new_p()
        self._built_for: tuple[float, Flow | None] = math.nan, None
        #: Of each block of p. A norm adds them up, so a temperature counts by the stress it causes.
        self._units = np.ones(len(system.layout))
        if system.layout.heat and system.pushes.all():
            self._units[-1] = system.pushes[:-1].max() / system.pushes[-1]
        self._scale = system.new_p()
        self._scale.array[:] = system.layout.spread(self._units)

    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        if math.isclose(step, self._built_for[0], rel_tol=TIGHT) and flow is self._built_for[1]:
            return
        system, storage, fixed = self._system, self._system.storage(True), self._system.fixed_p
        with logged("set-up"):
            self._flows = flows = FlowMatrices(system, storage, step, flow, coupled=True)
            free_u, free_p = self._D.createVecs()
            for free, held in (free_u, system.skeleton.fixed), (free_p, fixed):
                free.set(1)
                free.array[held.indices] = 0
            D = flows.change.transposeMatMult(self._D) if flows.change else self._D.copy()
            D.diagonalScale(free_p * self._scale, free_u)
            matrix, plain, storage = flows.matrix(storage), flows.matrix(self._C), storage.copy()
            for each in matrix, plain, storage:
                each.diagonalScale(self._scale, self._scale)
            schur = FlowBlock(matrix, storage, system.structure, fixed.indices, flows.change)
            self._block = CoupledBlock(system.skeleton.block, D, plain, schur)
            self._b, self._x = self._block.joined(0, 0), self._block.joined(0, 0)
            uses = outlook.uses if step == outlook.usual and not system.varying else 1
            effort = 1 if system.L.norm() < _WEAK * system.C.norm() else _EFFORT
            self._solver.use(self._block, uses, effort)
            self._solver.krylov.set_up()
        self._built_for = step, flow

    def responses(self, volumes: np.ndarray, step: float) -> list[np.ndarray]:
        u, p, content, rows = self._force, self._residual, self._system.new_p(), []
        for volume in volumes:
            u.set(0)
            p.array[:] = volume
            self._invert(u, p)
            self._system.content(u, p, content)
            rows.append([vector.array_r.copy() for vector in (u, p, content)])
        return [np.array(part) for part in zip(*rows, strict=True)]

    def _solve(self, new: State, equation: Equation) -> None:
        system, skeleton, u, p = self._system, self._system.skeleton, new.u, new.p

        def correct() -> np.ndarray:
            skeleton.residual(u, p, skeleton.f.at(new.time), self._force)
            system.content(u, p, new.content)
            equation.remainder(system, new.content, self._residual)
            system.add_outflow(new.flow, p, -equation.formula.step, self._residual)
            self._invert(self._force, self._residual)
            u.axpy(1, self._force)
            p.axpy(1, self._residual)
            return self._yardstick.largest(self._force.array_r, self._residual.array_r)

        with logged("coupled"):
            skeleton.fixed.impose(u, new.time)
            system.fixed_p.impose(p, new.time)
            scales = np.maximum(correct(), self._yardstick.changes)
            scales += self._yardstick.rounding(scales) / self._share
            # Fieldsplit overrates what some pressures store, and so underrates their errors. For
            # a saddle point nothing bounds that, so a correction has to show it.
            exact, hidden = self._solver.exact, max(system.rigidity, system.confinement)
            blur = self._block.blur(self._x, self._units)
            blurred = (blur > self._share * scales / hidden * skeleton.keeps_volume).any()
            if blurred or self._flows.hides_errors(exact):
                refine(correct, scales, exact)
            system.content(u, p, new.content)

    def _invert(self, force: PETSc.Vec, flow: PETSc.Vec) -> None:
        """Turn the two residuals into δu and δp."""
        skeleton, fixed = self._system.skeleton, self._system.fixed_p.indices
        of_u = skeleton.restrict(force, flow)
        flow.array[fixed] = 0
        flow.pointwiseMult(flow, self._scale)
        self._b.array[:] = np.concatenate([of_u, self._flows.restrict(flow).array_r])
        for attempts_left in 2, 1, 0:
            self._solver.solve(self._b, self._x)
            if not (attempts_left and self._block.adapt(self._x)):
                break
            self._solver.forget()
        of_u, flow.array[:] = np.split(self._x.array_r, [len(of_u)])
        self._flows.expand(flow)
        flow.pointwiseMult(flow, self._scale)
        flow.array[fixed] = 0
        skeleton.expand(of_u, force, flow)
        force.array[skeleton.fixed.indices] = 0
