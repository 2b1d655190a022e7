"""A Krylov method that the user picks gives the preset's accuracy, or is refused."""

import pytest
from petsc4py import PETSc
from support import block, distance, final

import poroelastic
from poroelastic import ComputationError, InputError

BOX = {
    "model": {"initial_state": "undrained", "displacement_degree": 1},
    "boundary": [
        {"on": "ymin", "displacement": [0, 0]},
        {"on": "ymax", "normal_traction": "-1e4*(1 + x)", "pressure": 0},
    ],
    "time.steps": 3,
}
# A plain residual hardly sees the soft and tight half.
LAYERS = {"solid.shear_modulus": "1e9*1e3^tanh(50*(x - 0.5))", "solid.lame_lambda": 0}
LAYERS |= {"fluid.mobility": "1e-11*1e2^tanh(50*(x - 0.5))"}
SCHEMES = {"elliptic": "stabilized", "parabolic": "stabilized", "coupled": "implicit"}


def box(options="", preset="amg", **more):
    return block(
        0.1, n=24, overrides=BOX | {"solver": {"preset": preset, "options": options}} | more
    )


def agree(first, second):
    fields = (first.pressure, second.pressure), (first.displacement, second.displacement)
    return max(distance(*pair) for pair in fields) < 1e-4


@pytest.mark.two_ranks
@pytest.mark.parametrize("stage", SCHEMES)
def test_other_methods_give_the_direct_result(stage, caplog):
    settings = LAYERS | {"time.scheme": SCHEMES[stage]}
    direct = final(box(preset="direct", **settings))
    methods = ["gmres", "fgmres", "bcgs", "gcr", "tfqmr", "gmres -coupled_ksp_pc_side right"]
    if stage != "coupled":
        methods[-1:] = "minres", "cr", f"cg -{stage}_ksp_norm_type unpreconditioned"
    for method in methods:
        assert agree(final(box(f"-{stage}_ksp_type {method}", **settings)), direct), method
    assert "_ksp_type was not used" not in caplog.text


@pytest.mark.parametrize("method", ["cg", "minres"])
def test_methods_for_symmetric_matrices_are_refused_for_the_coupled_solve(method):
    with pytest.raises(InputError, match=f"{method}: needs a symmetric matrix"):
        final(box(f"-coupled_ksp_type {method}", **{"time.scheme": "implicit"}))


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("ksp_type none", "none needs a factorisation"),
        ("ksp_type preonly", "preonly needs a factorisation"),
        ("ksp_norm_type none -elliptic_ksp_max_it 1 -elliptic_pc_type sor", "did not converge"),
        ("ksp_convergence_test skip -elliptic_ksp_max_it 1 -elliptic_pc_type sor", "stopping"),
    ],
)
def test_a_method_that_checks_nothing_is_checked(options, message):
    with pytest.raises(ComputationError, match=message):
        final(box(f"-elliptic_{options}", **{"model.initial_state": "equilibrium"}))


@pytest.mark.parametrize("preset", ["amg", "auto"])
@pytest.mark.parametrize("method", ["cg", "gmres", "fgmres"])
def test_a_solver_that_has_run_can_be_changed_from_python(preset, method):
    settings = {"time.scheme": "stabilized"}
    simulation = poroelastic.Simulation(box(preset=preset, **settings))
    simulation.coupling()
    for ksp in simulation.elliptic.ksp, simulation.parabolic.ksp:
        ksp.setType(method), ksp.getPC().setType("sor"), ksp.setTolerances(rtol=1e-8)
    *_, state = simulation.states()
    for ksp in simulation.elliptic.ksp, simulation.parabolic.ksp:
        assert (ksp.getType(), ksp.getPC().getType()) == (method, "sor")
    assert agree(state, final(box(preset="direct", **settings)))


def test_a_solver_that_has_failed_can_be_mended():
    simulation = poroelastic.Simulation(box())
    expected, pc = simulation.elliptic.solve(1e3, 0), simulation.elliptic.ksp.getPC()
    pc.setType("shell")
    with pytest.raises(ComputationError, match="PETSc cannot run the elliptic solver"):
        simulation.elliptic.solve(1e3, 0)
    pc.setType("sor")
    assert distance(simulation.elliptic.solve(1e3, 0), expected) < 1e-8


@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("stage", "options"),
    [
        ("coupled", "fieldsplit_u_ksp_type cg -coupled_fieldsplit_u_ksp_rtol 0.1"),
        ("coupled", "ksp_type gmres -coupled_fieldsplit_p_ksp_type gmres"),
        ("elliptic", "mg_levels_ksp_type cg"),
        ("parabolic", "pc_type ksp -parabolic_ksp_ksp_rtol 0.3 -parabolic_ksp_pc_type jacobi"),
    ],
)
def test_an_inner_krylov_solver_spoils_nothing(stage, options):
    settings = {"time.scheme": SCHEMES[stage]}
    nested = final(box(f"-{stage}_{options}", **settings))
    assert agree(nested, final(box(preset="direct", **settings)))


@pytest.mark.parametrize("in_the_case", [True, False])
def test_the_names_of_options_ignore_case(in_the_case, folder, request):
    if not in_the_case:
        PETSc.Options()["Coupled_PC_TYPE"] = "lu"
        request.addfinalizer(lambda: PETSc.Options().delValue("coupled_pc_type"))
    case = box("-Coupled_PC_TYPE lu" * in_the_case, **{"time.scheme": "implicit"})
    summary = poroelastic.run(case, folder)
    assert summary["solvers"] == {"coupled": "direct"}
    assert not any("was not used" in text for text in summary["warnings"])
