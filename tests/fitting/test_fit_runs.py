"""Whole fits, and the runs that they are made of."""

import json
import logging
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from recovery.experiments import pumping_test

import poroelastic
from poroelastic.cli.main import main
from poroelastic.errors import Interrupted
from poroelastic.fitting.measurements import read_measurements
from poroelastic.fitting.precision import FINE
from poroelastic.fitting.trials import Trials

KEYS = ["solid.youngs_modulus", "fluid.mobility"]
OEDOMETER = Path(__file__).parents[2] / "docs/fit/oedometer.toml"


def values(result):
    return {key: found["value"] for key, found in result["parameters"].items()}


def test_terzaghi_from_a_guess_thirty_times_off(terzaghi):
    result = poroelastic.fit(terzaghi.guess(1 / 30, 1 / 30), terzaghi.readings(0), KEYS)
    assert (result["converged"], result["warnings"]) == (True, [])
    assert values(result) == pytest.approx(terzaghi.truth, rel=0.02, abs=0)
    assert 0.008 < result["misfit"] < 0.014
    assert result["evaluations"] < 60


@pytest.mark.long
@pytest.mark.parametrize("factors", [(30, 30), (30, 1 / 30), (1 / 30, 30), (1 / 30, 1 / 30)])
def test_theis(factors):
    test = pumping_test()
    result = poroelastic.fit(test.guess(*factors), test.exact, list(test.truth))
    assert result["converged"]
    assert values(result) == pytest.approx(test.truth, rel=0.01)


def test_early_settlement_fixes_only_a_combination():
    """It grows as √(k t / E). The readings are those of 2 MPa and 1e-9 m/s, with noise."""
    keys = ["solid.youngs_modulus", "fluid.hydraulic_conductivity"]
    guess = {"mesh.cells": [1, 20], keys[0]: 6e6, keys[1]: 3e-9}
    settlements = [42.4582, 48.6298, 52.0893, 60.6036, 70.3149, 75.932, 82.4792, 94.5095]
    readings = {"time": np.geomspace(15, 78.6955, 8), "top.uy": -1e-6 * np.array(settlements)}
    result = poroelastic.fit(poroelastic.load_case(OEDOMETER).replace(guess), readings, keys)
    assert [found["standard_error"] for found in result["parameters"].values()] == [None, None]
    assert any("fix only a combination" in text for text in result["warnings"])


def test_two_readings_and_a_row_of_zeros_are_too_few_for_two_keys(quick):
    readings = {"time": [0, 300, 3600], "top.uy": [0, -1.9e-4, -3.7e-4]}
    with pytest.raises(poroelastic.InputError, match="has 2 for 2"):
        poroelastic.fit(quick, readings, KEYS)


@pytest.mark.two_ranks
def test_a_survey_of_one_date(quick, folder):
    """Far from the drain it is still undrained: p = load/(1 + storage × oedometer modulus)."""
    heights, time = np.linspace(0, 0.3, 40), quick.time.end * 0.004
    case = quick.replace({"probes": {f"p{k}": [0.02, y] for k, y in enumerate(heights)}})
    pressures = 2e4 / (1 + 1e-10 * 1e7 * 0.7 / 0.52) * (1 + 0.01 * (-1) ** np.arange(40))
    readings = {"time": [time]} | {f"p{k}.p": [p] for k, p in enumerate(pressures)}
    result = poroelastic.fit(case, readings, "boundary.1.normal_traction", folder)
    assert values(result)["boundary.1.normal_traction"] == pytest.approx(-2e4, rel=2e-3)
    assert result["misfit"] == pytest.approx(0.01, rel=0.1)
    assert not any("poor" in text for text in result["warnings"])
    assert (folder / "fit.png").stat().st_size


def test_automatic_steps_end_on_the_first_reading(terzaghi, comm):
    readings = {"time": [0, 1e-4, 100], "base.p": [1, 1, 1]}
    measurements = read_measurements(terzaghi.case, readings, {}, {})
    assert Trials(terzaghi.case, measurements, comm, []).run({}, FINE).steps.times[1] <= 1e-4


