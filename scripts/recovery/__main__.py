"""Fit closed forms from bad guesses, count how often the errors cover the truth, and time a fit."""

import argparse
import itertools
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from verify.comparisons import Histories, read_histories

import poroelastic
from poroelastic.process.startup import import_firedrake
from recovery.experiments import Experiment, column, pumping_test
from recovery.formulas import RECORDS, series_misses

MEMORIES = 0.0, 0.95


def _misses(experiment: Experiment, result: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Of each value: as a share of the truth, and in standard errors."""
    truth = np.array(list(experiment.truth.values()))
    values, errors = np.array([[*p.values()] for p in result["parameters"].values()], float).T
    return values / truth - 1, (values - truth) / errors


def _histories(case: poroelastic.Case) -> Histories:
    with tempfile.TemporaryDirectory() as folder:
        poroelastic.run(case, folder)
        return read_histories(Path(folder))


def guesses(_: int) -> bool:
    """The aquifer has a false minimum, where its edge is felt."""
    passed = True
    for make, factors in itertools.product(
        (column, pumping_test), itertools.product((30, 1 / 30), repeat=2)
    ):
        experiment, started = make(), time.process_time()
        guess = experiment.guess(*factors)
        result = poroelastic.fit(guess, experiment.readings(0), list(experiment.truth))
        shares, _errors = _misses(experiment, result)
        passed &= result["converged"] and np.abs(shares).max() < 0.02
        print(
            f"{make.__name__}, from {factors[0]:.2g} and {factors[1]:.2g} times the truth: off by "
            f"{shares[0]:.2%} and {shares[1]:.2%}, in {result['evaluations']} runs and "
            f"{time.process_time() - started:.1f} CPU s",
            flush=True,
        )
    return passed


def coverage(draws: int) -> bool:
    """The fit's own search and statistics, with Terzaghi's series in place of the runs."""
    passed = True
    for (record, (times, names)), memory in itertools.product(RECORDS.items(), MEMORIES):
        misses = np.array([series_misses(times, names, seed, memory) for seed in range(draws)])
        passed &= _covers(f"{record}, memory {memory}", misses, 0.9)
    return passed


def runs(draws: int) -> bool:
    """A tenth of the draws with real runs, of a coarse column that gives its own readings.

    Every other draw has noise that is proportional to the reading.
    """
    fine, passed, draws = column(cells=6), True, max(draws // 10, 1)
    case = fine.case.replace({"time.end": fine.case.time.end / 3, "time.steps": 25})
    table = _histories(case)
    experiment = Experiment(case, fine.truth, {name: table[name][1:] for name in fine.exact})
    for memory in MEMORIES:
        records = (experiment.readings(seed, seed % 2 == 1, memory) for seed in range(draws))
        results = (poroelastic.fit(case, readings, list(fine.truth)) for readings in records)
        misses = np.array([_misses(experiment, result)[1] for result in results])
        passed &= _covers(f"real runs, memory {memory}", misses, 0.9 - math.sqrt(0.36 / draws))
    return passed


def _covers(label: str, misses: np.ndarray, least: float) -> bool:
    shares = np.mean(np.abs(misses) < 2, axis=0)
    print(
        f"{label}: in {len(misses)} draws, {shares[0]:.1%} of the moduli and {shares[1]:.1%} of "
        f"the mobilities lie within two standard errors; the root mean square is "
        f"{np.sqrt(np.nanmean(misses**2)):.2f} errors",
        flush=True,
    )
    return bool(shares.min() >= least)


def cost(_: int) -> bool:
    """Three keys of a footing on 64² cells, against one run of it."""
    case = poroelastic.make_case(
        {
            "mesh": {"shape": "rectangle", "size": [20, 20], "cells": [64, 64]},
            "model": {"initial_state": "undrained"},
            "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.3},
            "fluid": [{"biot_coefficient": 1, "storage": 0, "mobility": 1e-12}],
            "boundary": [
                {"on": ["xmin", "xmax"], "normal_displacement": 0},
                {"on": "ymin", "displacement": [0, 0]},
                {"on": "ymax", "pressure": 0},
                {"on": "ymax", "where": "x < 5", "traction": [0, -1e5]},
            ],
            "time": {"end": 1e8},
            "probes": {"top": [0, 20], "deep": [0, 15]},
        }
    )
    _histories(case.replace({"mesh.cells": [4, 4]}))  # compiles the forms
    started = time.process_time()
    table = _histories(case)
    single = time.process_time() - started
    times = np.geomspace(1e4, 1e8, 30)
    exact = {name: np.interp(times, table["time"], table[name]) for name in ("top.uy", "deep.p")}
    truth = {"solid.youngs_modulus": 1e7, "fluid.mobility": 1e-12, "solid.poisson_ratio": 0.3}
    experiment, started = Experiment(case, truth, {"time": times, **exact}), time.process_time()
    result = poroelastic.fit(experiment.guess(3, 0.2, 2 / 3), experiment.readings(0), list(truth))
    seconds = time.process_time() - started
    print(
        f"footing: {result['evaluations']} runs in {seconds:.1f} CPU s, which is "
        f"{seconds / single:.1f} single runs of {single:.1f} s"
    )
    return bool(result["converged"] and seconds < 15 * single)


def main() -> int:
    studies = {study.__name__: study for study in (guesses, coverage, runs, cost)}
    parser = argparse.ArgumentParser(prog="recovery", description=__doc__)
    parser.add_argument("--only", choices=studies)
    parser.add_argument("--draws", type=int, default=200)
    given = parser.parse_args()
    import_firedrake([])
    chosen = [given.only] if given.only else studies
    if missed := [name for name in chosen if not studies[name](given.draws)]:
        print(f"Missed: {', '.join(missed)}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
