"""Starting each solve from what the earlier ones found.

With PETSc's own guesses, `pod` and `fischer`, the 3D orbit's loop at 16³ takes a fifth longer.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

#: Projecting on this many vectors costs about as much as one cycle of multigrid.
_KEPT = 24
#: Of a vector's squared length. A part that is smaller has lost too many digits to be kept.
_NEW = 1e-6
#: Columns that are transformed at a time: they fit in a cache, and need no second copy of all.
_CHUNK = 4096


class Span:
    """Distributed vectors, as the rows of an array. A row may have several parts side by side."""

    def __init__(self, comm: MPI.Comm, width: int, capacity: int) -> None:
        self._comm, self._all, self.capacity = comm, np.empty((capacity, width)), capacity
        self.rows = self._all[:0]

    def products(self, vectors: np.ndarray, part: slice) -> np.ndarray:
        local = self.rows[:, part] @ vectors
        self._comm.Allreduce(local, total := np.empty_like(local))
        return total

    def append(self, row: np.ndarray) -> None:
        self.rows = self._all[: len(self.rows) + 1]
        self.rows[-1] = row

    def transform(self, change: np.ndarray) -> None:
        """Replace the rows by the combinations in the columns of `change`."""
        for start in range(0, self._all.shape[1], _CHUNK):
            columns = self._all[:, start : start + _CHUNK]
            columns[: change.shape[1]] = change.T @ columns[: len(self.rows)]
        self.rows = self._all[: change.shape[1]]


class Recycler:
    """Vectors xᵢ with test vectors yᵢ, such that yᵢᵀ K xⱼ = δᵢⱼ. The guess is Σ (yᵢᵀ b) xᵢ.

    It has the least error in energy, or with `weights` the least weighted residual.
    """

    def __init__(self, matrix: PETSc.Mat, weights: PETSc.Vec | None) -> None:
        self._matrix, self._weights, self._comm = matrix, weights, matrix.comm.tompi4py()
        self._residual, self._correction = matrix.createVecs()
        n = self._residual.getLocalSize()
        width = n if weights is None else 2 * n
        self._span, self._test = Span(self._comm, width, _KEPT), slice(width - n, width)
        #: The coefficients of the latest solutions, whose span is kept when the rows are full.
        self._latest: deque[np.ndarray] = deque(maxlen=_KEPT // 2)

    def solve(
        self, b: PETSc.Vec, x: PETSc.Vec, correct: Callable[[PETSc.Vec, PETSc.Vec], bool]
    ) -> None:
        """Guess x. `correct` then solves for its residual, and says whether that took any work."""
        span, known = self._span, self._span.products(b.array_r, self._test)
        x.array[:] = known @ span.rows[:, : x.getLocalSize()]
        self._matrix.mult(x, self._residual)
        self._residual.aypx(-1, b)
        if correct(self._residual, self._correction):
            x.axpy(1, self._correction)
            known = self._absorb(known)
        self._latest.append(known)
        if len(span.rows) == _KEPT:
            latest = np.array([np.pad(c, (0, _KEPT - len(c))) for c in self._latest])
            kept = self._comm.bcast(np.linalg.qr(np.vstack([latest, np.eye(_KEPT)[-1]]).T)[0])
            span.transform(kept)
            self._latest.extend(latest @ kept)

    def _absorb(self, known: np.ndarray) -> np.ndarray:
        """Add the correction to the span. Returns the coefficients of the whole solution."""
        span, new, image = self._span, self._correction, self._residual
        self._matrix.mult(new, image)
        overlap, row = span.products(image.array_r, self._test), new.array_r
        if self._weights is not None:
            row = np.concatenate([row, self._weights.array_r**2 * image.array_r])
        row = row - overlap @ span.rows
        new.array[:] = row[self._test]
        if (squared := new.dot(image)) <= _NEW * (overlap @ overlap):
            return known + overlap
        span.append(row / math.sqrt(squared))
        return np.append(known + overlap, math.sqrt(squared))
