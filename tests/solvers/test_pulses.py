"""Pulses, fronts and moving loads keep the promise of automatic steps, or draw a warning."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from support import read_probes
from verify.automatic_steps import measure

import poroelastic
from poroelastic.simulation import Engine

END, LOAD, STORAGE, MODULUS = 1e7, 1e5, 1e-9, 1e7 * 0.7 / 1.3 / 0.4
UNDRAINED = LOAD / (1 + STORAGE * MODULUS)
LOADED = {"boundary.1.normal_traction": -LOAD}
PRODUCT = "max(0, (t - 3e6)*(3.0036e6 - t))"


def column(settings, dimension=2):
    """Ten metres on 20 cells, drained at the top."""
    sides = ["xmin", "xmax", "ymin", "zmin", "zmax"][: 2 * dimension - 1]
    mesh = {"size": [1, 10, 1][:dimension], "cells": [1, 20, 1][:dimension]}
    mesh |= {"shape": "rectangle", "cell": "quadrilateral"} if dimension == 2 else {"shape": "box"}
    data = {
        "mesh": mesh,
        "model": {"initial_state": "undrained", "monotone": True},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.3},
        "fluid": [{"biot_coefficient": 1, "storage": STORAGE, "mobility": 1e-12}],
        "boundary": [{"on": sides, "normal_displacement": 0}, {"on": "ymax", "pressure": 0}],
        "time": {"end": END, "accuracy": 1e-2},
        "output": {"every": 0},
        "probes": {"a": [0.5, 4, 0.5][:dimension]},
    }
    return poroelastic.make_case(data).replace(settings)


def warnings_in_time(warnings):
    return [text for text in warnings if "pulse" in text or "steps" in text]


def last_pressure(case, folder):
    summary = poroelastic.run(case, folder)
    assert not warnings_in_time(summary["warnings"])
    return read_probes(folder)["a.p"][-1]


def drained(spells):
    """The pressure at y = 4 by finite differences, exactly, after (duration, cells' mobilities)."""
    difference = (np.eye(20) - np.eye(20, k=1)) / 0.5
    capacity = np.append(0.5, np.ones(19)) * (STORAGE + 1 / MODULUS)
    p = np.full(20, UNDRAINED)
    for duration, mobility in spells:
        flow = (difference.T * mobility) @ difference
        p = scipy.linalg.expm(-duration * flow / capacity[:, None]) @ p
    return p[8]


@pytest.mark.parametrize(
    ("law", "integral"),
    [
        ("k(t)", 4.15e-6 + 1e-9),
        ("k(t)*(1 + 0*y*t)*(1 + 1e-9*volumetric_strain)", 4.15e-6 + 1e-9),
        (f"1e-16 + 1e-7*(t < 1) + 4e-6*6/3600^3*{PRODUCT}", 4.1e-6 + 1e-9),
        ("1e-16 + 1e-10/(1 + (t - 5e6)^2/1e4)", np.pi * 1e-8 + 1e-9),
    ],
)
def test_a_mobility_matters_by_ratio(law, integral, folder):
    """A law in t alone only changes the clock."""
    curve = {"times": [0, 1, 2, 4.9e6, 5e6, 5.1e6]}
    curve["values"] = [1e-7, 1e-7, 1e-16, 1e-16, 4e-11, 1e-16]
    case = column(LOADED | {"curves.k": curve, "fluid.mobility": law})
    expected = drained([(1, integral)])
    assert last_pressure(case, folder) == pytest.approx(expected, abs=1e-2 * UNDRAINED)


@pytest.mark.two_ranks
def test_a_permeable_band_that_sweeps_down_the_column(folder):
    law = "1e-16 + 1e-9*(abs(y - 10 + (t - 5e6)/1e3) < 4)"
    heights, times = np.arange(0.25, 10, 0.5), 5e6 + np.arange(-4000, 14000, 500)
    spells = [(500, 1e-16 + 1e-9 * (abs(heights - 10 + (t - 5e6) / 1e3) < 4)) for t in times]
    expected = drained([(5e6, 1e-16), *spells, (5e6, 1e-16)])
    assert expected == pytest.approx(35466, abs=20)
    case = column(LOADED | {"fluid.mobility": law, "time.accuracy": 0.03})
    assert last_pressure(case, folder) == pytest.approx(expected, abs=0.03 * UNDRAINED)


AROUND = 5e6 + np.concatenate([np.linspace(-300, 1300, 33), *np.outer([-1, 1], 2.0 ** np.r_[9:22])])


@pytest.mark.parametrize(
    "settings",
    [
        {"fluid.source": "1e-6/(1 + (y - (t - 5e6)/100)^2)"},
        # Brief, and far from the diagonal.
        {"fluid.source": "1e-6*exp(-((t - 5e6 - 20*y)/100)^2)*exp(-9*x^2 - 4*(y - 8)^2)"},
        {"fluid.source": "1e-3*exp(-t*(1 + y)) + 1e-7*exp(-((t - 5e6 - 9*y)/200)^2)"},
        # A long step that ends on these would consolidate the column, which they never do.
        {"boundary.1.pressure": "1e5/(1 + ((t - 5e6)/100)^2)"},
        {"boundary.1.pressure": "1e5*2^(-((t - 5e6)/100)^2)", "fluid.mobility": 1e-9},
        {"boundary.1.pressure": "1e5/(1 + ((t - 5e6)/300)^4)", "fluid.mobility": 3e-13},
        {"boundary.1.pressure": "1e5*exp(-abs((t - 5e6)/50 - 10*x))"},
        {"boundary.1.normal_traction": "-max(0, (t - 5e6)*(5e6 + 600 - t))"},
    ],
    ids=str,
)
def test_a_brief_load_keeps_the_bound(settings):
    outcome = measure(column(settings), [*AROUND, *np.geomspace(0.01, 30, 25)])
    assert outcome.worst < 1 and not warnings_in_time(outcome.warnings)


def test_a_moving_source_keeps_the_bound_in_3d():
    source = "1e-6*exp(-(y - (t - 5e6)/100)^2/4 - 4*(x - 1)^2 - 4*z^2)"
    case = column({"fluid.source": source, "mesh.cells": [1, 5, 1], "time.accuracy": 0.03}, 3)
    assert measure(case, AROUND).worst < 1


@pytest.mark.parametrize("time", [{"end": END, "accuracy": 0.03}, {"end": END, "steps": 10}])
def test_a_pulse_written_as_a_product_has_its_volume(time, folder):
    settings = {"boundary.1.pressure": None, "boundary.1.normal_traction": 0, "fluid.storage": 0}
    settings |= {"well": [{"at": [0.5, 5], "rate": f"4e-12*{PRODUCT}"}], "time": time}
    poroelastic.run(column(settings | {"probes.all": {"region": "all"}}), folder)
    assert read_probes(folder)["all.volume_change"][-1] == pytest.approx(0.031104, rel=1e-6)


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("fluid.source", "1e-5*exp(-(t - 3e6)^2/1e4)", "feels it for that whole step"),
        ("fluid.source", "1e-5*exp(-(t - 3e6 - y)^2/1e4)", "feels it for that whole step"),
        ("fluid.source", "1e-5*exp(-t/100)", "its mean is 1e-09, but the run takes 0"),
        ("fluid.source", "1e-5*exp((t - 1e7)/100)", "its mean is 1e-09, but the run takes 1e-05"),
        ("boundary.1.pressure", "1e5*(abs(t - 3e6) < 100)", "feels it for that whole step"),
        ("boundary.1.normal_traction", PRODUCT, "does not feel it"),
        ("fluid.mobility", "1e-16 + 1e-7*(t < 1) + 1e-12*(4.2e6 < t < 4.3e6)", "factor of 1e+04"),
        ("fluid.mobility", "1e-16 + 1e-9*(abs(y + (t - 5.5e6)/1e3) < 4)", "does not feel it"),
        ("fluid.source", "1e-9*sin(t/2e6)*exp(-(y - t/1e6)^2/9)", None),
        ("fluid.source", "1e-9*(1 - exp(-t/100))", None),
        ("fluid.mobility", "1e-12*exp(-t/1e6)*(1 + 9*(t > 2.5e6))", None),
    ],
)
def test_fixed_steps_that_misjudge_a_load_draw_a_warning(key, text, words):
    engine = Engine(column({key: text, "time": {"end": END, "steps": 10}}))
    assert engine.integration
    assert [words in found for found in warnings_in_time(engine.warnings)] == [True] * bool(words)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("boundary.1.pressure", "1e3*(sin(t/10)^2 + cos(t/10)^2 > 1.00001)"),
        ("fluid.mobility", "1e-12*(1 + 1e3*(abs(p - t) < 1))"),
    ],
)
def test_what_cannot_be_searched_draws_a_warning(key, text):
    engine = Engine(column({key: text, "time.end": 1e5}))
    engine.start()
    assert ["with certainty" in found for found in warnings_in_time(engine.warnings)] == [True]


def test_a_late_jump_on_two_fluids_without_storage(tmp_path):
    """Fluid that sweeps leave where nothing stores it must flow off within the next step.

    Its pressure would then grow as the step shrinks, and no step could be short enough.
    """
    case = poroelastic.load_case(Path(__file__).with_name("late_jump.toml"))
    poroelastic.run(case.replace({"time.accuracy": 1e-2}), tmp_path / "r")
    probes = read_probes(tmp_path / "r")
    pressures = np.abs([probes["A.p_a"], probes["A.p_b"]])
    # The probe lies under a load of 10 MPa, which the fluids cannot exceed there; and they drain.
    assert (
        probes["time"][-1] == 1e6 and 1e6 < pressures.max() < 1e7 and pressures[:, -1].max() < 1e4
    )
