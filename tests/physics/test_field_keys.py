"""The keys that engineers have values for: conductivity, porosity and well screens."""

import numpy as np
import pytest
from support import CELLS, FORMULATIONS, at, block, dimension_of, final

import poroelastic
from poroelastic.simulation import Engine

pytestmark = pytest.mark.two_ranks
CLAMP = {"on": "all", "displacement": [0, 0]}


@pytest.mark.parametrize(
    ("settings", "weight"),
    [
        ({}, 9806.65),
        ({"fluid.density": 1200}, 1200 * 9.80665),
        ({"model.gravity": [0, -3.7], "solid.bulk_density": 0}, 3700),
    ],
)
def test_hydraulic_conductivity_is_the_flux_under_a_unit_gradient_of_head(settings, weight):
    fall = "- y" if "model.gravity" in settings else ""
    settings = settings | {
        "fluid.source": 0,
        "fluid.mobility": None,
        "fluid.hydraulic_conductivity": ["8.64 m/day", 1e-6],
        "model.initial_state": "steady",
        "boundary": [CLAMP | {"pressure": f"{weight}*(-x {fall})"}],
    }
    state = next(poroelastic.Simulation(block(1, n=2, overrides=settings)).states())
    assert at(state.field("flux"), [0.3, 0.4])[0] == pytest.approx([1e-4, 0], abs=1e-13)


def test_porosity_and_the_fluids_modulus_give_the_storage():
    """In a rigid, sealed box, the source fills what the water and the grains make room for."""
    settings = {"fluid.storage": None, "fluid.porosity": 0.2, "fluid.bulk_modulus": "2.2 GPa"}
    state = final(block(1, n=2, overrides=settings | {"fluid.source": 1e-6, "boundary": [CLAMP]}))
    grains = (2e9 + 2e9 / 3) / (1 - 0.8)
    expected = 1e-6 / (0.2 / 2.2e9 + (0.8 - 0.2) / grains)
    assert at(state.pressure, [0.3, 0.4])[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"storage": 0, "bulk_modulus": 2e9, "porosity": 0.2}, "bulk_modulus: cannot stand beside"),
        ({"storage": None, "bulk_modulus": 2e9}, "porosity: is missing"),
        ({"storage": None, "porosity": 0.2}, "storage: is missing"),
        ({"porosity": 20}, "porosity"),
        ({"storage": None, "bulk_modulus": 1e12, "porosity": 0.9}, "negative storage"),
        ({"mobility": 1, "hydraulic_conductivity": 1}, "conductivity: cannot stand beside"),
        ({"mobility": None, "hydraulic_conductivity": 1, "viscosity": 1}, "viscosity: goes with"),
        ({"mobility": None, "hydraulic_conductivity": 1, "density": 0}, "density: is zero"),
    ],
)
def test_fluid_keys_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(poroelastic.InputError, match=message):
        Engine(block(1, n=2, overrides={f"fluid.{key}": v for key, v in settings.items()}))


@pytest.mark.parametrize(
    ("well", "message"),
    [
        ({"from": [0, 0]}, r"well\[0\].to: is missing"),
        ({"at": [0, 0], "to": [1, 1]}, "cannot stand beside at"),
        ({"from": [0, 0], "to": [0, 0]}, "same point"),
        ({"from": [0.5, 0.5], "to": [0.5, 1.2]}, r"well\[0\]: \(0.5, 1.2\) is outside the mesh"),
        ({"from": [5, 5], "to": [5, 6]}, "outside the mesh"),
    ],
)
def test_a_screen_that_does_not_fit_is_refused(well, message):
    with pytest.raises(poroelastic.InputError, match=message):
        Engine(block(1, n=2, overrides={"well": [well | {"rate": 1}]}))


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    "ends", [[[0.1, 0.2, 0.9], [0.9, 0.7, 0.15]], [[0.1, 0.5, 0.5], [0.9, 0.5, 0.5]]]
)
def test_each_layer_gets_its_length_of_the_screen(cell, formulation, ends):
    """Across the cells, and along their edges. One layer is a thousandth of the screen."""
    d, ticks = dimension_of(cell), [0, 0.1, 0.3, 0.3008, 0.9, 1]
    mesh = {"shape": ["rectangle", "box"][d - 2], "cell": cell}
    mesh["ticks"] = [ticks, *[[0, 0.5, 1]] * (d - 1)]
    wells = [{"at": [0.5] * d, "rate": 0}, {"from": ends[0][:d], "to": ends[1][:d], "rate": 8}]
    settings = {"mesh": mesh, "well": wells, "fluid.source": 0, "model.formulation": formulation}
    model = Engine(block(1, cell, overrides=settings)).model
    x, supply = model.fluid.formulation.positions[:, 0], model.system.g.at(0.0).array_r
    lengths = np.array([0, 0.2, 0.0008, 0.5992, 0])
    if formulation == "two-field":
        layer, expected = np.searchsorted(ticks, x - 1e-9), np.convolve(lengths, [0.5, 0.5])
    else:
        layer, expected = np.searchsorted(ticks[1:], x - 1e-9), np.append(lengths, 0)
    shares = model.domain.comm.allreduce(np.bincount(layer, supply, 6))
    assert shares == pytest.approx(10 * expected, abs=1e-8)


