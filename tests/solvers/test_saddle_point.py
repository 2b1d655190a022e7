"""The solvers of the total-pressure formulation, and what it refuses."""

import numpy as np
import pytest
from mpi4py import MPI
from support import block, distance, final, grid, read_probes
from verify import ring

import poroelastic
from poroelastic.errors import ComputationError, InputError
from poroelastic.preconditioners.costs import Workload
from poroelastic.simulation.engine import Engine

pytestmark = pytest.mark.two_ranks


def awkward(changes):
    """Two networks, a graded α, an inclusion, a plate, and supports and loads that move."""
    data = {
        "mesh": grid("triangle", 8),
        "model": {"formulation": "total-pressure", "initial_state": "undrained"},
        "solid": {
            "shear_modulus": "where(x < 0.5 and y < 0.5, 30, 1)",
            "poisson_ratio": "where(x < 0.5 and y < 0.5, 0.1, 0.5)",
            "body_force": ["sin(3*x*t)", 0],
        },
        "fluid": [
            {"name": "a", "biot_coefficient": "0.3 + 0.4*y", "storage": 0.1, "mobility": 0.02},
            {"name": "b", "biot_coefficient": 0.3, "storage": 0.05, "mobility": 0.1},
        ],
        "exchange": [{"between": ["a", "b"], "rate": 0.1}],
        "boundary": [
            {"on": "ymin", "displacement": ["0.01*t*x", "0.02*t*x"]},
            {"on": "xmin", "normal_displacement": 0},
            {"on": "ymax", "plate_force": "-1 - t"},
            {"on": "xmax", "fluid": "a", "pressure": "t*y"},
        ],
        "time": {"end": 1, "steps": 4, "scheme": "implicit"},
        "solver": {"preset": "direct"},
        "output": {"every": 0},
        "probes": {"a": {"at": [0.7, 0.4], "fields": ["stress", "displacement", "pressure"]}},
    }
    return poroelastic.make_case(data).replace(changes)


def assert_alike(first, second, tolerance):
    for name in "displacement", "pressure_a", "pressure_b", "stress":
        assert distance(first.field(name), second.field(name)) < tolerance, name


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("implicit", 2), ("fixed-stress", 2), ("stabilized", 1), ("semi-explicit", 1)],
)
def test_multigrid_agrees_with_a_factorisation(scheme, order):
    case = awkward({"time.scheme": scheme, "time.order": order})
    assert_alike(final(case.replace({"solver.preset": "amg"})), final(case), 1e-4)


def test_a_large_deflection_hides_no_error_in_the_strain():
    faces = [
        {"on": "xmin", "displacement": [0, 0]},
        {"on": "ymax", "normal_traction": "-1e-3*sin(t + x*t/20)"},
    ]
    beam = {"mesh.size": [20, 1], "mesh.cells": [60, 3], "boundary": faces}
    solid = {"shear_modulus": 1, "poisson_ratio": 0.49}
    case = awkward(beam | {"solid": solid, "time.scheme": "stabilized"})
    assert_alike(final(case.replace({"solver.preset": "amg"})), final(case), 1e-4)


def test_sweeps_converge_to_the_coupled_solve():
    assert_alike(final(awkward({"time.scheme": "fixed-stress"})), final(awkward({})), 1e-4)


def test_the_semi_explicit_scheme_lags_as_with_two_fields():
    plain = block(0.6, n=12, overrides={"time.scheme": "semi-explicit", "time.steps": 2})
    total = plain.replace({"model.formulation": "total-pressure"})
    lag = distance(
        final(plain.replace({"time.scheme": "implicit"})).pressure, final(plain).pressure
    )
    assert distance(final(total).pressure, final(plain).pressure) < 0.03 * lag


@pytest.mark.parametrize("alpha", [1, "0.1 + 0.9*x*y"])
@pytest.mark.parametrize("ratio", [0, 0.5, "0.5 - 0.5*x^2"])
def test_the_bound_on_the_coupling_holds(alpha, ratio):
    fluid = [{"biot_coefficient": alpha, "storage": 1, "mobility": 1}]
    changes = {
        "solid": {"shear_modulus": 1, "poisson_ratio": ratio},
        "fluid": fluid,
        "exchange": None,
    }
    engine = Engine(awkward(changes | {"boundary": [{"on": "ymin", "displacement": [0, 0]}]}))
    rho, bound = engine.integration.coupling().value, engine.model.strength.bound
    assert 0.01 * bound < rho <= bound * (1 + 1e-9)


