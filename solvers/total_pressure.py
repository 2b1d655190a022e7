"""An elliptic equation that is a saddle-point problem, for nearly incompressible solids.

A u-vector then holds, on each rank, the displacement x, the total pressure t, and the share z that
the pores have in t:

    A x - Gᵀ t = f + Rᵀ p        G x + M (t - z) = 0        z = E p

The fluid that the solid makes room for is R x + Eᵀ M (z - t). With t and z eliminated this is the
usual system, so the schemes need not know. Neither equation takes a small change of volume from
the divergence of x, in which a solver's errors would drown it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.costs import Workload
from poroelastic.solvers.loads import Load

_EFFORT = 2.5  # iterations, relative to those for a compressible solid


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

    @cached_property
    def pore_compliance(self) -> PETSc.Mat:
        """Eᵀ M."""
        return self.E.transposeMatMult(self.M)

    def new_u(self) -> PETSc.Vec:
        return PETSc.Vec().createMPI((self.parts[-1].stop, None), comm=self.G.comm)

    def coupling(self) -> PETSc.Mat:
        """D, on whole u-vectors."""
        return side_by_side(self.R, -self.pore_compliance, self.pore_compliance)

    def widened(self, rows: PETSc.Mat, fixed: np.ndarray) -> PETSc.Mat:
        """The first equation's rows at the local unknowns `fixed`, from those of A."""
        columns = self.G.transpose(PETSc.Mat())
        width, taken = self.G.getLocalSize()[0], sparse.local_rows(columns)[fixed]
        columns.destroy()
        blocks = -taken, sparse.Rows(taken.shape)
        return side_by_side(rows, *(sparse.from_local_rows(b, width, rows.comm) for b in blocks))

    def padded(self, load: Load) -> Load:
        """The same load on whole u-vectors."""
        whole, x, short = Load(load.name, self.new_u()), self.parts[0], load.new_vector()
        whole.constant.array[x] = load.constant.array_r
        for factor, vector in load.terms:
            whole.terms.append((factor, whole.new_vector()))
            whole.terms[-1][1].array[x] = vector.array_r

        def add_inseparable(t: float, vector: PETSc.Vec) -> None:
            short.set(0)
            for add in load.inseparable:
                add(t, short)
            vector.array[x] += short.array_r

        whole.inseparable += [add_inseparable] * bool(load.inseparable)
        whole.watched += load.watched
        return whole

    def added_to(self, workload: Workload) -> Workload:
        """From the workload of A alone."""
        size, entries = self.M.getSize()[0], 2 * self.G.getInfo()["nz_used"]
        return replace(
            workload,
            unknowns=workload.unknowns + size,
            entries=workload.entries + entries,
            width=workload.width + math.sqrt(size / workload.nodes),
            effort=_EFFORT * workload.effort,
            definite=False,
        )

    def multiply(self, A: PETSc.Mat, u: PETSc.Vec, out: PETSc.Vec, fixed: np.ndarray) -> None:
        """The left sides  A x - Gᵀ t,  -G x - M t  and  z, but for the columns `fixed` of x."""
        (x, t, force, volume), (of_x, of_t, of_z) = self._work, self.parts
        x.array[:], t.array[:] = u.array_r[of_x], -u.array_r[of_t]
        x.array[fixed] = 0
        A.mult(x, force)
        self.G.multTransposeAdd(t, force, force)
        self.M.mult(t, volume)
        self.G.mult(x, t)
        out.array[of_x], out.array[of_t] = force.array_r, volume.array_r - t.array_r
        out.array[of_z] = u.array_r[of_z]

    def share(self, p: PETSc.Vec) -> np.ndarray:
        """E p, in an array that the next call overwrites."""
        self.E.mult(p, self._work[1])
        return self._work[1].array_r

    @cached_property
    def _work(self) -> tuple[PETSc.Vec, ...]:
        return *self.G.createVecs(), *self.G.createVecs()


def side_by_side(*blocks: PETSc.Mat) -> PETSc.Mat:
    """One matrix, in which each rank's columns of the blocks follow each other."""
    starts = np.array([block.getOwnershipRangesColumn() for block in blocks])
    widths, total = np.diff(starts), None
    shifts = starts[:, :-1].sum(axis=0) + np.cumsum(widths, axis=0) - widths - starts[:, :-1]
    for block, first, shift in zip(blocks, starts, shifts, strict=True):
        rows = sparse.local_rows(block)
        columns = rows.indices + shift[np.searchsorted(first, rows.indices, "right") - 1]
        rows = sparse.Rows((rows.data, columns, rows.indptr), (rows.shape[0], starts[:, -1].sum()))
        total = rows if total is None else total + rows
    comm = blocks[0].comm
    return sparse.from_local_rows(total, int(widths[:, comm.rank].sum()), comm)
