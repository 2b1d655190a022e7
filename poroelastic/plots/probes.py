"""The picture of the probes' histories."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from poroelastic.plots import line_panels
from poroelastic.plots.axes import largest, value_range
from poroelastic.plots.histories import Histories
from poroelastic.plots.line_panels import MOST_IN_LEGEND, Panels
from poroelastic.plots.quantities import Quantity, quantity_of, split_heading
from poroelastic.plots.scales import Units
from poroelastic.plots.time_axis import time_axis

_RATES = ("outflow", "heat_outflow", "flux", "heat_flux")


def probes_figure(
    histories: Histories, units: Units, log_time: bool | None = None, extent: float = 0.0
) -> Figure:
    """One panel for each quantity, with a line for each probe. `extent` is the body's least."""
    panels, zeros = line_panels.without_zeros(_panels(histories, units, extent))
    probes = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    listed = probes[:MOST_IN_LEGEND]
    width, height = line_panels.grid_size(len(panels))
    figure = Figure(figsize=(width, height + 0.17 * line_panels.legend_shape(listed, width)[0]))

    # After a sudden load a rate is singular, and would always call for a logarithmic axis.
    states = [curves for quantity, curves in panels.items() if quantity.kind not in _RATES]
    deciding = [values for curves in states or panels.values() for values in curves.values()]
    axis = time_axis(histories.times, deciding, units, log_time)
    positions = axis.positions(histories.times)
    shown = np.isfinite(positions)
    lines: dict[str, Line2D] = {}
    for place, (quantity, curves) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(*line_panels.grid_shape(len(panels)), place)
        for probe, values in curves.items():
            colour, dashes = line_panels.line_style(probes.index(probe))
            marker = "o" if len(values) <= 12 else ""
            (lines[probe],) = axes.plot(positions, values, c=colour, ls=dashes, marker=marker)
        table = np.array(list(curves.values()))[:, shown]
        if quantity.kind in _RATES:
            instant = axis.first if axis.logarithmic else 0.005 * axis.last
            table = _without_spike(axes, histories.times[shown] > instant, table, quantity, units)
        line_panels.label_panel(axes, quantity, units, table)
        axis.label(axes)
    title = f"the first {len(listed)} of {len(probes)} probes" if listed != probes else None
    if zeros:
        figure.supxlabel(zeros, fontsize="small", parse_math=False)
    line_panels.add_legend(figure, {name: lines[name] for name in listed}, width, title)
    return figure


def _panels(histories: Histories, units: Units, extent: float) -> Panels:
    panels: Panels = {}
    for name, curves in histories.series.items():
        for probe, values in curves.items():
            owner, column = split_heading(f"{probe}.{name}", units)
            quantity = quantity_of(column, units)
            if quantity.built_in and quantity.kind.endswith("outflow") and len(values) > 1:
                # At t = 0 it is the flow of the initial pressure, before the conditions act.
                values = np.where(histories.times > 0, values, np.nan)
            panels.setdefault(quantity, {})[owner] = values
    return line_panels.tidied(panels, _typical_force(panels, units, extent))


def _typical_force(panels: Panels, units: Units, extent: float) -> float:
    """The largest pressure or stress on the body's least section. Forces are sums of such terms."""

    def most(unit: str) -> float:
        alike = (curves for q, curves in panels.items() if q.built_in and q.unit == unit)
        return max((largest(values) for curves in alike for values in curves.values()), default=0)

    # Without frames, small strains still say that the body is far larger than its displacements.
    return most("Pa") * (extent or 100 * most("m")) ** (
        1 if units.geometry == "plane-strain" else 2
    )


def _without_spike(
    axes: Axes, later: np.ndarray, table: np.ndarray, quantity: Quantity, units: Units
) -> np.ndarray:
    """Let the first instant of a rate run off the scale if it would flatten the rest; say so."""
    rest = table[:, later]
    peak, (low, high) = largest(table), value_range(rest)
    if low == high or not 5 * largest(rest) < peak or largest(rest) < 1e-4 * peak:
        return table
    room = 0.05 * (high - low)
    axes.set_ylim(low - room, high + room)
    extreme = max(value_range(table), key=abs)
    text = units.scale(quantity.unit, 0, peak).text(extreme, 3)
    axes.set_title(f"starts off the scale, at {text}", fontsize="small")
    return rest
