"""A few of the random cases of `make soak`, and proof that its checks can fail."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import quad
from soak import checks, histories, reports
from soak.cases import case_of
from soak.courses import KINDS, PULSES, Course
from soak.descriptions import CELLS, Law, Network
from soak.draws import draw, plain_draw

import poroelastic

# 93 is sealed and has no storage, 0 has a jump at a step's end but for rounding, and 135 has an
# inflow into tight rock. The solid can hardly tell the networks of 239 apart, and 291 is a sealed
# body of thin cells under multigrid. In 401 an inflow stops, and the three-field flux must follow.
PLAIN = [93, 0, 135, 239, 291, 401]
# Between them, these have each feature of `soak.features`.
FEATURED = [1, 8, 18, 20, 22, 33]
# In 20103 the first elliptic solves are far better than their tolerance, and later ones are not.
# In 30255 rollers keep an incompressible column all but still. 40696 hides an error from
# fieldsplit, and in 41575 one network hides another. In 70313 rounding grows as the step shrinks.
SUBTLE = [20103, 30255, 40696, 41575, pytest.param(70313, marks=pytest.mark.long)]


@pytest.mark.parametrize("seed", PLAIN)
def test_a_hard_draw_passes_every_check(seed):
    assert not checks.failures(plain_draw(seed))


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize("seed", FEATURED)
def test_a_draw_with_features_passes_every_check(seed, folder):
    assert not reports.report(seed, folder)


@pytest.mark.parametrize("seed", SUBTLE)
def test_a_draw_that_hides_an_error_passes_every_check(seed):
    assert not checks.failures(draw(seed))


def features(case):
    supplies = [supply for network in case.networks for supply in network.supplies]
    flags = {
        "heat with fluids": case.fluids and case.networks[-1].heat,
        "monotone": case.monotone,
        "total pressure": case.formulation == "total-pressure",
        "law": any(network.law for network in case.networks),
        "plate": case.supports == "plate" and case.load,
        "probes": case.probes,
        "pulse": any(supply.course.kind in PULSES for supply in supplies),
        "moving source": any(supply.period for supply in supplies),
        "moving traction": case.patch,
    }
    return {name for name, flag in flags.items() if flag}


def test_each_feature_meets_each_other():
    found = [features(draw(seed)) for seed in range(500)]
    names = set().union(*found)
    assert len(names) == 9 and names == set().union(*(found[seed] for seed in FEATURED))
    apart = [
        pair for pair in combinations(sorted(names), 2) if not any({*pair} <= f for f in found)
    ]
    assert apart == [("moving traction", "plate")]


def test_the_draws_span_the_ranges():
    draws = [draw(seed) for seed in range(500)]
    fluids = [network for case in draws for network in case.networks if not network.heat]
    assert any((min(n.mobility), max(n.mobility)) == (1e-19, 1e-5) for n in fluids)
    storages = [value for network in fluids for value in network.storage]
    assert (min(storages), max(storages)) == (0, 1e-3)
    steps = [case.stages[0][0] / case.stages[0][1] for case in draws]
    assert min(steps) < 1.1e-3 and max(steps) > 3.2e10
    assert len({(c.cell, c.formulation, c.degree) for c in draws}) == 5 * len(CELLS)
    assert len({(c.scheme, c.order, c.preset) for c in draws}) == 9 * 3


@pytest.mark.parametrize("kind", KINDS + PULSES)
def test_the_exact_volumes_are_those_of_the_expressions(kind):
    course, curves = Course(kind, 0.3, 0.8), {}
    rate = {"well": [{"at": [0] * plain_draw(93).dimension, "rate": course.text("c", 1.0, curves)}]}
    case = case_of(plain_draw(93))
    (well,) = case.replace(rate | {"curves": case.data["curves"] | curves}).well
    numerical = quad(well.rate.at_time, 0, 1.7, points=[0.3, 0.55, 0.8, 1.1, 1.6])[0]
    assert course.integral(1.7) == pytest.approx(numerical, rel=1e-10)
    for t in 0.1, 0.4, 0.7, 0.9:
        assert course.values(t) == pytest.approx(well.rate.at_time(t))


def test_a_leak_of_a_thousandth_is_reported_with_its_seed_and_case(monkeypatch, tmp_path):
    def leaking(*arguments, **keywords):
        run = histories.history(*arguments, **keywords)
        kept = np.linspace(1, 0.999, len(run.times))[:, None, None]
        return replace(run, displacement=run.displacement * kept, pressures=run.pressures * kept)

    monkeypatch.setattr(checks, "history", leaking)
    text = reports.report(93, tmp_path)
    assert "Seed 93" in text and "volume of n0" in text
    assert poroelastic.load_case(tmp_path / "draw-93.toml").fluid == case_of(draw(93)).fluid


def test_a_wrong_probe_law_or_plate_is_found():
    ramp = Course("ramp", 1.0, 2.0)
    law = Law("pressure", 1.0, 1e4, ramp)
    fluid = Network(False, 1.0, (1e-9,), (1e-9,), 1.0, 0.0, "drained", 0.0, ramp, 0.0, (), law)
    body = {"cell": "triangle", "cells": (2, 3), "size": (1.0, 1.0), "layers": (3,), "degree": 2}
    body |= {"youngs_modulus": (1e8,), "networks": (fluid,), "formulation": "two-field"}
    loads = {"supports": "plate", "load": -1e4, "load_course": ramp, "gravity": 0.0}
    steps = {"stages": ((3.0, 3),), "scheme": "implicit", "preset": "direct"}
    places = (0.31, 0.43), (0.11, 0.23), (0.83, 0.71)
    case = replace(plain_draw(4), **body, **loads, **steps, probes=places)
    run = histories.history(case)

    def failed(case, run):
        found = (finding for check in checks.OF_ONE_RUN for finding in check(case, run))
        return {finding.check.split(" of ")[0] for finding in found if finding.excess > 1}

    assert not failed(case, run)
    for column in (
        *("point.ux", "point.stress_xx", "line.p", "lowest.p", "lowest.volume_change"),
        *("top.uy", "top.fy", "top.outflow", "top.drained", "surface.drained"),
    ):
        wrong = run.probes | {column: 1.1 * run.probes[column]}
        assert column in failed(case, replace(run, probes=wrong))
    reversed_law = replace(fluid, law=replace(law, power=-1.0))
    assert "mobility" in failed(replace(case, networks=(reversed_law,)), run)
    tilted = run.displacement * (1 + 1e-3 * run.spaces[0].nodes[:, :1] / case.size[0])
    assert "flatness" in failed(case, replace(run, displacement=tilted))
