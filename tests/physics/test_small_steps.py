"""The overshoot beside a drained face: `model.monotone`, and the warning without it."""

import re

import firedrake as fd
import numpy as np
import pytest
from manufactured import THREE_FLUIDS, Manufactured
from support import CELLS, dimension_of, final, orders

import poroelastic
from poroelastic.simulation import Engine

both_ranks = pytest.mark.two_ranks
LOAD, MODULUS, MOBILITY, H = 1e5, 1.2e7, 1e-12, 0.5
#: h²/c without storage.
CROSSING = H**2 / (MOBILITY * MODULUS)
MONOTONE = {"model.monotone": True}
WATER = {"biot_coefficient": 1, "storage": 0, "mobility": MOBILITY}


def column(step, overrides=None, cell="triangle", layers=8):
    """Terzaghi's, whose undrained pressure is the load. The step is in h²/c."""
    d = dimension_of(cell)
    top, faces = "xyz"[d - 1] + "max", [a + end for a in "xyz"[:d] for end in ("min", "max")]
    mesh = {"size": [1] * (d - 1) + [8 * H], "cells": [2] * (d - 1) + [layers], "cell": cell}
    data = {
        "mesh": mesh | {"shape": ["rectangle", "box"][d - 2]},
        "model": {"initial_state": "undrained"},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.25},
        "fluid": [WATER],
        "boundary": [
            {"on": faces[:-1], "normal_displacement": 0},
            {"on": top, "normal_traction": -LOAD, "pressure": 0},
        ],
        "time": {"end": 3 * step * CROSSING, "steps": 3},
    }
    return poroelastic.make_case(data).replace(overrides or {})


def through(*steps):
    """One step of each size, in h²/c."""
    return {"time": {"stages": [{"until": t * CROSSING, "steps": 1} for t in np.cumsum(steps)]}}


def peaks(case):
    """Each network's largest value in the run over the load, and the run's engine."""
    engine = Engine(case)
    engine.start()
    found = [
        engine.model.system.layout.largest(level.p.array_r) for level in engine.integration.states()
    ]
    return np.max(found, axis=0) / LOAD, engine


def overshoots(engine):
    return [text for text in engine.warnings if "overshoots" in text]


@both_ranks
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(("degree", "bound"), [(2, 1e-6), (1, 0.01)])
def test_a_loaded_column_does_not_pass_its_undrained_pressure(cell, degree, bound):
    settings = MONOTONE | {"model.displacement_degree": degree}
    (peak,), engine = peaks(column(1, settings | through(1e-6, 1e-3, 0.03, 0.1, 1), cell))
    assert -1e-6 < peak - 1 < bound
    assert engine.integration.stepper.balance.ledgers[0].relative_defect < 1e-8
    assert not overshoots(engine)


@pytest.mark.parametrize(
    "settings",
    [
        {"model.geometry": "axisymmetric"},
        {"model.formulation": "total-pressure"},
        {"time": {"end": CROSSING}, "solver.preset": "amg"},
        {"fluid.storage": 1e-6, "boundary.1.normal_traction": -13 * LOAD},
    ],
)
def test_it_works_with_the_other_choices(settings):
    """In the last, the coupling is weak, and `auto` lags the pressure."""
    case = column(1e-3, MONOTONE | {"time.steps": 20} | settings)
    (peak,), engine = peaks(case)
    assert peak == pytest.approx(1, abs=0.005)
    assert (engine.integration.plan.scheme == "semi-explicit") == ("fluid.storage" in settings)


@pytest.mark.parametrize("monotone", [False, True])
def test_a_quenched_bar_does_not_warm(monotone):
    heat = {"thermal_expansion": 0, "heat_capacity": 2e6, "conductivity": 2}
    heat |= {"reference_temperature": 300, "initial_temperature": 400}
    settings = {"fluid": None, "heat": heat, "boundary.1": {"on": "ymax", "temperature": 300}}
    (peak,), engine = peaks(column(1e-4, settings | {"model.monotone": monotone}))
    assert peak * LOAD == pytest.approx(100) if monotone else peak * LOAD > 125
    assert ["the temperature near" in text for text in overshoots(engine)] == [True] * (
        not monotone
    )


LAYERS = {"regions": {"sand": "y > 3", "clay": "y < 3"}}
LAYERS |= {"fluid.mobility": {"sand": 1e-5, "clay": MOBILITY}}
NETWORKS = {
    "fluid": [
        {"name": "a", "biot_coefficient": 0.7, "storage": 1e-8, "mobility": MOBILITY},
        {"name": "b", "biot_coefficient": 0.3, "storage": 1e-8, "mobility": 30 * MOBILITY},
    ],
    "exchange": [{"between": ["a", "b"], "rate": 1e-12}],
    "boundary.1.fluid": ["a", "b"],
}


