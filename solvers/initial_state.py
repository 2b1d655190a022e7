"""The state at t = 0."""

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.options import Options
from poroelastic.solvers.elliptic import TIGHT, EllipticStage
from poroelastic.solvers.iteration import Stopping, Sweeps
from poroelastic.solvers.level import Level, Yardstick
from poroelastic.solvers.parabolic import StorageSolver, storage_matrix
from poroelastic.solvers.steps.formulas import euler
from poroelastic.solvers.system import StepEquation, System


def start(
    system: System,
    elliptic: EllipticStage,
    options: Options,
    level: Level,
    pressure: PETSc.Vec,
    strike: Stopping | None,
) -> None:
    """Balance `pressure`; or, with `strike`, load a body at rest before any fluid can move."""
    level.time, level.formula, level.stored = 0.0, None, None
    level.u.set(0)
    pressure.copy(level.p)
    elliptic.solve(level.u, level.p, 0.0, TIGHT)
    system.content(level.u, level.p, level.content)
    if strike is None:
        return
    at_rest, storage = system.C * pressure, storage_matrix(system, stabilized=True)
    # Prescribed pressures do not act yet, so these sweeps cannot share the steps' basis.
    inverse = StorageSolver(storage, np.empty(0, int), options)
    yardstick = Yardstick(system, storage)
    yardstick.begin(level.u.array_r, level.p.array_r)
    sweeps = Sweeps(system, elliptic, inverse.invert, storage, strike, yardstick)
    sweeps.solve(level, StepEquation(euler(0.0, 0.0), at_rest))
    at_rest.copy(level.content)
