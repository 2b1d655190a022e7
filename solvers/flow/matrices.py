"""storage + step · B, in unknowns in which no level of the pressure is lost to rounding."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.floating import FLOATING, floating_groups
from poroelastic.process.collective import anywhere
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.system import System

#: Beyond this ratio of diagonal entries, a tolerance of 1e-7 in energy lets the entries of the
#: tighter material be off by the root of it times as much, which is over the promised 1e-4.
_CONTRAST = 1e6
#: The tolerance of one correction; and so many of those span the 24 decades of τB/C.
CORRECTION, _CORRECTIONS = 1e-3, 8
#: Of the whole change. A correction is negligible below the first, after a factorisation and after
#: an iterative solve. Below the promised accuracy, one that fails to halve has met rounding.
_NEGLIGIBLE, _PROMISED = {True: 1e-9, False: 1e-7}, 1e-4


class FlowMatrices:
    """For one step size. The pressure is T x, where T is the identity unless some group floats."""

    def __init__(
        self, system: System, storage: PETSc.Mat, step: float, flow: Flow, coupled: bool = False
    ) -> None:
        self._system, self._step, self._flow, self._spare = system, step, flow, system.new_p()
        stored = storage.getDiagonal().array_r
        self._diagonal = stored + step * flow.B.getDiagonal().array_r + sparse.TINY
        # L holds only one level of several fluids, and a confined solid holds none.
        if coupled or (system.several_fluids and storage is not system.C):
            stored = np.minimum(stored, system.C.getDiagonal().array_r + system.trace)
        self._ground = stored + step * flow.leakage.array_r

    @cached_property
    def change(self) -> PETSc.Mat | None:
        """T."""
        system, comm, ground = self._system, self._system.comm, self._ground
        fixed = np.zeros(len(ground), bool)
        fixed[system.fixed_p.indices] = True
        weakly_held = (ground < FLOATING * self._diagonal) & ~fixed
        if not self._step or not anywhere(comm, np.array(system.layout.split(weakly_held, False))):
            return None
        ends, conductances = self._flow.links()
        parts = ends, self._step * abs(conductances), ground, fixed
        graph = [comm.gather(part) for part in parts]
        members = hubs = np.empty(0, int)
        if comm.rank == 0:
            members, hubs = floating_groups(*(np.concatenate(part or []) for part in graph))
        if not comm.bcast(len(hubs)):
            return None
        own, others = system.C.getOwnershipRange()[0] + np.arange(len(ground)), members != hubs
        rows, columns = np.append(own, members[others]), np.append(own, hubs[others])
        return sparse.from_triplets(rows, columns, np.ones(1), (len(own), len(own)), comm)

    def matrix(self, storage: PETSc.Mat) -> PETSc.Mat:
        """Tᵀ (storage + step · B) T on the free unknowns."""
        flow, step = self._flow, self._step
        if self.change is None:
            total = sparse.add((1, storage), (step, flow.B))
        else:
            leakage = sparse.diagonal_matrix(flow.leakage, flow.leakage.array_r)
            local = sparse.add((1, storage), (step, leakage))
            total = sparse.add((1, local.ptap(self.change)), (step, flow.transformed(self.change)))
        # A link of 1e-13 of the storage moves nothing within a step, but it would fill a factor.
        # It stays in the residual, so what it carries over many steps is kept.
        total = sparse.decouple(total, self._system.fixed_p.indices, fill=False)
        total = sparse.without_rounding_noise(total, beside=storage.getDiagonal())
        total = sparse.add((1, total))  # a level without storage has a zero on the diagonal
        total.setOption(PETSc.Mat.Option.SPD, True)
        return total

    def restrict(self, residual: PETSc.Vec) -> PETSc.Vec:
        """Tᵀ residual, in a vector that the next call overwrites."""
        if self.change is None:
            return residual
        self.change.multTranspose(residual, self._spare)
        return self._spare

    def expand(self, x: PETSc.Vec) -> None:
        """Turn x into T x."""
        if self.change is not None:
            self.change.mult(x, self._spare)
            self._spare.copy(x)

    def differs(self, other: "FlowMatrices", factor: float) -> bool:
        drift = np.abs(np.log(self._diagonal / other._diagonal))
        return anywhere(self._system.comm, drift > np.log(factor))

    def hides_errors(self, exact: bool) -> bool:
        """Whether one solve, by a factorisation or not, may not have seen all of its error.

        A first residual can be so large that its rounding, or a solver's tolerance, hides the
        level of a floating group or all of a tight layer or network. So can heat hide a fluid.
        """
        return self.change is not None or (not exact and self._uneven)

    @cached_property
    def _uneven(self) -> bool:
        layout = self._system.layout
        extremes = np.stack([self._diagonal, -self._diagonal]).max(axis=1, initial=-np.inf)
        layout.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)
        return layout.heat or bool(extremes[0] > -_CONTRAST * extremes[1])


def refine(correct: Callable[[], np.ndarray], first: np.ndarray, exact: bool) -> None:
    """Correct until nothing changes. `correct` gives each network's largest change."""
    largest, earlier = first, np.full_like(first, np.inf)
    for _ in range(_CORRECTIONS):
        latest = correct()
        largest = np.maximum(largest, latest)
        settled = latest <= _NEGLIGIBLE[exact] * largest
        if (settled | ((latest > earlier / 2) & (latest < _PROMISED * largest))).all():
            return
        earlier = latest
