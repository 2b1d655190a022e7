"""A layered column with hydrostatic pressure stays at rest under gravity."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

import poroelastic
from verify.closed_forms import Material
from verify.comparisons import FORMULATIONS, PRESETS, Comparison, Curve, Histories, histories

SCHEMES = [
    *product(("auto", "semi-explicit", "fixed-stress", "implicit"), (1, 2)),
    ("stabilized", 1),
]

_GRAVITY, _WATER, _THICKNESS = 9.81, 1000, 10
# From the base up. The storage keeps ρ near 0.3, where every scheme is stable.
_LAYERS = {
    "rock": Material(1e9, 0.2, 0.7, 2.4e-9, 1e-11),
    "clay": Material(2e7, 0.35, 1.0, 1.3e-7, 1e-13),
    "sand": Material(1e8, 0.3, 0.9, 2.8e-8, 1e-9),
}
_DENSITIES = {"rock": 2500, "clay": 1800, "sand": 2000}
_HEIGHT = _THICKNESS * len(_LAYERS)
_LEVELS = np.linspace(0, _HEIGHT, 13)


def rest(
    folder: Path, formulations: Sequence[str] = FORMULATIONS, presets: Sequence[str] = PRESETS
) -> list[Comparison]:
    settlement = _settlement()
    scales = {"p": _WATER * _GRAVITY * _HEIGHT, "ux": -settlement[-1], "uy": -settlement[-1]}
    profiles, drifts = [], []
    for formulation, preset in product(formulations, presets):
        runs = [histories(_case(formulation, preset, *scheme), folder) for scheme in SCHEMES]
        drift = [
            np.abs(values - values[:, :1]).max(axis=0) / scale
            for run, (key, scale) in product(runs, scales.items())
            for values in [_profile(run, key)]
        ]
        label, years = f"{formulation}, {preset}", runs[0]["time"] / (365.25 * 86400)
        drifts.append(Curve(label, years, np.max(drift, axis=0), 0 * years))
        computed = _profile(runs[0], "uy")[:, -1] / scales["uy"]
        profiles.append(Curve(label, _LEVELS, computed, settlement / scales["uy"]))
    return [
        Comparison("Layered column: settlement", "height (m)", "u / max |u|", profiles, 0.01),
        Comparison(
            "Layered column: drift under any scheme",
            "time (years)",
            "relative change since t = 0",
            drifts,
            1e-6,
            differences=True,
        ),
    ]


def _profile(run: Histories, key: str) -> np.ndarray:
    return np.array([run[f"level{i}.{key}"] for i in range(len(_LEVELS))])


def _settlement() -> np.ndarray:
    """Integrate (λ + 2μ) u' = α p - the weight above. The midpoint rule is exact for it."""
    y, step = (_LEVELS[1:] + _LEVELS[:-1]) / 2, _LEVELS[1]
    names = [list(_LAYERS)[int(height // _THICKNESS)] for height in y]
    weights = np.array([_DENSITIES[name] * _GRAVITY * step for name in names])
    above = np.cumsum(weights[::-1])[::-1] - weights / 2
    pressure = _WATER * _GRAVITY * (_HEIGHT - y)
    strains = [
        (_LAYERS[name].biot_coefficient * p - weight) / _LAYERS[name].stiffness(1)
        for name, p, weight in zip(names, pressure, above, strict=True)
    ]
    return step * np.cumsum([0, *strains])


def _case(formulation: str, preset: str, scheme: str, order: int) -> poroelastic.Case:
    def by_layer(*keys: str) -> dict[str, object]:
        return {key: {name: getattr(m, key) for name, m in _LAYERS.items()} for key in keys}

    water = {"density": _WATER, "initial_pressure": f"{_WATER * _GRAVITY}*({_HEIGHT} - y)"}
    return poroelastic.make_case(
        {
            "mesh": {"shape": "rectangle", "size": [4, _HEIGHT], "cells": [2, 24]},
            "regions": {name: f"floor(y/{_THICKNESS}) == {i}" for i, name in enumerate(_LAYERS)},
            "model": {
                "formulation": formulation,
                "gravity": [0, -_GRAVITY],
                "initial_state": "equilibrium",
            },
            "solid": by_layer("youngs_modulus", "poisson_ratio") | {"bulk_density": _DENSITIES},
            "fluid": [by_layer("biot_coefficient", "storage", "mobility") | water],
            "boundary": [
                {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
                {"on": "ymax", "pressure": 0},
            ],
            "time": {"end": 1e8, "steps": 10, "scheme": scheme, "order": order},
            "solver": {"preset": preset},
            "probes": {f"level{i}": [2, y] for i, y in enumerate(_LEVELS.tolist())},
        }
    )
