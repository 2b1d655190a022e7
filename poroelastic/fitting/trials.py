"""Running the case at one set of values after another, without files."""

import signal
from collections.abc import Iterator, Mapping

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.diagnostics import model_warnings
from poroelastic.errors import ComputationError, InputError, Interrupted, suggest
from poroelastic.fitting.histories import Histories, Steps
from poroelastic.fitting.measurements import Measurements
from poroelastic.fitting.precision import Precision
from poroelastic.fitting.reuse import take_over
from poroelastic.probes import Probes
from poroelastic.process import garbage
from poroelastic.process.failure import ending_together
from poroelastic.simulation import Engine
from poroelastic.solvers.integration import Integration
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.formulas import through

#: Of a single solve that no sweep corrects.
_SOLVER_TOLERANCE = 1e-8


class _SilentEngine(Engine):
    """The warnings about a trial would be about values that nobody has chosen."""

    def say(self, state: int, message: str) -> None:
        pass


class Trials:
    """`signals` is where the signals are noted that ask for a stop."""

    def __init__(
        self, case: Case, measurements: Measurements, comm: MPI.Comm, signals: list[int]
    ) -> None:
        self._case, self._measurements, self._comm = case, measurements, comm
        if self.automatic and (first := measurements.first_time):
            # The first step is of first order, and so is no guide to the times within it.
            times = [*(case.output.times or ()), min(first, case.time.end)]
            self._case = case.replace({"output.times": times})
        self._signals = signals
        self._engine: Engine | None = None
        self.count = 0

    def run(
        self, settings: Mapping[str, float], precision: Precision, steps: Steps | None = None
    ) -> Histories:
        """Automatic steps give way to `steps`, so that close runs differ by their values alone."""
        self.count += 1
        with ending_together(self._comm):
            self._stop_if_asked()
            engine = self._build({**settings, **precision.settings(self._case)})
            histories = self._comm.bcast(self._integrate(engine, steps))
            self._engine = engine
            for name in (column.name for column in self._measurements.columns):
                if name not in histories.columns:
                    raise InputError(
                        f"{name}: the probes give no such column on this mesh. "
                        f"{suggest(name, histories.columns)}"
                    )
            if not np.isfinite(histories.predictions(self._measurements.columns)).all():
                raise ComputationError("A probe's value is not finite at the time of a reading.")
        return histories

    def warnings(self) -> list[str]:
        """Those that a run would give at the values of the last trial."""
        engine = self._engine
        return [*engine.warnings, *model_warnings(engine.model)] if engine else []

    @property
    def automatic(self) -> bool:
        return self._case.time.accuracy is not None

    @property
    def dimension(self) -> int:
        return self._engine.model.domain.dimension if self._engine else 0

    def _build(self, settings: Mapping[str, float]) -> Engine:
        case, earlier = self._case.replace(settings), self._engine
        garbage.release(self._comm, cycles=earlier is not None and earlier.model.unknowns > 20_000)
        engine = _SilentEngine(case, self._comm, earlier.model.domain if earlier else None)
        if earlier:
            take_over(engine, earlier)
        return engine

    def _integrate(self, engine: Engine, steps: Steps | None) -> Histories:
        integration, probes = engine.integration, Probes(engine.model)
        times, orders, rows = [0.0], [0], [probes.read(engine.start())]
        integration.prepare()
        if integration.plan.scheme != "fixed-stress":  # whose sweeps set their own tolerances
            for solver in integration.solvers.values():
                ksp = solver.krylov.ksp
                ksp.setTolerances(rtol=min(ksp.rtol, _SOLVER_TOLERANCE))
        replay = _replayed(integration, steps) if steps and integration.automatic else None
        for state in integration.states(replay, until=self._measurements.last_time):
            times.append(state.time)
            orders.append(state.formula.order if state.formula else 0)
            rows.append(probes.read(state))
            self._stop_if_asked()
        taken = Steps(np.array(times), np.array(orders), integration.timeline.jumps)
        return Histories(taken, dict(zip(probes.columns, np.array(rows).T, strict=True)))

    def _stop_if_asked(self) -> None:
        if number := self._comm.allreduce(max(self._signals, default=0), MPI.MAX):
            raise Interrupted(f"Stopped by {signal.Signals(number).name}.", number)


def _replayed(integration: Integration, steps: Steps) -> Iterator[State]:
    stepper, times = integration.stepper, steps.following(integration.timeline.jumps)
    for time, order in zip(times[1:].tolist(), steps.orders[1:], strict=True):
        earlier = [state.time for state in stepper.states[:order]]
        yield stepper.attempt(through(time, earlier), stepper.states)
