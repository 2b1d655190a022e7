"""Combinations at the ends of the ranges, on which sweeps or the coupled solve once failed."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import FORMULATIONS, at, block, distance, final, read_probes

import poroelastic
from poroelastic.solvers.reduced import enrichment

CASES = Path(__file__).parent / "cases"
EXACT = {"time.scheme": "implicit", "solver.preset": "direct"}


def load(name, **settings):
    return poroelastic.load_case(CASES / f"{name}.toml").replace(settings)


def gap(first, second):
    pairs = zip(first.pressures, second.pressures, strict=True)
    return max(distance(first.displacement, second.displacement), *(distance(*p) for p in pairs))


def test_two_fluids_take_no_more_solves_than_one(folder):
    summary = poroelastic.run(load("two-fluids"), folder)
    assert summary["scheme"] == "fixed-stress" and summary["solves"]["elliptic"] <= 150


@pytest.mark.two_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_multigrid_knows_the_difference_of_pressures_that_stores_nothing(formulation, folder):
    settings = {"mesh.cells": [16, 16], "model": {"formulation": formulation}}
    case = load("two-fluids", time={"end": 1e5, "steps": 3}, **settings)
    case = case.replace({"model.initial_state": "undrained", "solver.preset": "amg"})
    summary = poroelastic.run(case, folder)
    assert summary["scheme"] == "fixed-stress" and summary["iterations"]["parabolic"] < 8
    assert gap(final(case), final(case.replace(EXACT))) < 1e-4


@pytest.mark.parametrize(("name", "allowed"), [("sweeps-stall", 1e-2), ("coupled-breakdown", 1e-4)])
def test_multigrid_gives_the_factorised_result(name, allowed):
    assert gap(final(load(name)), final(load(name, **EXACT))) < allowed


@pytest.mark.two_ranks
@pytest.mark.parametrize("scheme", ["implicit", "fixed-stress"])
def test_exchange_that_dwarfs_the_diffusion_does_not_absorb_it(scheme):
    """Two halves of a fluid, in equilibrium at every point, flow as the whole does."""
    whole = {"biot_coefficient": 0.8, "storage": 1e-10, "mobility": 1e-11, "source": "1e-6*x"}
    half = whole | {"biot_coefficient": 0.4, "storage": 5e-11, "source": "5e-7*x"}
    halves = [half | {"name": "a", "mobility": 9e-12}, half | {"name": "b", "mobility": 1e-12}]
    settings = {"fluid": halves, "boundary.0.fluid": ["a", "b"], "time.scheme": scheme}
    split = final(
        block(1, overrides=settings | {"exchange": [{"between": ["a", "b"], "rate": 1e9}]})
    )
    expected = final(block(1, overrides={"fluid": [whole], **EXACT}))
    assert distance(split.pressures[1], expected.pressure) < 1e-4


@pytest.mark.parametrize("mobility", [1e-4, 1e-2, 1])
def test_a_confined_body_keeps_its_level_at_any_permeability(mobility):
    """Its solid cannot swell, so the storage alone takes up the source."""
    fluid = {"biot_coefficient": 1, "storage": 1e-13, "mobility": mobility, "source": "2e-13*x"}
    settings = {"fluid": [fluid], "solid": {"youngs_modulus": 1e4, "poisson_ratio": 0.3}}
    case = block(1, overrides=settings | {"boundary": [{"on": "all", "normal_displacement": 0}]})
    assert at(final(case.replace(EXACT)).pressure, (0.5, 0.5)) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("scheme", ["implicit", "fixed-stress"])
def test_two_fluids_without_storage_share_an_undrained_load_equally(scheme):
    fluids = [{"name": n, "biot_coefficient": a} for n, a in (("a", 0.2), ("b", 0.8))]
    boundary = [
        {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
        {"on": "ymax", "normal_traction": -1e5, "pressure": 0, "fluid": ["a", "b"]},
    ]
    settings = {"fluid": [f | {"storage": 0, "mobility": 1e-11} for f in fluids]}
    settings |= {"boundary": boundary, "model.initial_state": "undrained", "time.scheme": scheme}
    first = next(poroelastic.Simulation(block(1, overrides=settings)).states())
    assert np.ravel([at(p, (0.3, 0.4)) for p in first.pressures]) == pytest.approx(1e5, rel=1e-4)


def test_pressures_that_move_no_solid_go_to_the_coupled_solve():
    def scheme(rho, **more):
        settings = {"model.displacement_degree": 1, "time.scheme": "fixed-stress"}
        return poroelastic.Simulation(block(rho, overrides=settings | more)).scheme

    assert scheme(math.inf) == scheme(1e5) == "implicit"
    assert scheme(1e3) == scheme(math.inf, **{"model.monotone": True}) == "fixed-stress"


@pytest.mark.two_ranks
def test_the_coupled_solve_takes_over_from_sweeps_that_fail(monkeypatch, folder):
    solve = enrichment.Sweeps.solve

    def failing(sweeps, state, equation):
        solve(sweeps, state, equation)
        if state.time > 0.5:
            raise enrichment.SweepsFailed

    monkeypatch.setattr(enrichment.Sweeps, "solve", failing)
    case = block(30, overrides={"time.scheme": "fixed-stress"})
    summary = poroelastic.run(case, folder)
    assert summary["scheme"] == "implicit" and summary["solves"]["coupled"] == 4
    assert any("the coupled solve takes over" in text for text in summary["warnings"])
    assert gap(final(case), final(case.replace(EXACT))) < 1e-4


def test_a_transient_after_a_corner_that_is_too_fast_to_follow_only_warns(folder):
    """The pressure follows the load's rate, which jumps. It settles at (L²/2) ṡ / (k (λ + 2μ))."""
    top = {"on": "ymax", "normal_traction": "-1e3*max(0, t - 4e4)", "pressure": 0}
    case = {
        "mesh": {
            "shape": "rectangle",
            "size": [0.01] * 2,
            "cells": [1, 4],
            "cell": "quadrilateral",
        },
        "solid": {"youngs_modulus": 1e9, "poisson_ratio": 0},
        "fluid": [{"biot_coefficient": 1, "storage": 0, "mobility": 1e-6}],
        "boundary": [{"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0}, top],
        "time": {"end": 5e4, "scheme": "implicit"},
        "probes": {"base": [0, 0]},
    }
    summary = poroelastic.run(block(1).replace(case), folder)
    assert any("lost in the rounding" in warning for warning in summary["warnings"])
    assert read_probes(folder)["base.p"][-1] == pytest.approx(5e-5, rel=1e-3)
