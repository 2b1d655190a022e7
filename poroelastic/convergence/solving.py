"""One run of a study."""

import logging
import time
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.convergence import norms
from poroelastic.convergence.solution import Field, Solution
from poroelastic.convergence.table import Run
from poroelastic.physics.fields import by_network
from poroelastic.simulation import Engine
from poroelastic.solvers.state import State


@dataclass(frozen=True)
class Solved:
    run: Run
    last: Solution
    #: Each quantity's norm at the time of its largest value; zero if that is mere rounding.
    peaks: dict[str, float]
    #: The reference temperature, by which the solution's temperature is lowered.
    offset: float


def solve(case: Case, comm: MPI.Comm, warn: bool) -> Solved:
    started, engine = time.perf_counter(), _engine(case, comm, warn)
    model, integration = engine.model, engine.integration
    state, steps = engine.start(), 0
    peaks = _Peaks(engine, state)
    integration.prepare()
    for state in integration.states():
        steps += 1
        peaks.note(state)
    if warn:
        engine.warn_of_unused_options()
    last = _solution(engine, state)
    run = Run(
        cells=int(comm.allreduce(model.domain.size)),
        unknowns=model.unknowns,
        h=last.mean_cell_size(comm),
        steps=steps,
        step=case.time.end / steps if case.time.accuracy else _longest_step(case),
        scheme=integration.plan.scheme,
        seconds=comm.bcast(time.perf_counter() - started),
        accuracy=case.time.accuracy,
    )
    return Solved(run, last, peaks.norms(), model.fluid.networks[-1].offset)


class _Peaks:
    """The states at which each pressure, and then u, is largest."""

    def __init__(self, engine: Engine, first: State) -> None:
        self._engine, self._yardstick = engine, engine.integration.yardstick
        relative = engine.case.output.displacement_from == "initial"
        self._origin = first.u.array_r * relative
        self._names = [*by_network(engine.model, "p"), "u"]
        self._sizes = self._largest(first)
        self._states = [
            State(0.0, first.u.copy(), first.p.copy(), first.content, first.flow)
            for _ in self._names
        ]

    def note(self, state: State) -> None:
        sizes = self._largest(state)
        for k in np.flatnonzero(sizes > self._sizes):
            state.u.copy(self._states[k].u)
            state.p.copy(self._states[k].p)
            self._sizes[k], self._states[k].time = sizes[k], state.time

    def norms(self) -> dict[str, float]:
        found: dict[str, float] = {}
        real = self._sizes > 100 * self._yardstick.rounding(self._sizes)
        for name, state, counts in zip(self._names, self._states, real, strict=True):
            sizes = norms.sizes(_solution(self._engine, state), [name], self._engine.comm)
            found |= sizes if counts else dict.fromkeys(sizes, 0.0)
        return found

    def _largest(self, state: State) -> np.ndarray:
        return self._yardstick.largest(state.u.array_r - self._origin, state.p.array_r)


def _engine(case: Case, comm: MPI.Comm, warn: bool) -> Engine:
    log = logging.getLogger("poroelastic")
    disabled, log.disabled = log.disabled, log.disabled or not warn  # notices would only repeat
    try:
        return Engine(case, comm)
    finally:
        log.disabled = disabled


def _solution(engine: Engine, state: State) -> Solution:
    model, domain, shown = engine.model, engine.model.domain, engine.fields(state)
    fields = {"u": Field.of(shown.displacement, domain)}
    named = zip(by_network(model, "p"), shown.pressures, model.fluid.networks, strict=True)
    for name, pressure, network in named:
        fields[name] = Field.of(pressure, domain, network.offset)
    geometry = Field(domain.geometry, domain.corners())
    return Solution(domain.cell, geometry, fields, domain.axisymmetric)


def _longest_step(case: Case) -> float:
    schedule = case.time.schedule
    starts = [0.0, *(until for until, _ in schedule[:-1])]
    return max((end - start) / n for start, (end, n) in zip(starts, schedule, strict=True))
