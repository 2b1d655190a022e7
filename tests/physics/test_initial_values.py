"""An initial value that jumps keeps its volume, and a smooth one is interpolated."""

from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
from support import CELLS, FORMULATIONS, block, read_probes

import poroelastic

both_ranks = pytest.mark.two_ranks


def start(value, cell="triangle", settings=None):
    graded = {"mesh.grading": [1, 3, 1][: 2 + (cell in CELLS[2:])], "fluid.initial_pressure": value}
    case = block(0.1, cell, 4, graded | {"model.displacement_degree": 1} | (settings or {}))
    return next(poroelastic.Simulation(case).states()).pressure


@both_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("cell", CELLS)
def test_a_switch_keeps_its_volume(cell, formulation):
    volumes = {
        "(x < 0.5)*(1 + y)": 0.75,
        "(x <= 0.5)*(1 + y)": 0.75,
        "where(hypot(x - 0.4, y - 0.55) < 0.3, 2, 0)": 2 * np.pi * 0.09,
        "10*(abs(x - 0.6) < 0.05)": 1,
    }
    for value, volume in volumes.items():
        p = start(value, cell, {"model.formulation": formulation})
        assert fd.assemble(p * fd.dx) == pytest.approx(volume, rel=3e-3)
        assert p.dat.data_ro.min() > -1e-9


def test_regions_keep_the_fluid_that_they_store():
    settings = {"regions": {"a": "x < 0.5", "b": "x > 0.5"}, "fluid.biot_coefficient": 0}
    p = start({"a": 1, "b": 0}, settings=settings | {"fluid.storage": {"a": 3e-9, "b": 1e-9}})
    x = fd.SpatialCoordinate(p.function_space().mesh())[0]
    assert fd.assemble(fd.conditional(x < 0.5, 3, 1) * p * fd.dx) == pytest.approx(1.5)


@pytest.mark.parametrize("value", ["exp(y)", "exp(y) + (x > 0.9)", "where(x < 0.9, exp(y), 1/x)"])
def test_what_is_smooth_is_taken_at_the_nodes(value):
    p = start(value)
    x, y = p.function_space().mesh().coordinates.dat.data_ro.T
    assert p.dat.data_ro[x < 0.6] == pytest.approx(np.exp(y[x < 0.6]), rel=1e-10)


@both_ranks
def test_the_nodes_of_cut_cells_hold_the_projection():
    """(1 - ξ) and ξ, integrated over the 0.4 of the third cell that lies beyond the switch."""
    p = start("x > 0.65", "quadrilateral")
    x = p.function_space().mesh().coordinates.dat.data_ro[:, 0]
    assert p.dat.data_ro == pytest.approx(
        np.interp(x, [0.25, 0.5, 0.75, 1], [0, 0.08, 0.82, 1]), abs=2e-3
    )


@pytest.mark.parametrize("less", ["<", "<="])
def test_a_depleted_disc_subsides_as_geertsma_has_it(less, folder):
    path = Path(__file__).parents[1] / "diagnostics/files/given-depletion.toml"
    inside = f"(x {less} 1500)*(abs(y + 2000) {less} 50)"
    poroelastic.run(poroelastic.load_case(path, {"constants.inside": inside}), folder)
    compaction = 0.8 * 1e7 * 100 / 1.2e10
    exact = -2 * 0.75 * compaction * (1 - 2000 / np.hypot(2000, 1500))
    assert read_probes(folder)["centre.uy"][0] == pytest.approx(exact, rel=0.01)
