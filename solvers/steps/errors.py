"""The error that the time steps have left in the result.

Each step's defect is found by putting its result into the formula of the next higher order. The
error of the earlier steps obeys the scheme's own equation, so it is carried along, and it decays as
it really does. At each node, a step may add a part of what is left of the bound there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from poroelastic.preconditioners.sparse import TINY
from poroelastic.solvers.reduced.enrichment import MOST_RIGIDITY
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.formulas import Formula, through
from poroelastic.solvers.steps.stepper import Stepper
from poroelastic.solvers.system import System

#: Shares of the bound: what the estimate may reach, and what one step aims to take of the rest.
#: The true error then reaches 0.71 of the bound in the thirty runs of `verify automatic_steps`.
_AIM, _BITE = 0.6, 0.15
#: Where nothing is left, a step may still add this share of the bound, times accuracy^(1/order).
#: The steps number about accuracy^(-1/order), so together they add about this share.
_LEAST = 0.03
#: Times a field's rounding: the least aim, which the three states of a defect have anyway, and the
#: least bound, of which a step's aim is then just above that.
_NOISE, _FLOOR = 3, 100
#: A step under this share of one in its history was cut short, by a rejection or by a corner.
_CUT_SHORT = 0.7


@dataclass(frozen=True)
class Verdict:
    #: The step's own error over its aim.
    excess: float
    #: Each field's whole error, and that of the content at each node.
    errors: np.ndarray
    content: np.ndarray


class StepErrors:
    """Arrays by field run over the networks, and then u."""

    def __init__(self, system: System, stepper: Stepper, accuracy: float, order: int) -> None:
        self._system, self._stepper, self._accuracy = system, stepper, accuracy
        self._order, self._yardstick = order, stepper.yardstick
        #: The errors of the content at the latest two states.
        self.carried = np.zeros((2, system.C.getLocalSize()[0]))
        #: Each field's largest error so far, and its time.
        self.worst = np.zeros((2, len(system.layout) + 1))
        #: Where the solid ignores some pressures, a row of the content's rounding shows theirs.
        shape = int(system.rigidity > MOST_RIGIDITY), self.carried.shape[1]
        self._noisy = np.random.default_rng(0).uniform(-1, 1, shape) * system.L.getDiagonal().array

    def largest(self, changes: np.ndarray) -> tuple[float, float]:
        """The worst error as a share of its field's largest change, and its time."""
        shares = self._accuracy * self.worst[0] / self._bounds(changes)
        return float(shares.max()), float(self.worst[1, shares.argmax()])

    def judge(self, new: State, earlier: Sequence[State], first: bool) -> Verdict:
        """`earlier` has a state more than the step used. With `first`, it began at the last."""
        formula, m = new.formula, len(self._system.layout)
        assert formula is not None
        # Of a stiff mode, a first step leaves twice what its second shows.
        defect = self._defect(new, formula, earlier) * (2 if first else 1)
        inherited = np.array(formula.weights) @ self.carried[: formula.order]
        changes = np.maximum(self._yardstick.changes, self._yardstick.change(new))
        bounds, noise = self._bounds(changes), self._yardstick.rounding(changes)
        volumes = [inherited, defect, *(self._noisy * self._system.layout.spread(noise[:-1]))]
        u, p, content = self._stepper.scheme.responses(np.array(volumes), formula.step)
        noise = np.maximum(noise, self._yardstick.largest(u[2:].ravel(), p[2:].sum(0)) / _NOISE)
        least = np.maximum(_LEAST * self._accuracy ** (1 / self._order) * bounds, _NOISE * noise)
        found = np.zeros((2, m + 1))
        for k, (old, own, *_) in enumerate([*self._system.layout.split(p, auxiliary=False), u]):
            aims = np.maximum(_BITE * (_AIM * bounds[k] - np.abs(old)), least[k])
            found[:, k] = (np.abs(own) / aims).max(initial=0), np.abs(old + own).max(initial=0)
        found = np.nan_to_num(found, nan=1 / TINY)
        self._system.comm.Allreduce(MPI.IN_PLACE, found, MPI.MAX)
        return Verdict(float(found[0].max()), found[1], content[0] + content[1])

    def accept(self, verdict: Verdict, time: float) -> None:
        self.carried[:] = verdict.content, self.carried[0].copy()
        worse = verdict.errors > self.worst[0]
        self.worst[0, worse], self.worst[1, worse] = verdict.errors[worse], time

    def _defect(self, new: State, formula: Formula, earlier: Sequence[State]) -> np.ndarray:
        times = [state.time for state in earlier[: formula.order + 1]]
        higher, size = through(new.time, times), new.time - times[0]
        defect = self._gain(higher, new, earlier) * (formula.step / higher.step)
        defect -= self._gain(formula, new, earlier)
        if size < _CUT_SHORT * -np.diff(times).min():
            # Had a kink made the step so much shorter, the long history would hide its error.
            defect *= max((new.time - times[-1]) / size - formula.order, 1)
        return defect

    def _gain(self, formula: Formula, new: State, earlier: Sequence[State]) -> np.ndarray:
        """-step · B p, according to this formula."""
        changes = [new.content.array_r - old.content.array_r for old in earlier[: formula.order]]
        return np.array(formula.weights) @ changes - self._system.g.supplied(formula).array_r

    def _bounds(self, changes: np.ndarray) -> np.ndarray:
        floor = _FLOOR * self._yardstick.rounding(changes)
        return np.maximum(self._accuracy * changes, floor)
