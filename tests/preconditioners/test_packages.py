"""PETSc's optional packages: used where they are, and not assumed."""

import pytest
from petsc4py import PETSc
from support import block, distance, final

import poroelastic
from poroelastic.preconditioners import presets

needs_hypre = pytest.mark.skipif(not presets.has("hypre"), reason="this PETSc has no hypre")
DIRECT = {"solver.preset": "direct"}


@needs_hypre
@pytest.mark.two_ranks
@pytest.mark.parametrize(
    ("cell", "n", "degree", "formulation"),
    [
        ("triangle", 32, 2, "two-field"),
        ("tetrahedron", 8, 1, "three-field"),
        ("tetrahedron", 5, 2, "two-field"),
    ],
)
def test_hypre_needs_no_further_option(cell, n, degree, formulation, folder):
    settings = {"model.displacement_degree": degree, "model.formulation": formulation}
    case = block(0.8, cell, n, settings | {"time.scheme": "stabilized", "time.steps": 1})
    hypre = case.replace({"solver.options": "-elliptic_pc_type hypre -parabolic_pc_type hypre"})
    summary = poroelastic.run(hypre.replace({"output.every": 0}), folder)
    assert summary["solvers"] == {"elliptic": "hypre", "parabolic": "hypre"}
    assert 1 < summary["iterations"]["elliptic"] < 20 and summary["iterations"]["parabolic"] < 20
    iterated, exact = final(hypre), final(case.replace(DIRECT))
    assert distance(iterated.pressure, exact.pressure) < 1e-4
    assert distance(iterated.displacement, exact.displacement) < 1e-4


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize("scheme", ["stabilized", "implicit"])
def test_other_factorisations_stand_in_for_cholmod_and_mumps(scheme, monkeypatch):
    if not presets.has("superlu_dist"):
        pytest.skip("this PETSc has no SuperLU_DIST")
    case = block(3, overrides=DIRECT | {"time.scheme": scheme})
    expected = final(case)
    monkeypatch.setattr(presets, "has", "superlu_dist".__eq__)
    assert distance(final(case).pressure, expected.pressure) < 1e-9


@pytest.mark.two_ranks
def test_a_bare_petsc_iterates_or_says_what_it_lacks(monkeypatch):
    case = block(3, overrides={"time.scheme": "implicit"})
    expected = final(case)
    monkeypatch.setattr(presets, "has", lambda package: False)
    assert distance(final(case).pressure, expected.pressure) < 1e-4
    with pytest.raises(poroelastic.InputError, match="neither MUMPS nor SuperLU_DIST"):
        final(case.replace(DIRECT))
    with pytest.raises(poroelastic.InputError, match="has no hypre"):
        final(case.replace({"solver.options": "-coupled_fieldsplit_u_pc_type hypre"}))


def test_cholmod_is_found_wherever_it_works():
    factor = PETSc.PC().create(PETSc.COMM_SELF)
    identity = PETSc.Mat().createAIJ((1, 1), csr=([0, 1], [0], [1.0]), comm=PETSc.COMM_SELF)
    factor.setOperators(identity), factor.setType("cholesky")
    factor.setFactorSolverType("cholmod")
    try:
        factor.setUp()
    except PETSc.Error:
        pytest.skip("this PETSc has no CHOLMOD")
    assert presets.has("cholmod")
