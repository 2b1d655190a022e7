"""Operators from the user's own matrices."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from petsc4py import PETSc

from poroelastic.errors import InputError
from poroelastic.preconditioners import sparse
from poroelastic.problem.operators import Given, Operators, check_matrices, load_of, vector_of
from poroelastic.process.collective import collectively
from poroelastic.solvers.loads import Load, Prescribed

Matrix: TypeAlias = ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix | PETSc.Mat
Source: TypeAlias = Given | Callable[[float], Given]


def from_matrices(
    given: dict[str, Matrix], f: Source, g: Source, initial_pressure: Given
) -> Operators:
    comm = next((m.comm for m in given.values() if isinstance(m, PETSc.Mat)), PETSc.COMM_SELF)
    matrices = {name: _matrix(name, matrix, comm) for name, matrix in given.items()}
    check_matrices(matrices)
    u, p = matrices["D"].createVecs()

    def load(name: str, value: Source, like: PETSc.Vec) -> Load:
        if callable(value) and not isinstance(value, PETSc.Vec):
            return load_of(name, like, lambda t: _entries(value(t), like, name), steady=False)
        return load_of(name, like, lambda t: _entries(value, like, name), steady=True)

    def pressure_vector(value: Given, name: str) -> PETSc.Vec:
        return vector_of(p, _entries(value, p, name))

    nothing = np.empty(0, int)
    return Operators(
        matrices,
        f=load("f", f, u),
        g=load("g", g, p),
        fixed_u=Prescribed(nothing, Load("u", u)),
        fixed_p=Prescribed(nothing, Load("p", p)),
        initial_pressure=pressure_vector(initial_pressure, "initial_pressure"),
        pressure_vector=pressure_vector,
        present=lambda u, p: (u.array_r.copy(), p.array_r.copy()),
    )


def _matrix(name: str, matrix: Matrix, comm: PETSc.Comm) -> PETSc.Mat:
    if isinstance(matrix, PETSc.Mat):
        copy = matrix.convert("aij", PETSc.Mat())
        if name == "A":  # with the whole diagonal stored, and what multigrid can use
            copy = sparse.add((1, copy), block=matrix.getBlockSize())
            copy.setNearNullSpace(matrix.getNearNullSpace())
        return copy
    if comm.size > 1:
        raise InputError(f"{name}: with distributed PETSc matrices, all four must be PETSc's.")
    try:
        rows = sparse.Rows(
            matrix if scipy.sparse.issparse(matrix) else np.atleast_2d(matrix), copy=True
        )
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected a NumPy, SciPy or PETSc matrix.") from None
    if np.iscomplexobj(rows):
        raise InputError(f"{name}: expected real entries.")
    return sparse.from_local_rows(rows, rows.shape[1], comm)


def _entries(value: Given, like: PETSc.Vec, name: str) -> np.ndarray:
    value = value.array_r if isinstance(value, PETSc.Vec) else value
    entries = np.asarray(0 if value is None else value, float)
    with collectively(like.comm.tompi4py()):
        if entries.ndim and entries.size != like.getLocalSize():
            raise InputError(f"{name}: has {entries.size} entries; expected {like.getLocalSize()}.")
    return entries.ravel()
