"""fit.png: the readings with the fitted histories, and under each panel its residuals.

Readings of one date, or of more probes than a legend can tell apart, are drawn against the fit.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from poroelastic.case import Case
from poroelastic.fitting.histories import Histories
from poroelastic.fitting.measurements import Column, quantity_in
from poroelastic.plots import line_panels
from poroelastic.plots.axes import label_values, value_range
from poroelastic.plots.pictures import save_figure
from poroelastic.plots.quantities import Quantity, split_heading
from poroelastic.plots.scales import ABSOLUTE_TEMPERATURE, Units
from poroelastic.plots.style import COLOURS, journal_style
from poroelastic.plots.time_axis import TimeAxis, time_axis

_MANY = 400  # readings, which are then drawn as dots
_MARKERS = "os^D"  # one for each round of the colours


def draw(
    case: Case, dimension: int, columns: Sequence[Column], fitted: Histories, path: Path
) -> None:
    times = np.unique(np.concatenate([column.times for column in columns]))
    units = _units(case, dimension, float(times[-1]))
    panels: dict[Quantity, list[Column]] = {}
    for column in columns:
        panels.setdefault(quantity_in(case, column.name), []).append(column)
    probes = list(dict.fromkeys(split_heading(column.name, units)[0] for column in columns))
    in_time = len(times) > 1 and len(probes) <= line_panels.MOST_IN_LEGEND
    axis = time_axis(times, (), units, _is_logarithmic(times))
    (rows, across), (width, height) = (
        line_panels.grid_shape(len(panels)),
        line_panels.grid_size(len(panels)),
    )
    with journal_style():
        figure = Figure(figsize=(width, 1.45 * height + 0.3))
        grid = figure.add_gridspec(2 * rows, across, height_ratios=[2.4, 1] * rows)
        lines: dict[str, Line2D] = {}
        for place, quantity in enumerate(sorted(panels, key=lambda quantity: quantity.order)):
            row, side = divmod(place, across)
            upper, lower = (figure.add_subplot(grid[2 * row + k, side]) for k in (0, 1))
            if not in_time:
                _draw_against_fit(upper, lower, panels[quantity], fitted, quantity, units)
                continue
            for column in panels[quantity]:
                probe = split_heading(column.name, units)[0]
                lines[probe] = _draw_column(upper, lower, axis, column, fitted, probes.index(probe))
            _label(upper, lower, quantity, units)
            axis.label(upper)
            axis.label(lower)
            _share_axis(upper)
        if lines:
            line_panels.add_legend(figure, lines, width, "points: measured    lines: fitted")
        else:
            figure.suptitle(f"all readings of {len(probes)} probe{'s' * (len(probes) > 1)}")
        save_figure(figure, path)


def _is_logarithmic(times: np.ndarray) -> bool:
    """Whether the readings were taken at growing intervals, as in most tests."""
    later = times[times > 0]
    return len(later) >= 5 and bool(np.median(later) < 0.15 * later[-1])


def _draw_column(
    upper: Axes, lower: Axes, axis: TimeAxis, column: Column, fitted: Histories, number: int
) -> Line2D:
    spaced = np.geomspace if axis.logarithmic else np.linspace
    steps = fitted.steps.times
    fine = np.union1d(
        spaced(axis.first, axis.last, 400), steps[(axis.first < steps) & (steps < axis.last)]
    )
    positions, (colour, dashes) = axis.positions(column.times), line_panels.line_style(number)
    residuals = column.values - fitted.at(column.name, column.times)
    marker = _MARKERS[number // len(COLOURS)]
    for axes, values in (upper, column.values), (lower, residuals):
        _draw_points(axes, positions, values, colour, marker)
    upper.plot(axis.positions(fine), fitted.at(column.name, fine), c=colour, ls=dashes)
    return Line2D([], [], c=colour, ls=dashes, marker=marker, ms=3, mfc="none", mew=0.6)


def _draw_against_fit(
    upper: Axes,
    lower: Axes,
    columns: Sequence[Column],
    fitted: Histories,
    quantity: Quantity,
    units: Units,
) -> None:
    modelled, measured = fitted.predictions(columns), np.concatenate([c.values for c in columns])
    ends = value_range(modelled)
    upper.plot(ends, ends, c="0.4", lw=0.6)
    for axes, values in (upper, measured), (lower, measured - modelled):
        _draw_points(axes, modelled, values, COLOURS[0], "o")
        label_values(axes.xaxis, quantity, units, *value_range(np.append(ends, measured)))
    _label(upper, lower, quantity, units)
    upper.set_ylabel(f"measured {upper.get_ylabel()}")
    lower.set_xlabel(f"fitted {lower.get_xlabel()}")
    _share_axis(upper)


def _draw_points(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, marker: str) -> None:
    size, opacity = (3, 0.9) if len(x) < _MANY else (0.8, 0.3)
    axes.plot(x, y, marker, c=colour, ms=size, alpha=opacity, mfc="none", mew=0.6, clip_on=False)


def _label(upper: Axes, lower: Axes, quantity: Quantity, units: Units) -> None:
    difference = "K" if quantity.unit == ABSOLUTE_TEMPERATURE else quantity.unit
    for axes, shown in (upper, quantity), (lower, Quantity("measured − fitted", difference)):
        values = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        line_panels.label_panel(axes, shown, units, values)
    lower.set_ylabel(lower.get_ylabel().replace(" (", "\n("))
    lower.axhline(0, c="0.4", lw=0.6)


def _share_axis(upper: Axes) -> None:
    upper.set_xlabel("")
    upper.tick_params(labelbottom=False)
    upper.xaxis.get_offset_text().set_visible(False)


def _units(case: Case, dimension: int, duration: float) -> Units:
    text, plane = case.to_toml(), "axisymmetric" if case.model.axisymmetric else "plane-strain"
    return Units(
        si=case.uses_units,
        geometry=plane if dimension == 2 else "3D",
        duration=duration,
        start=case.start,
        celsius="degC" in text or "°C" in text,
        mercury="mmHg" in text,
    )
