"""A patch test on each of the meshes from other projects."""

import numpy as np
import pytest
from public_meshes import FOLDER
from verify.closed_forms import Material
from verify.comparisons import histories

import poroelastic

MATERIAL, LOAD = Material(1e9, 0.25, 0.8, 1e-9, 1e-9), 1e6
SIDES = ["boundary_xneg", "boundary_xpos", "boundary_ypos"]
LAYERS = ["SedimentLayer1", "SedimentLayer2", "SedimentLayer3", "RockBed"]

# The held and the loaded boundary, as tags or a condition; the regions; and a point inside.
FILES = {
    "pylith_terzaghi_quad.msh": (["boundary_yneg"], SIDES, ["material-id:1"], [300, 9000]),
    "pylith_mandel_tri.msh": ([12], [10, 11, 13], [1], [7000, 900]),
    "pylith_cryer_tet.msh": (["boundary_zneg"], ["boundary_shell", 12, 13], [1], [4e3, 3e3, 5e3]),
    "pylith_magma_tri.msh": (["boundary_flow", 22], SIDES, [1, 2], [15e3, -2e3]),
    "pylith_magma_quad.exo": ([22, 24], SIDES, ["domain", "reservoir"], [15e3, -2e3]),
    "ogs_bimaterial_beam.vtu": ("x < 1.001", "x > 1.001", [0, 1, 2], [3, 0.15]),
    "ogs_square_tri6.vtu": ("y < 0.001", "y > 0.001", [], [0.7, 0.9]),
    "ogstools_geolayers_2d.msh": (["Bottom"], ["Left", "Right", "Top"], LAYERS, [2e4, -1e3]),
    "brainpvs_idealized_head.xdmf": ("z < 0.03", "z >= 0.03", [1, 2, 3, 4], [0.08, 0.09, 0.12]),
}


def squeezed(name, held, loaded, regions, point):
    """A sealed body under pressure from all sides, with its uniform pressure and strain.

    Where it is held, it is given the displacement that it would take anyway.
    """
    path, axes = FOLDER / name, len(point)
    if not path.exists():
        pytest.skip(f"{name} is absent")
    pressure = 0.8 * LOAD / (0.8**2 + MATERIAL.storage * MATERIAL.stiffness(axes))
    strain = (0.8 * pressure - LOAD) / (axes * MATERIAL.stiffness(axes))
    key = "where" if isinstance(held, str) else "on"
    case = {
        "mesh": {"file": str(path)},
        "model": {"initial_state": "undrained", "displacement_degree": 1},
        "solid": {"youngs_modulus": {str(r): 1e9 for r in regions} or 1e9, "poisson_ratio": 0.25},
        "fluid": [{"biot_coefficient": 0.8, "storage": 1e-9, "mobility": 1e-9}],
        "boundary": [
            {key: held, "displacement": [f"{strain}*{x}" for x in "xyz"[:axes]]},
            {key: loaded, "normal_traction": -LOAD},
        ],
        "time": {"end": 1, "steps": 2},
        "probes": {"inside": point},
    }
    return poroelastic.make_case(case), pressure, strain


@pytest.mark.two_ranks
@pytest.mark.parametrize("name", FILES)
def test_a_uniform_stress_is_reproduced(folder, name):
    case, pressure, strain = squeezed(name, *FILES[name])
    run, point = histories(case, folder), np.array(FILES[name][-1])
    assert run["inside.p"] == pytest.approx(pressure, rel=1e-5)
    displacement = np.transpose([run[f"inside.u{x}"] for x in "xyz"[: len(point)]])
    assert np.abs(displacement / strain - point).max() < 1e-5 * np.abs(point).max()


@pytest.mark.long
def test_the_mri_hemisphere_is_set_up():
    case, _, _ = squeezed("mri2fem_left_hemisphere.xdmf", "z < 0", "z >= 0", [1], [0, 0, 0])
    simulation = poroelastic.Simulation(case.replace({"mesh.unit": "mm", "probes": None}))
    corners = simulation.mesh.coordinates.dat.data_ro
    assert simulation.mesh.num_cells() == 86453
    assert corners.min(axis=0) == pytest.approx([-0.0617061, -0.104705, -0.0444772], rel=1e-5)
