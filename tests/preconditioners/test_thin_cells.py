"""Iteration counts and accuracy of the preset `amg` on flat cells."""

import meshio
import numpy as np
import pytest
import scipy.spatial
from support import CELLS, dimension_of, distance, final

import poroelastic
from poroelastic.preconditioners import presets
from poroelastic.simulation import Engine

pytestmark = pytest.mark.two_ranks


def layer(cell, aspect, across=None, down=6, **more):
    """A layer on rollers, loaded unevenly and drained at one side, so that all moves sideways."""
    d = dimension_of(cell)
    across = across or {2: 24, 3: 4}[d]
    *sides, top = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"][: 2 * d]
    width = across * aspect
    mesh = {"cells": [across] * (d - 1) + [down], "size": [width] * (d - 1) + [down], "cell": cell}
    data = {
        "mesh": mesh | {"shape": ["rectangle", "box"][d - 2]},
        "model": {"initial_state": "equilibrium"},
        "solid": {"youngs_modulus": 1e7, "poisson_ratio": 0.25},
        "fluid": [{"biot_coefficient": 1, "storage": 1e-7, "mobility": 1e-12}],
        "boundary": [
            {"on": sides, "normal_displacement": 0},
            {"on": top, "normal_traction": f"-1e5*sin(5*x/{width})"},
            {"on": "xmin", "pressure": 1e4},
        ],
        "time": {"end": 1e4 * width**2, "steps": 1, "scheme": "stabilized"},
        "solver": {"preset": "amg"},
        "output": {"every": 0},
    }
    return poroelastic.make_case(data).replace(more)


def iterations(case, folder):
    return poroelastic.run(case, folder, overwrite=True)["iterations"]


def error(case):
    amg, direct = final(case), final(case.replace({"solver.preset": "direct"}))
    fields = (amg.pressure, direct.pressure), (amg.displacement, direct.displacement)
    return max(distance(*pair) for pair in fields)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(("degree", "formulation"), [(1, "three-field"), (2, "two-field")])
def test_the_stages_take_few_iterations(cell, degree, formulation, folder):
    settings = {"model.displacement_degree": degree, "model.formulation": formulation}
    for aspect in 30, 1e4:
        counts = iterations(layer(cell, aspect, **settings), folder)
        assert 0 < counts["elliptic"] < 20 and 0 < counts["parabolic"] < 30


@pytest.mark.parametrize("formulation", ["two-field", "three-field"])
@pytest.mark.parametrize("scheme", ["stabilized", "implicit"])
def test_the_result_is_a_factorisations(formulation, scheme, folder):
    case = layer("triangle", 1e3, **{"model.formulation": formulation, "time.scheme": scheme})
    assert max(iterations(case, folder).values()) < 40
    assert error(case) < 1e-4


def test_lines_that_are_longer_than_the_cells_are_wide_and_cut_by_the_partition(folder):
    case = layer("quadrilateral", 20, across=8, down=160, **{"model.displacement_degree": 1})
    assert max(iterations(case, folder).values()) < 20


def test_networks_that_exchange(folder):
    fluid = {"biot_coefficient": 0.5, "storage": 1e-7}
    fluids = [fluid | {"name": "a", "mobility": 1e-12}, fluid | {"name": "b", "mobility": 1e-15}]
    boundary = [{"on": "ymin", "displacement": [0, 0]}, {"on": "xmin", "pressure": 1, "fluid": "a"}]
    more = {"fluid": fluids, "exchange": [{"between": ["a", "b"], "rate": 1e-17}]}
    assert iterations(layer("triangle", 1e3, boundary=boundary, **more), folder)["parabolic"] < 30


@pytest.mark.parametrize("degree", [1, 2])
def test_a_folded_layer_on_slanted_rollers(degree, folder, comm):
    x, y = np.meshgrid(np.linspace(0, 1, 41), np.arange(7.0), indexing="ij")
    points = np.column_stack([(4e4 * x).ravel(), (y * (1 + x) + 2e3 * x**2).ravel(), 0 * x.ravel()])
    corner = np.arange(41 * 7).reshape(41, 7)[:-1, :-1].reshape(-1, 1)
    if comm.rank == 0:
        meshio.write_points_cells(
            folder / "fold.vtu", points, [("quad", corner + np.array([0, 7, 8, 1]))]
        )
    comm.Barrier()
    height = "y - 2e3*(x/4e4)^2"
    boundary = [
        {"where": f"{height} < 0.45", "normal_displacement": 0},
        {"where": "x < 1", "displacement": [0, 0], "pressure": 1e4},
    ]
    more = {"mesh": {"file": str(folder / "fold.vtu")}, "boundary": boundary}
    more |= {"solid.body_force": [0, -1e3], "model.displacement_degree": degree}
    case = layer("quadrilateral", 1e3, **more)
    assert max(iterations(case, folder / "run").values()) < 40
    assert error(case) < 1e-4


@pytest.mark.parametrize("formulation", ["two-field", "three-field"])
@pytest.mark.parametrize("scheme", ["stabilized", "implicit"])
def test_an_unstructured_mesh_that_was_squashed(formulation, scheme, folder, comm, monkeypatch):
    if scheme == "stabilized":  # several patches, as on a far larger mesh
        monkeypatch.setattr(presets, "PATCH", 1000)
    points = np.stack(np.meshgrid(np.arange(41.0), np.arange(9.0), [0], indexing="ij"), -1)
    points[1:-1, ..., 0] += np.random.default_rng(0).uniform(-0.35, 0.35, (39, 9, 1))
    points = points.reshape(-1, 3)
    if comm.rank == 0:
        cells = [("triangle", scipy.spatial.Delaunay(points[:, :2]).simplices)]
        meshio.write_points_cells(folder / "flat.vtu", points * [1e3, 1, 1], cells)
    comm.Barrier()
    boundary = [
        {"where": "y < 1e-6", "normal_displacement": 0},
        {"where": "x < 1", "displacement": [0, 0], "pressure": 1e4},
    ]
    more = {"mesh": {"file": str(folder / "flat.vtu")}, "boundary": boundary, "time.scheme": scheme}
    case = layer("triangle", 1e3, **more, **{"model.formulation": formulation})
    # The coupled solve suffers most from the cut between the ranks' patches.
    most = 160 if scheme == "implicit" and comm.size > 1 else 100
    assert max(iterations(case, folder / "run").values()) < most
    assert error(case) < 1e-4


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
@pytest.mark.parametrize(("aspect", "kind"), [(1, "gamg"), (100, "mg")])
def test_only_thin_cells_get_lines(cell, aspect, kind):
    engine = Engine(layer(cell, aspect, **{"model.displacement_degree": 1}))
    assert engine.integration.system.skeleton.solver.krylov.ksp.getPC().getType() == kind
