"""The picture of the probes' histories."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from poroelastic.plots.histories import Histories, Series
from poroelastic.plots.style import (
    COLOURS,
    PAGE_WIDTH,
    plain,
    scale_ticks,
    time_unit,
    value_range,
    without_noise,
)

_QUANTITIES = {
    "ux": ("displacement x", "m"),
    "uy": ("displacement y", "m"),
    "uz": ("displacement z", "m"),
    "p": ("pressure", "Pa"),
    "T": ("temperature", "K"),
}
_DASHES = ("-", "--", "-.", ":")
_MOST_IN_LEGEND = len(COLOURS) * len(_DASHES)


def probes_figure(histories: Histories, si_units: bool) -> Figure:
    """One panel for each quantity, with a line for each probe."""
    series = _without_noise(histories.series)
    count = len(series)
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = math.ceil(count / columns)
    probes = list(dict.fromkeys(name for lines in series.values() for name in lines))
    listed = probes[:_MOST_IN_LEGEND]
    width = PAGE_WIDTH if columns > 1 else 0.6 * PAGE_WIDTH
    longest = max(len(plain(name)) for name in listed)
    legend_columns = max(1, min(len(listed), int(width / (0.6 + 0.075 * longest))))
    height = rows * (2.0 if columns == 3 else 2.4) + 0.17 * math.ceil(len(listed) / legend_columns)
    figure = Figure(figsize=(width, height))

    size, unit = time_unit(histories.times[-1], si_units)
    times = histories.times / size
    handles: dict[str, Line2D] = {}
    for place, (quantity, lines) in enumerate(series.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        for probe, values in lines.items():
            number = probes.index(probe)
            (handles[probe],) = axes.plot(
                times,
                values,
                color=COLOURS[number % len(COLOURS)],
                linestyle=_DASHES[number % len(_DASHES)],
                marker="o" if len(values) <= 12 else "",
            )
        _label(axes, quantity, lines, si_units)
        axes.set_xlabel(scale_ticks(axes.xaxis, *value_range(times), "time", unit))
    figure.legend(
        [handles[name] for name in listed],
        ["."] * len(listed),
        loc="outside upper center",
        ncols=legend_columns,
        handlelength=2.5,
        title=f"the first {len(listed)} of {len(probes)} probes" if listed != probes else None,
    )
    # Set afterwards, because a legend hides labels that start with an underscore.
    for text, name in zip(figure.legends[0].get_texts(), listed, strict=True):
        text.set(text=plain(name), parse_math=False)
    return figure


def _without_noise(series: Series) -> Series:
    """Each displacement is judged beside the largest at any probe."""
    moving = {quantity: lines for quantity, lines in series.items() if quantity.startswith("u")}
    whole = np.array([values for lines in moving.values() for values in lines.values()])
    return series | {
        quantity: {probe: without_noise(values, whole) for probe, values in lines.items()}
        for quantity, lines in moving.items()
    }


def _label(axes: Axes, quantity: str, lines: dict[str, np.ndarray], si_units: bool) -> None:
    label, unit = _QUANTITIES.get(quantity, (plain(quantity), ""))
    if quantity.startswith("p_"):
        label, unit = f"pressure, {plain(quantity[2:])}", "Pa"
    low, high = value_range(np.array(list(lines.values())))
    if low == high:
        axes.set_ylim(low - (abs(low) / 10 or 1), low + (abs(low) / 10 or 1))
    axes.margins(x=0)
    axes.locator_params(nbins=5, steps=[1, 2, 2.5, 5, 10])
    axes.grid(True)
    axes.set_ylabel(scale_ticks(axes.yaxis, low, high, label, unit * si_units), parse_math=False)
