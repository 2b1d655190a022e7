"""Terzaghi's column gives one answer, however it is turned and in whatever units."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from mpi4py import MPI

import poroelastic
from verify.closed_forms import Terzaghi
from verify.comparisons import FORMULATIONS, PRESETS, Comparison, Curve, Histories, histories
from verify.consolidation import COLUMN, pressures

TOLERANCE = 1e-6
# A permeability of 1e-18 m², for water.
TIGHT_COLUMN = Terzaghi(replace(COLUMN.material, mobility=1e-18 / 1e-3), COLUMN.length, COLUMN.load)

_HEIGHTS = {"base": 0, "middle": 5, "upper": 7.5}
_PROBES = _HEIGHTS | {"top": 10}


def turned(folder: Path) -> list[Comparison]:
    runs = {
        (formulation, degrees): _turned_run(folder, formulation, degrees)
        for formulation, degrees in product(FORMULATIONS, (0, 30))
    }
    pairs = {name: (runs[name, 30], runs[name, 0]) for name in FORMULATIONS}
    return [
        pressures("Turned by 30°", COLUMN, runs["two-field", 30], _HEIGHTS, "height"),
        _agreement("Turned by 30°: against upright", COLUMN, pairs),
    ]


def units(folder: Path) -> list[Comparison]:
    pairs = {}
    for formulation in FORMULATIONS:
        reference = _run_in_units(folder, formulation, "direct", 1, 1, 1)
        pairs[f"{formulation}, amg, m"] = (
            _run_in_units(folder, formulation, "amg", 1, 1, 1),
            reference,
        )
        for preset in PRESETS:
            run = _run_in_units(folder, formulation, preset, 1e-3, 1e6, 86400)
            pairs[f"{formulation}, {preset}, mm"] = run, reference
    return [
        pressures("In mm, MPa, day", TIGHT_COLUMN, pairs["two-field, amg, mm"][0], _HEIGHTS, "y"),
        _agreement("Units and presets: against m, Pa, s, direct", TIGHT_COLUMN, pairs),
    ]


def _agreement(
    title: str, series: Terzaghi, pairs: dict[str, tuple[Histories, Histories]]
) -> Comparison:
    """At each time, the largest difference of any probe's pressure or displacement."""
    settlement = series.load * series.length / series.material.stiffness(1)
    scales = {"p": series.undrained_pressure, "ux": settlement, "uy": settlement}
    curves = []
    for label, (run, reference) in pairs.items():
        gaps = [
            np.abs(run[f"{probe}.{key}"] - reference[f"{probe}.{key}"]) / scale
            for probe, (key, scale) in product(_PROBES, scales.items())
        ]
        times = reference["time"] / series.time_scale
        curves.append(Curve(label, times, np.max(gaps, axis=0), 0 * times))
    return Comparison(title, "c t / L²", "relative difference", curves, TOLERANCE, True, True)


def _turned_run(folder: Path, formulation: str, degrees: float) -> Histories:
    """The histories, with the displacements turned back."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    rotation, path = np.array([[cos, -sin], [sin, cos]]), folder / f"column_{degrees}.msh"
    if MPI.COMM_WORLD.rank == 0:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(_column_mesh(rotation))
    MPI.COMM_WORLD.barrier()
    overrides = {
        "mesh": {"file": str(path.resolve())},
        "model.formulation": formulation,
        "boundary.0.on": 1,
        "boundary.1.on": 2,
        "probes": {name: (rotation @ [0.5, y]).tolist() for name, y in _PROBES.items()},
    }
    run = histories(poroelastic.example("terzaghi", overrides), folder / "run")
    for name in _PROBES:
        x, y = f"{name}.ux", f"{name}.uy"
        run[x], run[y] = rotation.T @ [run[x], run[y]]
    return run


def _column_mesh(rotation: np.ndarray) -> str:
    """Gmsh 2.2 text. The sides and the base share tag 1, across two corners; the top has tag 2."""
    x, y = np.meshgrid(np.linspace(0, 1, 3), np.linspace(0, 10, 41))
    points = np.column_stack([x.ravel(), y.ravel()]) @ rotation.T
    n = np.arange(1, x.size + 1).reshape(x.shape)
    a, b, c, d = (part.ravel() for part in (n[:-1, :-1], n[:-1, 1:], n[1:, 1:], n[1:, :-1]))
    elements = [
        f"1 2 {tag} {tag} {line[i]} {line[i + 1]}"
        for tag, line in ((1, n[0]), (1, n[:, 0]), (1, n[:, -1]), (2, n[-1]))
        for i in range(len(line) - 1)
    ]
    elements += [f"2 2 3 3 {i} {j} {k}" for i, j, k in np.hstack([[a, b, c], [a, c, d]]).T]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    nodes = [f"{p:.17g} {q:.17g} 0" for p, q in points]
    for name, rows in (("Nodes", nodes), ("Elements", elements)):
        numbered = [f"{i} {row}" for i, row in enumerate(rows, 1)]
        lines += [f"${name}", str(len(rows)), *numbered, f"$End{name}"]
    return "\n".join(lines) + "\n"


def _run_in_units(
    folder: Path, formulation: str, preset: str, length: float, stress: float, time: float
) -> Histories:
    """Run in bare numbers, whose units have these sizes in SI. The histories are in SI."""
    material = TIGHT_COLUMN.material
    stages = [(1e7, 20), (1e8, 36), (1e9, 36)]
    overrides = {
        "mesh": {"shape": "rectangle", "size": [1 / length, 10 / length], "cells": [2, 40]},
        "model.formulation": formulation,
        "solid.youngs_modulus": material.youngs_modulus / stress,
        "fluid.0.storage": material.storage * stress,
        "fluid.0.permeability": 1e-18 / length**2,
        "fluid.0.viscosity": 1e-3 / (stress * time),
        "boundary.1.normal_traction": -TIGHT_COLUMN.load / stress,
        "time.stages": [{"until": until / time, "steps": steps} for until, steps in stages],
        "solver.preset": preset,
        "time.tolerance": 1e-8,  # the default lies above what this study allows
        "probes": {name: [0.5 / length, y / length] for name, y in _PROBES.items()},
    }
    run = histories(poroelastic.example("terzaghi", overrides), folder)
    sizes = {"time": time, "p": stress, "ux": length, "uy": length}
    return {name: values * sizes[name.rpartition(".")[2]] for name, values in run.items()}