def test_iterations_are_flat_in_the_ratio_and_the_mesh():
    counts = np.array([[ring.iterations("triangle", n, nu) for nu in (0.3, 0.5)] for n in (12, 36)])
    assert counts.max() < 40
    assert (counts[:, 1] < 2 * counts[:, 0]).all() and (counts[1] < 1.35 * counts[0]).all()


@pytest.mark.parametrize("shell", [False, True])
def test_a_confined_solid_gets_its_mean_stress(shell):
    """By supports, or by a stiff shell. The mass matrix knows of neither."""
    inside = "abs(x - 0.5) < 0.25 and abs(y - 0.5) < 0.25" if shell else "1"
    solid = {
        "shear_modulus": f"where({inside}, 1, 1e4)",
        "poisson_ratio": f"where({inside}, 0.4999999, 0.3)",
        "body_force": ["sin(5*y*t)", "t"],
    }
    case = block(
        1, overrides={"model.formulation": "total-pressure", "solid": solid, "time.steps": 2}
    )
    iterated, exact = (final(case.replace({"solver.preset": p})) for p in ("amg", "direct"))
    for name in "displacement", "pressure", "stress":
        assert distance(iterated.field(name), exact.field(name)) < 1e-4, name


def test_lames_ring(folder):
    assert all(comparison.passed for comparison in ring.ring(folder))


def test_a_resumed_run_keeps_its_stress(folder, comm):
    case = awkward({"time": {"end": 1, "step": 0.25, "order": 2, "scheme": "semi-explicit"}})
    case = case.replace({"fluid.a.storage": 1, "fluid.b.storage": 1})
    poroelastic.run(case, folder / "whole")
    if comm.rank == 0:
        poroelastic.run(case.replace({"time.end": 0.5}), folder / "parts", comm=MPI.COMM_SELF)
    comm.barrier()
    poroelastic.run(case, folder / "parts", resume=True)
    comm.barrier()
    whole, parts = read_probes(folder / "whole"), read_probes(folder / "parts")
    for name, values in whole.items():
        assert parts[name] == pytest.approx(values, rel=1e-7, abs=1e-10), name


HALF = {"model.formulation": "total-pressure", "solid": {"shear_modulus": 1, "poisson_ratio": 0.5}}
ROLLERS = [{"on": "all", "normal_displacement": 0, "pressure": 0}]
STANDING = [{"on": "ymin", "displacement": [0, 0]}]
HEAT = {
    "thermal_expansion": 1e-5,
    "heat_capacity": 1,
    "conductivity": 1,
    "reference_temperature": 300,
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "solid.poisson_ratio: .* confined all round"),
        ({"boundary": ROLLERS}, "solid.poisson_ratio: .* confined all round"),
        ({"boundary": STANDING, "fluid": None, "heat": HEAT}, "heat.thermal_expansion: .* cannot"),
        ({"boundary": STANDING, "fluid.storage": 0}, r"fluid\[0\]: the pressure .* undetermined"),
        ({"model.displacement_degree": 1}, "model.displacement_degree: .* Set it to 2"),
        ({"model.formulation": "two-field"}, 'solid.poisson_ratio: .*"total-pressure"'),
        ({"solid.poisson_ratio": 0.5000001}, "solid.poisson_ratio: .* at most 0.5"),
        ({"solid": {"bulk_modulus": 1, "poisson_ratio": 0.5}}, "solid.bulk_modulus: is infinite"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        poroelastic.Simulation(block(1, n=4, overrides=HALF | changes))


def test_two_fields_are_told_of_the_cure():
    def case(ratio, **more):
        return block(
            1, n=12, overrides={"solid": {"shear_modulus": 1, "poisson_ratio": ratio}} | more
        )

    assert not Engine(case(0.49)).warnings
    assert not Engine(case(0.4999, **{"model.formulation": "total-pressure"})).warnings
    assert '"total-pressure"' in Engine(case(0.4999)).warnings[0]
    stalling = case(0.49999, solver={"preset": "amg", "options": "-elliptic_ksp_max_it 30"})
    with pytest.raises(ComputationError, match=r'did not converge.*"total-pressure"'):
        final(stalling)


def test_a_stalled_solve_falls_back(monkeypatch):
    monkeypatch.setattr(Workload, "factorisation_pays", False)
    case = awkward({"time.scheme": "fixed-stress"})
    stalling = case.replace({"solver": {"options": "-elliptic_ksp_max_it 3"}})
    assert_alike(final(stalling), final(case), 1e-4)
