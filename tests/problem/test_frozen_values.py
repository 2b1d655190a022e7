"""What `Problem.from_forms` assembles once may not change afterwards."""

import firedrake as fd
import pytest
from support import last

from poroelastic import InputError, Problem

pytestmark = pytest.mark.two_ranks


def problem(name, factor, mesh, time=None):
    V, Q = fd.VectorFunctionSpace(mesh, "P", 1), fd.FunctionSpace(mesh, "P", 1)
    u, v, p, q = fd.TrialFunction(V), fd.TestFunction(V), fd.TrialFunction(Q), fd.TestFunction(Q)
    terms = {
        "a": fd.inner(fd.grad(u), fd.grad(v)),
        "b": fd.inner(fd.grad(p), fd.grad(q)),
        "c": p * q,
        "d": 0.1 * fd.div(u) * q,
        "g": q,
    }
    forms = {key: (factor * term if key == name else term) * fd.dx for key, term in terms.items()}
    level = factor * fd.SpatialCoordinate(mesh)[1] if name == "bcs_p" else 0
    bcs = {"bcs_u": fd.DirichletBC(V, 0, 1), "bcs_p": fd.DirichletBC(Q, level, 1)}
    return Problem.from_forms(**forms, **bcs, time=time)


@pytest.fixture(scope="module")
def mesh():
    return fd.UnitSquareMesh(3, 3)


def test_time_in_a_bilinear_form_is_refused(mesh):
    time = fd.Constant(0)
    with pytest.raises(InputError, match="b: only f, g and the boundary values"):
        problem("b", 1 + time, mesh, time)


@pytest.mark.parametrize("name", ["b", "g", "bcs_p"])
def test_a_constant_that_is_assigned_later_is_refused(name, mesh):
    factor = fd.Constant(1)
    made = problem(name, factor, mesh)
    states = made.states(1, 4)
    next(states), factor.assign(1), next(states)
    factor.assign(2)
    for use in lambda: next(states), lambda: made.states(1, 4), made.coupling:
        with pytest.raises(InputError, match=f"^{name}: a Constant or Function has changed"):
            use()


def test_a_function_that_changes_on_one_rank_is_refused_on_all(mesh, comm):
    factor = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).assign(1)
    made = problem("c", factor, mesh)
    factor.dat.data[:] += comm.rank == 0
    with pytest.raises(InputError, match=r"^c: a Constant or Function has changed"):
        made.states(1, 4)


def test_with_time_a_load_follows_its_constant(mesh):
    factor = fd.Constant(1)
    made = problem("g", factor, mesh, fd.Constant(0))
    single = fd.norm(last(made.states(1, 2)).p)
    factor.assign(2)
    assert fd.norm(last(made.states(1, 2)).p) == pytest.approx(2 * single)


def test_a_coefficient_on_a_mixed_space_is_watched_too(mesh):
    cells = fd.FunctionSpace(mesh, "DG", 0)
    both = fd.Function(cells * cells).assign(2)
    made = problem("g", fd.split(both)[1], mesh)
    plain = problem("g", fd.Constant(2), mesh)
    assert fd.norm(last(made.states(1, 2)).p) == pytest.approx(fd.norm(last(plain.states(1, 2)).p))
    both.subfunctions[1].assign(3)
    with pytest.raises(InputError, match=r"^g: a Constant or Function has changed"):
        made.states(1, 2)
