"""Operators from the user's own UFL forms."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.discretisation.assembly import matrix_of
from poroelastic.discretisation.functions import function_of, values_of, variables
from poroelastic.errors import InputError
from poroelastic.physics.solid import rigid_modes
from poroelastic.preconditioners.elasticity import ElasticStructure
from poroelastic.problem.frozen import Frozen
from poroelastic.problem.operators import Given, Operators, check_matrices, load_of, vector_of
from poroelastic.solvers.loads import Load, Prescribed

Conditions: TypeAlias = fd.DirichletBC | Sequence[fd.DirichletBC]
Time: TypeAlias = fd.Constant | fd.Function | None


def from_forms(
    forms: dict[str, ufl.Form],
    initial_pressure: Given,
    time: Time,
    bcs_u: Conditions,
    bcs_p: Conditions,
) -> Operators:
    forms = _checked(forms, time)
    V, Q = (_spaces(name, forms[name], 2)[0] for name in "ac")
    matrices = {k.upper(): matrix_of(forms[k]) for k in "abcd"}
    check_matrices(matrices)
    u, p = matrices["D"].createVecs()
    bcs_u, bcs_p = ([c] if isinstance(c, fd.DirichletBC) else list(c) for c in (bcs_u, bcs_p))

    def source(name: str, like: PETSc.Vec) -> Load:
        form = forms[name]
        return (
            Load(name, like) if form is None else _load(name, like, lambda: fd.assemble(form), time)
        )

    def pressure_vector(value: Given, name: str) -> PETSc.Vec:
        function = fd.Function(Q)
        if isinstance(value, fd.Function) and value.function_space() == Q:
            function = value
        elif value is not None:
            function.interpolate(fd.as_ufl(value))
        return vector_of(p, _values(function))

    # With `time`, the loads are evaluated anew at each step.
    once = {name: forms[name] for name in ("abcdfg" if time is None else "abcd")}
    held = {"bcs_u": bcs_u, "bcs_p": bcs_p} if time is None else {}
    return Operators(
        matrices,
        f=source("f", u),
        g=source("g", p),
        fixed_u=_prescribed("bcs_u", bcs_u, V, u, time),
        fixed_p=_prescribed("bcs_p", bcs_p, Q, p, time),
        initial_pressure=pressure_vector(initial_pressure, "initial_pressure"),
        pressure_vector=pressure_vector,
        present=lambda u, p: (function_of(V, u.array_r), function_of(Q, p.array_r)),
        require_unchanged=Frozen(once, held, V.mesh().unique()).require_unchanged,
        elastic=_structure(V, u),
        dimension=V.mesh().unique().topological_dimension,
    )


def _checked(forms: dict[str, ufl.Form], time: Time) -> dict[str, ufl.Form]:
    """With d turned, if its arguments came in the other order."""
    V, Q = (_spaces(name, forms[name], 2)[0] for name in "ac")
    if V != Q and _spaces("d", forms["d"], 2) == (V, Q):
        forms = forms | {"d": fd.adjoint(forms["d"])}
    expected = {"a": (V, V), "b": (Q, Q), "c": (Q, Q), "d": (Q, V), "f": (V,), "g": (Q,)}
    for name, spaces in expected.items():
        if forms[name] is None and name in "fg":
            continue
        if _spaces(name, forms[name], len(spaces)) != spaces:
            raise InputError(
                f"{name}: its arguments must be in the spaces of a (for u) and c (for p)."
            )
        if name in "abcd" and any(time is variable for variable in variables(forms[name])):
            raise InputError(f"{name}: only f, g and the boundary values may depend on time.")
    return forms


def _load(
    name: str, like: PETSc.Vec, evaluate: Callable[[], fd.Function | fd.Cofunction], time: Time
) -> Load:
    def entries(t: float) -> np.ndarray:
        if time is not None:
            time.assign(t)
        return _values(evaluate())

    return load_of(name, like, entries, steady=time is None)


def _prescribed(
    name: str, bcs: Sequence[fd.DirichletBC], space: ufl.FunctionSpace, like: PETSc.Vec, time: Time
) -> Prescribed:
    marker, values = fd.Function(space), fd.Function(space)
    for bc in bcs:
        try:
            bc.set(marker, fd.Function(space).assign(1))
        except (RuntimeError, ValueError):
            raise InputError(f"{name}: a condition is on another function space.") from None

    def evaluate() -> fd.Function:
        for bc in bcs:
            bc.apply(values)
        return values

    given = _load(name, like, evaluate, time) if bcs else Load(name, like)
    return Prescribed(np.flatnonzero(_values(marker)), given)


def _spaces(name: str, form: ufl.Form, arity: int) -> tuple[ufl.FunctionSpace, ...]:
    if not isinstance(form, ufl.Form) or len(form.arguments()) != arity:
        raise InputError(f"{name}: expected a {'bilinear' if arity == 2 else 'linear'} UFL form.")
    return tuple(argument.function_space() for argument in form.arguments())


def _structure(V: ufl.FunctionSpace, like: PETSc.Vec) -> ElasticStructure:
    """What multigrid can use, if u is a displacement with nodal values."""
    mesh = V.mesh().unique()
    if len(V) > 1 or V.value_shape != (mesh.geometric_dimension,) or V.block_size != V.value_size:
        return ElasticStructure()
    points = values_of(fd.Function(V).interpolate(fd.SpatialCoordinate(mesh)))
    points = points - mesh.comm.allreduce(points.sum(axis=0), MPI.SUM) / (V.dim() / V.block_size)
    modes = tuple(vector_of(like, mode.ravel()) for mode in rigid_modes(points))
    return ElasticStructure(modes, points=points, linear_points=points)


def _values(function: fd.Function | fd.Cofunction) -> np.ndarray:
    return values_of(function).flatten()
