"""Sweeps to convergence: each adds to the basis the direction in which the error lies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.preconditioners.linear import require_finite
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.preconditioners.sparse import TINY
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.reduced.basis import Basis
from poroelastic.solvers.state import Equation, State, Yardstick
from poroelastic.solvers.system import System

#: The tolerance of a parabolic solve, which need only point the way and tell the error's size.
_ROUGHLY = 0.03
#: Conjugate gradients gain four digits in at most 5 √κ steps, so the default of 500 sweeps is
#: enough for this condition number.
MOST_RIGIDITY = 1e4
#: An elliptic solve's largest error over its tolerance was 1 on the footing, and up to 22 among
#: flat cells. So it is measured, by a solve for two digits, and is taken as this until then. Under
#: 1 is luck, since the next solve may stop just at its tolerance.
_WARY, _TWO_DIGITS = 30, 0.01
#: Times the share, what such errors may add up to in u. That still keeps the promise.
_DRIFT = 2
#: Of returns to equilibrium in a step. Each can gain the four digits of the elliptic tolerance.
_RETURNS = 4


class SweepsFailed(ComputationError):
    pass


@dataclass(frozen=True)
class Stopping:
    """The error is to be under `share` of each field's largest change in the run, at every node.

    With `of_step` it is to be under that share of the present step's change.
    """

    share: float
    of_step: bool
    max_sweeps: int


class Sweeps:
    """Solves K δp = residual, for K = S + step · B, with the matrix P of `stage` to guide it.

    Most steps need no sweep: one parabolic solve shows that the basis has sufficed.
    """

    def __init__(
        self, system: System, stage: FlowStage, stopping: Stopping, yardstick: Yardstick
    ) -> None:
        self._system, self._stage = system, stage
        self._stopping, self._yardstick = stopping, yardstick
        #: The least eigenvalue of P⁻¹ K: as known beforehand, and as the latest sweeps show it.
        self._known = 1.0 if stage.storage is system.C else 1 / min(system.rigidity, MOST_RIGIDITY)
        self._shown, self._measured = 1.0, 0.0
        # An error of u changes p by at most itself over the root of that eigenvalue, in energy.
        self._rtol = min(stopping.share * math.sqrt(self._known), system.skeleton.tolerance)
        if not system.skeleton.keeps_volume:
            self._rtol = max(self._rtol / system.confinement, TIGHT)
        self.basis, self.sweeps = Basis(system, self._rtol), 0
        self._remainder, self._residual, self._direction = (system.new_p() for _ in range(3))
        self._spare = stage.storage.createVecs()
        #: The size of the latest direction in each field.
        self._latest = np.zeros(len(system.layout) + 1)
        self._levels = np.array([*map(system.layout.spread, np.eye(len(system.layout)))])
        self._levels[:, system.fixed_p.indices] = 0
        stored = np.array([*map(self._stores, self._levels)])
        gram = system.comm.allreduce(self._levels @ stored.T)
        roots = np.sqrt(gram.diagonal())[:, None] + TINY
        #: Gives the levels that are closest to a pressure, in what they store.
        self._fitting = np.linalg.pinv(gram / roots / roots.T) @ (stored / roots) / roots

    def solve(self, state: State, equation: Equation) -> None:
        """In place. On entry u balances p, and `stored` is D u + C p."""
        skeleton, before = self._system.skeleton, state.p.array_r.copy()
        self.basis.follow(state.flow)
        state.content.array[:] = state.stored
        for _ in range(_RETURNS):
            inexact = self._iterate(state, equation, before)
            state.drift += inexact if inexact and not skeleton.solver.exact else 0
            error = state.drift and state.drift * self._rtol / self.tolerance(state)
            error *= (self._measured or _WARY) / (_DRIFT * self._stopping.share)
            if not error or error <= (scale := self._scale_of_u(state, error)):
                state.stored = state.content.array_r.copy()
                state.content.array[:] += self._unaccounted()
                return
            # Errors have added up, or large rows have cancelled while their errors have not.
            rtol, drifted = max(_TWO_DIGITS * min(1, _WARY * scale / error), TIGHT), state.u.copy()
            skeleton.balance(state.u, state.p, state.time, rtol)
            self._system.content(state.u, state.p, state.content)
            found = (drifted - state.u).norm(PETSc.NormType.INFINITY)
            self._measured, state.drift = max(self._measured, found / state.drift, 1), rtol * found
        raise self._failure(state, "the displacement does not settle")

    def tolerance(self, state: State) -> float:
        """Of an elliptic solve. It is less for a network that feels the stress of louder ones."""
        if len(self._system.layout) == 1:
            return self._rtol
        pushes, feels = self._system.pushes, self._feels
        changes = self._yardstick.with_pressure(state.p)[:-1]
        stresses = pushes * (changes + self._system.layout.largest(self._direction.array_r))
        least = (stresses[feels > 0] / feels[feels > 0]).min(initial=np.inf)
        return max(self._rtol * min(float(least) / float(stresses.max() + TINY), 1), TIGHT)

    def _iterate(self, state: State, equation: Equation, before: np.ndarray) -> float:
        """Returns the error that the elliptic solves have left in the change of u."""
        basis, step, residual = self.basis, equation.formula.step, self._residual

        def update_residual() -> None:
            self._remainder.copy(residual)
            self._system.add_outflow(state.flow, state.p, -step, residual)

        # The remainder is carried along, so that its rounding is that of the step's change.
        equation.remainder(self._system, state.content, self._remainder)
        update_residual()
        if not len(basis) and residual.norm() > 0 and (step or self._system.confinement > 1):
            basis.begin(self._levels, step)
        total = moved = np.zeros(0)
        shown, inexact, idle = 1.0, 0.0, math.inf
        for sweep in range(self._stopping.max_sweeps + 1):
            coefficients = basis.solve(basis.project(residual.array_r), step)
            total, moved = _padded(total, len(basis)) + coefficients, _padded(moved, len(basis))
            state.p.array[:] += basis.reconstruct(coefficients, basis.pressure)
            state.content.array[:] += (gain := basis.reconstruct(coefficients, basis.content))
            self._remainder.array[:] -= gain
            update_residual()
            self._stage.invert(residual, self._direction, _ROUGHLY)
            excess = self._excess(state, before, with_u=False)
            if excess <= 1 or basis.full or idle < math.inf:  # u is long, so it waits until now
                state.u.array[:] += basis.reconstruct(total - moved, basis.displacement)
                moved = total
                if (excess := self._excess(state, before, with_u=True)) <= 1:
                    basis.recent.append(total)
                    return inexact + basis.inexactness(total)
            if sweep == self._stopping.max_sweeps:
                break
            if basis.full or excess > idle / 2:  # the second: rounding has spoilt the basis
                inexact += basis.inexactness(total)
                basis.shrink(step, total) if basis.full else basis.restart()
                total = moved = np.zeros(0)
            row = basis.extend(self._direction, step, self.tolerance(state))
            idle = excess if row is None else math.inf
            if row is not None:
                self.sweeps += 1
                self._latest = self._yardstick.largest(row[basis.displacement], row[basis.pressure])
                # The row has unit energy in K, so this is its Rayleigh quotient.
                stored = self._system.comm.allreduce(self._stores(v := row[basis.pressure]) @ v)
                flowing = (self._stage.step or 0) * basis.pencil[1, -1, -1]
                self._shown = shown = min(shown, 1 / (stored + flowing))
        raise self._failure(state, f"after {sweep}, the error is {excess:.2g} times its bound")

    def _failure(self, state: State, how: str) -> SweepsFailed:
        return SweepsFailed(
            f"The sweeps at t = {state.time:g} did not converge: {how}. Raise time.max_sweeps or "
            'time.tolerance, or start again with scheme = "implicit".'
        )

    def _excess(self, state: State, before: np.ndarray, with_u: bool) -> float:
        """The error over what is allowed. It is at most P⁻¹ residual over the least eigenvalue."""
        yardstick, layout, p = self._yardstick, self._system.layout, state.p.array_r
        changes = yardstick.with_pressure(state.p)
        noise = yardstick.rounding(changes)
        if self._stopping.of_step:
            changes[:-1] = layout.largest(p - before)
        scales = changes + noise
        sizes = layout.largest_error(self._direction.array_r, p, scales[:-1])
        require_finite(sizes.sum(), "The pressure")
        error = sizes * (sizes > noise[:-1]) / min(self._known, self._shown)
        excess = float((error / scales[:-1]).max() / self._stopping.share)
        if not (with_u and excess and self._latest.any()) or self._stopping.of_step:
            return excess
        # The error moves u as the latest direction did, which counts where u changes little.
        as_u = self._latest[-1] / (self._latest[:-1] / scales[:-1]).max()
        return excess * max(1, as_u / self._scale_of_u(state, excess * as_u))

    @cached_property
    def _feels(self) -> np.ndarray:
        """For each network, the largest share that the solid has in its storage."""
        L, C = (matrix.getDiagonal().array_r for matrix in (self._system.L, self._system.C))
        return self._system.layout.largest(L / (C + L + TINY))

    def _scale_of_u(self, state: State, enough: float) -> float:
        """The allowed error, with rounding, over the share. u is read only if that is too small."""
        yardstick = self._yardstick
        changes = yardstick.changes
        if changes[-1] < enough:
            changes = np.maximum(changes, yardstick.change(state))
        return float(changes[-1] + yardstick.rounding(changes)[-1] / self._stopping.share)

    def _unaccounted(self) -> np.ndarray:
        """The fluid that p has not taken up, which the content hands on to the next step.

        Otherwise errors below the tolerance would add up, over thousands of steps. The levels of
        the direction are left out, as each network's total is right already.
        """
        levels = self._system.comm.allreduce(self._fitting @ self._direction.array_r)
        fluid = self._stores(self._direction.array_r - levels @ self._levels)
        fluid[self._system.fixed_p.indices] = 0
        return fluid

    def _stores(self, p: np.ndarray) -> np.ndarray:
        self._spare[0].array[:] = p
        self._stage.storage.mult(*self._spare)
        return self._spare[1].array_r.copy()


def _padded(coefficients: np.ndarray, size: int) -> np.ndarray:
    return np.append(coefficients, np.zeros(size - len(coefficients)))
