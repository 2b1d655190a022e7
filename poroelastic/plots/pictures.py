"""Lays out the pictures of a result folder, and saves them."""

import math
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from poroelastic.errors import InputError
from poroelastic.plots.fields import UNITS, draw_field, quantity
from poroelastic.plots.frames import Frame, list_frames, read_frame, result_folder, uses_si_units
from poroelastic.plots.histories import read_histories
from poroelastic.plots.probes import probes_figure
from poroelastic.plots.style import PAGE_WIDTH, journal_style, time_unit

# A field's name and its component.
_Panel = tuple[str, str | None]
_TENSORS = ("stress", "effective_stress", "strain")
# The room, in inches, that ticks, labels, title and colour bar take around a panel.
_MARGIN_WIDTH, _MARGIN_HEIGHT = 0.95, 0.6


def plot_results(folder: str | os.PathLike[str]) -> list[Path]:
    """Write the pictures of a run into its folder, and return their paths.

    They are fields.png, for the last frame; stress.png, effective_stress.png and strain.png, if
    those fields were written; and probes.png, if there are probes.
    """
    folder = result_folder(folder)
    with journal_style():
        paths = [_save(figure, folder / f"{name}.png") for name, figure in _figures(folder)]
    if not paths:
        raise InputError(
            f"{folder}: it holds no fields and no probe values to plot. Name the result folder "
            "of a run that has [probes], or output.every above 0."
        )
    return paths


def _figures(folder: Path) -> Iterator[tuple[str, Figure]]:
    if list_frames(folder):
        frame = read_frame(folder)
        tensors = [name for name in _TENSORS if name in frame.names]
        order = [*UNITS, None]
        names = sorted(frame.names, key=lambda name: order.index(quantity(name)))
        panels = [panel for name in names if name not in tensors for panel in _panels(frame, name)]
        if panels or tensors:
            yield "fields", _fields_figure(frame, panels or [(name, None) for name in tensors])
        for name in tensors:
            yield name, _fields_figure(frame, _panels(frame, name))
    if histories := read_histories(folder):
        yield "probes", probes_figure(histories, uses_si_units(folder))


def _panels(frame: Frame, name: str) -> list[_Panel]:
    shape = frame.values(name).shape[1:]
    parts: list[str | None] = [None]
    if shape == (3,) and frame.dimension == 2:
        parts = ["x", "y"]
    elif shape == (9,) and frame.dimension == 3:
        parts = ["xx", "yy", "zz", "xy", "yz", "xz"]
    elif shape == (9,):
        # Plane strain has a stress across the plane, but no strain.
        parts = ["xx", "yy", "xy"] if name == "strain" else ["xx", "yy", "xy", "zz"]
    return [(name, part) for part in parts]


def _columns(count: int, aspect: float) -> int:
    """Enough columns to fit a page, and among such the count that leaves the fewest gaps."""
    if aspect < 0.4:
        return 1 if count <= 3 else 2
    most = 4 if aspect > 1.5 else 3
    return math.ceil(count / math.ceil(count / most))


def _fields_figure(frame: Frame, panels: list[_Panel]) -> Figure:
    section = frame.section
    columns = _columns(len(panels), section.aspect)
    rows = math.ceil(len(panels) / columns)
    width = min(PAGE_WIDTH / columns - _MARGIN_WIDTH, 2.6 / section.aspect)
    # Room for the titles, however narrow the panels.
    figure_width = max(columns * max(width + _MARGIN_WIDTH + 0.1, 2.0), 3.4)
    figure = Figure(figsize=(figure_width, rows * (width * section.aspect + _MARGIN_HEIGHT) + 0.3))
    for place, (name, component) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, place)
        draw_field(axes, frame, name, component)
        if (place - 1) % columns:
            axes.set_ylabel("")
        if place + columns <= len(panels):
            axes.set_xlabel("")
        if len(axes.get_title()) > 14 * figure_width / columns:
            axes.title.set_text(textwrap.fill(axes.get_title(), int(13 * figure_width / columns)))

    size, unit = time_unit(frame.time, frame.si_units)
    caption = [f"t = {frame.time / size:.6g} {unit}".strip()]
    if section.plane:
        caption.append(f"cut at {section.plane[0]} = {section.plane[1]:.4g}{' m' * frame.si_units}")
    if section.aspect != section.true_aspect:
        caption.append("not to scale")
    figure.suptitle(", ".join(caption))
    return figure


def _save(figure: Figure, path: Path) -> Path:
    # A viewer that watches the file never sees half a picture.
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        figure.savefig(partial, format="png", bbox_inches="tight", pad_inches=0.05)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). Free some space, or copy the "
            "results to a folder that you can write to."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()
    return path
