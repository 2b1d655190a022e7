"""The warnings that only the results can give."""

from poroelastic.diagnostics.advection import AdvectionWatch
from poroelastic.diagnostics.overshoot import OvershootWatch
from poroelastic.physics.model import Model
from poroelastic.solvers.state import State, Watch, Yardstick


def watches(model: Model, first: State, yardstick: Yardstick) -> list[Watch]:
    """For a run that goes on from this state."""
    case, found = model.case, list[Watch]()
    if not case.model.monotone and case.model.formulation != "three-field":
        found += [OvershootWatch(model, i, first, yardstick) for i in range(model.fluid.m)]
    if case.heat and case.fluid:
        found.append(AdvectionWatch(model, first))
    return found
