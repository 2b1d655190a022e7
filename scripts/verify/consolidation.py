"""The shipped Terzaghi, Mandel and Cryer examples against their series."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import poroelastic
from verify.closed_forms import Consolidation, Cryer, Mandel, Material, Terzaghi
from verify.comparisons import Comparison, Curve, Histories, histories

# The examples' values, stated again so that the case reader is checked too.
COLUMN = Terzaghi(Material(1e8, 0.25, 1, 1e-9, 1e-10), length=10, load=1e4)
SLAB = Mandel(Material(1e8, 0.2, 1, 1e-10, 1e-10), length=8, load=1e4)
BALL = Cryer(Material(1e7, 0.25, 1, 1e-9, 1e-10), length=1, load=1e4)

TOLERANCE = 0.01

Overrides = Mapping[str, object] | None


def terzaghi(folder: Path, overrides: Overrides = None) -> list[Comparison]:
    run = histories(poroelastic.example("terzaghi", overrides), folder)
    return [
        pressures("Terzaghi", COLUMN, run, {"base": 0, "middle": 5, "upper": 7.5}, "y"),
        _displacements("Terzaghi", COLUMN, run, {"top.uy": COLUMN.top_displacement(run["time"])}),
    ]


def mandel(
    folder: Path, overrides: Overrides = None, title: str = "Mandel", height: float = 4
) -> list[Comparison]:
    run = histories(poroelastic.example("mandel", overrides), folder)
    corner = {
        "corner.ux": SLAB.side_displacement(run["time"]),
        "corner.uy": height * SLAB.vertical_strain(run["time"]),
    }
    return [
        pressures(title, SLAB, run, {"centre": 0, "halfway": 4, "outer": 6}, "x"),
        _displacements(title, SLAB, run, corner),
    ]


def mandel_on_pylith_mesh(folder: Path, mesh: Path) -> list[Comparison]:
    # Read in millimetres, the 8000 × 1000 mesh is as wide as the example.
    overrides = {
        "mesh": {"file": str(mesh.resolve()), "unit": "mm"},
        "boundary.0.on": ["boundary_xneg", "boundary_yneg"],
        "boundary.1.on": "boundary_ypos",
        "boundary.2.on": "boundary_xpos",
        "probes.corner": [8, 1],
    }
    return mandel(folder, overrides, "Mandel, PyLith's mesh", height=1)


def cryer(folder: Path) -> list[Comparison]:
    run = histories(poroelastic.example("cryer"), folder)
    return [
        pressures("Cryer", BALL, run, {"centre": 0, "halfway": 0.5}, "r"),
        _displacements("Cryer", BALL, run, {"pole.uz": BALL.surface_displacement(run["time"])}),
    ]


def pressures(
    title: str, series: Consolidation, run: Histories, probes: Mapping[str, float], axis: str
) -> Comparison:
    times, scale = run["time"], series.undrained_pressure
    curves = [
        Curve(
            f"{axis} / L = {distance / series.length:g}",
            times / series.time_scale,
            run[f"{name}.p"] / scale,
            series.pressure(distance, times) / scale,
        )
        for name, distance in probes.items()
    ]
    return Comparison(f"{title}: pressure", "c t / L²", "p / p₀", curves, TOLERANCE, True)


def _displacements(
    title: str, series: Consolidation, run: Histories, expected: Histories
) -> Comparison:
    curves = []
    for column, values in expected.items():
        scale, label = np.abs(values).max(), f"{column[:-3]}, $u_{column[-1]}$"
        times = run["time"] / series.time_scale
        curves.append(Curve(label, times, run[column] / scale, values / scale))
    return Comparison(f"{title}: displacement", "c t / L²", "u / max |u|", curves, TOLERANCE, True)
