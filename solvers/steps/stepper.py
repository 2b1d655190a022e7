"""The latest states of a run, and the one loop that advances them."""

from collections.abc import Iterable, Iterator, Sequence

from poroelastic.preconditioners.linear import require_finite
from poroelastic.process import garbage
from poroelastic.solvers.balance import FluidBalance
from poroelastic.solvers.loads import combine
from poroelastic.solvers.schemes.scheme import Outlook, Scheme
from poroelastic.solvers.state import Equation, State, Yardstick
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.system import System

#: Automatic steps grow, so a solver is built for twice the step, and then serves about so many.
_AUTOMATIC_USES = 50


class Stepper:
    """Keeps `depth` states, newest first. Two attempts can be held at a time."""

    def __init__(self, system: System, scheme: Scheme, yardstick: Yardstick, depth: int) -> None:
        self._system, self.scheme, self.yardstick = system, scheme, yardstick
        self.states = [State.of(system) for _ in range(depth)]
        self._spare = [State.of(system) for _ in range(2)]
        self._history, self.balance = system.new_p(), FluidBalance(system)

    def attempt(
        self, formula: Formula, earlier: Sequence[State], outlook: Outlook | None = None
    ) -> State:
        """The result of a step from the `earlier` states, which stay as they are."""
        new = next(state for state in self._spare if state is not earlier[0])
        new.time, new.formula, new.flow = formula.time, formula, earlier[0].flow
        new.stored, new.lagged = None, False
        outlook = outlook or Outlook(2 * formula.step, _AUTOMATIC_USES)
        self.scheme.step(new, self._equation(formula, earlier), earlier, outlook)
        return new

    def run(self, attempts: Iterable[State]) -> Iterator[State]:
        """Make each attempt the newest state. It stays valid until the next but one."""
        for new in attempts:
            assert new.formula is not None
            require_finite(new.p.norm() + new.u.norm(), f"The solution at t = {new.time:g}")
            self.balance.record(self._equation(new.formula, self.states), new)
            others = [state for state in self._spare if state is not new]
            self.states, self._spare = [new, *self.states[:-1]], [self.states[-1], *others]
            if not new.lagged:
                self.yardstick.extend(self.yardstick.change(new))
            if self._system.varying:
                garbage.release(self._system.comm)  # the earlier matrices
            yield new

    def _equation(self, formula: Formula, earlier: Sequence[State]) -> Equation:
        combine(self._history, formula.weights, [state.content for state in earlier])
        return Equation(formula, self._history)