def trials_of(case, comm):
    readings = {"time": [1, case.time.end], "top.uy": [0, 0]}
    return Trials(case, read_measurements(case, readings, {}, {}), comm, [])


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("change", "borrows_solver", "borrows_basis"),
    [
        ({"fluid.mobility": 2e-11, "fluid.storage": 3e-8}, True, True),
        ({"solid.youngs_modulus": 3e7}, True, True),
        ({"fluid.biot_coefficient": 0.7}, True, False),
        ({"solid.poisson_ratio": 0.30001}, False, False),
        ({"mesh.size.1": 1.1}, False, False),
    ],
)
def test_what_is_reused_changes_nothing(quick, comm, change, borrows_solver, borrows_basis):
    case = quick.replace({"time.scheme": "fixed-stress"})
    trials, fresh = trials_of(case, comm), trials_of(case, comm)
    trials.run({}, FINE)
    first = trials._engine
    reused, expected = (each.run(change, FINE).columns for each in (trials, fresh))
    for name in "top.uy", "base.p":
        assert np.abs(reused[name] - expected[name]).max() < 1e-5 * np.abs(expected[name]).max()
    second = trials._engine
    assert (second.model.domain.mesh is first.model.domain.mesh) == ("mesh.size.1" not in change)
    solvers = [engine.integration.system.skeleton.solver for engine in (first, second)]
    assert (solvers[0] is solvers[1]) == borrows_solver
    sweeps = [each._engine.integration.sweeping.sweeps.sweeps for each in (trials, fresh)]
    assert (sweeps[0] < sweeps[1] / 2) == borrows_basis


def test_automatic_steps_put_no_noise_into_a_derivative(terzaghi, comm):
    """The mobility only scales the time, so k ∂p/∂k = t ∂p/∂t, which the series gives."""
    trials, times = trials_of(terzaghi.case, comm), terzaghi.exact["time"]
    base = trials.run({}, FINE)

    def derivative(h):
        moved = trials.run({"fluid.mobility": 1e-11 * np.exp(h)}, FINE, base.steps)
        return (moved.at("base.p", times) - base.at("base.p", times)) / h

    expected = np.gradient(terzaghi.exact["base.p"], np.log(times))
    found, size = derivative(FINE.difference), np.abs(expected).max()
    assert np.abs(found - expected).max() < 0.02 * size
    assert np.abs(found - derivative(FINE.difference / 3)).max() < 1e-3 * size


@pytest.mark.two_ranks
def test_a_run_is_recovered_from_its_own_probes_file(quick, folder):
    """One region's value, and a load whose guess is 0. The file has columns of mere rounding."""
    layers = {
        "regions": {"clay": "y < 0.5", "sand": "y > 0.5"},
        "fluid.mobility": {"clay": 2e-12, "sand": 1e-11},
        "output.every": 0,
    }
    poroelastic.run(quick.replace(layers), folder / "run")
    truth = {"fluid.mobility.clay": 2e-12, "boundary.1.normal_traction": -1e4}
    guess = quick.replace(layers).replace(dict(zip(truth, (6e-12, 0), strict=True)))
    result = poroelastic.fit(guess, folder / "run/probes.csv", list(truth), folder / "fit")
    assert result["converged"]
    assert values(result) == pytest.approx(truth, rel=1e-4, abs=0)
    assert json.loads((folder / "fit/fit.json").read_text()) == result
    assert poroelastic.load_case(folder / "fit/fitted.toml").fluid == (
        guess.replace(values(result)).fluid
    )
    with pytest.raises(poroelastic.InputError, match="holds a fit already"):
        poroelastic.fit(guess, folder / "run/probes.csv", list(truth), folder / "fit")


@pytest.mark.two_ranks
def test_a_stopped_fit_keeps_its_best_point(quick, terzaghi, folder, caplog):
    class Stop(logging.Handler):
        def emit(self, record):
            if "misfit" in record.getMessage() and not record.getMessage().startswith("run 1 "):
                os.kill(os.getpid(), signal.SIGTERM)

    log, handler = logging.getLogger("poroelastic"), Stop()
    log.addHandler(handler)
    try:
        with caplog.at_level(logging.INFO, "poroelastic"), pytest.raises(Interrupted) as stop:
            poroelastic.fit(quick.replace({KEYS[0]: 3e7}), terzaghi.exact, KEYS[0], folder)
    finally:
        log.removeHandler(handler)
    result = json.loads((folder / "fit.json").read_text())
    kept = poroelastic.load_case(folder / "fitted.toml").solid.youngs_modulus.constant
    assert (stop.value.signal, result["converged"]) == (signal.SIGTERM, False)
    assert kept == values(result)[KEYS[0]] < 2e7


def test_the_command_when_it_cannot_converge_and_when_files_are_in_the_way(
    quick, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.toml").write_text(quick.to_toml())
    (tmp_path / "heave.csv").write_text("time,top.uy [mm]\n500,0.2\n1000,0.4\n2000,0.5\n")
    words = ["fit", "c.toml", "heave.csv", "--vary", "solid.youngs_modulus"]
    assert main(words) == 3
    assert "solid.youngs_modulus grows without" in capsys.readouterr().err
    assert not json.loads((tmp_path / "results/c-fit/fit.json").read_text())["converged"]
    assert (tmp_path / "results/c-fit/fit.png").stat().st_size

    (tmp_path / "fit.json").write_text("mine")
    assert main([*words, "--out", ".", "--overwrite"]) == 2
    assert "fit.json is not from a fit" in capsys.readouterr().err
    assert (tmp_path / "fit.json").read_text() == "mine"
