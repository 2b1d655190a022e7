"""B p, formed from differences of pressure.

In a permeable body τB can exceed C by twenty orders of magnitude. The rounding in B's row sums
would then act as a leak, and that in the load of gravity as a source. A flow along a link between
two unknowns leaves the one exactly as it enters the other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.sparse import Rows, add, from_local_rows, local_rows

#: Of the sum of a row's sizes: what rounding leaves of some thirty entries that cancel.
_CANCELLED = 4e-15


@dataclass(frozen=True)
class Gravity:
    """The load `matrix` · `potential`. The matrix has B's links, and rows that sum to zero."""

    matrix: PETSc.Mat
    potential: PETSc.Vec


@dataclass(frozen=True)
class Exchange:
    """Eᵀ M E, where E takes differences of two networks at one site.

    It is kept apart, because it can outweigh the diffusion by more than the digits of their sum.
    """

    E: PETSc.Mat
    M: PETSc.Mat

    @cached_property
    def matrix(self) -> PETSc.Mat:
        return self.M.ptap(self.E)


class Flow:
    """B = Gᵀ W G + diag(leakage) + exchange, where G takes the difference along each link.

    `plain` is B without the exchange, and `leakage` its row sums, if those are known exactly.
    """

    def __init__(
        self,
        plain: PETSc.Mat,
        leakage: PETSc.Vec | None = None,
        gravity: Gravity | None = None,
        exchange: Exchange | None = None,
    ) -> None:
        self._plain, self._gravity, self._exchange = plain, gravity, exchange
        self.B = add((1, plain), (1, exchange.matrix)) if exchange else plain
        self._sum, self._pairs = plain.createVecLeft(), exchange.M.createVecs() if exchange else []
        self.leakage = _row_sums(plain) if leakage is None else leakage
        self._leaky = np.flatnonzero(self.leakage.array_r)
        self.has_gravity = gravity is not None

    def add(self, p: PETSc.Vec, step: float, out: PETSc.Vec, plainly: bool = False) -> None:
        """Add step · (B p - the load of gravity). `plainly` allows the product with B."""
        if plainly and not self.has_gravity:
            self.B.mult(p, self._sum)
        else:
            self.apply(p, self._sum, gravity=True)
        out.axpy(step, self._sum)

    def apply(self, p: PETSc.Vec, out: PETSc.Vec, gravity: bool = False) -> None:
        """B p, less the load of gravity if asked, exactly enough for a step of any size."""
        links, flow, leaky = self._links, self._links.spare, self._leaky
        links.differences.mult(p, flow)
        flow.pointwiseMult(flow, links.conductances)
        if gravity and self.has_gravity:
            flow.axpy(-1, links.driven)
        links.differences.multTranspose(flow, out)
        out.array[leaky] += self.leakage.array_r[leaky] * p.array_r[leaky]
        if exchange := self._exchange:
            exchange.E.mult(p, self._pairs[0])
            exchange.M.mult(*self._pairs)
            exchange.E.multTransposeAdd(self._pairs[1], out, out)

    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """This rank's links: the global numbers of their two ends, and their conductances."""
        parts = [(self._links.differences, self._links.conductances)]
        parts += [(self._exchange.E, self._exchange.M.getDiagonal())] if self._exchange else []
        ends = np.concatenate([matrix.getValuesCSR()[1] for matrix, _ in parts]).reshape(-1, 2)
        return ends, np.concatenate([conductances.array_r for _, conductances in parts])

    def transformed(self, change: PETSc.Mat) -> PETSc.Mat:
        """Tᵀ B T, without the leakage. For a T of zeros and ones, what cancels does so exactly."""
        differences = self._links.differences.matMult(change)
        flows = differences.copy()
        flows.diagonalScale(self._links.conductances)
        total, exchange = differences.transposeMatMult(flows), self._exchange
        if exchange is None:
            return total
        return add((1, total), (1, exchange.M.ptap(exchange.E.matMult(change))))

    @cached_property
    def _links(self) -> "_Links":
        return _Links(self._plain, self._gravity)


class _Links:
    """G, W, and the flow that gravity drives along each link."""

    def __init__(self, B: PETSc.Mat, gravity: Gravity | None) -> None:
        rows, first = local_rows(B), B.getOwnershipRange()[0]
        own = np.repeat(np.arange(rows.shape[0], dtype=rows.indices.dtype), np.diff(rows.indptr))
        upper = (rows.indices > own + first) & (rows.data != 0)
        own, other = own[upper], rows.indices[upper]
        ends = np.column_stack([own + first, other]).ravel()
        signs = np.tile([1.0, -1.0], len(own))
        incidence = Rows((signs, ends, 2 * np.arange(len(own) + 1)), (len(own), rows.shape[1]))
        self.differences = from_local_rows(incidence, rows.shape[0], B.comm)
        self.conductances = self.differences.createVecLeft()
        self.driven, self.spare = self.conductances.copy(), self.conductances.copy()
        self.conductances.array[:] = -rows.data[upper]
        if gravity is not None:
            self.differences.mult(gravity.potential, self.driven)
            if len(own):
                self.driven.array[:] *= -local_rows(gravity.matrix)[own, other]


def _row_sums(B: PETSc.Mat) -> PETSc.Vec:
    """Zero where the sum is no more than the rounding of its terms."""
    sums, rows = B.createVecLeft(), local_rows(B)
    total = rows.sum(axis=1)
    sums.array[:] = np.where(np.abs(total) > _CANCELLED * abs(rows).sum(axis=1), total, 0)
    return sums
