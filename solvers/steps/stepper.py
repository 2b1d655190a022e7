"""The latest states of a run, and the one loop that advances them."""

from collections.abc import Iterable, Iterator, Sequence

from petsc4py import PETSc

from poroelastic.preconditioners.linear import require_finite
from poroelastic.process import garbage
from poroelastic.solvers.balance import FluidBalance
from poroelastic.solvers.loads import combine
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import Equation, Outlook, State, Yardstick
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.system import System

#: Automatic steps grow, so a solver is built for twice the step, and then serves about so many.
_AUTOMATIC_USES = 50


class Stepper:
    """Keeps `depth` states, newest first. Two attempts can be held at a time."""

    def __init__(self, system: System, scheme: Scheme, yardstick: Yardstick, depth: int) -> None:
        self._system, self._scheme, self.yardstick = system, scheme, yardstick
        self.states = [State.of(system) for _ in range(depth)]
        self._spare = [State.of(system) for _ in range(2)]
        self._sum, self.balance = system.new_p(), FluidBalance(system)

    @property
    def scheme(self) -> Scheme:
        return self._scheme.current

    def attempt(
        self, formula: Formula, earlier: Sequence[State], outlook: Outlook | None = None
    ) -> State:
        """The result of a step from the `earlier` states, which stay as they are."""
        new = next(state for state in self._spare if state is not earlier[0])
        new.time, new.formula, new.flow = formula.time, formula, earlier[0].flow
        new.stored, new.lagged = None, False
        outlook = outlook or Outlook(2 * formula.step, _AUTOMATIC_USES)
        self.scheme.step(new, Equation(formula, self._history(formula, earlier), earlier, outlook))
        return new

    def run(self, attempts: Iterable[State]) -> Iterator[State]:
        """Make each attempt the newest state. It stays valid until the next but one."""
        for new in attempts:
            assert new.formula is not None
            require_finite(new.p.norm() + new.u.norm(), f"The solution at t = {new.time:g}")
            self.balance.record(self._history(new.formula, self.states), new)
            others = [state for state in self._spare if state is not new]
            self.states, self._spare = [new, *self.states[:-1]], [self.states[-1], *others]
            if not new.lagged:
                self.yardstick.extend(self.yardstick.change(new))
            if self._system.varying:
                garbage.release(self._system.comm)  # the earlier matrices
            yield new

    def _history(self, formula: Formula, earlier: Sequence[State]) -> PETSc.Vec:
        combine(self._sum, formula.weights, [state.content for state in earlier])
        return self._sum
