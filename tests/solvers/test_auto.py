"""`auto` against `implicit` on Terzaghi's column, where one sweep would overshoot."""

import math

import numpy as np
import pytest
from support import FORMULATIONS

import poroelastic

STEP = 0.002


def pressure_errors(rho, scheme, delay, overrides=None, expected=None):
    """The largest error after each step, in units of the undrained pressure."""
    storage = 1 / rho  # α = 1 and λ + 2μ = 1
    data = {
        "mesh": {"shape": "rectangle", "size": [0.05, 1], "cells": [1, 40]},
        "model": {"initial_state": "undrained"},
        "solid": {"lame_lambda": 0.5, "shear_modulus": 0.25},
        "fluid": [{"biot_coefficient": 1, "storage": storage, "mobility": storage + 1}],
        "boundary": [
            {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
            {
                "on": "ymax",
                "pressure": 0,
                "traction": [0, f"-(t > {delay * STEP + 1e-9})" if delay else -1],
            },
        ],
        "time": {"end": 60 * STEP, "steps": 60, "scheme": scheme},
    }
    simulation = poroelastic.Simulation(poroelastic.make_case(data).replace(overrides or {}))
    assert simulation.scheme == (expected or scheme)
    k, errors = np.pi * (np.arange(200) + 0.5), []
    for state in simulation.states():
        if state.step > delay:
            p = state.pressure
            y = p.copy(True).interpolate(simulation.mesh.coordinates[1]).dat.data_ro
            modes = np.sin(np.outer(1 - y, k)) * np.exp(-(k**2) * (state.time - delay * STEP))
            gap = np.abs(p.dat.data_ro * (storage + 1) - modes @ (2 / k)).max()
            errors.append(max(p.comm.allgather(gap)))
    return np.array(errors)


@pytest.mark.parametrize("rho", [0.05, 0.3, 0.45, 0.6, 0.95, 30, math.inf])
@pytest.mark.parametrize("delay", [0, 7])
def test_auto_is_within_twice_the_implicit_error_at_every_step(rho, delay):
    expected = "semi-explicit" if rho < 0.5 else "fixed-stress"
    auto = pressure_errors(rho, "auto", delay, {"solver.preset": "amg"}, expected)
    implicit = pressure_errors(rho, "implicit", delay)
    assert implicit[-1] < 0.01
    assert (auto <= 2 * implicit).all()


@pytest.mark.two_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_so_it_is_at_order_2(formulation):
    settings = {"time.order": 2, "model.formulation": formulation}
    auto = pressure_errors(0.17, "auto", 7, settings, "semi-explicit")
    assert (auto <= 2 * pressure_errors(0.17, "implicit", 7, settings)).all()


def test_one_sweep_does_overshoot_by_rho():
    assert pressure_errors(0.6, "semi-explicit", 7)[0] == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("rho", [30, math.inf])
def test_the_stabilized_scheme_holds_at_strong_coupling(rho):
    assert pressure_errors(rho, "stabilized", 0)[-1] < 0.02
