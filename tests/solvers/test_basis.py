"""Converged sweeps on one basis, at their default tolerance, against the coupled solve."""

import math

import numpy as np
import pytest
from support import block, in_order

import poroelastic
from poroelastic.simulation import Engine
from poroelastic.solvers.reduced import basis

DECADES = {"stages": [{"until": 10.0**k, "steps": 10} for k in range(4, 9)]}


def footing(dimension, cells, time):
    up, sides = "xyz"[dimension - 1], ["xmin", "xmax", "ymin", "ymax"][: 2 * dimension - 2]
    loaded = "x < 5" if dimension == 2 else "x < 5 and y < 5"
    mesh = {"shape": ["rectangle", "box"][dimension - 2], "size": [20] * dimension}
    data = {
        "mesh": mesh | {"cells": [cells] * dimension},
        "model": {"initial_state": "undrained"},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.3},
        "fluid": [{"biot_coefficient": 1, "storage": 0, "mobility": 1e-12}],
        "boundary": [
            {"on": sides, "normal_displacement": 0},
            {"on": f"{up}min", "displacement": [0] * dimension},
            {"on": f"{up}max", "pressure": 0},
            {"on": f"{up}max", "where": loaded, "normal_traction": -1e5},
        ],
        "time": time,
        "output": {"every": 0},
    }
    return poroelastic.make_case(data)


def history(case, scheme):
    """For u and for each network, its nodal values at each time; and the counts of solves."""
    engine = Engine(case.replace({"time.scheme": scheme}))
    rows = []
    engine.start()
    for level in engine.integration.states():
        fields = engine.fields(level)
        rows.append([in_order(field) for field in (fields.displacement, *fields.pressures)])
    return [np.array(field) for field in zip(*rows, strict=True)], engine.integration.solves()


def compare(case):
    """The largest difference from the coupled solve, as a share of its field's peak."""
    swept, solves = history(case, "fixed-stress")
    coupled, _ = history(case.replace({"solver.preset": "direct"}), "implicit")
    errors = [np.abs(a - b).max() / np.abs(b).max() for a, b in zip(swept, coupled, strict=True)]
    return np.max(errors), solves["elliptic"]


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("dimension", "cells", "settings"),
    [(2, 16, {}), (2, 12, {"model.formulation": "three-field"}), (3, 4, {"solver.preset": "amg"})],
)
def test_a_history_takes_a_few_dozen_solves(dimension, cells, settings):
    error, solves = compare(footing(dimension, cells, DECADES).replace(settings))
    assert error < 1e-4 and solves < 70


def test_errors_do_not_add_up_over_many_steps():
    error, solves = compare(footing(2, 8, {"end": 1e7, "steps": 600, "order": 2}))
    assert error < 1e-4 and solves < 60


def test_automatic_steps_take_few_solves(folder):
    summary = poroelastic.run(footing(2, 32, {"end": 1e8, "accuracy": 1e-4}), folder)
    assert summary["scheme"] == "fixed-stress"
    assert summary["solves"]["elliptic"] < 250 and summary["solves"]["coupled"] == 0


@pytest.mark.two_ranks
@pytest.mark.parametrize("preset", ["direct", "amg"])
def test_a_moving_source_stays_right_when_the_basis_is_full(preset, monkeypatch):
    monkeypatch.setattr(basis, "MEMORY", 0)
    source = "1e-4*exp(-100*((x - 0.5 - 0.3*cos(6*t))^2 + (y - 0.5 - 0.3*sin(6*t))^2))"
    settings = {"fluid.source": source, "time.steps": 40, "solver.preset": preset}
    error, solves = compare(block(math.inf, n=12, overrides=settings))
    assert error < 1e-4 and solves > 2 * basis.FEWEST


def test_a_faint_network_has_its_own_tolerance():
    loud = {"name": "a", "biot_coefficient": 1e-7, "storage": 1e-3, "mobility": 1e-4}
    faint = {"name": "b", "biot_coefficient": 1, "storage": 0, "mobility": 1e-11}
    fluids = [loud | {"source": "1e3*x"}, faint | {"source": "1e-10*sin(9*x*y)"}]
    boundary = [{"on": "all", "displacement": [0, 0], "pressure": 0, "fluid": ["a", "b"]}]
    assert compare(block(1, overrides={"fluid": fluids, "boundary": boundary}))[0] < 1e-4


def test_pressures_that_travel_along_the_boundary():
    settings = {"boundary.0.pressure": "1e5*sin(20*(x - t))*exp(-(9*(y - t))^2)", "time.steps": 30}
    assert compare(block(30, overrides=settings))[0] < 1e-4


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("settings", "scheme"),
    [
        ({}, "fixed-stress"),
        ({"mesh.cells": [4, 4]}, "implicit"),
        ({"mesh.cells": [4, 4], "solver.preset": "amg"}, "fixed-stress"),
        ({"solver.options": "-coupled_ksp_rtol 1e-9"}, "implicit"),
    ],
)
def test_auto_stays_decoupled_at_zero_storage(settings, scheme):
    assert poroelastic.Simulation(footing(2, 32, DECADES).replace(settings)).scheme == scheme
