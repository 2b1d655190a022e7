"""All that converged steps keep of earlier elliptic solves.

With u eliminated, such a step is (S + step · B) δp = residual. Only S costs elliptic solves, and S
does not depend on the step. So each pressure v that has been tried is kept, with S v and its
displacement A⁻¹ Dᵀ v, and a step is solved in their span. Each pattern of load is kept likewise.
"""

import math
from collections import deque
from collections.abc import Hashable

import numpy as np
import scipy.linalg
from petsc4py import PETSc

from poroelastic.preconditioners.krylov import HALF_THE_DIGITS, ROUNDING
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.preconditioners.recycling import Span
from poroelastic.preconditioners.sparse import TINY
from poroelastic.process.memory import available_memory
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.system import System

#: The footing's whole history takes 106 vectors. There are fewer than the most if they would take
#: more than this share of the memory, down to what two of its first steps need.
MOST, FEWEST, MEMORY = 120, 24, 0.15
#: Of the elliptic tolerance. In a sealed body the responses to a load and to a uniform pressure
#: cancel but for 1/ρ, which is about this in soils.
_OF_A_PATTERN = 1e-3


class Basis:
    """Rows have the parts `pressure`, `content` and `displacement`. `rtol` is that of u."""

    def __init__(self, system: System, rtol: float) -> None:
        self._system, self._flow = system, system.flow
        #: The tolerance of what is solved once and used throughout. Networks can be far fainter.
        self.fine = max(_OF_A_PATTERN * rtol, TIGHT) if len(system.layout) == 1 else TIGHT
        self._u, self._p, self._image = system.skeleton.new_u(), system.new_p(), system.new_p()
        n = self._p.getLocalSize()
        self.pressure, self.content = slice(n), slice(n, 2 * n)
        self.displacement = slice(2 * n, None)
        memory = MEMORY * min(system.comm.allgather(available_memory()))  # of the smallest machine
        row = self._p.array_r.itemsize * (2 * self._p.getSize() + self._u.getSize())
        capacity = max(min(int(memory / row), MOST), FEWEST) + len(system.layout)
        self._span = Span(system.comm, 2 * n + self._u.getLocalSize(), capacity)
        #: Vᵀ S V, Vᵀ B V, and the covariance of the errors that the solves have left in u.
        self._products = np.zeros((3, 0, 0))
        self._factor: tuple[float, np.ndarray, tuple[np.ndarray, np.ndarray]] | None = None
        #: The coefficients of the recent steps' changes, to choose by when the basis shrinks.
        self.recent: deque[np.ndarray] = deque(maxlen=2 * capacity)
        #: The number of first rows that stay for good.
        self._levels = 0
        self.patterns: dict[Hashable, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._span.rows)

    @property
    def pencil(self) -> np.ndarray:
        return self._products[:2]

    @property
    def full(self) -> bool:
        return len(self) == self._span.capacity

    def project(self, loads: np.ndarray) -> np.ndarray:
        """Vᵀ load, for one load or for a row of each."""
        return self._span.products(loads.T, self.pressure).T

    def solve(self, projected: np.ndarray, step: float) -> np.ndarray:
        """The coefficients of the Galerkin solution."""
        if not len(self):
            return projected
        if self._factor is None or self._factor[0] != step:
            scale, matrix = self._scaled(step)
            # Vectors that were independent at one step size may not be at a very different one.
            matrix += ROUNDING * np.eye(len(self))
            self._factor = step, scale, scipy.linalg.lu_factor(matrix, check_finite=False)
        _, scale, factor = self._factor
        return scale * scipy.linalg.lu_solve(factor, (scale * projected).T, check_finite=False).T

    def reconstruct(self, coefficients: np.ndarray, part: slice) -> np.ndarray:
        return coefficients @ self._span.rows[:, part]

    def inexactness(self, coefficients: np.ndarray) -> float:
        """The error of this combination's displacement, if those of the solves are independent."""
        return math.sqrt(abs(coefficients @ self._products[2] @ coefficients))

    def extend(self, direction: PETSc.Vec, step: float, rtol: float) -> np.ndarray | None:
        """Add what is new in a pressure, with unit energy, and return its row."""
        span, image, before = self._span, self._image, direction.norm()
        for _ in range(2):  # twice is enough, by Kahan and Parlett
            stored = span.products(direction.array_r, self.content)
            overlap = self.solve(stored + step * self._flows(direction), step)
            direction.array[:] -= self.reconstruct(overlap, self.pressure)
            if direction.norm() > before / 2:
                break
        if not direction.norm() > HALF_THE_DIGITS * before:
            return None
        flows, own_flow = self._flows(direction), direction.dot(image)
        self._system.skeleton.respond(direction, self._u, rtol)
        row = self._row(direction)
        if not (energy := direction.dot(image) + step * own_flow) > 0:
            return None
        span.append(row / (length := math.sqrt(energy)))
        self._products, self._factor = np.pad(self._products, ((0, 0), (0, 1), (0, 1))), None
        storage, flow, errors = self._products
        errors[-1, -1] = (rtol * self._u.norm(PETSc.NormType.INFINITY) / length) ** 2
        storage[:, -1] = self.project(image.array_r) / length
        storage[-1] = span.products(direction.array_r, self.content) / length
        flow[:, -1] = flow[-1] = np.append(flows, own_flow / length) / length
        return span.rows[-1]

    def begin(self, levels: np.ndarray, step: float) -> None:
        """With a uniform pressure of each network in the basis, its total volume is exact."""
        for level in levels:
            self._p.array[:] = level
            self.extend(self._p, step, self.fine)
        self._levels = len(self)

    def pattern(
        self, key: Hashable, u: np.ndarray, p: np.ndarray, force: PETSc.Vec, rtol: float
    ) -> np.ndarray:
        """The row that answers to these prescribed values and this force. It is solved for once."""
        if key not in self.patterns:
            self._u.set(0)
            self._u.array[: len(u)], self._p.array[:] = u, p
            self._system.skeleton.settle(self._u, self._p, force, rtol)
            self.patterns[key] = self._row(self._p)
        return self.patterns[key]

    def follow(self, flow: Flow) -> None:
        """Take another B. That needs no solve, as S has not changed."""
        if flow is not self._flow:
            self._flow, self._factor = flow, None
            flows = np.empty((len(self), self._p.getLocalSize()))
            for row, outflow in zip(self._span.rows, flows, strict=True):
                self._p.array[:] = row[self.pressure]
                flow.apply(self._p, self._image)
                outflow[:] = self._image.array_r
            self.pencil[1] = self.project(flows)

    def borrow(self, other: "Basis", ratio: float) -> None:
        """Begin with the vectors of a system with the same D, whose A times `ratio` is this one's.

        That takes no solve, whatever B and C are.
        """
        if len(self) or not 0 < len(other) <= self._span.capacity:
            return
        for row in other._span.rows:
            self._p.array[:], self._u.array[:] = row[self.pressure], row[self.displacement] / ratio
            self._span.append(self._row(self._p))
        self._products = other._products / ratio**2
        self.pencil[0] = self.project(self._span.rows[:, self.content]).T
        self._levels, self._flow = other._levels, other._flow
        self.recent.extend(other.recent)
        self.follow(self._system.flow)

    def shrink(self, step: float, unfinished: np.ndarray) -> None:
        """Keep half: the levels, what the present sweeps need, and most of the recent changes."""
        size, (scale, energy) = len(self), self._scaled(step)
        values, vectors = np.linalg.eigh((energy + energy.T) / 2)
        sound = values > HALF_THE_DIGITS * values[-1]
        # In these coordinates the energy is the Euclidean norm.
        to_rows = scale[:, None] * vectors[:, sound] / np.sqrt(values[sound])
        from_rows = np.sqrt(values[sound])[:, None] * vectors[:, sound].T / scale
        rows = np.eye(size)
        recent = np.array([np.pad(c, (0, size - len(c))) for c in (*self.recent, unfinished)]).T
        # Like conjugate gradients, sweeps go on from their sum and their last direction.
        needed = np.column_stack([rows[:, : self._levels], unfinished, rows[:, -1]])
        needed, wanted = np.linalg.qr(from_rows @ needed)[0], from_rows @ recent
        wanted /= np.linalg.norm(wanted, axis=0) + TINY
        others, weights, _ = np.linalg.svd(wanted - needed @ (needed.T @ wanted), False)
        others = others[:, weights > HALF_THE_DIGITS][:, : max(size // 2 - needed.shape[1], 0)]
        kept = to_rows @ np.hstack([needed[:, self._levels :], others])
        change = self._system.comm.bcast(np.hstack([rows[:, : self._levels], kept]))
        self._transform(change)
        self.recent.extend(np.linalg.lstsq(from_rows @ change, from_rows @ recent)[0].T[:-1])

    def restart(self) -> None:
        """Keep the levels alone."""
        self._transform(np.eye(len(self))[:, : self._levels])

    def _transform(self, change: np.ndarray) -> None:
        self._span.transform(change)
        self._products, self._factor = change.T @ self._products @ change, None
        self.recent.clear()

    def _row(self, p: PETSc.Vec) -> np.ndarray:
        """Of p and `_u`. Their content stays in `_image`."""
        self._system.content(self._u, p, self._image)
        return np.concatenate([p.array_r, self._image.array_r, self._u.array_r])

    def _flows(self, direction: PETSc.Vec) -> np.ndarray:
        """Vᵀ B direction. B direction stays in `_image`."""
        self._flow.apply(direction, self._image)
        return self.project(self._image.array_r)

    def _scaled(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        matrix = self.pencil[0] + step * self.pencil[1]
        scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + TINY)
        return scale, matrix * np.outer(scale, scale)
