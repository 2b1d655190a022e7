"""What the presets choose, and that their short cuts change no result."""

import pytest
from support import FORMULATIONS, block, distance, final

import poroelastic
from poroelastic.preconditioners.costs import Workload
from poroelastic.simulation import Engine

LONG = {"time.steps": 40, "time.scheme": "semi-explicit", "model.displacement_degree": 1}


def elastic(dimension, cells, solves=128, memory=24e9):
    nodes = (cells + 1) ** dimension
    entries = nodes * dimension**2 * (7 if dimension == 2 else 15)
    return Workload(nodes * dimension, entries, dimension, 1, memory, solves, nodes, dimension)


def test_auto_weighs_dimension_steps_and_memory():
    assert elastic(2, 256).factorisation_pays and not elastic(3, 40).factorisation_pays
    assert not elastic(2, 2048, solves=1).factorisation_pays
    assert not elastic(2, 256, memory=2e8).factorisation_pays


def prepared(case):
    engine = Engine(case)
    engine.start()
    engine.integration.prepare()
    return engine.integration


def test_a_factorisation_by_blocks_gives_the_result_of_cholesky():
    case = block(0.5, n=12, overrides=LONG)
    direct = case.replace({"solver.preset": "direct"})
    kinds = [
        prepared(c).system.skeleton.solver.krylov.ksp.getPC().getType() for c in (case, direct)
    ]
    assert kinds == ["lu", "cholesky"]
    assert distance(final(case).displacement, final(direct).displacement) < 1e-11


def test_a_user_can_turn_a_factorised_stage_into_amg():
    case = block(0.5, n=12, overrides=LONG)
    simulation = poroelastic.Simulation(case)
    ksp = simulation.elliptic.ksp
    ksp.setType("cg"), ksp.getPC().setType("gamg"), ksp.setTolerances(rtol=1e-9)
    *_, state = simulation.states()
    assert simulation.elliptic.ksp.getPC().getType() == "gamg"
    assert distance(state.displacement, final(case).displacement) < 1e-6


@pytest.mark.two_ranks
@pytest.mark.parametrize("smoother", ["type jacobi", "type sor", "jacobi_type rowl1"])
def test_multigrid_keeps_scalar_rows_only_for_a_smoother_that_needs_them(smoother):
    options = f"-elliptic_mg_levels_pc_{smoother} -elliptic_pc_gamg_coarse_eq_limit 20"
    case = block(0.5, n=24, overrides=LONG | {"time.steps": 4, "solver.options": options})
    pc = prepared(case).system.skeleton.solver.krylov.ksp.getPC()
    kinds = [pc.getMGSmoother(k).getOperators()[1].getType() for k in range(1, pc.getMGLevels())]
    assert len(kinds) > 1
    assert all(kind.endswith("sbaij") == (smoother == "type jacobi") for kind in kinds)
    direct = block(0.5, n=24, overrides=LONG | {"time.steps": 4, "solver.preset": "direct"})
    assert distance(final(case).displacement, final(direct).displacement) < 1e-4


@pytest.mark.two_ranks
@pytest.mark.parametrize("degree", [1, 2])
def test_fieldsplit_is_built_again_for_a_new_step(degree):
    stages = [{"until": 0.1, "steps": 2}, {"until": 1, "steps": 2}]
    settings = {"time.stages": stages, "time.scheme": "implicit"}
    settings |= {"model.displacement_degree": degree, "fluid.initial_pressure": "1e3*x*(1 - x)"}
    amg, direct = (
        final(block(2, n=24, overrides=settings | {"solver.preset": p})) for p in ("amg", "direct")
    )
    assert distance(amg.displacement, direct.displacement) < 1e-4


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("scheme", "order"), [("semi-explicit", 2), ("stabilized", 1)])
def test_factors_that_solve_for_several_steps_change_agree_with_amg(formulation, scheme, order):
    settings = {"model.formulation": formulation, "time.scheme": scheme, "time.order": order}
    settings |= {"time.steps": 25, "fluid.initial_pressure": "1e5*x"}
    tight = {"solver.preset": "amg"}
    tight["solver.options"] = "-elliptic_ksp_rtol 1e-11 -parabolic_ksp_rtol 1e-11"
    direct, amg = (final(block(0.2, overrides=settings | more)) for more in ({}, tight))
    assert distance(direct.pressure, amg.pressure) < 1e-8
