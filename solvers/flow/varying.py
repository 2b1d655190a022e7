"""Converged steps where B depends on the state: Picard's iteration, with Anderson's acceleration.

Only B changes from one round to the next. A, its factor or hierarchy, and the basis all stay.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from poroelastic.errors import ComputationError
from poroelastic.preconditioners.sparse import TINY
from poroelastic.solvers.state import State, Yardstick
from poroelastic.solvers.system import InvalidFlow, System

#: Enough rounds for nine digits at a rate of 0.8; the results that Anderson's method mixes, which
#: is the usual depth; and the halvings of a guess, which leave under 1% of it.
_ROUNDS, _DEPTH, _RETREATS = 100, 6, 8
#: Times the state's rounding, what a miss need not fall below: at once, and after `_DEPTH` rounds
#: without progress. A pressure that little stores can lose all but six digits: see `System.trace`.
_FLOOR, _STALLED_FLOOR = 100, 1e8
#: Of the normal equations: misses that agree to five digits are taken as one.
_DEPENDENT = 1e-10


class StepTooLong(ComputationError):
    """This step has no result, but a shorter one may have."""


class FlowIteration:
    """It ends when B's state and the result differ by under `share` of each field's change."""

    def __init__(self, system: System, yardstick: Yardstick, share: float) -> None:
        self._system, self._yardstick, self._share = system, yardstick, share
        self._u, self._p = system.skeleton.new_u(), system.new_p()
        self._n = self._u.getLocalSize()

    def converge(self, new: State, earlier: Sequence[State], solve: Callable[[], None]) -> None:
        """`solve` brings `new` to the step's solution with the B that it holds."""
        varying, refusal = self._system.varying, None
        assert new.formula and varying
        valid = _joined(earlier[0])
        guess = sum(w * _joined(k) for w, k in zip(new.formula.predictor, earlier, strict=False))
        results: deque[np.ndarray] = deque(maxlen=_DEPTH)
        misses: deque[np.ndarray] = deque(maxlen=_DEPTH)
        least, since = np.inf, 0
        for _ in range(_ROUNDS):
            valid, retreat = self._take_flow(new, np.asarray(guess), valid)
            refusal = retreat or refusal
            solve()
            results.append(_joined(new))
            misses.append(results[-1] - valid)
            floor = _FLOOR if since < _DEPTH else _STALLED_FLOOR
            allowed, excess = self._measure(new, misses[-1], floor)
            least, since = (excess, 0) if excess < least / 2 else (least, since + 1)
            if excess <= 1 or not (varying.with_strain or varying.with_pressure):
                return
            guess = self._mixed(np.array(results), np.array(misses) / allowed)
        raise StepTooLong(
            refusal
            or f"The mobility and the state do not settle in the step to t = {new.time:g}: after "
            f"{_ROUNDS} rounds they differ by {excess:.2g} times what is allowed. Use shorter or "
            "automatic steps, or a law without jumps."
        )

    def _take_flow(
        self, new: State, guess: np.ndarray, valid: np.ndarray
    ) -> tuple[np.ndarray, str]:
        """A guess may overshoot into states where the law fails, so it retreats from those."""
        refusal = ""
        for _ in range(_RETREATS):
            self._u.array[:], self._p.array[:] = np.split(guess, [self._n])
            try:
                new.flow = self._system.flow_at(self._u, self._p, new.time)
            except InvalidFlow as error:
                refusal, guess = refusal or str(error), (guess + valid) / 2
            else:
                return guess, refusal
        raise StepTooLong(refusal)

    def _measure(self, new: State, miss: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """What each entry of the state is allowed to miss by, and the largest miss over that."""
        yardstick = self._yardstick
        changes = np.maximum(yardstick.changes, yardstick.change(new))
        allowed = np.maximum(self._share * changes, floor * yardstick.rounding(changes))
        excess = yardstick.largest(*np.split(miss, [self._n])) / allowed
        of_p = self._system.layout.spread(allowed[:-1], auxiliary=np.inf)
        return np.append(np.full(self._n, allowed[-1]), of_p), float(excess.max())

    def _mixed(self, results: np.ndarray, misses: np.ndarray) -> np.ndarray:
        """The combination of the recent results whose combined miss is least."""
        steps = misses[:-1] - misses[-1]
        products = self._system.comm.allreduce(steps @ np.vstack([steps, misses[-1]]).T)
        scale = 1 / np.sqrt(products.diagonal() + TINY)
        scaled = products[:, :-1] * np.outer(scale, scale)
        weights = -scale * np.linalg.lstsq(scaled, scale * products[:, -1], rcond=_DEPENDENT)[0]
        return results[-1] + self._system.comm.bcast(weights) @ (results[:-1] - results[-1])


def _joined(state: State) -> np.ndarray:
    return np.concatenate([state.u.array_r, state.p.array_r])
