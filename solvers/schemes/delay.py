"""The paper's delay system (3.2):  A u(t) = f(t) + Dᵀ p(t - τ),   (D u + C p)' + B p = g."""

from collections import deque
from collections.abc import Sequence

from petsc4py import PETSc

from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import Equation, Outlook, State
from poroelastic.solvers.system import System


class Delayed(Scheme):
    """Implicit Euler. `past` is p at the ends of the steps that span one delay before t = 0."""

    def __init__(self, system: System, options: Options, past: Sequence[PETSc.Vec]) -> None:
        self._system, self._past = system, deque(past)
        self._stage = FlowStage(system, system.C, options)
        self.solvers = {"elliptic": system.skeleton.solver, "parabolic": self._stage.solver}

    def start(self, first: State) -> None:
        self._past[-1].copy(first.p)
        self._system.skeleton.balance(first.u, self._past[0], 0.0, TIGHT)
        self._system.content(first.u, first.p, first.content)

    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        self._stage.prepare(step, flow, outlook.uses)

    def step(self, new: State, equation: Equation) -> None:
        equation.earlier[0].u.copy(new.u)
        equation.earlier[0].p.copy(new.p)
        self._past.rotate(-1)
        self._system.skeleton.balance(new.u, self._past[0], new.time)
        self.prepare(equation.formula.step, new.flow, equation.outlook)
        self._stage.solve(new.p, new.u, equation, new.content, goes_on=False)
        new.p.copy(self._past[-1])
        new.lagged = True
