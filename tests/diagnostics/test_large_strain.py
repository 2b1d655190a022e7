"""The warnings about large strains, and about pores that are gone."""

from pathlib import Path

import pytest

import poroelastic

BOX = {"mesh": {"shape": "box", "cells": [1, 2, 1]}, "probes": None}
BOX |= {"boundary.0.on": ["xmin", "xmax", "ymin", "zmin", "zmax"]}
PULSE = {"boundary.1.normal_traction": "-3e4*(2e7 < t < 5e7)", "time.steps": 10}
PRELOADED = {"model.initial_state": "equilibrium", "boundary.1.normal_traction": -1e5}


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, ["the strain reaches 0.5 ", "have lost 167%"]),
        (BOX, ["the strain reaches 0.5 ", "have lost 167%"]),
        ({"model.formulation": "three-field"}, ["the strain reaches 0.5 ", "have lost 167%"]),
        ({"model.geometry": "axisymmetric"}, ["the strain reaches 0.5 ", "have lost 167%"]),
        ({"solid.youngs_modulus": 2e6}, []),
        ({"solid.youngs_modulus": 2e6, "fluid.porosity": 0.04}, ["have lost 125%"]),
        ({"boundary.1.normal_traction": "1e5*(t > 0)"}, ["the strain reaches 0.5 "]),
        (PULSE, ["the strain reaches 0.15 "]),
        (PRELOADED, ["the strain reaches 0.5 ", "have lost 167%"]),
        (PRELOADED | {"output.displacement_from": "initial"}, []),
    ],
)
def test_a_column_has_the_strain_of_its_load_over_its_modulus(settings, expected, folder):
    quick = {"fluid.permeability": 1e-10, "time.steps": 2, "output.every": 0}
    case = poroelastic.load_case(Path(__file__).parent / "files/pores-close.toml", quick | settings)
    warnings = poroelastic.run(case, folder)["warnings"]
    assert len(warnings) == len(expected)
    assert all(words in text for words, text in zip(expected, warnings, strict=True))
