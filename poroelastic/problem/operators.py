"""What a user's matrices or forms are turned into, and the checks that both must pass."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import firedrake as fd
import numpy as np
import ufl
from numpy.typing import ArrayLike
from petsc4py import PETSc

from poroelastic.errors import InputError
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.elasticity import ElasticStructure
from poroelastic.process.collective import anywhere
from poroelastic.solvers.loads import Load, Prescribed

#: A field as the user gives it, and as the user gets it.
Given: TypeAlias = ArrayLike | PETSc.Vec | ufl.core.expr.Expr | None
Field: TypeAlias = np.ndarray | fd.Function


@dataclass(frozen=True)
class Operators:
    """The parts of a system, and the translation between its vectors and the user's kind."""

    #: A, B, C and D, by name.
    matrices: dict[str, PETSc.Mat]
    f: Load
    g: Load
    fixed_u: Prescribed
    fixed_p: Prescribed
    initial_pressure: PETSc.Vec
    pressure_vector: Callable[[Given, str], PETSc.Vec]
    present: Callable[[PETSc.Vec, PETSc.Vec], tuple[Field, Field]]
    #: Raises if the user has since changed something that was read only once.
    require_unchanged: Callable[[], None] = lambda: None
    elastic: ElasticStructure = field(default_factory=ElasticStructure)
    dimension: int | None = None


def check_matrices(matrices: dict[str, PETSc.Mat]) -> None:
    n, m = matrices["A"].getSize()[0], matrices["C"].getSize()[0]
    for name, shape in {"A": (n, n), "B": (m, m), "C": (m, m), "D": (m, n)}.items():
        matrix = matrices[name]
        if matrix.getSize() != shape:
            raise InputError(
                f"{name}: has the shape {matrix.getSize()}, where A and C call for {shape}."
            )
        if not np.isfinite(matrix.norm()):
            raise InputError(f"{name}: has entries that are not finite.")
        if name == "D":
            continue
        if sparse.add((1, matrix), (-1, matrix.copy().transpose())).norm() > 1e-10 * matrix.norm():
            raise InputError(f"{name}: must be symmetric.")
        diagonal = matrix.getDiagonal().array_r
        if anywhere(matrix.comm.tompi4py(), diagonal <= 0 if name == "A" else diagonal < 0):
            raise InputError(f"{name}: must be positive {'' if name == 'A' else 'semi-'}definite.")


def load_of(
    name: str, like: PETSc.Vec, entries: Callable[[float], np.ndarray], steady: bool
) -> Load:
    def add(t: float, vector: PETSc.Vec) -> None:
        vector.array[:] += entries(t)

    load = Load(name, like)
    if steady:
        add(0.0, load.constant)
    else:
        load.inseparable.append(add)
    return load


def vector_of(like: PETSc.Vec, entries: np.ndarray) -> PETSc.Vec:
    vector = like.duplicate()
    vector.array[:] = entries
    return vector
