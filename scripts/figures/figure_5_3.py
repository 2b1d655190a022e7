"""Figure 5.3: the semi-explicit scheme fails on the toy problem where ρ passes 1."""

import numpy as np
from matplotlib.figure import Figure

from figures import toy
from figures.job import Job, Row, columns
from poroelastic.plots.style import PAGE_WIDTH


def make(job: Job) -> None:
    counts, rows = (16, 128) if job.quick else (16, 64, 256, 1024), []
    for steps in counts:
        result = job.cached(toy.errors, steps, 3 if job.quick else 26)
        rows += [
            {"omega": round(omega, 12), "steps": steps, "step": 1 / steps, "error": error}
            for omega, error in zip(result["omega"], result["error"], strict=True)
        ]
    job.finish(rows, lambda: _draw(rows, counts))


def _draw(rows: list[Row], counts: tuple[int, ...]) -> Figure:
    figure = Figure((PAGE_WIDTH, 3))
    whole, close = figure.subplots(1, 2, sharey=True)
    for axes, limits in (whole, (0, 0.25)), (close, (0.2, 0.24)):
        for steps in counts:
            omega, error = columns(rows, "omega", "error", steps=steps)
            # A run that has overflowed still leaves the picture at the top.
            axes.semilogy(omega, np.minimum(error, 1e30), label=f"$τ = 1/{steps}$")
        for value, style, name in (
            (toy.WEAK_COUPLING, ":", "weak coupling condition"),
            (toy.STABILITY, "--", "stability limit"),
        ):
            axes.axvline(value, color="k", ls=style, lw=0.9, label=f"{name}, $ω = {value:.4f}$")
        axes.set(xlim=limits, ylim=(1e-5, 1e2), xlabel="coupling parameter $ω$")
        axes.locator_params(axis="x", nbins=5)
        axes.grid()
    whole.set_ylabel("relative error of $(u, p)$ at $T = 1$")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
