"""Figure 5.2: the displacement and the four pressures of the network example at T = 10."""

import numpy as np
from matplotlib.figure import Figure

from figures import network
from figures.job import Job
from poroelastic.plots import Frame, draw_field
from poroelastic.plots.style import PAGE_WIDTH

_PRESSURES = [f"pressure_{i}" for i in range(1, 5)]


def make(job: Job) -> None:
    data = job.cached(network.last_frame, 4 if job.quick else 7)
    points, cells, u = data["points"], data["cells"], data["displacement"]
    pressures = {name: data[name] for name in _PRESSURES}
    frame = Frame(points, cells, "triangle", {"displacement": u}, pressures, time=10)
    # One row for each cell, at its centre.
    table = np.column_stack([points[cells].mean(1), u[cells, :2].mean(1), *pressures.values()])
    names = "x", "y", "u_1", "u_2", "p_1", "p_2", "p_3", "p_4"
    rows = [dict(zip(names, row, strict=True)) for row in table.tolist()]
    job.finish(rows, lambda: _draw(frame))


def _draw(frame: Frame) -> Figure:
    figure = Figure((PAGE_WIDTH, 3.9))
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    contents = [("displacement", 0), ("displacement", 1), *((name, None) for name in _PRESSURES)]
    for axes, (name, component) in zip(panels.T.flat, contents, strict=True):
        draw_field(axes, frame, name, component)
        title = axes.get_title().replace(" x", " $u_1$").replace(" y", " $u_2$")
        axes.set_title(
            title if name == "displacement" else f"pressure $p_{name[-1]}$", parse_math=True
        )
        axes.label_outer()
    return figure
