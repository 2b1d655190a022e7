"""Firedrake's own solver on each variational problem, against the matrices of the time loop."""

import itertools
import tomllib

import firedrake as fd
import numpy as np
import pytest
from support import block, dimension_of, distance, grid

import poroelastic

pytestmark = pytest.mark.two_ranks

# Few, because each compiles dozens of kernels.
BODIES = [
    ("triangle", "two-field", None, False),
    ("quadrilateral", "three-field", "axisymmetric", False),
    ("tetrahedron", "three-field", None, True),
]


def solved(problem):
    fd.LinearVariationalSolver(problem).solve()
    return problem.u.subfunctions


def fields(state):
    return state.displacement, *state.pressures


def agree(first, second):
    return fd.errornorm(first, second) < 1e-8 * fd.norm(first)


def solid_with_loads(cell, formulation, geometry):
    d = dimension_of(cell)
    return {
        "mesh": grid(cell, 6 - d),
        "model": {
            "formulation": formulation,
            "geometry": geometry,
            "displacement_degree": 4 - d,
            "gravity": [0] * (d - 1) + [-9.8],
            "initial_state": "equilibrium",
        },
        "solid": {
            "youngs_modulus": "1e7*(1 + y)",
            "poisson_ratio": 0.3,
            "bulk_density": "2000 + 100*x",
            "body_force": ["1e3*t*y"] * d,
            "initial_stress": [["-1e3*y", 0, 0], [0, -2e3, 0], [0, 0, -3e3]],
        },
        "boundary": [
            {"on": "ymin", "displacement": ["1e-4*t*x"] * d},
            {"on": "xmax", "where": "y < 0.5", "normal_displacement": "1e-4*t"},
            {"on": "ymax", "normal_traction": "-1e4*sin(t + x)"},
        ],
        "time": {"end": 0.5, "steps": 1, "scheme": "implicit"},
        "solver": {"preset": "direct"},
    }


def two_networks(cell, formulation, geometry):
    data, d = solid_with_loads(cell, formulation, geometry), dimension_of(cell)
    tensor = (1e-10 * (np.eye(d) + 0.3)).tolist()
    data["fluid"] = [
        {"name": "a", "biot_coefficient": 0.6, "storage": 1e-8, "permeability": tensor},
        {"name": "b", "biot_coefficient": "0.3*x", "biot_modulus": 1e8, "mobility": [1e-8] * d},
    ]
    data["fluid"][0] |= {"viscosity": "0.01*(1 + x)", "density": 1000, "initial_pressure": "1e3*x"}
    data["fluid"][1] |= {"density": "800 + 100*y", "source": "1e-4*t*x"}
    data["exchange"] = [{"between": ["a", "b"], "rate": "1e-8*y"}]
    data["well"] = [{"at": [0.4] * d, "rate": "where(t < 0.2, 1e-4, 0)", "fluid": "a"}]
    leakage = {"coefficient": "1e-7*max(0, sin(4*x) - 0.1)", "pressure": "1e4*t*x"}
    data["boundary"] += [
        {"on": "ymax", "fluid": "a", "leakage": leakage},
        {"on": ["ymax", "xmax"], "fluid": "a", "inflow": "1e-4*(t + x)"},
        {"on": "xmax", "where": "y > 0.5", "fluid": "b", "pressure": "2e3*t*y"},
    ]
    return poroelastic.make_case(data)


def with_heat(case, dimension):
    heat = {"thermal_expansion": 1e-4, "heat_capacity": 5e3, "conductivity": "200*(2 + x)"}
    heat |= {"reference_temperature": 300, "initial_temperature": "305 + y", "source": "1e4*x"}
    faces = [{"on": "xmax", "temperature": 320}, {"on": "ymin", "heat_inflow": 4e3}]
    settings = {"heat": heat, "heater": [{"at": [0.6] * dimension, "power": 1e3}]}
    for name in "ab":
        settings |= {f"fluid.{name}.porosity": 0.1, f"fluid.{name}.volumetric_expansion": 3e-4}
    settings["fluid.b.biot_coefficient"] = "0.1 + 0.2*x"
    boundary = tomllib.loads(case.to_toml())["boundary"]
    return case.replace(settings | {"boundary": boundary + faces})


@pytest.mark.parametrize(("cell", "formulation", "geometry", "heat"), BODIES)
@pytest.mark.long_for("quadrilateral-three-field", "tetrahedron-three-field")
def test_each_problem_gives_what_the_matrices_give(cell, formulation, geometry, heat):
    case = two_networks(cell, formulation, geometry)
    check_each_problem(with_heat(case, dimension_of(cell)) if heat else case, formulation)


def check_each_problem(case, formulation):
    simulation = poroelastic.Simulation(case)
    old, new = simulation.states()
    before, m = (old.displacement, old.pressures, 0.5, 0.5), len(old.pressures)

    u, *rest = solved(simulation.coupled.problem(*before))
    assert agree(new.displacement, u) and all(map(agree, new.pressures, rest))
    assert len(rest) == {"two-field": m, "three-field": 2 * m, "total-pressure": m + 1}[formulation]

    u, *_ = solved(simulation.elliptic.problem(old.pressures, 0.5))
    assert agree(simulation.elliptic.solve(old.pressures, 0.5), u)
    pressures = solved(simulation.parabolic.problem(u, *before))
    assert all(map(agree, simulation.parabolic.solve(u, *before), pressures))


