"""Cases with their true values, and the readings that a closed form gives for them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from verify import closed_forms

import poroelastic


@dataclass(frozen=True)
class Experiment:
    case: poroelastic.Case
    truth: dict[str, float]
    exact: dict[str, np.ndarray]

    def readings(
        self, seed: int, proportional: bool = False, memory: float = 0.0
    ) -> dict[str, np.ndarray]:
        """With 1% of noise: of each column's largest value, or else of each reading."""
        random, noisy = np.random.default_rng(seed), dict(self.exact)
        for name in sorted(noisy.keys() - {"time"}):
            sizes = np.abs(noisy[name]) if proportional else np.abs(noisy[name]).max()
            noisy[name] = noisy[name] + 0.01 * sizes * noise(random, len(noisy[name]), memory)
        return noisy

    def guess(self, *factors: float) -> poroelastic.Case:
        pairs = zip(self.truth.items(), factors, strict=True)
        return self.case.replace({key: value * factor for (key, value), factor in pairs})


def noise(random: np.random.Generator, count: int, memory: float = 0.0) -> np.ndarray:
    """Of variance 1. `memory` is the correlation of each value with the next: AR(1)."""
    fresh = random.normal(size=count)
    fresh[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], fresh)


def column(cells: int = 24) -> Experiment:
    material = closed_forms.Material(1e7, 0.3, 1, 1e-10, 1e-11)
    series = closed_forms.Terzaghi(material, length=1, load=1e4)
    times = series.time_scale * np.geomspace(0.02, 3, 40)
    case = {
        "mesh": {"shape": "rectangle", "size": [0.04, 1], "cells": [1, cells]},
        "model": {"initial_state": "undrained"},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.3},
        "fluid": [{"biot_coefficient": 1, "storage": 1e-10, "mobility": 1e-11}],
        "boundary": [
            {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
            {"on": "ymax", "normal_traction": -1e4, "pressure": 0},
        ],
        "time": {"end": times[-1]},
        "probes": {"top": [0.02, 1], "base": [0.02, 0]},
    }
    return Experiment(
        poroelastic.make_case(case),
        {"solid.youngs_modulus": 1e7, "fluid.mobility": 1e-11},
        {
            "time": times,
            "top.uy": series.top_displacement(times),
            "base.p": series.pressure(0, times),
        },
    )


def pumping_test() -> Experiment:
    """A well through a confined aquifer that is too stiff to add to the storage."""
    transmissivity, storativity, thickness, rate, weight = 1e-3, 1e-4, 10, -5e-3, 9806.65
    times, per_pressure = np.geomspace(60, 1e4, 30), 1 / (thickness * weight)
    case = {
        "constants": {"transmissivity": transmissivity, "storativity": storativity},
        "mesh": {
            "shape": "rectangle",
            "size": [5000, thickness],
            "cells": [80, 1],
            "grading": [1000, 1],
        },
        "model": {"geometry": "axisymmetric"},
        "solid": {"youngs_modulus": 1e14, "poisson_ratio": 0.25},
        "fluid": [
            {
                "biot_coefficient": 1,
                "storage": f"storativity*{per_pressure}",
                "mobility": f"transmissivity*{per_pressure}",
            }
        ],
        "well": [{"from": [0, 0], "to": [0, thickness], "rate": rate}],
        "boundary": [{"on": ["xmax", "ymin", "ymax"], "normal_displacement": 0}],
        "time": {"end": times[-1]},
        "probes": {"near": [30, 5], "far": [90, 5]},
    }
    aquifer = rate / thickness, transmissivity * per_pressure, storativity * per_pressure
    return Experiment(
        poroelastic.make_case(case),
        {"constants.transmissivity": transmissivity, "constants.storativity": storativity},
        {
            "time": times,
            "near.p": closed_forms.theis(*aquifer, 30, times),
            "far.p": closed_forms.theis(*aquifer, 90, times),
        },
    )
