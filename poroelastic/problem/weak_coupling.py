"""The paper's condition of weak coupling, in Euclidean norms."""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.solvers.loads import Prescribed
from poroelastic.solvers.system import System


def weak_coupling(system: System) -> float:
    """‖D‖² / (λ_min(A) λ_min(C)) on the free unknowns. Every rank gets a copy of the matrices."""

    def whole(matrix: PETSc.Mat) -> sparse.Rows:
        return scipy.sparse.vstack(system.comm.allgather(sparse.local_rows(matrix)), "csr")

    def free(fixed: Prescribed) -> np.ndarray:
        mask = np.ones(fixed.values.constant.getLocalSize(), bool)
        mask[fixed.indices] = False
        return np.concatenate(system.comm.allgather(mask))

    def eigenvalue(matrix: sparse.Rows, smallest: bool) -> float:
        if matrix.shape[0] < 500:
            return float(np.linalg.eigvalsh(matrix.toarray())[0 if smallest else -1])
        shift = -1e-12 * abs(matrix).max() if smallest else None
        return float(scipy.sparse.linalg.eigsh(matrix, 1, sigma=shift, tol=1e-6)[0][0])

    u, p = free(system.skeleton.fixed), free(system.fixed_p)
    A = whole(system.skeleton.block.rows())[u][:, u]
    C, D = whole(system.C)[p][:, p], whole(system.skeleton.D)[p][:, u]
    product = eigenvalue(A, True) * eigenvalue(C, True) if C.diagonal().all() else 0
    return eigenvalue(D @ D.T, False) / product if product > 0 else np.inf
