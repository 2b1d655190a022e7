"""Mobilities that depend on the state or on t, and drains that come late."""

import itertools

import firedrake as fd
import numpy as np
import pytest
from support import FORMULATIONS, block, distance, final, orders, read_probes
from verify.compaction import END, LOAD, MOBILITY, MODULUS, column, reference

import poroelastic

TIMES = END * np.array([0.05, 0.2, 0.5, 1])
STEPS = {"time": {"end": END, "steps": 8}}


def probed(case, folder, **how):
    summary = poroelastic.run(case, folder, **(how or {"overwrite": True}))
    assert summary["fluid_balance"] < 1e-8
    return read_probes(folder), summary


def errors(case, folder, **law):
    probes, _ = probed(case.replace({"output.times": TIMES}), folder)
    rows = np.searchsorted(probes["time"], TIMES)
    pressure, settlement = reference(TIMES, **law)
    return (
        np.abs(probes["base.p"][rows] - pressure).max() / LOAD,
        np.abs(-probes["top.uy"][rows] - settlement).max() / settlement[-1],
    )


@pytest.mark.two_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.long_for("three-field")
def test_a_compacting_column_against_finite_volumes(formulation, folder):
    case = column(80, {"model.formulation": formulation, "time.accuracy": 3e-3})
    assert max(errors(case, folder)) < 0.01


def test_a_law_in_the_pressure_in_3d_with_multigrid(folder):
    mesh = {"shape": "box", "size": [0.1, 1, 0.1], "cells": [1, 24, 1]}
    settings = {"mesh": mesh, "probes": {"base": [0, 0, 0], "top": [0, 1, 0]}}
    settings |= {"boundary.0.on": ["xmin", "xmax", "ymin", "zmin", "zmax"], "solver.preset": "amg"}
    settings |= {"fluid.permeability": MOBILITY, "fluid.viscosity": f"2 - p/{1.1 * LOAD}"}
    case = column(1, settings | {"time.accuracy": 3e-3})
    assert max(errors(case, folder, law=lambda strain, p: 1 / (2 - p / 1.1 / LOAD))) < 0.01


@pytest.mark.parametrize(
    ("scheme", "order", "storage"),
    [("semi-explicit", 1, 4), ("semi-explicit", 2, 9), ("auto", 2, 0)],
)
def test_the_orders_in_time(scheme, order, storage):
    """Under a load that rises smoothly, from differences of runs."""
    settings = {"boundary.1.normal_traction": f"{-LOAD * (1 + storage)}*sin(t/{END})^2"}
    settings |= {
        "fluid.storage": storage / MODULUS,
        "fluid.mobility": f"{MOBILITY}*exp({100 / (1 + storage)}*volumetric_strain)",
    }
    time = {"end": END, "scheme": scheme, "order": order}
    states = [final(column(6, settings | {"time": time | {"steps": n}})) for n in (12, 24, 48)]
    gaps = [distance(a.pressure, b.pressure) for a, b in itertools.pairwise(states)]
    assert order - 0.2 < orders(gaps)[0] < order + 0.35


def test_the_order_in_space(folder):
    gentle = {"time": {"end": END, "steps": 3}, "fluid.mobility": "1e-11*exp(40*volumetric_strain)"}
    cases = [column(n, gentle) for n in (16, 32, 64)]
    values = [probed(case, folder)[0]["top.uy"][-1] for case in cases]
    assert 1.7 < orders(np.abs(np.diff(values)))[0] < 2.3


def test_at_weak_coupling_a_step_is_two_linear_solves(folder):
    law = {"fluid.mobility": "1e-11*exp(1e5*volumetric_strain)", "time.steps": 30}
    case = block(0.2, overrides=law | {"output.every": 0})
    summary = poroelastic.run(case, folder)
    assert summary["scheme"] == "semi-explicit"
    assert summary["solves"] == {"elliptic": 30, "parabolic": 30, "coupled": 0}
    lagged, linear = final(case), final(case.replace({"fluid.mobility": 1e-11}))
    implicit = final(case.replace({"time.scheme": "implicit"}))
    assert distance(lagged.pressure, implicit.pressure) < 0.02
    assert distance(linear.pressure, implicit.pressure) > 0.06


