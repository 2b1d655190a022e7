"""A run's fields and probes, in SI."""

from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from poroelastic import State
from soak.cases import SI, Units, case_of
from soak.descriptions import REFERENCE_TEMPERATURE, Draw
from soak.elements import Grid, Space
from soak.internals import solve

#: Automatic steps that need more have lost their way. A draw has a few jumps, each of which can
#: start a transient over twelve decades of time, at up to 40 steps a decade.
MOST_STEPS = 3000


@dataclass(frozen=True)
class History:
    scheme: str
    times: np.ndarray
    #: By time, node and axis.
    displacement: np.ndarray
    #: By time, network and node. Heat has T - T₀.
    pressures: np.ndarray
    #: Of the displacement and of the pressures.
    spaces: tuple[Space, Space]
    #: These two are in the run's own units. The probes' columns are by time.
    states: tuple[State, ...]
    probes: dict[str, np.ndarray]
    domain: object

    @property
    def single_sweeps(self) -> bool:
        return self.scheme in ("semi-explicit", "stabilized")


def history(draw: Draw, units: Units = SI, after: History | None = None) -> History:
    """`after` is a run in SI of the same body, which lends what it has set up."""
    with closing(solve(case_of(draw, units), draw.as_if_large, after and after.domain)) as steps:
        states, readings, schemes, domains = zip(*islice(steps, MOST_STEPS), strict=True)
    if len(states) == MOST_STEPS:
        raise RuntimeError(f"{MOST_STEPS} steps reach only t = {states[-1].time:g}")
    if after and units == SI:
        spaces = after.spaces
    else:
        grid = Grid(draw, states[0].displacement.function_space().mesh(), units.length)
        spaces = Space(grid, states[0].displacement), Space(grid, states[0].pressures[0])
    pressures = np.array([[spaces[1].values(p) for p in state.pressures] for state in states])
    pressures *= [[units.of(network)] for network in draw.networks]
    pressures -= [[REFERENCE_TEMPERATURE * network.heat] for network in draw.networks]
    return History(
        scheme=schemes[-1],
        times=np.array([state.time for state in states]) * units.time,
        displacement=np.array([spaces[0].values(s.displacement) for s in states]) * units.length,
        pressures=pressures,
        spaces=spaces,
        states=states,
        probes={name: np.array([row[name] for row in readings]) for name in readings[0]},
        domain=domains[0],
    )
