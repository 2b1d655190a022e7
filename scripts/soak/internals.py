"""All that the soak test knows of the package beyond its public names."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from itertools import chain
from unittest.mock import patch

from poroelastic import Case, State
from poroelastic.probes import Probes
from poroelastic.process import garbage
from poroelastic.simulation import Engine
from poroelastic.solvers.reduced import basis


def solve(
    case: Case, as_if_large: bool, like: object = None
) -> Iterator[tuple[State, dict, str, object]]:
    """At each time: the state, the probes' readings, the scheme, and a `like` for other runs.

    `like` lends its mesh where that is the same, and spares a second survey for warnings.
    """
    with ExitStack() as patches:
        if as_if_large:
            # A tiny problem never fills its basis as a user's does.
            patches.enter_context(patch.object(basis, "MOST", 24))
        engine = Engine(case, like=like)
        model, first = engine.model, engine.start()
        probes = Probes(model)
        if hasattr(formulation := model.fluid.formulation, "conductance"):
            # Each three-field flux assembles it anew, which costs more than a step here.
            formulation.conductance = cache(formulation.conductance)
        for step, level in enumerate(chain([first], engine.integration.states())):
            garbage.release(engine.comm)
            readings = dict(zip(probes.columns, probes.read(level), strict=True))
            for line, table in zip(probes.lines, probes.profiles(level), strict=True):
                names = (f"{line.name}.{quantity}" for quantity in line.quantities)
                readings |= dict(zip(names, table.T, strict=True))
            state = State(step, level.time, engine.fields(level))
            yield state, readings, engine.integration.plan.scheme, model.domain