@pytest.mark.parametrize("settings", [LAYERS, NETWORKS])
def test_layers_and_networks_rise_no_higher_than_in_a_resolved_run(settings):
    resolved, engine = peaks(column(0.01, settings, layers=256))
    assert not overshoots(engine)
    assert np.all(peaks(column(0.01, settings | MONOTONE))[0] < 1.005 * resolved)
    plain, engine = peaks(column(0.01, settings))
    assert plain[0] > 1.05 * resolved[0]
    assert overshoots(engine)


@pytest.mark.parametrize("degree", [1, 2])
def test_the_orders_in_space_are_kept(degree):
    exact = Manufactured("triangle", "smooth", lambda t: 1 + t, THREE_FLUIDS)
    settings = MONOTONE | {"model.displacement_degree": degree, "time.scheme": "implicit"}
    errors = [exact.errors(final(exact.case(n, settings))) for n in (16, 32)]
    assert orders(errors)[0, 1:] == pytest.approx(2, abs=0.2)


@both_ranks
def test_the_variational_problem_has_the_term():
    case = column(0.01, MONOTONE | NETWORKS)
    simulation, step = poroelastic.Simulation(case), 0.01 * CROSSING
    old, new, *_ = simulation.states()
    problem = simulation.parabolic.problem(
        new.displacement, old.displacement, old.pressures, step, step
    )
    fd.LinearVariationalSolver(problem).solve()
    for found, expected in zip(problem.u.subfunctions, new.pressures, strict=True):
        assert fd.errornorm(expected, found) < 1e-7 * fd.norm(expected)


def test_zero_storage_is_still_seen_as_such():
    case = column(1, MONOTONE)
    assert poroelastic.Simulation(case).coupling() == np.inf
    with pytest.raises(poroelastic.InputError, match="is undetermined"):
        Engine(case.replace({"boundary": [{"on": "all", "normal_displacement": 0}]}))


def test_three_field_needs_only_a_sixth_of_the_crossing_time():
    mixed = {"model.formulation": "three-field"}
    rise = [peaks(column(step, mixed, "quadrilateral"))[0][0] - 1 for step in (1e-6, 0.03, 1 / 6)]
    assert rise == pytest.approx([0, 0.033, 0], abs=1e-3)
    with pytest.raises(poroelastic.InputError, match=r"model\.monotone: corrects a continuous"):
        column(1, mixed | MONOTONE)


LATE = {"time": {"end": 30 * CROSSING}, "output.times": [CROSSING]}
LEAKY = {"boundary.1.leakage": {"coefficient": 1e-6, "pressure": 0}}
RAMP = {"boundary.1.normal_traction": f"{-LOAD}*min(t/{0.01 * CROSSING}, 1)"}
STAGED = {"boundary.1.normal_traction": f"{-LOAD}*(t > {0.0101 * CROSSING})"}


@both_ranks
@pytest.mark.parametrize(
    ("step", "settings"), [(1e-6, {}), (0.1, {}), (0.01, LEAKY), (0.01, RAMP), (0.01, STAGED)]
)
def test_the_warning_gives_the_size_of_the_overshoot(step, settings):
    (peak,), engine = peaks(column(step, settings))
    (warning,) = overshoots(engine)
    assert re.match(r"mesh: .* near \([01], 3.5\).* as mesh\.boundary_layers = true does", warning)
    largest_change = peak if settings in (RAMP, STAGED) else 1
    share = int(re.findall(r"(\d+)%", warning)[0]) / 100
    assert share == pytest.approx((peak - 1) / largest_change, abs=0.03)


@pytest.mark.parametrize(
    ("step", "settings", "warns"),
    [
        (1 / 3, {}, False),
        (1e-3, {"boundary.1.pressure": None}, False),
        (1e-3, {"boundary.1.normal_traction": f"{-LOAD}*t/{10 * CROSSING}", **LATE}, False),
        (1, LATE, False),
        (1, LATE | {"probes.base": [0, 0]}, False),
        (1, LATE | {"probes.shallow": [1, 3.5]}, True),
        (1, LATE | {"output.times": [0.01 * CROSSING]}, True),
        (1, LATE | {"output.times": None}, True),
    ],
)
def test_only_an_overshoot_that_is_written_draws_the_warning(step, settings, warns):
    assert len(overshoots(peaks(column(step, settings))[1])) == warns


def test_monotone_is_advised_only_where_it_misplaces_little():
    """The column drains fully. Half of its first cell is 6% of eight cells, and 0.4% of 128."""
    for layers, advised in (8, False), (128, True):
        case = column(1, through(1e-6, *[100] * 4), layers=layers)
        (warning,) = overshoots(peaks(case)[1])
        assert ("monotone" in warning) == advised
    assert not peaks(case.replace(MONOTONE))[1].warnings
