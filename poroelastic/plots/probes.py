"""The histories in probes.csv."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from poroelastic.meshes.formats.files import refusing_damage
from poroelastic.plots.frames import CURE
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


@dataclass(frozen=True, eq=False)
class Histories:
    """For each quantity, and for each probe, its values at the times."""

    times: np.ndarray
    series: dict[str, dict[str, np.ndarray]]


def read_histories(folder: Path) -> Histories | None:
    """The complete rows of probes.csv, or None if there are no probes or no rows yet."""
    path = folder / "probes.csv"
    if not path.exists():
        return None
    with refusing_damage(path, CURE):
        data = path.read_bytes()
        # A run may be in the middle of writing the last line.
        text = io.StringIO(data[: data.rfind(b"\n") + 1].decode("utf-8-sig"), newline=None)
        header, body = next(csv.reader(text), ["time"]), text.read()
        if header[:1] != ["time"]:
            raise ValueError('its first column is not "time"')
        if len(header) == 1 or not body.strip():
            return None
        table = np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)
        if table.shape[1] != len(header):
            raise ValueError("its rows do not match its header")
    series: dict[str, dict[str, np.ndarray]] = {}
    columns = [_split(column) for column in header[1:]]
    displacements = table[:, 1:][:, [quantity.startswith("u") for _, quantity in columns]]
    for (probe, quantity), values in zip(columns, table.T[1:], strict=True):
        if quantity.startswith("u"):
            values = without_noise(values, displacements)
        series.setdefault(quantity, {})[probe] = values
    return Histories(table[:, 0], series)


def _split(column: str) -> tuple[str, str]:
    """The probe and the quantity. The names of probes and of networks may both hold dots."""
    probe, _, quantity = column.rpartition(".")
    if quantity not in _QUANTITIES and ".p_" in column:
        probe, _, network = column.rpartition(".p_")
        quantity = f"p_{network}"
    return probe, quantity


def probes_figure(histories: Histories, si_units: bool) -> Figure:
    """One panel for each quantity, with a line for each probe."""
    count = len(histories.series)
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = math.ceil(count / columns)
    probes = list(dict.fromkeys(name for lines in histories.series.values() for name in lines))
    listed = probes[:_MOST_IN_LEGEND]
    width = PAGE_WIDTH if columns > 1 else 0.6 * PAGE_WIDTH
    longest = max(len(plain(name)) for name in listed)
    legend_columns = max(1, min(len(listed), int(width / (0.6 + 0.075 * longest))))
    height = rows * (2.0 if columns == 3 else 2.4) + 0.17 * math.ceil(len(listed) / legend_columns)
    figure = Figure(figsize=(width, height))

    size, unit = time_unit(histories.times[-1], si_units)
    times = histories.times / size
    handles: dict[str, Line2D] = {}
    for place, (quantity, lines) in enumerate(histories.series.items(), start=1):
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
        _label(axes, histories, quantity, si_units)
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


def _label(axes: Axes, histories: Histories, quantity: str, si_units: bool) -> None:
    label, unit = _QUANTITIES.get(quantity, (plain(quantity), ""))
    if quantity.startswith("p_"):
        label, unit = f"pressure, {plain(quantity[2:])}", "Pa"
    low, high = value_range(np.array(list(histories.series[quantity].values())))
    if low == high:
        axes.set_ylim(low - (abs(low) / 10 or 1), low + (abs(low) / 10 or 1))
    axes.margins(x=0)
    axes.locator_params(nbins=5, steps=[1, 2, 2.5, 5, 10])
    axes.grid(True)
    axes.set_ylabel(scale_ticks(axes.yaxis, low, high, label, unit * si_units), parse_math=False)
