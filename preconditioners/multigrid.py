"""A grid that we build ourselves, above the algebraic ones."""

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import presets
from poroelastic.preconditioners.options import Options, OptionSet, prefixed
from poroelastic.preconditioners.sparse import add, decouple, symmetrised
from poroelastic.preconditioners.thin_cells.lines import Lines, LineSmoother

ALGEBRAIC = ("gamg", "hypre", "ml")


def above(
    algebraic: PETSc.PC,
    name: str,
    matrices: tuple[PETSc.Mat, PETSc.Mat],
    prolongation: PETSc.Mat,
    options: Options,
    smoother: Lines | OptionSet,
    use_operator: bool = False,
) -> PETSc.PC:
    """Smooth on the matrices, along lines or by these options, and correct by `algebraic`.

    The grid's options have the prefix of `algebraic`, and then `name`.
    """
    prefix = f"{algebraic.getOptionsPrefix()}{name}_"
    outer = PETSc.PC().create(algebraic.comm)
    outer.setOptionsPrefix(prefix)
    outer.setOperators(*matrices)
    outer.setType("mg")
    outer.setUseAmat(use_operator)
    outer.setMGLevels(2)
    outer.setMGInterpolation(1, prolongation)
    outer.getMGCoarseSolve().setPC(algebraic)
    if isinstance(smoother, Lines):
        along_lines = outer.getMGSmoother(1).getPC()
        along_lines.setType("python")
        along_lines.setPythonContext(LineSmoother(smoother, matrices[1].createVecRight()))
        smoother = presets.LINE_SMOOTHER
    with options.applied(prefixed(prefix, smoother)):
        outer.setFromOptions()
        outer.setUp()
    return outer


def use_patches(pc: PETSc.PC, options: Options) -> bool:
    """Turn the preconditioner into overlapping patches, unless the user has named it."""
    prefix, matrix = pc.getOptionsPrefix(), pc.getOperators()[1]
    if "pc_type" in options.users(prefix):
        return False
    pc.setOptionsPrefix(f"{prefix}patches_")
    with options.applied(prefixed(f"{prefix}patches_", presets.patches(matrix))):
        pc.setFromOptions()
        pc.setUp()
    return True


def galerkin(matrix: PETSc.Mat, prolongation: PETSc.Mat) -> PETSc.Mat:
    """Pᵀ K P, in K's blocks."""
    product, size = matrix.ptap(prolongation), matrix.getBlockSize()
    coarse = add((1, product), block=size)
    product.destroy()
    # Fixed coarse unknowns have empty rows, and need a diagonal. It is their node's, if it has one.
    diagonal = coarse.getDiagonal()
    entries = diagonal.array.reshape(-1, size)
    entries[:] = np.where(entries == 0, entries.max(axis=1, keepdims=True), entries)
    coarse.setDiagonal(diagonal)
    decouple(coarse, np.empty(0, int))
    coarse.setOption(PETSc.Mat.Option.SPD, True)
    return coarse


def galerkin_along_lines(matrix: PETSc.Mat, coarsening: PETSc.Mat) -> PETSc.Mat:
    """Its entries are small differences of large ones, and GAMG needs them exactly symmetric."""
    coarse = add((1, symmetrised(galerkin(matrix, coarsening))), block=matrix.getBlockSize())
    coarse.setOption(PETSc.Mat.Option.SPD, True)
    return coarse
