"""Decides which pictures a result folder gets, and saves them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.figure import Figure

from poroelastic.errors import InputError
from poroelastic.files.atomic import replacing
from poroelastic.plots import choices
from poroelastic.plots.field_figures import fields_figure, pictures_of
from poroelastic.plots.frames import FrameSeries, list_frames, open_frames
from poroelastic.plots.histories import Histories, read_histories
from poroelastic.plots.movie import MOST_FRAMES, write_movie
from poroelastic.plots.probes import probes_figure
from poroelastic.plots.profiles import Profile, profiles_figure, read_profiles, telling_rows
from poroelastic.plots.run_facts import listed_times, read_units, result_folder
from poroelastic.plots.scales import Units
from poroelastic.plots.style import journal_style
from poroelastic.plots.telling_frame import survey

_MOST_DOTS = 6000


def plot_results(
    folder: str | os.PathLike[str],
    *,
    times: Sequence[str] = (),
    window: Sequence[str] = (),
    cut: str | None = None,
    log_time: bool | None = None,
    movie: bool = False,
    tell: Callable[[str], None] = lambda note: None,
) -> list[Path]:
    """Write the pictures of a run into its folder, and return their paths.

    The options are the flags of `poroelastic plot`, in the same words. `tell` gets a note for
    each choice that the user could not foresee.
    """
    folder, view = result_folder(folder), choices.read_view(window, cut)
    series = open_frames(folder, view) if list_frames(folder) else None
    histories, profiles = read_histories(folder), read_profiles(folder)
    if not (series or histories or profiles):
        raise InputError(
            f"{folder}: it holds no fields and no probe values to plot. Name the result folder "
            "of a run that has [probes], or output.every above 0."
        )
    flags = {"--window": window, "--cut": cut, "--movie": movie, "--time": times and not profiles}
    if not series and (flag := next((flag for flag, given in flags.items() if given), None)):
        raise InputError(
            f"{flag}: {folder} holds no fields. Leave the flag out, or run the case with "
            "output.every above 0."
        )
    units = series.units if series else _units_without_frames(folder, histories, profiles)
    wanted = choices.read_times(times, units)
    notes: list[str] = []
    with journal_style():
        # All figures are made before any is saved, so that a refusal changes nothing.
        figures = _field_figures(series, wanted, notes) if series else {}
        if histories:
            extent = float(np.ptp(series.read(0).points, axis=0).min()) if series else 0.0
            figures["probes"] = probes_figure(histories, units, log_time, extent)
        elif log_time is not None:
            notes.append("The run has no probe histories, so there is no time axis to change.")
        if profiles:
            listed = listed_times(folder)
            chosen = [(line, _rows(line, wanted, listed, units, notes)) for line in profiles]
            figures["profiles"] = profiles_figure(chosen, units)
        paths = [_movie(series, notes)] if series and movie else []
        paths[:0] = [save_figure(figures.pop(name), folder / f"{name}.png") for name in [*figures]]
    for note in dict.fromkeys(notes):
        tell(note)
    return paths


def save_figure(figure: Figure, path: Path) -> Path:
    """Call it inside `journal_style`."""
    dots_per_inch = min(300, _MOST_DOTS / figure.get_size_inches().max())
    with _writing(path) as file:
        figure.savefig(file, format="png", dpi=dots_per_inch, bbox_inches="tight", pad_inches=0.05)
    return path


def _units_without_frames(
    folder: Path, histories: Histories | None, profiles: list[Profile]
) -> Units:
    columns = {*(histories.series if histories else ()), *(c for p in profiles for c in p.values)}
    ends = [record.times.max() for record in (histories, *profiles) if record]
    return read_units(folder, max(ends), len(columns & {"ux", "uy", "uz"}))


def _field_figures(series: FrameSeries, wanted: list[float], notes: list[str]) -> dict[str, Figure]:
    indices, inexact = choices.nearest_rows(wanted, series.times, series.units)
    notes += inexact
    found = survey(series)
    frames = [found.without_noise(series.read(index)) for index in indices or [found.index]]
    if found.faded and not wanted:
        notes.append(
            f"The fields are shown at {series.units.moment(frames[0].time)}, since the "
            f"{found.faded} has faded or evened out by the end. For the last frame, add --time end."
        )
    return {
        # Materials seldom change, so they are drawn once.
        name: fields_figure(frames[-1:] if name == "materials" else frames, panels)
        for name, panels in pictures_of(frames[0]).items()
    }


def _rows(
    profile: Profile, wanted: list[float], listed: list[str], units: Units, notes: list[str]
) -> list[int]:
    rows, inexact = choices.nearest_rows(wanted, profile.times, units)
    notes += inexact
    return rows or _listed_rows(profile, listed, units) or telling_rows(profile, units)


def _listed_rows(profile: Profile, listed: list[str], units: Units) -> list[int]:
    """A few times in output.times are those that the case's author cares about."""
    if 3 <= len(listed) <= 8:
        with suppress(InputError):  # one is an expression, or the run has not got there
            rows, _ = choices.nearest_rows(choices.read_times(listed, units), profile.times, units)
            return sorted({0, *rows, len(profile.times) - 1})
    return []


def _movie(series: FrameSeries, notes: list[str]) -> Path:
    panels = pictures_of(series.read(0)).get("fields")
    if not panels or len(series.times) < 2:
        raise InputError(
            "--movie: a film takes at least two frames of a field that the run computes. Check "
            "output.fields and output.every, or wait for the run."
        )
    if len(series.times) > MOST_FRAMES:
        notes.append(f"The film has {MOST_FRAMES} of the run's {len(series.times)} frames.")
    path = series.folder / "fields.gif"
    with _writing(path) as file:
        write_movie(series, panels, file)
    return path


@contextmanager
def _writing(path: Path) -> Iterator[IO[bytes]]:
    try:
        with replacing(path, durable=False) as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). Free some space, or copy the "
            "results to a folder that you can write to."
        ) from None
