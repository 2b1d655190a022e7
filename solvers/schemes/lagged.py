"""One sweep a step: the paper's scheme, its second order, and its stabilized form."""

from collections.abc import Mapping
from typing import Any

from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.loads import combine
from poroelastic.solvers.schemes.converged import FixedStress
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import Equation, Outlook, State
from poroelastic.solvers.system import System

#: The steps that are converged, from one with a jump on. After so many, one sweep stays within
#: twice the implicit error on Terzaghi's column, at any ρ that `auto` lags.
SETTLING_STEPS = 6


class Lagged(Scheme):
    """The paper's (3.1) and (4.1), with the predicted pressure p*, and with L if the stage has it.

    A u = f + Dᵀ p*
    D u + C p + L (p - p*) + τ B p = history + τ g

    `sweeping` takes the Euler steps with which BDF2 starts; with `settles`, those after a jump.
    """

    def __init__(self, system: System, sweeping: FixedStress, order: int, settles: bool) -> None:
        self._system, self._sweeping, self._stage = system, sweeping, sweeping.stage
        self._order, self._settling_steps, self._settling = order, SETTLING_STEPS * settles, 0
        self.solvers = sweeping.solvers

    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        self._stage.prepare(outlook.usual, flow, outlook.uses)

    def step(self, new: State, equation: Equation) -> None:
        system, formula, u, p = self._system, equation.formula, new.u, new.p
        settling = self._settling_steps if equation.outlook.abrupt else self._settling
        self._settling = max(settling - 1, 0)
        if settling or formula.order < self._order:
            return self._sweeping.current.step(new, equation)
        earlier, weights = equation.earlier, formula.predictor
        combine(p, weights, [state.p for state in earlier])
        combine(u, weights, [state.u for state in earlier])
        self._sweeping.reload(u, p, new.time, [*zip(weights, formula.earlier, strict=True)])
        new.flow, new.lagged = system.flow_at(u, p, new.time), True  # u is known, so B is too
        self.prepare(formula.step, new.flow, equation.outlook)
        self._stage.solve(p, u, equation, new.content, goes_on=earlier[0].lagged)
        system.skeleton.balance(u, p, new.time)

    def memory(self) -> dict[str, Any]:
        return {"settling": self._settling}

    def restore(self, memory: Mapping[str, Any]) -> None:
        self._settling = memory.get("settling", self._settling_steps * memory.get("restless", 0))
        self._sweeping.restore(memory)
