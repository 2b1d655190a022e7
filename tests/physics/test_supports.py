"""States of uniform stress, which the elements hold exactly, under every kind of support."""

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import CELLS, FORMULATIONS, at, dimension_of, final, grid, largest

import poroelastic
from poroelastic import meshes

pytestmark = pytest.mark.two_ranks
LAMBDA, MU, ALPHA, STORAGE = 3.0, 2.0, 0.8, 0.2
VTK_NAMES = dict(zip(CELLS, ["triangle", "quad", "tetra", "hexahedron"], strict=True))


def sealed(mesh, boundary, overrides=None):
    data = {
        "mesh": mesh,
        "model": {"initial_state": "undrained"},
        "solid": {"lame_lambda": LAMBDA, "shear_modulus": MU},
        "fluid": [{"biot_coefficient": ALPHA, "storage": STORAGE, "mobility": 1}],
        "boundary": boundary,
        "time": {"end": 1, "steps": 2, "scheme": "implicit"},
    }
    return poroelastic.make_case(data).replace(overrides or {})


def turned_block(cell, folder, comm):
    """A distorted unit block in a general position; its axes; and a predicate for each face."""
    d = dimension_of(cell)
    data = meshes.grid([1] * d, [3] * d, cell)
    inner = ((data.points > 0) & (data.points < 1)).all(axis=1, keepdims=True)
    points = data.points + inner * 0.05 * np.sin(7 * data.points[:, ::-1])
    axes = Rotation.from_rotvec([0.4 * (d - 2), -0.3 * (d - 2), 0.5]).as_matrix()[:d, :d]
    if comm.rank == 0:
        padded = np.pad(points @ axes, ((0, 0), (0, 3 - d)))
        meshio.write(folder / "block.vtu", meshio.Mesh(padded, [(VTK_NAMES[cell], data.cells)]))
    comm.Barrier()
    along = [" + ".join(f"({a!r})*{c}" for a, c in zip(axis.tolist(), "xyz")) for axis in axes]  # noqa: B905
    return {"file": folder / "block.vtu"}, axes, along


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("preset", ["amg", "direct"])
@pytest.mark.parametrize("load", ["plate_force", "normal_traction", "normal_displacement"])
def test_an_oedometer_in_a_general_position(cell, preset, load, folder, comm):
    mesh, axes, along = turned_block(cell, folder, comm)
    strain = -1 / (LAMBDA + 2 * MU + ALPHA**2 / STORAGE)  # undrained, under a stress of -1
    value = strain if load == "normal_displacement" else -1
    boundary = [
        {"where": f"{along[0]} < 1 - 1e-9", "normal_displacement": 0},
        {"where": f"{along[0]} > 1 - 1e-9", load: f"{value}*(1 + t)"},
    ]
    scheme = "fixed-stress" if cell in ("triangle", "hexahedron") else "implicit"
    state = final(sealed(mesh, boundary, {"solver.preset": preset, "time.scheme": scheme}))
    point = np.array([0.9, 0.3, 0.6][: len(axes)]) @ axes
    assert at(state.displacement, point)[0] == pytest.approx(2 * strain * 0.9 * axes[0], rel=2e-5)
    assert at(state.pressure, point) == pytest.approx(-2 * ALPHA * strain / STORAGE, rel=2e-5)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_two_plates_and_every_output(formulation):
    boundary = [
        {"on": ["xmin", "ymin"], "normal_displacement": 0},
        {"on": "xmax", "plate_force": -3},
        {"on": "ymax", "plate_force": -1},
    ]
    mesh = grid("triangle", 3) | {"size": [2, 1]}
    state = final(sealed(mesh, boundary, {"model.formulation": formulation}))
    total = np.array([-3, -0.5])
    undrained = LAMBDA + ALPHA**2 / STORAGE
    strain = np.append(np.linalg.solve(undrained + 2 * MU * np.eye(2), total), 0)
    effective = LAMBDA * strain.sum() + 2 * MU * strain
    stress = np.append(total, undrained * strain.sum())
    expected = {
        "strain": np.diag(strain),
        "stress": np.diag(stress),
        "effective_stress": np.diag(effective),
        "von_mises": np.sqrt(((stress - np.roll(stress, 1)) ** 2).sum() / 2),
        "flux": np.zeros(2),
    }
    for name, value in expected.items():
        assert np.abs(state.field(name).dat.data_ro - value).max() < 1e-8, name


def test_a_curved_roller_holds_a_uniform_pressure_and_lets_the_body_slide():
    mesh = {"shape": "sphere-octant", "spacing": 0.25}
    rollers = [{"on": "all", "normal_displacement": 0}]
    settings = {"model.initial_state": "equilibrium", "fluid.initial_pressure": 5}
    assert largest(final(sealed(mesh, rollers, settings)).displacement) < 1e-8
    pushed = final(sealed(mesh, rollers, settings | {"solid.body_force": ["-y*z", "x*z", 0]}))
    point = 0.985 * np.ones(3) / np.sqrt(3)
    u = at(pushed.displacement, point)[0]
    assert np.linalg.norm(u) > 0.3 * largest(pushed.displacement)
    assert abs(u @ point) < 0.05 * np.linalg.norm(u)


@pytest.mark.parametrize("cell", CELLS)
def test_a_geostatic_stress_balances_gravity(cell):
    d = dimension_of(cell)
    up = "xyz"[d - 1]
    vertical = f"-(20 - {ALPHA}*10)*(1 - {up})"
    stress = [
        [f"{0.5 + 0.5 * (i == d - 1)}*{vertical}" if i == j else 0 for j in range(d)]
        for i in range(d)
    ]
    settings = {
        "model.gravity": [0] * (d - 1) + [-10],
        "solid.bulk_density": 2,
        "solid.initial_stress": stress,
        "fluid.density": 1,
        "fluid.initial_pressure": f"10*(1 - {up})",
    }
    walls = [{"where": f"{up} < 1", "normal_displacement": 0}]
    state = final(sealed(grid(cell, 2), walls, settings))
    assert largest(state.displacement) < 1e-9
    assert largest(state.field("flux")) < 1e-8
    assert at(state.field("stress"), [0.25] * d)[0][d - 1, d - 1] == pytest.approx(-15, rel=0.25)
