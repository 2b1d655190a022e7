"""The estimate of ρ, the guard, and the stability limits themselves."""

import math

import numpy as np
import pytest
from support import CELLS, FORMULATIONS, block, dimension_of, largest

import poroelastic

pytestmark = pytest.mark.two_ranks


def coupling(case):
    return poroelastic.Simulation(case).coupling()


@pytest.mark.parametrize("cell", CELLS[:2])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_clamped_square(cell, formulation):
    simulation = poroelastic.Simulation(block(0.7, cell, 16, {"model.formulation": formulation}))
    assert simulation.coupling_bound == pytest.approx(0.7)
    assert 0.7 * 0.97 < simulation.coupling() <= 0.7 * 1.0001


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_cube_with_three_symmetry_planes(formulation):
    planes = [{"on": ["xmin", "ymin", "zmin"], "normal_displacement": 0}]
    settings = {"boundary": planes, "model.formulation": formulation, "solver.preset": "amg"}
    expected = 0.7 * 4 / (2 + 2 / 3)
    assert coupling(block(0.7, "tetrahedron", 4, settings)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_varying_networks_against_a_dense_eigensolver(formulation, comm):
    import scipy.linalg

    from poroelastic.simulation import Engine

    fluids = [
        {"name": "a", "biot_coefficient": "0.2 + 0.6*x", "storage": 2e-10, "mobility": 1},
        {"name": "b", "biot_coefficient": 0.3, "storage": "1e-10*exp(-3*y)", "mobility": 1},
    ]
    boundary = [{"on": "ymin", "displacement": [0, 0], "pressure": 0, "fluid": "a"}]
    settings = {"fluid": fluids, "boundary": boundary, "model.formulation": formulation}
    case = block(1, n=6, overrides=settings | {"solid.shear_modulus": "where(x < y, 1e8, 1e10)"})
    system = Engine(case, comm.Split(comm.rank)).model.system
    A, C, D = (
        matrix[:, :] for matrix in (system.skeleton.block.rows(), system.C, system.skeleton.D)
    )
    D[:, system.skeleton.fixed.indices] = 0
    free = np.setdiff1d(np.flatnonzero(np.diag(C)), system.fixed_p.indices)
    exact = scipy.linalg.eigh(D[free] @ np.linalg.solve(A, D[free].T), C[np.ix_(free, free)])[0][-1]
    simulation = poroelastic.Simulation(case)
    assert 0.98 * exact < simulation.coupling() < 1.001 * exact < simulation.coupling_bound


def test_zero_storage_is_infinite_coupling():
    simulation = poroelastic.Simulation(block(math.inf))
    assert simulation.coupling() == simulation.coupling_bound == math.inf
    assert simulation.scheme == "implicit"


@pytest.mark.parametrize(
    ("rho", "order", "limit"), [(1.2, 1, "1"), (0.5, 2, "0.333"), (math.inf, 1, "1")]
)
def test_the_guard(rho, order, limit):
    case = block(rho, overrides={"time.scheme": "semi-explicit", "time.order": order})
    with pytest.raises(poroelastic.InputError, match=f"ρ = .* limit {limit} .*fixed-stress"):
        next(poroelastic.Simulation(case).states())
    allowed = poroelastic.Simulation(case.replace({"time.allow_unstable": True}))
    assert allowed.scheme == "semi-explicit"


@pytest.mark.parametrize(
    ("rho", "scheme", "measured"),
    [(0.1, "semi-explicit", False), (0.42, "semi-explicit", True), (5, "implicit", False)],
)
def test_a_run_measures_only_if_the_bounds_leave_the_choice_open(rho, scheme, measured, folder):
    walls = [{"on": "all", "normal_displacement": 0}]
    summary = poroelastic.run(block(rho, overrides={"boundary": walls, "output.every": 0}), folder)
    assert (summary["scheme"], "coupling" in summary) == (scheme, measured)


@pytest.mark.parametrize(("order", "limit"), [(1, 1), (2, 1 / 3)])
@pytest.mark.parametrize("factor", [0.97, 1.03])
@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_the_limits_are_sharp(order, limit, factor, cell):
    settings = {"time.scheme": "semi-explicit", "time.order": order, "time.allow_unstable": True}
    settings |= {"time.end": 1e-7, "time.steps": 300, "fluid.source": "x*y*exp(-t/5e-10)"}
    n = {2: 8, 3: 3}[dimension_of(cell)]
    rho = factor * limit / coupling(block(1, cell, n))
    states = list(poroelastic.Simulation(block(rho, cell, n, settings)).states())

    def ringing(k):
        return largest(
            states[k].pressure.copy(True).assign(states[k].pressure - states[k - 1].pressure)
        )

    growth = ringing(300) / ringing(150)
    assert growth > 10 if factor > 1 else growth < 0.1
