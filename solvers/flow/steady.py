"""The steady flow under the loads at t = 0:  B p = g."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.options import Options
from poroelastic.solvers.flow.matrices import CORRECTION, refine
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.system import System

#: Sets of unknowns that nothing drains, and whose supply adds up to zero. The flow leaves their
#: level open, so they keep their mean. Each is given by the weights of that mean and by a mask.
OpenLevels = Sequence[tuple[np.ndarray, np.ndarray]]


def steady_pressure(
    system: System, guess: PETSc.Vec, open_levels: OpenLevels, options: Options
) -> tuple[PETSc.Vec, int]:
    """Also returns the number of solves."""
    comm, p, residual, change = system.comm, guess.copy(), guess.copy(), guess.copy()
    # Each open level is tied at its best connected unknown. Nothing flows through the tie.
    diagonal, ties = system.flow.B.getDiagonal(), np.zeros(p.getLocalSize())
    for _, members in open_levels:
        links = diagonal.array_r * members
        strongest, rank = comm.allreduce((links.max(initial=0), comm.rank), MPI.MAXLOC)
        if rank == comm.rank:
            ties[links.argmax()] = strongest
    stage = FlowStage(system, sparse.diagonal_matrix(diagonal, ties), options)
    stage.prepare(1.0, system.flow, uses=3)

    def correct(rtol: float | None = CORRECTION) -> np.ndarray:
        system.g.at(0.0).copy(residual)
        system.flow.add(p, -1, residual)
        stage.invert(residual, change, rtol)
        p.axpy(1, change)
        return system.layout.largest(change.array_r)

    system.fixed_p.impose(p, 0.0)
    # To rounding, as for a factorisation: what is left would drift, and steps would follow it.
    refine(correct, correct(None), exact=True)
    for weights, members in open_levels:
        p.array[members] += comm.allreduce(weights @ (guess.array_r - p.array_r))
    return p, stage.solver.solves
