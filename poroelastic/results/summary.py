"""summary.json."""

import math
import platform
from importlib.metadata import version
from typing import Any

from petsc4py import PETSc

from poroelastic.physics.model import Model
from poroelastic.solvers.integration import SOLVERS, Integration
from poroelastic.version import VERSION

FORMAT = 1


def summarise(
    model: Model,
    integration: Integration,
    steps: int,
    norms: dict[str, float],
    seconds: dict[str, float],
) -> dict[str, Any]:
    stepper, solvers = integration.stepper, integration.solvers
    control, sweeping = integration.control, integration.sweeping
    measured = {"coupling": finite(integration.measured.value)} if integration.measured else {}
    return {
        "format": FORMAT,
        "scheme": integration.plan.scheme,
        "reason": integration.plan.reason,
        "order": model.case.time.order,
        "coupling_bound": finite(model.strength.bound),
        **measured,
        "steps": steps,
        "rejected_steps": control.rejected if control else 0,
        "time_error": control.estimate if control else None,
        "time": stepper.states[0].time,
        "ranks": model.domain.comm.size,
        "unknowns": model.unknowns,
        "seconds": seconds,
        "solvers": {name: solver.method for name, solver in solvers.items()},
        "solves": integration.solves(),
        "iterations": _mean_iterations(integration),
        "sweeps": sweeping.sweeps.sweeps / max(sweeping.steps, 1) if sweeping else 0.0,
        "norms": norms,
        **{
            f"{word}_balance": ledger.relative_defect
            for word, ledger in zip(("fluid", "heat"), stepper.balance.ledgers, strict=False)
        },
        "si_units": model.case.uses_units,
        "versions": {
            "poroelastic": VERSION,
            "firedrake": version("firedrake"),
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "numpy": version("numpy"),
            "python": platform.python_version(),
        },
    }


def _mean_iterations(integration: Integration) -> dict[str, float]:
    """Per solve, in the steps."""
    means = dict.fromkeys(SOLVERS, 0.0)
    for name, solver in integration.solvers.items():
        solves, iterations = integration.before.get(name, (0, 0))
        means[name] = (solver.iterations - iterations) / max(solver.solves - solves, 1)
    return means


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
