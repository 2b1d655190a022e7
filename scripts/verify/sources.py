"""Bodies driven from within: a heated cube, and an aquifer with a well."""

from pathlib import Path

import poroelastic
from verify import closed_forms
from verify.comparisons import Comparison, Curve, histories


def heated_cube(folder: Path, formulation: str = "two-field") -> list[Comparison]:
    """An insulated steel cube with a uniform source, on three rollers that let it expand freely."""
    side, bulk_modulus, expansion, capacity, source, start = 0.1, 160e9, 12e-6, 3.6e6, 1e6, 293.15
    case = {
        "mesh": {"shape": "box", "size": [side] * 3, "cells": [3, 3, 3]},
        "model": {"formulation": formulation},
        "solid": {"bulk_modulus": bulk_modulus, "poisson_ratio": 0.3},
        "heat": {
            "thermal_expansion": expansion,
            "heat_capacity": capacity,
            "conductivity": 50,
            "reference_temperature": "20 degC",
            "source": source,
        },
        "boundary": [{"on": ["xmin", "ymin", "zmin"], "normal_displacement": 0}],
        # Without a lag, the time steps are exact for a linear rise.
        "time": {"end": 360, "steps": 12, "scheme": "implicit"},
        "probes": {"corner": [side] * 3},
    }
    run = histories(poroelastic.make_case(case), folder)
    times = run["time"]
    # The heat capacity at constant stress exceeds the given one, at constant strain, by 1.7%.
    rise = source * times / (capacity + 9 * bulk_modulus * expansion**2 * start)
    expected, stretch = rise / rise[-1], expansion * rise[-1] * side
    warming = [Curve("corner", times, (run["corner.T"] - start) / rise[-1], expected)]
    growth = [Curve(f"$u_{x}$", rise, run[f"corner.u{x}"] / stretch, expected) for x in "xyz"]
    return [
        Comparison("Heated cube: temperature", "time (s)", "ΔT / max ΔT", warming, 1e-6),
        Comparison(
            "Heated cube: expansion", "ΔT (K)", "u / (expansion × max ΔT × L)", growth, 1e-6
        ),
    ]


def theis(folder: Path, formulation: str = "two-field") -> list[Comparison]:
    """A quarter of an aquifer in plan. It is so stiff that the solid adds 0.01% to the storage."""
    rate, mobility, storage = -1e-4, 1e-9, 1e-9
    # Inner vertices, around which the mean of cell pressures is accurate to second order.
    probes = {"near": (30, 40), "between": (60, 45), "far": (50, 120)}
    stages = [(200, 20), (1000, 20), (10_000, 45)]
    case = {
        "mesh": {"shape": "rectangle", "size": [400, 400], "cells": [80, 80]},
        "model": {"formulation": formulation, "displacement_degree": 1},
        "solid": {"youngs_modulus": 1e13, "poisson_ratio": 0.25},
        "fluid": [{"biot_coefficient": 1, "storage": storage, "mobility": mobility}],
        "well": [{"at": [0, 0], "rate": rate / 4}],
        "boundary": [{"on": "all", "normal_displacement": 0}],
        "time": {"stages": [{"until": t, "steps": n} for t, n in stages], "order": 2},
        "probes": {name: list(point) for name, point in probes.items()},
    }
    run = histories(poroelastic.make_case(case), folder)
    curves, times = [], run["time"]
    for name, point in probes.items():
        distance = abs(complex(*point))
        expected = closed_forms.theis(rate, mobility, storage, distance, times)
        scale = expected[-1]
        curves.append(
            Curve(f"r = {distance:g} m", times, run[f"{name}.p"] / scale, expected / scale)
        )
    return [Comparison("Theis: drawdown", "time (s)", "p / final p", curves, 0.01, True)]
