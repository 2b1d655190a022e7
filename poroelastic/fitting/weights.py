"""How much each reading counts."""

import numpy as np

from poroelastic.case import Case
from poroelastic.fitting.histories import Histories
from poroelastic.fitting.measurements import Measurements, quantity_in
from poroelastic.plots.scales import ABSOLUTE_TEMPERATURE

#: Of the size of the readings: residuals that may be those of a false minimum.
POOR = 0.05
#: Of the change since t = 0: readings that span less have caught too little of it to be its scale.
_LEAST_SPAN = 0.1
#: A column with fewer readings for each parameter could be matched by chance.
_READINGS_FOR_A_SCATTER = 4
#: Of a column's size: no column is trusted further than this, as no model is that exact.
_LEAST_SCATTER = 1e-4


class Weights:
    """Arrays run over all readings, one column after another. A deviation is 1 / weight."""

    def __init__(self, case: Case, measurements: Measurements, first: Histories) -> None:
        columns = measurements.columns
        counts = [len(column.times) for column in columns]
        self.parts = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        self.readings = np.concatenate([column.values for column in columns])
        self.given = np.repeat([column.uncertainties is not None for column in columns], counts)
        kinds = {name: quantity_in(case, name) for name in first.columns}
        self._units = {name: quantity.unit or quantity.kind for name, quantity in kinds.items()}
        self._columns = columns
        self.measure(first)

    def measure(self, run: Histories) -> None:
        """Take from this run what the readings do not tell of their own size."""
        units = [self._units[column.name] for column in self._columns]
        sizes = {unit: self._size(unit, run) for unit in set(units)}
        #: The span of the readings, over all columns in the same unit.
        self.sizes = np.repeat([sizes[unit] for unit in units], [*map(len, self.parts)])
        #: The user's uncertainty, or else the size.
        self.yardsticks = self.sizes.copy()
        for column, part in zip(self._columns, self.parts, strict=True):
            if column.uncertainties is not None:
                self.yardsticks[part] = column.uncertainties

    def misfit(self, predictions: np.ndarray) -> float:
        return mean_size((predictions - self.readings) / self.yardsticks)

    def first_deviations(self) -> np.ndarray:
        shares = (self.yardsticks / self.sizes)[self.given]
        share = float(np.median(shares)) if len(shares) else 1.0
        return np.where(self.given, self.yardsticks, share * self.sizes)

    def deviations(self, predictions: np.ndarray, parameters: int) -> np.ndarray:
        """Each column's own scatter about a fit: the weights of the greatest likelihood."""
        shares = (predictions - self.readings) / self.sizes
        scatter = np.full(len(shares), mean_size(shares))
        for part in self.parts:
            if len(part) >= _READINGS_FOR_A_SCATTER * (parameters + 1):
                scatter[part] = mean_size(shares[part])
        estimated = np.maximum(scatter, _LEAST_SCATTER) * self.sizes
        return np.where(self.given, self.yardsticks, estimated)

    def _size(self, unit: str, run: Histories) -> float:
        """A column that is 0 by symmetry holds only rounding, so it must not set its own scale."""
        alike = [column for column in self._columns if self._units[column.name] == unit]
        modelled = [values for name, values in run.columns.items() if self._units[name] == unit]
        readings = np.concatenate([column.values for column in alike])
        starts = np.concatenate([np.full(len(c.times), run.columns[c.name][0]) for c in alike])
        change = np.fmin(np.abs(readings - starts), np.abs(readings)).max()
        span = max(np.ptp(column.values) for column in alike)
        if not any(np.ptp(column.times) for column in alike):  # a survey of one date
            span = np.ptp(readings)
            if unit != ABSOLUTE_TEMPERATURE:  # whose zero is no start
                change = np.abs(readings).max()
        span = max(span if span > _LEAST_SPAN * change else change, 1e-3 * np.abs(readings).max())
        noise = 1e-9 * max(np.abs(np.nan_to_num(values)).max() for values in modelled)
        return float(span if span > noise else 1e9 * noise or 1.0)


def mean_size(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