@pytest.mark.two_ranks
def test_sweeps_give_the_implicit_result_and_resume(folder):
    implicit, _ = probed(column(10, STEPS | {"time.scheme": "implicit"}), folder)
    probed(column(10, {"time": {"end": END / 2, "steps": 4}}), folder)
    swept, summary = probed(column(10, STEPS), folder, resume=True)
    assert summary["scheme"] == "fixed-stress" and summary["solves"]["elliptic"] < 30
    assert swept["base.p"] == pytest.approx(implicit["base.p"], rel=1e-4)


def test_the_output_has_the_mobility_of_its_own_state():
    settings = STEPS | {"output.fields": ["mobility", "flux", "strain"]}
    _, state, *_ = poroelastic.Simulation(column(10, settings)).states()
    mobility = MOBILITY * np.exp(100 * state.field("strain").dat.data_ro[:, 1, 1])
    assert state.field("mobility").dat.data_ro == pytest.approx(mobility, rel=1e-9, abs=0)
    space = state.field("mobility").function_space()
    slope = fd.Function(space).interpolate(state.pressure.dx(1)).dat.data_ro
    assert state.field("flux").dat.data_ro[:, 1] == pytest.approx(-mobility * slope, rel=1e-6)


@pytest.mark.two_ranks
@pytest.mark.parametrize("time", [{"end": END, "steps": 40}, {"end": END, "accuracy": 1e-2}])
def test_a_mobility_that_turns_negative_ends_the_run(time, folder):
    law = f"{MOBILITY}*(1 + t/{END}*volumetric_strain - 2*t/{END})"
    message = r"fluid\[0\]\.mobility: is -.* at \(0\.05, .*t = \d.*volumetric_strain = .*kept"
    with pytest.raises(poroelastic.ComputationError, match=message):
        poroelastic.run(column(4, {"fluid.mobility": law, "time": time}), folder)
    assert 0.45 * END < read_probes(folder)["time"][-1] <= END / 2


@pytest.mark.two_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_drain_that_is_installed_late(formulation, folder):
    """The column is so permeable that its pressure is uniform, and decays exponentially."""
    leak = {"coefficient": "1e-11*(t > 1e5)", "pressure": 1e4}
    settings = {"boundary.1.leakage": leak, "fluid.mobility": 1e-5, "time.accuracy": 1e-3}
    settings |= {"probes.face": {"on": "ymax"}, "model.formulation": formulation}
    probes, _ = probed(column(4, settings), folder)
    late = np.maximum(probes["time"] - 1e5, 0)
    expected = 1e4 + (LOAD - 1e4) * np.exp(-1e-11 * MODULUS * late)
    assert 1e5 in probes["time"]
    assert probes["base.p"] == pytest.approx(expected, abs=1e-3 * np.ptp(expected))
    assert probes["face.drained"] == pytest.approx(-0.1 * probes["top.uy"], abs=1e-10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fluid.mobility": "1e-11*T"}, "no T. Add .heat."),
        ({"fluid.mobility": "1e-11*exp(p_oil)"}, "no p_oil"),
        ({"fluid.storage": "1e-9*exp(p)"}, '"p" is unknown'),
        ({"probes.base": {"at": [0, 0], "fields": ["flux"]}}, "flux cannot be probed"),
    ],
)
def test_refusals(settings, message, folder):
    with pytest.raises(poroelastic.InputError, match=message):
        poroelastic.run(column(2, settings), folder)


def test_a_constant_called_p_keeps_its_meaning():
    case = column(2, {"constants.p": 2, "fluid.mobility": "1e-11*p"} | STEPS)
    plain = column(2, {"fluid.mobility": 2e-11} | STEPS)
    assert distance(final(case).pressure, final(plain).pressure) == 0
