"""The paper's delay system (3.2):  A u(t) = f(t) + Dᵀ p(t - τ),   (D u + C p)' + B p = g."""

from collections import deque
from collections.abc import Callable, Iterator

from petsc4py import PETSc

from poroelastic.preconditioners.options import Options
from poroelastic.solvers.elliptic import TIGHT, EllipticStage
from poroelastic.solvers.level import Level
from poroelastic.solvers.parabolic import ParabolicStage
from poroelastic.solvers.steps.formulas import euler
from poroelastic.solvers.system import StepEquation, System


def delayed_levels(
    system: System,
    options: Options,
    history: Callable[[float], PETSc.Vec],
    delay: float,
    substeps: int,
    steps: int,
) -> Iterator[Level]:
    """Implicit Euler with `substeps` steps to a delay. `history` gives p on [-delay, 0]."""
    size = delay / substeps
    elliptic = EllipticStage(system, options, steps)
    parabolic = ParabolicStage(system, options, stabilized=False)
    parabolic.set_step(size, steps)
    past = deque(history(k * size) for k in range(-substeps, 1))
    level = Level(0.0, system.new_u(), past[-1].copy(), system.new_p())
    elliptic.solve(level.u, past[0], 0.0, TIGHT)
    system.content(level.u, level.p, level.content)
    previous = system.new_p()
    for n in range(1, steps + 1):
        yield level
        level.content.copy(previous)
        level.time = n * size
        past.rotate(-1)
        elliptic.solve(level.u, past[0], level.time)
        parabolic.solve(
            level.p, level.u, StepEquation(euler(level.time, size), previous), level.content
        )
        level.p.copy(past[-1])
    yield level
