"""An undrained start from a state that is not at rest draws a warning, with the force."""

import math
import re

import pytest
from mpi4py import MPI
from support import CELLS, FORMULATIONS, dimension_of

import poroelastic
from poroelastic.diagnostics import model_warnings
from poroelastic.errors import point_text
from poroelastic.physics.model import Model

pytestmark = pytest.mark.two_ranks


def column(cell="triangle", top=None, **overrides):
    """2 wide and 10 high, on rollers."""
    d = dimension_of(cell)
    data = {
        "mesh": {
            "shape": ["rectangle", "box"][d - 2],
            "size": [2, 10, 1][:d],
            "cells": [3, 8, 2][:d],
            "cell": cell,
        },
        "model": {"initial_state": "undrained"},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.25},
        "fluid": [{"biot_coefficient": 1, "storage": 1e-10, "mobility": 1e-12}],
        "boundary": [
            {"on": ["xmin", "xmax", "ymin", "zmin", "zmax"][: 2 * d - 1], "normal_displacement": 0},
            {"on": "ymax", **(top or {"normal_traction": 0})},
        ],
        "time": {"end": 1, "steps": 1},
    }
    return poroelastic.make_case(data).replace(overrides)


def imbalance(case):
    texts = model_warnings(Model(case, MPI.COMM_WORLD))
    return float(re.search(r"a force of (\S+)", texts[0])[1]) if texts else 0


def stress(vertical, horizontal, d=2):
    diagonal = [horizontal, vertical, horizontal][:d]
    return {
        "solid.initial_stress": [
            [v if i == j else 0 for j in range(d)] for i, v in enumerate(diagonal)
        ]
    }


@pytest.mark.parametrize(
    ("pressure", "top", "effective", "force"),
    [
        (2e5, {"normal_traction": -1e5}, 0, 2e5),
        (2e5, {"normal_traction": 1e5}, 0, 4e5),
        (-5e4, {"normal_traction": -1e5}, 0, 1e5),
        (2e5, {"plate_force": -1e5}, 0, 3e5),
        (2e7, {"normal_traction": -4.9e7}, -3e7, 2e6),
        (2e5, {"normal_traction": -2e5}, 0, 0),
        (2e5, {"traction": [3e4, "-2e5 - 1e6*(x < 0.5)"]}, 0, 0),
        (2e5, {"plate_force": -5e5}, 0, 0),
        (2e5, {"normal_traction": -1e5}, 2e5, 0),
        (2e5, {"normal_displacement": -1e-3}, 0, 0),
        (0, {"normal_traction": 1e5}, 0, 0),
    ],
)
def test_the_force_is_what_no_load_holds_back(pressure, top, effective, force):
    case = column(top=top, **{"fluid.initial_pressure": pressure}, **stress(effective, effective))
    assert imbalance(case) == pytest.approx(force, rel=0.01)


def under_gravity(cell, formulation, **overrides):
    values = {
        "model.formulation": formulation,
        "model.gravity": [0, -10, 0][: dimension_of(cell)],
        "solid.bulk_density": 2000,
        "fluid.density": 1000,
        "fluid.initial_pressure": "1e4*(10 - y)",
    }
    return column(cell, {"normal_traction": "-1e4*(x < 1)"}, **values | overrides)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.long_for("hexahedron-two-field")
def test_a_geostatic_start_is_at_rest_and_its_weight_alone_is_not(cell, formulation):
    geostatic = stress("-1e4*(10 - y)", "-6e3*(10 - y)", dimension_of(cell))
    assert imbalance(under_gravity(cell, formulation, **geostatic)) == 0
    # The buoyant weight, less the half row of cells that rests on the base.
    assert imbalance(under_gravity(cell, formulation)) == pytest.approx(2e5 * 15 / 16, rel=0.02)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("cell", CELLS[:3])
def test_layers_and_a_water_table_off_the_grid_lines_are_at_rest(cell, formulation):
    vertical = "(1e4*max(8.1 - y, 0) - 1.7e4*(10 - y) - 4e3*max(4.3 - y, 0))"
    layered = {
        "regions": {"clay": "y > 4.3", "sand": "y <= 4.3"},
        "solid.bulk_density": {"clay": 1700, "sand": 2100},
        "fluid.initial_pressure": "1e4*max(8.1 - y, 0)",
    }
    horizontal = {"clay": f"0.7*{vertical}", "sand": f"0.45*{vertical}"}
    at_rest = stress(vertical, horizontal, dimension_of(cell))
    assert imbalance(under_gravity(cell, formulation, **layered, **at_rest)) == 0


def test_an_initial_temperature_pushes_as_a_pressure_does():
    heat = {"thermal_expansion": 1e-5, "heat_capacity": 2e6, "conductivity": 2}
    heat |= {"reference_temperature": 300, "initial_temperature": 310}
    # 3 K a ΔT on a width of 2, with 3 K = E / (1 - 2ν).
    assert imbalance(column(fluid=None, heat=heat)) == pytest.approx(2e7 * 1e-5 * 10 * 2, rel=0.01)


def test_an_equilibrium_start_is_always_at_rest():
    assert not imbalance(
        column(**{"fluid.initial_pressure": 2e5, "model.initial_state": "equilibrium"})
    )


def test_the_place_lies_in_the_body_and_not_in_its_hole():
    faces = [{"on": ["xmin", "xmax", "ymin", "ymax"], "normal_displacement": 0}]
    mesh = {"shape": "square-with-hole", "spacing": 0.15}
    case = column(mesh=mesh, boundary=faces, **{"fluid.initial_pressure": 1e5})
    (text,) = model_warnings(Model(case, MPI.COMM_WORLD))
    x, y = map(float, re.search(r"near \((\S+), (\S+)\)", text).groups())
    assert math.hypot(x - 0.5, y - 0.5) == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize(
    ("point", "text"),
    [
        ((0.1 * math.cos(math.pi / 2), -0.0), "(0, 0)"),
        ((-4.4e-8, 1, 0.1 + 0.2), "(0, 1, 0.3)"),
        ((2e-9, 5e-10), "(2e-09, 5e-10)"),
        ((500012.25, 5400007.5, -0.002), "(500012.25, 5400007.5, -0.002)"),
    ],
)
def test_a_place_has_its_digits_and_no_rounding_noise(point, text):
    assert point_text(point) == text
