"""The errors of a study, on logarithmic axes."""

import itertools
from typing import IO

from matplotlib.figure import Figure

from poroelastic.convergence.table import Table
from poroelastic.plots.style import PAGE_WIDTH, journal_style, plain

_AXIS = {"h": "cell size h", "tau": "step size τ", "both": "cell size h, with τ in proportion"}
_ERROR = {"exact": "error", "next run": "difference from the next run"}


def draw(table: Table, file: IO[bytes]) -> None:
    with journal_style():
        figure = Figure((0.75 * PAGE_WIDTH, 3.3))
        axes, rows = figure.subplots(), table.rows()
        for name, marker in zip(table.references, itertools.cycle("os^vD"), strict=False):
            points = [(table.size(run), e) for run in table.runs if (e := table.error(run, name))]
            orders = [order for row in rows if (order := row[f"order_{name}"]) is not None]
            label = plain("∇u" if name == "grad_u" else name).replace("$", r"\$")
            if points:
                label += f", order {orders[-1]:.2f}" if orders else ""
                axes.loglog(*zip(*points, strict=True), marker=marker, label=label)
        if axes.lines:
            sizes = sorted({table.size(run) for run in table.runs if run.errors})
            axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
            axes.set_xticks([], minor=True)
            figure.legend(loc="outside right center")
        kinds = " or ".join(_ERROR[kind] for kind in sorted(set(table.references.values())))
        axes.set(xlabel=_AXIS[table.refine], ylabel=f"relative {kinds}, in L²")
        axes.set_title(f"{plain(table.name)} at t = {table.time:g}", parse_math=False)
        axes.grid()
        figure.savefig(file, format="png")
