"""What can only be seen on the mesh is refused there, by name, on every rank."""

import itertools

import numpy as np
import pytest
from support import block

import poroelastic
from poroelastic.physics.stiffness import Stiffness

pytestmark = pytest.mark.two_ranks
CLAMP = {"on": "all", "displacement": [0, 0]}
BASE = {"on": "ymin", "displacement": [0, 0]}
HOLE = {"shape": "square-with-hole", "spacing": 0.1}
HALVES = {"left": "x < 0.6", "right": "x > 0.4", "corner": "x + y < 0.3"}


def faces(*tables):
    return {"boundary": list(tables), "model.initial_state": "equilibrium"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (faces(), "can move freely"),
        (faces({"on": "ymin", "normal_displacement": 0}), r"can slide along \(1, 0\)"),
        (faces({"on": "ymin", "displacement_x": 0}, {"on": "xmin", "displacement_y": 0}), "rotate"),
        (faces({"on": "hole", "normal_displacement": 0}) | {"mesh": HOLE}, "can rotate"),
        (
            faces({"on": "xmin", "normal_displacement": 0}, {"on": "ymax", "plate_force": 1}),
            "slide",
        ),
        (faces(CLAMP) | {"fluid.storage": 0}, r"fluid\[0\]: the pressure .* undetermined"),
        (faces(CLAMP, {"on": "ymax", "traction": [0, 1]}), r"boundary\[1\].traction: contradicts"),
        (
            faces(CLAMP, {"on": "xmin", "displacement_x": 1}),
            r"boundary\[1\].displacement_x: contra",
        ),
        (faces(CLAMP, {"on": "xmin", "normal_displacement": "t"}), "contradicts"),
        (faces(CLAMP | {"pressure": 0}, {"on": "xmin", "inflow": 1}), "inflow: contradicts"),
        (faces(CLAMP | {"pressure": 0}, {"where": "x < 0.1", "pressure": "t"}), "contradicts"),
        (faces(CLAMP, {"where": "y > 2", "pressure": 0}), r"\[1\].where: no facet"),
        (faces(BASE, {"on": ["xmax", "ymax"], "plate_force": 1}), "one flat face"),
        (
            faces({"on": "xmin", "displacement": [0, 0]}, {"on": "ymax", "plate_force": 1}),
            "the plate cannot move",
        ),
        (faces(CLAMP, {"on": "hoel", "pressure": 0}) | {"mesh": HOLE}, 'Did you mean "hole"'),
        ({"boundary": [BASE, {"on": "ymax", "traction": [0, -1]}]}, "initial_state: is required"),
        ({"regions": HALVES, "fluid.storage": {"left": 1, "right": 2}}, 'both "left" and "right"'),
        ({"regions": HALVES, "fluid.storage": {"corner": 1}}, "storage: .* in none of its regions"),
        ({"regions": HALVES, "fluid.source": {"lfet": 1}}, 'Did you mean "left"'),
        ({"solid.shear_modulus": "1e9*(x - 0.2)"}, "solid.shear_modulus"),
        ({"solid.lame_lambda": "-1e9*x"}, "no stable solid"),
        ({"fluid.mobility": [[1, "3*x"], ["3*x", 1]]}, "positive definite"),
        ({"fluid.initial_pressure": "1/x"}, "initial_pressure"),
        ({"probes.far": [1.5, 0.5]}, r"probes.far: \(1.5, 0.5\) is outside"),
        ({"well": [{"at": [-1, 0], "rate": 1}]}, r"well\[0\].at"),
    ],
)
def test_refused(settings, message):
    with pytest.raises(poroelastic.InputError, match=message):
        poroelastic.Simulation(block(0.5, overrides=settings))


@pytest.mark.parametrize(
    "settings",
    [
        faces(CLAMP | {"pressure": 0}, {"on": "xmin", "normal_displacement": 0, "pressure": 0}),
        faces(BASE, {"on": "xmin", "normal_displacement": 0}, {"on": "xmin", "traction": [0, 1]}),
        faces(BASE) | {"fluid.storage": 0},
        faces(BASE) | {"mesh.size": [1, 1e4]},
        {"boundary": [BASE, {"on": "ymax", "traction": [0, "-sin(t)"]}]},
    ],
)
def test_accepted(settings):
    assert poroelastic.Simulation(block(0.5, overrides=settings)).unknowns == 2 * 17**2 + 9**2


def test_mistakes_on_the_mesh_come_together():
    settings = {"probes.far": [2, 2], "fluid.storage": "x - 0.5"}
    with pytest.raises(poroelastic.InputError) as refusal:
        poroelastic.Simulation(
            block(0.5, overrides=settings | faces({"where": "x > 5", "inflow": 1}))
        )
    keys = {problem.partition(":")[0] for problem in refusal.value.problems}
    assert keys == {"probes.far", "fluid[0].storage", "boundary[0].where"}


def test_any_two_moduli_give_the_same_solid():
    moduli = {"lame_lambda": 6, "shear_modulus": 4, "bulk_modulus": 26 / 3}
    moduli |= {"youngs_modulus": 10.4, "poisson_ratio": 0.3}
    for pair in itertools.combinations(moduli, 2):
        solid = Stiffness.of({name: np.array([moduli[name]], float) for name in pair})
        found = solid.modulus("lame_lambda"), solid.shear_modulus
        assert np.ravel(found) == pytest.approx([6, 4]), pair
