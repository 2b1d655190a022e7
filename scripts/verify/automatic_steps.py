"""The error of automatic steps over its bound, at every node and every step."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mpi4py import MPI

from poroelastic import Case
from poroelastic.simulation import Engine
from poroelastic.solvers.system import System
from verify.comparisons import Comparison, Curve
from verify.exact_in_time import Modes, whole
from verify.step_cases import CASES

ACCURACIES = (1e-2, 1e-3, 1e-4)
#: Of the bound: a run whose error stays under this has taken needlessly many steps.
_NEEDLESS = 0.1


@dataclass(frozen=True, eq=False)
class Outcome:
    times: np.ndarray
    #: Error over bound, by time and field: each network's pressure, and then u.
    shares: np.ndarray
    #: The run's own estimate of the largest of them.
    estimate: float
    rejected: int
    warnings: list[str]

    @property
    def worst(self) -> float:
        return float(self.shares.max())


def measure(case: Case, knots: Sequence[float] = ()) -> Outcome:
    """Run a case, and compare it with the exact solution in time on its mesh."""
    engine = Engine(case)
    integration, first = engine.integration, engine.start()
    control, system, accuracy = integration.control, integration.system, case.time.accuracy
    assert control and accuracy
    first_u, first_p, content = map(whole, (first.u, first.p, first.content))
    integration.prepare()
    rows = [(level.time, whole(level.u), whole(level.p)) for level in integration.states()]
    times, u, p = map(np.array, zip(*rows, strict=True))

    steps = np.diff(times, prepend=0)
    modes = Modes(system, np.exp(np.log(steps).mean()))
    exact_u, exact_p = modes.history(content, times, knots)
    m, kept = len(system.layout), _reported(system)
    p, exact_p, first_p = p[:, kept], exact_p[:, kept], first_p[kept]
    fields = [(p[:, i::m], exact_p[:, i::m], first_p[i::m]) for i in range(m)]
    shares = [
        np.abs(computed - exact).max(axis=1) / (accuracy * np.abs(exact - start).max())
        for computed, exact, start in [*fields, (u, exact_u, first_u)]
    ]
    estimate = control.estimate / accuracy
    return Outcome(times, np.array(shares).T, estimate, control.rejected, engine.warnings)


def automatic_steps(folder: Path) -> list[Comparison]:
    """Prints the table of the manual as it goes."""
    comparisons = []
    for accuracy in ACCURACIES:
        curves = []
        for name, (make, knots) in CASES.items():
            outcome = measure(make().replace({"time.accuracy": accuracy}), knots)
            times, shares = outcome.times, outcome.shares
            steps = np.arange(1, len(times) + 1) / len(times)
            curves.append(Curve(name, steps, shares.max(axis=1), np.zeros(len(times))))
            if MPI.COMM_WORLD.rank == 0:
                print(
                    f"{name:12} accuracy {accuracy:.0e}: {len(times):5} steps, error over bound "
                    f"{shares[:, :-1].max():.2f} (p), {shares[:, -1].max():.2f} (u), "
                    f"estimated {outcome.estimate:.2f}",
                    flush=True,
                )
        labels = f"Automatic steps, accuracy {accuracy:g}", "share of the steps", "error / bound"
        comparisons.append(Comparison(*labels, curves, 1, least=_NEEDLESS))
    return comparisons


def _reported(system: System) -> np.ndarray:
    """A mask of the pressures that a user sees."""
    mask = system.new_p()
    mask.set(0)
    mask.array[:] = system.layout.spread(np.ones(len(system.layout)), auxiliary=0)
    return whole(mask) > 0