def shares_below(case, height, network=0):
    """The share of the supply that goes to the nodes below this height."""
    model = Engine(case).model
    supply = model.system.g.at(0.0).array_r[network :: model.fluid.m]
    below = model.fluid.formulation.positions[:, -1] < height
    return model.domain.comm.allreduce(supply[below].sum())


def two_layers(cell, lower, upper, source, settings=None):
    """The three-field supply is by cell, so each layer's share can be read off."""
    up = "xyz"[dimension_of(cell) - 1]
    layers = {"regions.low": f"{up} < 0.5", "fluid.mobility": {"low": lower, "default": upper}}
    layers |= {
        "model.formulation": "three-field",
        "fluid.source": 0,
        "well": [source | {"rate": 1}],
    }
    return block(1, cell, 2, layers | (settings or {}))


@pytest.mark.parametrize(
    ("cell", "lower", "source", "expected"),
    [
        ("triangle", 9, {"from": [0.3, 0.25], "to": [0.3, 1]}, 9 * 0.25 / (9 * 0.25 + 0.5)),
        ("triangle", [9, 100], {"from": [0.3, 0], "to": [0.3, 1]}, 0.9),
        ("triangle", [100, 9], {"from": [0.1, 0.5], "to": [0.8, 0.5]}, 0.9),
        ("triangle", 9, {"at": [0.3, 0.5]}, 0.9),
        ("tetrahedron", [3, 27, 100], {"from": [0.3, 0.1, 0], "to": [0.3, 0.1, 1]}, 0.9),
        ("tetrahedron", 9, {"from": [0.1, 0.3, 0.5], "to": [0.8, 0.3, 0.5]}, 0.9),
    ],
)
def test_a_well_shares_its_rate_by_the_mobility_across_it(cell, lower, source, expected):
    assert shares_below(two_layers(cell, lower, 1, source), 0.5) == pytest.approx(expected)


def test_a_screen_follows_its_own_fluid_and_a_heater_no_conductivity():
    line, fluid = {"from": [0.3, 0], "to": [0.3, 1]}, {"biot_coefficient": 0.4, "storage": 1}
    fluid |= {"porosity": 0.1, "volumetric_expansion": 0}
    heat = {"thermal_expansion": 0, "heat_capacity": 1, "reference_temperature": 1}
    settings = {
        "fluid": [
            fluid | {"name": name, "mobility": {"low": low, "default": 1}}
            for name, low in (("a", 9), ("b", 0.25))
        ],
        "heat": heat | {"conductivity": {"low": 3, "default": 1}},
        "well": [line | {"rate": 1, "fluid": name} for name in "ab"],
        "heater": [line | {"power": 1}],
        "boundary": [CLAMP],
    }
    case = two_layers("triangle", 1, 1, line, settings)
    assert [shares_below(case, 0.5, i) for i in range(3)] == pytest.approx([0.9, 0.2, 0.5])


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("scheme", ["implicit", "fixed-stress", "semi-explicit"])
def test_the_shares_follow_a_layer_that_clogs(formulation, scheme):
    """Steady flow from a slot: p = Q (1 - x) / Σ mobility · thickness, in both layers."""
    settings = {"model.formulation": formulation, "fluid.biot_coefficient": 0}
    settings |= {"boundary": [CLAMP, {"on": "xmax", "pressure": 0}], "time.scheme": scheme}
    screen = {"from": [0, 0], "to": [0, 1]}
    case = two_layers("quadrilateral", "where(t < 0.5, 1, 1e-3)", 1, screen, settings)
    found = at(final(case).pressure, [0.75, 0.1], [0.75, 0.9])
    assert found == pytest.approx([0.25 / 0.5005] * 2, rel=1e-5)


def test_a_screen_through_sand_and_clay_gives_both_thiems_drawdown():
    settings = {
        "mesh": {"shape": "rectangle", "size": [500, 20], "cells": [40, 4], "grading": [2000, 1]},
        "model": {"geometry": "axisymmetric", "initial_state": "steady"},
        "fluid.source": 0,
        "fluid.mobility": None,
        "fluid.hydraulic_conductivity": "where(y < 10, 1e-4, 1e-8)",
        "well": [{"from": [0, 0], "to": [0, 20], "rate": "-5 L/s"}],
        "boundary": [CLAMP, {"on": "xmax", "pressure": 0}],
    }
    pressure = next(poroelastic.Simulation(block(1, overrides=settings)).states()).pressure
    drawdown = 5e-3 * np.log(500 / 10) / (2 * np.pi * 1e-3)
    assert at(pressure, [10, 5], [10, 15]) / -9806.65 == pytest.approx([drawdown] * 2, rel=5e-3)


def test_a_screen_along_the_axis_gives_thiems_drawdown():
    settings = {
        "mesh": {"shape": "rectangle", "size": [100, 5], "cells": [40, 2], "grading": [200, 1]},
        "model": {"geometry": "axisymmetric", "initial_state": "steady"},
        "fluid.source": 0,
        "well": [{"from": [0, 0], "to": [0, 5], "rate": -1e-6}],
        "boundary": [CLAMP, {"on": "xmax", "pressure": 0}],
    }
    case = block(1, overrides=settings)
    pressure = next(poroelastic.Simulation(case).states()).pressure
    radii = np.array([2, 10, 40])
    expected = -1e-6 / (2 * np.pi * 5 * 1e-11) * np.log(100 / radii)
    assert at(pressure, *([r, 1] for r in radii)) == pytest.approx(expected, rel=5e-3)
