"""The time axis of a history: linear, logarithmic or in dates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from poroelastic.plots.axes import set_ticks, value_range
from poroelastic.plots.scales import DAY, Scale, Units, power_of_ten

# A history calls for a logarithmic axis if most of its change falls in this share of the run.
_EARLY = 0.05
# For ticks that are years, months, days, hours, minutes and seconds apart.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_FIRST_TICKS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
_CORNERS = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]


class _FewDates(dates.AutoDateLocator):
    """Five labels touch in a narrow panel, and a lower `maxticks` leaves some spans no interval."""

    def __call__(self) -> list[float]:
        ticks = list(super().__call__())
        return ticks[:: math.ceil(len(ticks) / 4) or 1]


@dataclass(frozen=True)
class TimeAxis:
    """Draw at `positions(times)`, then `label` the axes. `first` and `last` are its ends, in s."""

    units: Units
    first: float
    last: float
    logarithmic: bool = False

    @property
    def dated(self) -> bool:
        long_enough = self.last - self.first >= 300
        return long_enough and not self.logarithmic and self.units.date(1.1 * self.last) is not None

    def positions(self, times: np.ndarray) -> np.ndarray:
        """A logarithmic axis has no place for t = 0, which becomes NaN and is not drawn."""
        if self.dated and self.units.start:
            # On the start's own clock: with its zone, matplotlib would turn it into UTC.
            return dates.date2num(self.units.start.replace(tzinfo=None)) + times / DAY
        return (
            np.where(times > 0, times, np.nan) if self.logarithmic else times
        ) / self._scale.size

    def label(self, axes: Axes) -> None:
        since = self.units.start
        words = f"time since {since:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if since else "time"
        axes.set_xlabel("date" if self.dated else self._scale.label(words))
        if self.dated:
            # No style overrides the time zone in a user's matplotlibrc.
            locator = _FewDates(UTC, minticks=2, maxticks=6)
            axes.xaxis.set_major_locator(locator)
            formatter = dates.ConciseDateFormatter(locator, UTC, _TICKS, _CORNERS, _FIRST_TICKS)
            axes.xaxis.set_major_formatter(formatter)
        elif self.logarithmic:
            self._mark_decades(axes)
        else:
            set_ticks(axes.xaxis, Scale())
        if self.last > self.first:
            axes.set_xlim(*self.positions(np.array([self.first, self.last])))

    @property
    def _scale(self) -> Scale:
        if self.logarithmic:  # a unit for its middle, not for its end
            return self.units.time_scale(max(self.first, self.last / 30))
        return self.units.time_scale(self.last) if self.units.si else power_of_ten(self.last, "")

    def _mark_decades(self, axes: Axes) -> None:
        axes.set_xscale("log")
        decades = math.log10(self.last / self.first)
        steps = (1.0,) if decades > 2 else (1.0, 2.0, 5.0)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=7))
        axes.xaxis.set_minor_formatter(NullFormatter())
        if self.first > 1e-3 * self._scale.size and self.last < 1e4 * self._scale.size:
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def time_axis(
    times: np.ndarray,
    histories: Iterable[np.ndarray],
    units: Units,
    logarithmic: bool | None = None,
) -> TimeAxis:
    """The axis for these histories. Unless `logarithmic` says which, it is what suits them."""
    linear = TimeAxis(units, *value_range(times))
    later = times[times > 0]
    if logarithmic is None:
        logarithmic = not linear.dated and _mostly_early(times, histories)
    if logarithmic and len(later):
        return TimeAxis(units, *value_range(later), logarithmic=True)
    return linear


def _mostly_early(times: np.ndarray, histories: Iterable[np.ndarray]) -> bool:
    """The values decide, and not the steps: automatic steps start small in nearly every run."""
    later = times > 0  # the jump from t = 0 is seen on neither kind of axis
    if later.sum() < 5 or times.max() < 50 * times[later].min():
        return False
    shares = []
    for values in histories:
        known = later & np.isfinite(values)
        low, high = value_range(values[known])
        if low < high:
            changes = np.abs(np.diff(values[known]))
            shares.append(changes[times[known][1:] <= _EARLY * times.max()].sum() / changes.sum())
    return bool(shares) and float(np.median(shares)) > 0.5
