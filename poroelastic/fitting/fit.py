"""A whole fit: from a case and its measurements to the result and its files."""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case, load_case
from poroelastic.errors import ComputationError, InputError, Interrupted
from poroelastic.fitting import picture, wording
from poroelastic.fitting.files import CASE, PICTURE, FitFolder
from poroelastic.fitting.findings import Findings, judge
from poroelastic.fitting.measurements import Measured, Measurements, read_measurements
from poroelastic.fitting.parameters import Parameter, read_parameters, settings
from poroelastic.fitting.precision import ROUGH
from poroelastic.fitting.search import Point, Search
from poroelastic.fitting.trials import Trials
from poroelastic.fitting.weights import Weights
from poroelastic.process.collective import on_root
from poroelastic.process.failure import ending_together
from poroelastic.results.folder import require_shared
from poroelastic.running import deferred_signals

log = logging.getLogger("poroelastic")


def fit(
    case: Case | str | PathLike[str],
    measured: Measured,
    vary: str | Sequence[str],
    out: str | PathLike[str] | None = None,
    *,
    uncertainty: Mapping[str, object] | None = None,
    format: Mapping[str, object] | None = None,
    overwrite: bool = False,
    comm: MPI.Comm | None = None,
) -> dict[str, Any]:
    """Do what `poroelastic fit` does, and return what it writes to fit.json.

    `measured` is a file, or a mapping of "time" and of columns of probes.csv to readings in SI.
    `vary` has keys as --set takes them. Files are written only if `out` names a folder. A fit that
    does not converge logs a warning, and returns its best point with "converged" false.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    with ending_together(comm), ExitStack() as stack:
        case = case if isinstance(case, Case) else load_case(Path(case))
        parameters = read_parameters(case, [vary] if isinstance(vary, str) else list(vary))
        given = uncertainty or {}, format or {}
        measurements = on_root(comm, lambda: read_measurements(case, measured, *given))
        if measurements.count <= len(parameters):
            raise InputError(
                f"--vary: a fit needs more readings than keys, but has {measurements.count} for "
                f"{len(parameters)}. Zeros at the start of a record do not count. Vary fewer keys."
            )
        folder = None if out is None else FitFolder(Path(out), overwrite)
        if folder:
            stack.callback(folder.release)
            require_shared(comm, folder.path)
            on_root(comm, lambda: folder.claim(create=False))
        trials = Trials(case, measurements, comm, stack.enter_context(deferred_signals()))
        return _Fit(case, parameters, measurements, trials, folder, comm).run()


class _Fit:
    """Runs the guess as it is built, so that a case that cannot run is refused as `run` does."""

    def __init__(
        self,
        case: Case,
        parameters: Sequence[Parameter],
        measurements: Measurements,
        trials: Trials,
        folder: FitFolder | None,
        comm: MPI.Comm,
    ) -> None:
        self._case, self._measurements, self._trials = case, measurements, trials
        self._folder, self._comm = folder, comm
        for line in filter(None, (*case.information, measurements.information)):
            self._say(logging.INFO, line)
        for notice in measurements.notices:
            self._say(logging.WARNING, notice)
        self._first = trials.run({}, ROUGH)
        self._weights = Weights(case, measurements, self._first)
        self._parameters = [self._sized(p) if p.lacks_size else p for p in parameters]

    def run(self) -> dict[str, Any]:
        columns = self._measurements.columns
        problem = self._parameters, self._trials, columns, self._weights, self._first
        search = Search(*problem, self._improved, self._failed)
        if folder := self._folder:
            on_root(self._comm, lambda: folder.claim(create=True))
        self._improved(search.best)
        try:
            arrived = search.converge()
            of_the_run = self._trials.warnings()  # before `judge` tries values far away
            findings = judge(search, arrived, self._parameters, columns, self._weights)
        except Interrupted as stop:
            self._finish(search.best, Findings("it was stopped"))
            kept = f" To go on, fit {folder.path / CASE}, which holds it." if folder else ""
            best = wording.values(self._parameters, search.best.variables)
            raise Interrupted(f"{stop} The best point is {best}.{kept}", stop.signal) from None
        warnings = list(dict.fromkeys([*of_the_run, *findings.warnings]))
        for warning in warnings:
            self._say(logging.WARNING, warning)
        result = self._finish(search.best, replace(findings, warnings=warnings))
        self._say(logging.INFO, wording.report(self._parameters, result))
        if findings.failure:
            self._say(logging.WARNING, result["warnings"][-1])
        return result

    def _sized(self, parameter: Parameter) -> Parameter:
        """For a guess of 0: the change that would move the model by the span of the readings."""
        columns, scale = self._measurements.columns, parameter.scale or 1.0
        for change in scale * 10.0 ** np.arange(-12, 13, 3):
            try:
                moved = self._trials.run({parameter.key: change}, ROUGH, self._first.steps)
            except (InputError, ComputationError):
                break
            difference = moved.predictions(columns) - self._first.predictions(columns)
            if (effect := np.abs(difference / self._weights.sizes).max()) > 1e-3:
                return replace(parameter, scale=float(change / effect))
        return parameter

    def _improved(self, point: Point) -> None:
        values = wording.values(self._parameters, point.variables)
        misfit = self._weights.misfit(point.predictions)
        self._say(logging.INFO, f"run {self._trials.count}  misfit {misfit:.4g}  {values}")
        self._write(point, Findings("it was still running"))

    def _failed(self, variables: np.ndarray, error: Exception) -> None:
        values = wording.values(self._parameters, variables)
        self._say(logging.INFO, f"run {self._trials.count}  failed at {values}. {error}")

    def _finish(self, point: Point, findings: Findings) -> dict[str, Any]:
        result = self._write(point, findings)
        if self._folder:
            what = self._case, self._trials.dimension, self._measurements.columns, point.histories
            path = self._folder.path / PICTURE
            on_root(self._comm, lambda: picture.draw(*what, path))
        return result

    def _write(self, point: Point, findings: Findings) -> dict[str, Any]:
        result = self._comm.bcast(self._result(point, findings))
        if folder := self._folder:
            on_root(self._comm, lambda: folder.write(self._fitted(point), result))
        return result

    def _fitted(self, point: Point) -> Case:
        """With bare numbers in SI, unless the case would then cease to say that it is in SI."""
        case = self._case.replace(settings(self._parameters, point.variables))
        if case.uses_units == self._case.uses_units:
            return case
        pairs = zip(self._parameters, point.variables, strict=True)
        return case.replace({p.key: wording.quantity(p, p.value(x), 15) for p, x in pairs})

    def _result(self, point: Point, findings: Findings) -> dict[str, Any]:
        count = len(self._parameters)
        errors = np.full(count, np.nan) if findings.errors is None else findings.errors
        failure = [f"The fit has not converged: {findings.failure}."] if findings.failure else []
        return {
            "parameters": {
                p.key: {
                    "value": p.value(x),
                    "standard_error": None if math.isnan(error) else float(p.slope(x) * error),
                }
                for p, x, error in zip(self._parameters, point.variables, errors, strict=True)
            },
            "correlation": None if findings.correlation is None else findings.correlation.tolist(),
            "misfit": self._weights.misfit(point.predictions),
            "evaluations": self._trials.count,
            "converged": not failure,
            "warnings": [*self._measurements.notices, *findings.warnings, *failure],
        }

    def _say(self, level: int, message: str) -> None:
        if self._comm.rank == 0:
            log.log(level, "%s", message)
