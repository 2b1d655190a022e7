"""The solution of the assembled equations with no time steps, from their dense eigenmodes.

With u eliminated, each mode y obeys (storage · y + q(t))' + flow · y = r(t), where q is the fluid
that the forces and the prescribed values squeeze out, and r the inflow. That is integrated exactly
for loads that are polynomials on short pieces. Nothing of the steppers is used. For small meshes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from petsc4py import PETSc

from poroelastic.solvers.system import System

_DEGREE = 4
_NODES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


class Modes:
    """Every rank holds all of them. Rates within 10⁶ times 1 / `time_scale` are accurate."""

    def __init__(self, system: System, time_scale: float) -> None:
        self._system = system
        A, B, C, self._D = (
            _matrix(m)
            for m in (system.skeleton.block.A, system.flow.B, system.C, system.skeleton.D)
        )
        self._free_u = _free(system.skeleton.new_u(), system.skeleton.fixed.indices)
        self._free = free = _free(system.new_p(), system.fixed_p.indices)
        self._elastic = scipy.sparse.linalg.splu(
            A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        self._response = self._elastic.solve(self._D.T.toarray() * self._free_u[:, None])
        self._S = C.toarray() + self._D @ self._response
        S, B = self._S[free][:, free], B.toarray()[free][:, free]
        self._shapes = shapes = scipy.linalg.eigh((S + S.T) / 2, S + time_scale * B)[1]
        self._storage = np.maximum(np.einsum("ij,ij->j", shapes, S @ shapes), 1e-30)
        self._flow = np.maximum(np.einsum("ij,ij->j", shapes, B @ shapes), 0)

    def history(
        self, content: np.ndarray, times: Sequence[float], knots: Sequence[float] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows of u and of p at the times, from this content at t = 0.

        `knots` must hold every jump and kink of the loads, and resolve what `times` might miss.
        """
        grid = np.unique([0.0, *times, *(t for t in knots if 0 < t < times[-1])])
        wanted, rows = set(times), []
        y, q = np.zeros(len(self._flow)), content[self._free] @ self._shapes
        for start, end in pairwise(grid):
            inset = min(4 * np.spacing(end), (end - start) / 2)
            nodes = np.clip(start + _NODES * (end - start), start + inset, end - inset)
            unloaded, prescribed, squeezed, inflow = self._loads([*nodes, end])
            if end - start > 2 * inset:
                y = self._jump(y, q, squeezed[0])
                y, q = self._evolve(y, end - start, squeezed[:-1], inflow[:-1]), squeezed[-2]
            y, q = self._jump(y, q, squeezed[-1]), squeezed[-1]
            if end in wanted:
                p = prescribed[-1]
                p[self._free] = self._shapes @ y
                rows.append((unloaded[-1] + self._response @ p, p))
        u, p = zip(*rows, strict=True)
        return np.array(u), np.array(p)

    def _jump(self, y: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """The content stays. Modes that store nothing take no part."""
        stores = self._storage > 1e-13 * self._storage.max()
        return y - stores * (after - before) / self._storage

    def _evolve(self, y: np.ndarray, span: float, q: np.ndarray, r: np.ndarray) -> np.ndarray:
        supply = span * _TO_POWERS @ r
        supply[:-1] -= np.arange(1, _DEGREE + 1)[:, None] * (_TO_POWERS @ (q - q[0]))[1:]
        decay = span * self._flow / self._storage
        return np.exp(-decay) * y + (_moments(decay) * supply).sum(axis=0) / self._storage

    def _loads(self, times: Sequence[float]) -> list[np.ndarray]:
        """Rows of u under no pressure, of the prescribed pressures, of q and of r."""
        system, rows = self._system, []
        u, p, force, nothing = (
            system.skeleton.new_u(),
            system.new_p(),
            system.skeleton.new_u(),
            system.new_p(),
        )
        for t in times:
            system.skeleton.fixed.impose(u, t)
            system.fixed_p.impose(p, t)
            system.skeleton.residual(u, nothing, system.skeleton.f.at(t), force)
            inflow = system.g.at(t).copy()
            system.flow.add(p, -1, inflow)
            rows.append([whole(vector) for vector in (u, force, p, inflow)])
            inflow.destroy()
        held, forces, prescribed, inflows = map(np.array, zip(*rows, strict=True))
        unloaded = held + self._elastic.solve(forces.T).T
        squeezed = (self._D @ unloaded.T + self._S @ prescribed.T).T
        modal = [part[:, self._free] @ self._shapes for part in (squeezed, inflows)]
        return [unloaded, prescribed, *modal]


def whole(vector: PETSc.Vec) -> np.ndarray:
    return np.concatenate(vector.comm.tompi4py().allgather(vector.array_r))


def _moments(decay: np.ndarray) -> np.ndarray:
    """Row k is the integral of exp(-decay · (1 - s)) sᵏ from 0 to 1."""
    large, small, rows = np.maximum(decay, 1), np.minimum(decay, 1), []
    recurred = -np.expm1(-large) / large
    for k in range(_DEGREE + 1):
        terms = [math.factorial(k) / math.factorial(k + j + 1) for j in range(18)]
        rows.append(np.where(decay < 1, np.polyval(terms[::-1], -small), recurred))
        recurred = (1 - (k + 1) * recurred) / large
    return np.array(rows)


def _matrix(matrix: PETSc.Mat) -> scipy.sparse.csr_array:
    starts, columns, values = matrix.convert("aij", PETSc.Mat()).getValuesCSR()
    rows = scipy.sparse.csr_array((values, columns, starts), (len(starts) - 1, matrix.size[1]))
    return scipy.sparse.vstack(matrix.comm.tompi4py().allgather(rows), format="csr")


def _free(like: PETSc.Vec, fixed: np.ndarray) -> np.ndarray:
    like.set(1)
    like.array[fixed] = 0
    return whole(like) > 0