def test_a_changed_material_enters_the_problems_and_stops_the_matrices():
    case = two_networks("triangle", "two-field", None)
    changes = {"solid.poisson_ratio": 0.1, "fluid.a.viscosity": 0.03, "fluid[1].density": 500}
    changes |= {"solid.bulk_density": 1500, "exchange.rate": 1e-7, "fluid.1.biot_modulus": 1e7}
    simulation = poroelastic.Simulation(case)
    first = next(simulation.states())
    _, expected = poroelastic.Simulation(case.replace(changes)).states()
    before = first.displacement.copy(deepcopy=True)
    problem = simulation.coupled.problem(before, first.pressures, 0.5, 0.5)
    for key, value in changes.items():
        simulation.material(key).assign(value)
    before.assign(solved(simulation.elliptic.problem(first.pressures, 0))[0])
    assert max(map(distance, solved(problem), fields(expected))) < 1e-8
    for call in (
        lambda: next(simulation.states()),
        lambda: simulation.elliptic.solve([0, 0], 1),
        lambda: simulation.parabolic.solve(0, 0, [0, 0], 1, 1),
        simulation.coupling,
    ):
        with pytest.raises(poroelastic.InputError, match=r"solid\.poisson_ratio.* changed"):
            call()


def test_materials_are_as_the_case_gives_them():
    simulation = poroelastic.Simulation(two_networks("triangle", "two-field", None))
    keys = "fluid.a.permeability", "fluid.b.mobility", "solid.youngs_modulus"
    assert [simulation.material(key).ufl_shape for key in keys] == [(2, 2), (2,), ()]
    assert fd.assemble(simulation.material(keys[2]) * fd.dx) == pytest.approx(1.5e7)
    for key in "fluid.a.mobility", "fluid.density", "solid.lame_lambda":
        with pytest.raises(poroelastic.InputError, match=f'gives no "{key}"'):
            simulation.material(key)


def test_what_firedrake_cannot_state_is_refused_by_name():
    plate = poroelastic.Simulation(poroelastic.example("mandel", {"mesh.cells": [3, 3]}))
    with pytest.raises(poroelastic.InputError, match=r"boundary\[\d\]\.plate_force: .*DirichletBC"):
        plate.elliptic.problem(0, 1)
    assert plate.parabolic.problem(0, 0, 0, 1, 1).u.ufl_shape == ()
    bricks = poroelastic.Simulation(
        block(0.3, "hexahedron", 2, {"model.formulation": "three-field"})
    )
    with pytest.raises(poroelastic.InputError, match=r"model\.formulation: .*hexahedra"):
        bricks.coupled.problem(0, 0, 1, 1)
    with pytest.raises(poroelastic.InputError, match=r"time: .*Constant"):
        bricks.elliptic.problem(0, fd.Constant(1))


@pytest.mark.parametrize("scheme", ["auto", "implicit", "fixed-stress", "stabilized"])
def test_the_parabolic_stage_is_the_same_under_every_scheme(scheme):
    simulation = poroelastic.Simulation(block(3, overrides={"time.scheme": scheme}))
    (expected,) = solved(simulation.parabolic.problem(0, 0, 1e4, 2, 2))
    assert agree(expected, *simulation.parabolic.solve(0, 0, 1e4, 2, 2))


ROLLERS = [
    {"on": ["xmin", "xmax", "ymin"], "normal_displacement": "1e-4*y"},
    {"on": "ymax", "where": "x > 0.4", "pressure": "1e4*x"},
]


@pytest.mark.parametrize(
    "settings", [{"boundary.0.displacement": ["1e-4*y", 0]}, {"boundary": ROLLERS}]
)
def test_the_conditions_carry_over_to_coarser_and_to_restricted_spaces(settings):
    settings = settings | {"model.initial_state": "equilibrium", "time.scheme": "implicit"}
    simulation = poroelastic.Simulation(block(0.5, n=3, overrides=settings))
    old, new = itertools.islice(simulation.states(), 2)

    problem = simulation.elliptic.problem(new.pressure, new.time)
    options = {"ksp_type": "cg", "ksp_rtol": 1e-11, "ksp_max_it": 40, "pc_type": "python"}
    options["pc_python_type"] = "firedrake.P1PC"
    fd.LinearVariationalSolver(problem, solver_parameters=options).solve()
    assert agree(new.displacement, problem.u)

    again = simulation.elliptic.problem(new.pressure, new.time)
    assert [bc.sub_domain for bc in again.bcs] == [bc.sub_domain for bc in problem.bcs]
    coupled = simulation.coupled.problem(old.displacement, old.pressure, new.time, new.time)
    for each in again, coupled:
        fd.solve(each.F == 0, each.u, bcs=each.bcs, restrict=True)
        assert all(map(agree, fields(new), each.u.subfunctions))
