"""A fit's own search and statistics, with a closed form in place of the runs."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from poroelastic.expressions.expression import POSITIVE
from poroelastic.fitting.findings import Findings, judge
from poroelastic.fitting.histories import Histories, Steps
from poroelastic.fitting.measurements import read_measurements
from poroelastic.fitting.parameters import Parameter, settings
from poroelastic.fitting.precision import ROUGH
from poroelastic.fitting.search import Search
from poroelastic.fitting.weights import Weights
from recovery.experiments import column, noise

NAMES = "top.uy", "base.p"
#: The times, in units of the column's time scale, and how many of `NAMES` are read.
RECORDS = {
    "26 readings": (np.geomspace(0.02, 3, 26), 1),
    "40 readings of each of two": (np.geomspace(0.02, 3, 40), 2),
    "100 even readings": (np.linspace(0.03, 3, 100), 1),
    "480 even readings": (np.linspace(0.03, 14.4, 480), 1),
}
_column = cache(column)


class _Formula:
    automatic = False

    def __init__(self, function: Callable[..., Sequence[np.ndarray]], times: np.ndarray) -> None:
        self._function, self._steps = function, Steps(times, np.ones(len(times)), np.empty(0))
        self.tried: list[dict[str, float]] = []

    def run(self, values: dict[str, float], *_: object) -> Histories:
        self.tried.append(values)
        return Histories(self._steps, dict(zip(NAMES, self._function(**values), strict=False)))


def fit_formula(
    function: Callable[..., Sequence[np.ndarray]],
    parameters: Sequence[Parameter],
    times: np.ndarray,
    readings: Sequence[np.ndarray],
    uncertainty: Mapping[str, object] | None = None,
) -> tuple[dict[str, float], Findings, list[dict[str, float]]]:
    """The values, the findings and all trials. `function` gives the columns at these times."""
    # The case only names the columns, so the times are moved into its run.
    clock = (times - times[0]) / (times[-1] - times[0]) * _column().case.time.end
    case, data = _column().case, {"time": clock, **dict(zip(NAMES, readings, strict=False))}
    measured = read_measurements(case, data, uncertainty or {}, {})
    trials: Any = _Formula(function, clock)
    first = trials.run(settings(parameters, np.zeros(len(parameters))), ROUGH)
    weights, columns = Weights(case, measured, first), measured.columns
    search = Search(parameters, trials, columns, weights, first, lambda _: None, lambda *_: None)
    findings = judge(search, search.converge(), parameters, columns, weights)
    return settings(parameters, search.best.variables), findings, trials.tried


def series_misses(times: np.ndarray, count: int, seed: int, memory: float) -> np.ndarray:
    """Of the modulus and the mobility, in standard errors, from readings with 1% of noise."""
    roots = np.pi * (np.arange(20) + 0.5)

    def histories(modulus: float, mobility: float) -> list[np.ndarray]:
        """Terzaghi's series for incompressible constituents, in units of the true values."""
        modes = np.exp(-np.outer(modulus * mobility * times, roots**2))
        return [(modes @ (2 / roots**2) - 1) / modulus, modes @ (2 * np.sin(roots) / roots)][:count]

    random = np.random.default_rng(seed)
    readings = [exact + 0.01 * noise(random, len(times), memory) for exact in histories(1, 1)]
    parameters = [Parameter(key, 1.0, POSITIVE, None) for key in ("modulus", "mobility")]
    values, findings, _ = fit_formula(histories, parameters, times, readings)
    found = np.array(list(values.values()))
    return (found - 1) / (found * findings.errors)
