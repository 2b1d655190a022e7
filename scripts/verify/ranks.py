"""Probes and wells do not depend on the partition.

Every vertex has a probe and a well, and every facet a probe. So some lie on the border between
ranks, wherever the partitioner draws it.
"""

import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np

import poroelastic
from verify.comparisons import FORMULATIONS, Comparison, Curve, Histories, read_histories

_CELLS, _STORAGE, _RATE = 4, 1e-9, 1e-6
_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # A rank that spins while it waits would hold up the others on a shared core.
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def ranks(folder: Path) -> list[Comparison]:
    """Call this outside mpiexec."""
    run_cases(folder / "1")
    for count in (2, 3):
        launch = ["mpiexec", "-n", str(count), sys.executable, "-m", "mpi4py", "-m", __name__]
        subprocess.run(
            [*launch, str((folder / str(count)).resolve())],
            cwd=Path(__file__).parents[1],
            env=os.environ | _MPI_SETTINGS,
            check=True,
            timeout=600,
        )
    contents, gaps = [], []
    for formulation, count in product(FORMULATIONS, (1, 2, 3)):
        run, serial = (read_histories(folder / str(n) / formulation) for n in (count, 1))
        label, times = f"{formulation}, {count} rank{'s' * (count > 1)}", run["time"]
        # The body is clamped and sealed, so its storage alone takes up what the wells inject.
        stored = _STORAGE * _columns(run, "cell", ".p").mean(axis=0)
        contents.append(Curve(label, times, stored / (_RATE * (_CELLS + 1) ** 2), times))
        if count > 1:
            gap = np.max([_gap(run, serial, key) for key in (".p", ".ux", ".uy")], axis=0)
            gaps.append(Curve(label, times, gap, 0 * times))
    return [
        Comparison("Wells: stored fluid", "time (s)", "volume / total injected", contents, 1e-6),
        Comparison(
            "Probes: against one rank", "time (s)", "relative difference", gaps, 1e-6, False, True
        ),
    ]


def run_cases(folder: Path) -> None:
    nodes = np.linspace(0, 1, 2 * _CELLS + 1).tolist()
    probes = {f"point{i}": list(point) for i, point in enumerate(product(nodes, nodes))}
    # The grid's diagonals run from upper left to lower right. These are its triangles' centres.
    centres = product(range(_CELLS), range(_CELLS), (1 / 3, 2 / 3))
    probes |= {
        f"cell{n}": [(i + s) / _CELLS, (j + s) / _CELLS] for n, (i, j, s) in enumerate(centres)
    }
    for formulation in FORMULATIONS:
        case = {
            "mesh": {"shape": "rectangle", "cells": [_CELLS, _CELLS]},
            "model": {"formulation": formulation},
            "solid": {"youngs_modulus": "1e9*(1 + x + 2*y)", "poisson_ratio": 0.25},
            "fluid": [{"biot_coefficient": 0.9, "storage": _STORAGE, "mobility": 1e-11}],
            "well": [{"at": list(at), "rate": _RATE} for at in product(nodes[::2], repeat=2)],
            "boundary": [{"on": "all", "displacement": [0, 0]}],
            "time": {"end": 1, "steps": 8},
            "output": {"every": 0},
            "probes": probes,
        }
        poroelastic.run(poroelastic.make_case(case), folder / formulation, overwrite=True)


def _columns(run: Histories, start: str, end: str) -> np.ndarray:
    return np.array([run[name] for name in run if name.startswith(start) and name.endswith(end)])


def _gap(run: Histories, serial: Histories, key: str) -> np.ndarray:
    values, reference = _columns(run, "", key), _columns(serial, "", key)
    return np.abs(values - reference).max(axis=0) / np.abs(reference).max()


if __name__ == "__main__":
    run_cases(Path(sys.argv[1]))
