"""What pictures of curves share: a grid of panels, one for each quantity, and a legend."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from poroelastic.plots.axes import label_values, largest, value_range, without_noise
from poroelastic.plots.quantities import Quantity
from poroelastic.plots.scales import Units
from poroelastic.plots.style import COLOURS, PAGE_WIDTH, plain

#: For each quantity, its curves by their names.
Panels = dict[Quantity, dict[str, np.ndarray]]
_DASHES = ("-", "--", "-.", ":")
MOST_IN_LEGEND = len(COLOURS) * len(_DASHES)


def tidied(panels: Panels, force: float = 0.0) -> Panels:
    """In the order of drawing. A component is judged for rounding beside all of its kind.

    The forces may all be rounding, so they are also judged beside `force`.
    """
    wholes = {("force", ""): force}
    for quantity, curves in panels.items():
        key = quantity.kind, quantity.network
        wholes[key] = max(wholes.get(key, 0), *map(largest, curves.values()))
    return {
        quantity: {
            name: without_noise(values, wholes[quantity.kind, quantity.network])
            for name, values in panels[quantity].items()
        }
        for quantity in sorted(panels, key=lambda quantity: quantity.order)
    }


def without_zeros(panels: Panels) -> tuple[Panels, str]:
    """The panels that show something, and a line that names the others."""
    zero = [q for q, curves in panels.items() if all(map(_is_zero, curves.values()))]
    if len(zero) in (0, len(panels)):
        return panels, ""
    note = f"zero throughout: {'; '.join(quantity.words for quantity in zero)}"
    return {q: curves for q, curves in panels.items() if q not in zero}, textwrap.fill(note, 70)


def _is_zero(values: np.ndarray) -> bool:
    """An outflow has no first value. Any other gap is no zero."""
    return not np.nan_to_num(values[0]) and not values[1:].any()


def grid_shape(count: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    return math.ceil(count / columns), columns


def grid_size(count: int) -> tuple[float, float]:
    """Width and height, in inches."""
    rows, columns = grid_shape(count)
    return PAGE_WIDTH * (1 if columns > 1 else 0.6), rows * (2.0 if columns == 3 else 2.4)


def line_style(number: int) -> tuple[str, str]:
    """A colour and a pattern of dashes."""
    return COLOURS[number % len(COLOURS)], _DASHES[number % len(_DASHES)]


def label_panel(
    axes: Axes, quantity: Quantity, units: Units, values: np.ndarray, sideways: bool = False
) -> None:
    """Label the axis of the values, which is the vertical one unless `sideways`."""
    low, high = value_range(values)
    if low == high:
        room = abs(low) / 10 or units.scale(quantity.unit, 0, 0).size
        (axes.set_xlim if sideways else axes.set_ylim)(low - room, low + room)
    label_values(axes.xaxis if sideways else axes.yaxis, quantity, units, low, high)
    axes.grid(True)


def legend_shape(names: list[str], width: float) -> tuple[int, int]:
    """Rows and columns."""
    longest = max(len(plain(name)) for name in names)
    rows = math.ceil(len(names) / max(1, int(width / (0.6 + 0.07 * longest))))
    return rows, math.ceil(len(names) / rows)


def add_legend(
    figure: FigureBase, lines: Mapping[str, Line2D], width: float, title: str | None = None
) -> None:
    legend = figure.legend(
        list(lines.values()),
        ["."] * len(lines),
        loc="outside upper center",
        ncols=legend_shape(list(lines), width)[1],
        handlelength=2.5,
        title=title,
    )
    legend.get_title().set_parse_math(False)
    # Set afterwards, because a legend hides labels that start with an underscore.
    for text, name in zip(legend.get_texts(), lines, strict=True):
        text.set(text=plain(name), parse_math=False)
