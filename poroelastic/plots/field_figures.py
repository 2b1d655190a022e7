"""Which fields go into which picture, and how their panels are laid out."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poroelastic.plots.axes import value_range
from poroelastic.plots.fields import draw_field, drawn_range
from poroelastic.plots.frames import Frame
from poroelastic.plots.quantities import TENSORS, quantity_of
from poroelastic.plots.style import PAGE_WIDTH

#: A field's name and its component.
Panel = tuple[str, str | None]
Limits = Mapping[Panel, tuple[float, float]]
# The room, in inches, that ticks, labels, title and colour bar take around a panel.
_MARGIN_WIDTH, _MARGIN_HEIGHT = 0.95, 0.6


def pictures_of(frame: Frame) -> dict[str, list[Panel]]:
    """The name of each picture of the frame, and its panels."""
    quantities = {name: quantity_of(name, frame.units, column=False) for name in frame.names}
    names = sorted(frame.names, key=lambda name: quantities[name].order)
    tensors = [name for name in TENSORS if name in names and quantities[name].built_in]
    materials = [name for name in names if quantities[name].is_material]
    others = [name for name in names if name not in tensors + materials]
    pictures = {
        "fields": [panel for name in others for panel in _result_panels(frame, name)]
        or [(name, None) for name in tensors],
        **{name: _result_panels(frame, name) for name in tensors},
        "materials": [panel for name in materials for panel in _material_panels(frame, name)],
    }
    return {name: panels for name, panels in pictures.items() if panels}


def _result_panels(frame: Frame, name: str) -> list[Panel]:
    shape = frame.values(name).shape[1:]
    parts: list[str | None] = [None]
    if shape == (3,) and name == "principal_stress":
        parts = ["1", "2", "3"]
    elif shape == (3,) and frame.dimension == 2:
        parts = ["x", "y"]
    elif shape == (3,) and name == "displacement":
        parts = [None, "z"]  # the magnitude cannot tell settlement from heave
    elif shape == (9,) and frame.dimension == 3:
        parts = ["xx", "yy", "zz", "xy", "yz", "xz"]
    elif shape == (9,):
        # Plane strain has a stress across the plane, but no strain.
        flat = name == "strain" and frame.units.geometry != "axisymmetric"
        parts = ["xx", "yy", "xy"] if flat else ["xx", "yy", "xy", "zz"]
    return [(name, part) for part in parts]


def _material_panels(frame: Frame, name: str) -> list[Panel]:
    values = frame.values(name)
    if values.shape[1:] != (9,):
        return [] if name == "region" and np.ptp(values) == 0 else [(name, None)]
    axes = list(enumerate("xyz"[: frame.dimension]))
    skew = [a + b for i, a in axes for j, b in axes if i < j and values[:, 3 * i + j].any()]
    return [(name, part) for part in [a + a for _, a in axes] + skew]


def common_limits(ranges: Sequence[Limits]) -> Limits:
    return {panel: value_range(np.array([one[panel] for one in ranges])) for panel in ranges[0]}


def ranges_of(frame: Frame, panels: Sequence[Panel]) -> Limits:
    return {panel: drawn_range(frame, *panel) for panel in panels}


def fields_figure(
    frames: Sequence[Frame], panels: Sequence[Panel], limits: Limits | None = None
) -> Figure:
    """The panels of one frame in a grid; of several, a row for each panel with one colour scale."""
    limits = limits or common_limits([ranges_of(frame, panels) for frame in frames])
    aspect, several = frames[0].section.aspect, len(frames) > 1
    cells = [(frame, panel) for panel in panels for frame in frames]
    columns = len(frames) if several else _columns(len(panels), aspect)
    # Wide panels compare better one above the other.
    stacked = several and aspect < 0.4
    if stacked:
        cells, columns = [(frame, panel) for frame in frames for panel in panels], len(panels)
    figure = _empty_figure(len(cells), columns, aspect, several)
    moments = frames[0].units.moments(frame.time for frame in frames)
    for place, (frame, panel) in enumerate(cells):
        axes = figure.add_subplot(math.ceil(len(cells) / columns), columns, place + 1)
        draw_field(axes, frame, *panel, limits[panel])
        if place % columns:
            axes.set_ylabel("")
        if place + columns < len(cells):
            axes.set_xlabel("")
        _wrap_title(axes, figure.get_figwidth() / columns)
        if several:
            axes.title.set_text(f"{axes.get_title()}\n{moments[frames.index(frame)]}")
    if text := caption(frames[0], timed=not several):
        figure.suptitle(text)
    return figure


def caption(frame: Frame, timed: bool = True) -> str:
    section, units = frame.section, frame.units
    parts = [units.moment(frame.time)] if timed else []
    if section.plane:
        scale = units.length_scale(0, float(np.ptp(section.bounds, axis=0).max()))
        parts.append(f"cut at {section.plane[0]} = {scale.text(section.plane[1], 7)}")
    if section.aspect != section.true_aspect:
        parts.append("not to scale")
    return ", ".join(parts)


def _columns(count: int, aspect: float) -> int:
    """Enough columns to fit a page, and among such the count that leaves the fewest gaps."""
    if aspect < 0.4:
        return 1 if count <= 3 else 2
    return math.ceil(count / math.ceil(count / _most_columns(aspect)))


def _most_columns(aspect: float) -> int:
    return 2 if aspect < 0.6 else 3 if aspect <= 1.5 else 4


def _empty_figure(count: int, columns: int, aspect: float, several: bool) -> Figure:
    # Beyond a few columns the picture grows wider than a page, and the panels do not shrink.
    fitting = min(columns, _most_columns(aspect))
    width = min(PAGE_WIDTH / fitting - _MARGIN_WIDTH, 2.6 / aspect)
    # Room for the titles, however narrow the panels.
    figure_width = max(columns * max(width + _MARGIN_WIDTH + 0.1, 2.0), 3.4)
    height = width * aspect + _MARGIN_HEIGHT + 0.15 * several
    return Figure(figsize=(figure_width, math.ceil(count / columns) * height + 0.3))


def _wrap_title(axes: Axes, width: float) -> None:
    if len(axes.get_title()) > 14 * width:
        axes.title.set_text(textwrap.fill(axes.get_title(), int(13 * width)))
