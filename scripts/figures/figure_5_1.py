"""Figure 5.1: the errors at T = 10 of the two-field example, against a much finer run."""

import itertools
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import poroelastic
from figures import grids
from figures.job import Job, Row, columns, read_rows
from poroelastic.plots.style import PAGE_WIDTH

DATA = Path(__file__).parent / "data"
_STYLES: dict[str, dict[str, Any]] = {
    "semi-explicit": {},
    "implicit": {"linestyle": "", "marker": "x"},
    "published": {"linestyle": "", "marker": "o", "fillstyle": "none", "markeredgewidth": 0.7},
}


def make(job: Job) -> None:
    sides, counts, finest = (32, 64, 128, 256), (32, 64, 128, 256, 512, 1024), (512, 2048)
    if job.quick:
        sides, counts, finest = (16, 32), (32, 64), (64, 256)

    def solve(scheme: str, side: int, steps: int) -> dict[str, Any]:
        settings = {"time.scheme": scheme, "mesh.cells": [side, side], "time.steps": steps}
        # One vector nearly spans the solution, and this preset starts from earlier solutions.
        return job.cached(grids.solve, "paper-5-1", settings | {"solver.preset": "amg"})

    solid = poroelastic.example("paper-5-1").data["solid"]
    # The storage is constant, so relative errors in the c-norm are those in L².
    norms = {"u": partial(grids.energy_norm, **solid), "p": grids.l2_norm}
    reference, rows = solve("semi-explicit", *finest), []
    for scheme, side, steps in itertools.product(("semi-explicit", "implicit"), sides, counts):
        result = solve(scheme, side, steps)
        row: Row = {"scheme": scheme, "cells_per_side": side, "steps": steps, "step": 10 / steps}
        for name, norm in norms.items():
            fine = reference[name]
            row[f"error_{name}"] = norm(grids.prolonged(result[name], fine) - fine) / norm(fine)
        rows.append(row)
    if not job.quick:
        job.say(f"largest deviation from the independent computation: {deviation(rows):.3%}")
    job.finish(rows, lambda: _draw(rows, sides))


def deviation(rows: list[Row]) -> float:
    known = read_rows(DATA / "figure_5_1_recomputed.csv")
    return max(
        abs(float(row[name]) / expected - 1)
        for row, name in itertools.product(rows, ("error_u", "error_p"))
        for expected in columns(
            known, name, cells_per_side=row["cells_per_side"], steps=row["steps"]
        )[0]
    )


def _draw(rows: list[Row], sides: tuple[int, ...]) -> Figure:
    published = read_rows(DATA / "figure_5_1_published.csv")
    rows = rows + [
        row | {"scheme": "published"} for row in published if row["scheme"] == "implicit"
    ]
    figure = Figure((PAGE_WIDTH, 3.3))
    panels = figure.subplots(1, 2, sharey=True)
    titles = {"u": "displacement, in the $a$-norm", "p": "pressure, in the $c$-norm"}
    for axes, (name, title), slope in zip(panels, titles.items(), (0.13, 0.4), strict=True):
        for (k, side), (scheme, style) in itertools.product(enumerate(sides), _STYLES.items()):
            data = columns(rows, "step", f"error_{name}", scheme=scheme, cells_per_side=side)
            axes.loglog(*data, color=f"C{k}", **style)
        steps = columns(rows, "step")[0]
        ends = [steps.min(), steps.max()]
        (guide,) = axes.loglog(ends, [slope * step for step in ends], "k:", label="first order")
        axes.set(xlabel="step size $τ$", title=title)
        axes.grid()
    panels[0].set_ylabel("relative error at $T = 10$")
    keys = [Line2D([], [], color=f"C{k}", label=f"$h = 1/{n}$") for k, n in enumerate(sides)]
    keys += [Line2D([], [], color="k", label=name, **style) for name, style in _STYLES.items()]
    figure.legend(handles=[*keys, guide], loc="outside lower center", ncols=4)
    return figure
