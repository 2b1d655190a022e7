"""Error against run time for every scheme, at weak, moderate and strong coupling."""

import itertools
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import poroelastic
from figures import grids
from figures.job import Job, Row, columns
from poroelastic.plots.style import PAGE_WIDTH

#: The bound α² M / (λ + 2μ), which ρ nearly reaches in this clamped body.
COUPLINGS = {"weak": 0.05, "moderate": 0.6, "strong": 10}
_ORDERS = {"semi-explicit": (1, 2), "stabilized": (1,), "fixed-stress": (1, 2), "implicit": (1, 2)}
_SEMI_EXPLICIT_LIMIT = {1: 1, 2: 1 / 3}


def make(job: Job) -> None:
    side, counts, finest = 64, (32, 64, 128, 256, 512), 4096
    if job.quick:
        side, counts, finest = 8, (32,), 256
    data, rows = poroelastic.example("orbit").data, []
    modulus = data["solid"]["lame_lambda"] + 2 * data["solid"]["shear_modulus"]

    def solve(rho: float, scheme: str, order: int, steps: int) -> dict[str, Any]:
        storage = data["fluid"][0]["biot_coefficient"] ** 2 / modulus / rho
        settings = {"mesh.cells": [side, side], "fluid.storage": storage, "time.steps": steps}
        settings |= {"time.scheme": scheme, "time.order": order}
        return job.cached(grids.solve, "orbit", settings)

    for rho in COUPLINGS.values():
        # Being first, this run also loads the kernels, outside the timings.
        reference = solve(rho, "implicit", 2, finest)["p"]
        for scheme, orders in _ORDERS.items():
            for order, steps in itertools.product(orders, counts):
                if scheme == "semi-explicit" and rho >= _SEMI_EXPLICIT_LIMIT[order]:
                    continue
                result = solve(rho, scheme, order, steps)
                error = grids.l2_norm(result["p"] - reference) / grids.l2_norm(reference)
                row = {"coupling": rho, "scheme": scheme, "order": order, "steps": steps}
                rows.append(row | {"seconds": result["seconds"], "error_p": error})
    job.finish(rows, lambda: _draw(rows))


def _draw(rows: list[Row]) -> Figure:
    figure = Figure((PAGE_WIDTH, 3.2))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (name, rho) in zip(panels, COUPLINGS.items(), strict=True):
        for k, (scheme, orders) in enumerate(_ORDERS.items()):
            for order in orders:
                data = columns(rows, "seconds", "error_p", coupling=rho, scheme=scheme, order=order)
                style = {"color": f"C{k}", "marker": "oDs^"[k], "label": f"{scheme}, order {order}"}
                axes.loglog(*data, **style, **({"ls": "--", "mfc": "white"} if order == 2 else {}))
        axes.set(title=f"{name} coupling, $ρ ≈ {rho:g}$", xlabel="run time (s)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid()
    panels[0].set_ylabel("relative time error of $p$ at $T = 10$, in $L^2$")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
