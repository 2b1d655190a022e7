"""The convergence of the network example in h and in τ, from differences of successive runs."""

import json

from matplotlib.figure import Figure

from figures import network
from figures.job import Job, Row, columns
from poroelastic.plots.style import PAGE_WIDTH

_LABELS = {"grad_u": "$∇u$"} | {f"p_{i}": f"$p_{i}$" for i in range(1, 5)}


def make(job: Job) -> None:
    # What is refined: the first run's spacing and steps, and the number of runs.
    studies = {"h": (2**-4, 40, 5), "tau": (2**-6, 20, 6)}
    if job.quick:
        studies = {"h": (2**-3, 10, 3), "tau": (2**-4, 10, 3)}
    rows = []
    for refine, start in studies.items():
        printed = json.loads(job.cached(network.converge, refine, *start)["json"])
        for k, level in enumerate(printed["levels"][:-1]):
            row = {"refine": refine, "spacing": start[0] / (2**k if refine == "h" else 1)}
            row |= {name: value for name, value in level.items() if name not in ("h", "seconds")}
            rows.append({name: "" if value is None else value for name, value in row.items()})
    job.finish(rows, lambda: _draw(rows))


def _draw(rows: list[Row]) -> Figure:
    figure = Figure((PAGE_WIDTH, 3.2))
    panels = figure.subplots(1, 2)
    sizes = ("h", "spacing", "mesh size $h$"), ("tau", "step", "step size $τ$")
    for axes, (refine, size, title) in zip(panels, sizes, strict=True):
        for (name, label), marker in zip(_LABELS.items(), "os^vD", strict=True):
            data = columns(rows, size, f"error_{name}", refine=refine)
            axes.loglog(*data, marker=marker, label=label)
        x, y = columns(rows, size, "error_grad_u", refine=refine)
        axes.loglog(x, 3 * y[-1] * x / x[-1], "k:", label="first order")
        axes.set_xscale("log", base=2)
        axes.set_xlabel(title)
        axes.grid()
    panels[0].set_ylabel("relative difference from the next run, in $L^2$")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure
