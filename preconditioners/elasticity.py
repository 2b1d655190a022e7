"""Multigrid for the elliptic operator."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import presets
from poroelastic.preconditioners.options import Options, prefixed
from poroelastic.preconditioners.sparse import add, blocked, decouple


@dataclass(frozen=True)
class ElasticStructure:
    """What multigrid can know about A beyond its entries."""

    #: The rigid-body modes, on the linear subspace if there is one.
    rigid_modes: tuple[PETSc.Vec, ...] = ()
    #: The map from linear displacements to quadratic ones.
    prolongation: PETSc.Mat | None = None
    #: Local unknowns that couple to a whole face. None if no rank has any.
    hubs: np.ndarray | None = None
    #: Of the largest stiffness to the smallest; 1 for ordinary uniform rock. The default is wary.
    contrast: float = 1e4


def multigrid_matrix(matrix: PETSc.Mat, structure: ElasticStructure) -> PETSc.Mat:
    """A without its hubs, which would pull a whole face into one aggregate.

    The change has low rank, so it costs CG only a few iterations.
    """
    return matrix if structure.hubs is None else decouple(matrix.copy(), structure.hubs)


def attach_multigrid(
    ksp: PETSc.KSP, operator: PETSc.Mat, structure: ElasticStructure, options: Options
) -> None:
    """Give AMG the rigid-body modes, and let it work on the linear subspace if there is one.

    `operator` is A in the storage that multiplies fastest.
    """
    algebraic, matrix = ksp.getPC(), ksp.getOperators()[1]
    if algebraic.getType() not in ("gamg", "hypre", "ml"):
        return
    if structure.prolongation is None:
        _add_modes(matrix, structure)
        algebraic.setOperators(operator, matrix)
        algebraic.setUseAmat(structure.hubs is None)
        return
    coarse = _galerkin(matrix, structure.prolongation)
    _add_modes(coarse, structure)
    algebraic.setOperators(blocked(coarse), coarse)
    algebraic.setUseAmat(True)
    prefix = f"{ksp.getOptionsPrefix()}quadratic_"
    outer = PETSc.PC().create(ksp.comm)
    outer.setOptionsPrefix(prefix)
    outer.setOperators(operator, matrix)
    outer.setType("mg")
    outer.setUseAmat(structure.hubs is None)
    outer.setMGLevels(2)
    outer.setMGInterpolation(1, structure.prolongation)
    outer.getMGCoarseSolve().setPC(algebraic)
    ksp.setPC(outer)
    with options.applied(prefixed(prefix, presets.QUADRATIC_LEVEL)):
        outer.setFromOptions()
        outer.setUp()


def _add_modes(matrix: PETSc.Mat, structure: ElasticStructure) -> None:
    if structure.rigid_modes:
        vectors = _orthonormal(structure.rigid_modes)
        matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=matrix.comm))


def _galerkin(matrix: PETSc.Mat, prolongation: PETSc.Mat) -> PETSc.Mat:
    product = matrix.ptap(prolongation)
    # Fixed coarse unknowns have empty rows, and need a diagonal.
    coarse = decouple(add((1, product), block=matrix.getBlockSize()), np.empty(0, int))
    product.destroy()
    coarse.setOption(PETSc.Mat.Option.SPD, True)
    return coarse


def _orthonormal(vectors: tuple[PETSc.Vec, ...]) -> list[PETSc.Vec]:
    basis: list[PETSc.Vec] = []
    for vector in vectors:
        vector = vector.copy()
        for earlier in basis:
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
        basis.append(vector)
    return basis
