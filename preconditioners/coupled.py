"""The linear system of a coupled step:  [[A, -Dᵀ], [D, C + step · B]]."""

import math
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import presets, sparse
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.elasticity import ElasticBlock
from poroelastic.preconditioners.flow import FlowBlock
from poroelastic.preconditioners.krylov import Setup
from poroelastic.preconditioners.options import Options, prefixed

#: The unit of p may be off by this factor: the tolerance of GMRES has two digits to spare.
_OFF = 10
#: Of the last solution's size, what the unit still follows, so that one odd step does not move it.
_FADING = 0.8


class CoupledBlock:
    """`flow` has C + L + step · B, which stands for the Schur complement; `plain` is without L.

    The two fields can differ by many orders of magnitude. A factorisation gets the symmetric
    matrix with unit diagonal blocks. Fieldsplit solves for p in a unit that makes it as large as
    u, so that one tolerance holds for both; the unit follows the solution.
    """

    def __init__(
        self, elastic: ElasticBlock, D: PETSc.Mat, plain: PETSc.Mat, flow: FlowBlock
    ) -> None:
        self._elastic, self._D, self._plain, self._flow = elastic, D, plain, flow
        self.advice, self._n = elastic.advice, D.getLocalSize()[1]
        self._diagonals = elastic.diagonal(), flow.matrix.getDiagonal()
        #: Of p, under fieldsplit; and the recent sizes of u and p.
        self._unit, self._sizes = 0.0, np.zeros(2)

    def workload(self, solves: int, effort: float = 1) -> Workload:
        return self._elastic.workload(solves, effort).joined(self._flow.workload(solves))

    def setup(self, method: str, options: Options, workload: Workload) -> Setup:
        self._lower, self._upper = self._D.copy(), -self._D.transpose(PETSc.Mat())
        kind = options.users("coupled_").get("pc_type", "fieldsplit")
        if method not in presets.FACTORISATIONS and kind == "fieldsplit":
            return self._fieldsplit(method, options, workload)
        self._unit = 0.0
        roots = [sparse.inverse_root(diagonal.copy()).array_r for diagonal in self._diagonals]
        scales = self.joined(roots[0], -roots[1]), self.joined(*roots)
        matrix = self._nest(sparse.without_rounding_noise(self._elastic.rows()), self._plain)
        matrix = matrix.convert("aij", PETSc.Mat())
        matrix.diagonalScale(*scales)
        matrix = sparse.symmetrised(matrix)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        defaults = presets.GMRES if method == "amg" else presets.factorisation(method, workload)
        return Setup((matrix, matrix), defaults, weights=self.joined(1, 1), scales=scales)

    def adapt(self, solution: PETSc.Vec) -> bool:
        """Change the unit of p if this solution shows it to be off, and say so."""
        if not self._unit:
            return False
        squares = np.array([part @ part for part in np.split(solution.array_r, [self._n])])
        sizes = np.sqrt(solution.comm.tompi4py().allreduce(squares))
        sizes = np.maximum(sizes, _FADING * self._sizes)
        if sizes.all():
            unit = float(np.clip(sizes[1] / sizes[0], *self._range))
            if not 1 / _OFF < unit / self._unit < _OFF:
                self._set_unit(unit)
                return True
        self._sizes = sizes
        return False

    def blur(self, solution: PETSc.Vec, units: np.ndarray) -> np.ndarray:
        """The error that the largest field of a solution may leave in each pressure, and in u."""
        units = np.append(self._unit * units, 1)
        if not self._unit:
            return 0 * units
        largest = (solution / self._scales[1]).norm(PETSc.NormType.INFINITY)
        return _OFF * presets.COUPLED * largest * units

    def joined(self, for_u: np.ndarray | float, for_p: np.ndarray | float) -> PETSc.Vec:
        vector = PETSc.Vec().createMPI((sum(self._D.getLocalSize()), None), comm=self._D.comm)
        vector.array[: self._n], vector.array[self._n :] = for_u, for_p
        return vector

    def _fieldsplit(self, method: str, options: Options, workload: Workload) -> Setup:
        elastic, flow = self._elastic, self._flow
        stiffness, capacity = (diagonal.max()[1] for diagonal in self._diagonals)
        coupling = self._D.norm(PETSc.NormType.INFINITY) or sparse.TINY
        # Beyond this range, one field is far smaller than what the other one induces in it.
        self._range = coupling / capacity / _OFF**2, _OFF**2 * stiffness / coupling
        self._unit, self._scales = 1.0, (self.joined(1, 1), self.joined(1, 1))
        self._set_unit(math.sqrt(stiffness / capacity))
        schur = flow.for_multigrid()
        pmat = self._nest(elastic.for_multigrid(), schur)

        def finish(ksp: PETSc.KSP) -> Callable[[], None]:
            pc = ksp.getPC()
            pc.setFieldSplitIS(*zip(("u", "p"), pmat.getNestISs()[0], strict=True))
            pc.setUp()
            pc.setReusePreconditioner(True)  # a new unit changes the coupling blocks alone
            for_u, for_p = pc.getFieldSplitSubKSP()
            flow.attach_multigrid(for_p, options)
            return elastic.attach_multigrid(for_u, options)

        defaults = dict(presets.FIELDSPLIT)
        if method == "schwarz":
            defaults |= presets.last_resort(workload, ("fieldsplit_u_", "fieldsplit_p_"))
        for name, matrix in ("u", elastic.A), ("p", schur):
            defaults |= prefixed(f"fieldsplit_{name}_", presets.estimates(matrix))
        weights = self.joined(*(1 / diagonal.array_r for diagonal in self._diagonals))
        matrices = self._nest(elastic.operator, self._plain), pmat
        return Setup(matrices, defaults, finish, weights, self._scales)

    def _set_unit(self, unit: float) -> None:
        self._upper.scale(unit / self._unit)
        self._lower.scale(self._unit / unit)
        self._scales[0].array[self._n :], self._scales[1].array[self._n :] = 1 / unit, unit
        self._unit = unit

    def _nest(self, elastic: PETSc.Mat, fluid: PETSc.Mat) -> PETSc.Mat:
        blocks = [[elastic, self._upper], [self._lower, fluid]]
        return PETSc.Mat().createNest(blocks, comm=elastic.comm)
