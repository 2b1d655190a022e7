"""The picture of the line probes: each quantity along its line, at several times."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from poroelastic.errors import InputError, point_text
from poroelastic.meshes.formats.damage import refusing_damage
from poroelastic.plots import line_panels
from poroelastic.plots.axes import coordinate_name, set_ticks, value_range
from poroelastic.plots.frames import CURE
from poroelastic.plots.histories import read_table
from poroelastic.plots.line_panels import Panels
from poroelastic.plots.quantities import quantity_of
from poroelastic.plots.scales import Units
from poroelastic.plots.style import plain

_PLACES = ("distance", "x", "y", "z")
_CURVES = 6


@dataclass(frozen=True, eq=False)
class Profile:
    """`places` has the distance and the coordinates. Each of `values` has a row for each time."""

    name: str
    times: np.ndarray
    places: dict[str, np.ndarray]
    values: dict[str, np.ndarray]


def read_profiles(folder: Path) -> list[Profile]:
    finished = (folder / "summary.json").exists()
    found = (_read(path, finished) for path in sorted((folder / "profiles").glob("*.csv")))
    return [profile for profile in found if profile]


def _read(path: Path, finished: bool) -> Profile | None:
    headings, table = read_table(path, finished)
    if not len(table):
        return None
    with refusing_damage(path, CURE):
        columns = dict(zip(headings, table.T, strict=True))
        times = columns.pop(headings[0])
        if "distance" not in columns:
            raise InputError('no column is headed "distance". Move the file out of profiles/.')
        order = np.lexsort((columns["distance"], times))
        instants, counts = np.unique(times, return_counts=True)
        if not finished and counts[-1] < counts[0]:  # the run is writing that time
            instants, counts, order = instants[:-1], counts[:-1], order[: -counts[-1]]
        if (counts != counts[0]).any():
            raise ValueError("its times do not all have the same number of rows")
    values = {name: column[order].reshape(len(instants), -1) for name, column in columns.items()}
    places = {name: values.pop(name)[0] for name in _PLACES if name in values}
    return Profile(path.stem, instants, places, values) if values else None


def telling_rows(profile: Profile, units: Units) -> list[int]:
    """The first and the last time, and others between which the profile changes about equally.

    If it goes furthest from its start in mid-run, that time is among them: it is the worst case.
    """
    if len(profile.times) <= _CURVES:
        return list(range(len(profile.times)))
    panels = line_panels.tidied({quantity_of(n, units): {"": v} for n, v in profile.values.items()})
    change, departure = np.zeros(len(profile.times) - 1), np.zeros(len(profile.times))
    for curves in panels.values():
        low, high = value_range(curves[""])
        if low < high:
            change += np.nan_to_num(np.abs(np.diff(curves[""], axis=0))).mean(axis=1) / (high - low)
            departure += np.nan_to_num(np.abs(curves[""] - curves[""][0])).max(axis=1) / (
                high - low
            )
    progress = np.append(0, np.cumsum(change + 1e-6 * (change.mean() or 1)))
    rows = [0, len(progress) - 1]
    targets = np.linspace(0, progress[-1], _CURVES)[1:-1]
    if departure.max() > 1.02 * departure[-1]:
        rows.append(int(departure.argmax()))
        targets = np.delete(targets, np.abs(targets - progress[rows[-1]]).argmin())
    for target in targets:
        gaps = np.abs(progress - target)
        gaps[rows] = np.inf
        rows.append(int(gaps.argmin()))
    return sorted(rows)


def profiles_figure(chosen: Sequence[tuple[Profile, list[int]]], units: Units) -> Figure:
    """A block of panels for each line, with a curve for each of its chosen rows."""
    drawn = [line_panels.without_zeros(_panels(profile, rows, units)) for profile, rows in chosen]
    sizes = [line_panels.grid_size(len(panels)) for panels, _ in drawn]
    width, heights = max(size[0] for size in sizes), [1.1 * size[1] + 0.5 for size in sizes]
    figure = Figure(figsize=(width, sum(heights)))
    blocks = figure.add_gridspec(len(chosen), 1, height_ratios=heights)
    for index, (panels, zeros) in enumerate(drawn):
        block = figure.add_subfigure(blocks[index])
        _draw(block, chosen[index][0], panels, units, width)
        if zeros:
            block.supxlabel(zeros, fontsize="small", parse_math=False)
    return figure


def _panels(profile: Profile, rows: list[int], units: Units) -> Panels:
    names = units.moments(profile.times[rows])
    return line_panels.tidied(
        {
            quantity_of(column, units): dict(zip(names, values[rows], strict=True))
            for column, values in profile.values.items()
        }
    )


def _draw(block: SubFigure, profile: Profile, panels: Panels, units: Units, width: float) -> None:
    along = _along(profile)
    places = profile.places[along]
    # Depth runs down the page, as in a borehole log.
    upright = along == ("z" if "z" in profile.places else "y")
    scale = units.length_scale(places.min(), places.max())
    count = max(map(len, panels.values()))
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))
    lines: dict[str, Line2D] = {}
    for place, (quantity, curves) in enumerate(panels.items(), start=1):
        axes = block.add_subplot(*line_panels.grid_shape(len(panels)), place)
        for colour, (name, values) in zip(colours, curves.items(), strict=False):
            (lines[name],) = axes.plot(
                *((values, places) if upright else (places, values)), c=colour
            )
        line_panels.label_panel(axes, quantity, units, np.array(list(curves.values())), upright)
        axis = axes.yaxis if upright else axes.xaxis
        set_ticks(axis, scale)
        axis.set_label_text(scale.label(coordinate_name(along, units)))
        (axes.set_ymargin if upright else axes.set_xmargin)(0)
    line_panels.add_legend(block, lines, width, textwrap.fill(_title(profile, units), 100))


def _along(profile: Profile) -> str:
    """The coordinate along which the line runs, or "distance" if it is slanted."""
    spans = {name: np.ptp(values) for name, values in profile.places.items()}
    moving = [name for name in "xyz" if spans.get(name, 0) > 1e-9 * spans["distance"]]
    return moving[0] if len(moving) == 1 else "distance"


def _title(profile: Profile, units: Units) -> str:
    scale = units.length_scale(0, float(profile.places["distance"].max()))
    coordinates = [profile.places[name] / scale.size for name in "xyz" if name in profile.places]
    first, last = (point_text([values[end] for values in coordinates], 8) for end in (0, -1))
    return f"{plain(profile.name)}, from {first} to {last} {scale.name}".strip()
