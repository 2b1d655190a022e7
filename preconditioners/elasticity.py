"""The elliptic operator as the linear solvers see it, and its multigrid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import multigrid, presets
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.krylov import Setup
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.sparse import Rows, blocked, decouple, from_local_rows
from poroelastic.preconditioners.thin_cells.coarsening import coarsening
from poroelastic.preconditioners.thin_cells.lines import Lines, find_lines
from poroelastic.preconditioners.thin_cells.shapes import cell_shapes
from poroelastic.process import garbage

#: The contrast that is assumed of a matrix of unknown origin: soft clay beside rock.
_WARY = 1e4


@dataclass(frozen=True)
class ElasticStructure:
    """What multigrid can know about A beyond its entries."""

    #: The rigid-body modes, on the linear subspace if there is one.
    rigid_modes: tuple[PETSc.Vec, ...] = ()
    #: The map from linear displacements to quadratic ones.
    prolongation: PETSc.Mat | None = None
    #: Local unknowns that couple to a whole face. None if no rank has any.
    hubs: np.ndarray | None = None
    #: Of the largest stiffness to the smallest; 1 for ordinary uniform rock.
    contrast: float = _WARY
    #: Where this rank's nodes are, and those of the linear subspace. They show thin cells.
    points: np.ndarray | None = None
    linear_points: np.ndarray | None = None
    dimension: int | None = None
    #: What else to try, should multigrid stall.
    advice: str = ""

    def __post_init__(self) -> None:
        _orthonormalise(self.rigid_modes)

    @property
    def mild(self) -> bool:
        """Quadratic, nearly uniform and compressible: light smoothing will do, and AMG is cheap."""
        return self.prolongation is not None and self.contrast < 2


class ElasticBlock:
    """Takes A over, unties its `fixed` unknowns, and keeps it as half of its blocks."""

    def __init__(self, A: PETSc.Mat, fixed: np.ndarray, structure: ElasticStructure) -> None:
        decouple(A, fixed).setOption(PETSc.Mat.Option.SPD, True)
        self._entries, self._modes = A.getInfo()["nz_used"], A.getNearNullSpace()
        self.structure, self.advice = structure, structure.advice
        self.A = self.operator = blocked(A)
        #: Whether the solver is to suit any preconditioner that a user may give it later.
        self.in_rows = False

    def workload(self, solves: int, effort: float = 1) -> Workload:
        A, dimension = self.A, self.structure.dimension
        workload = Workload.of(A, self._entries, dimension, solves, A.getBlockSize())
        return replace(workload, effort=effort)

    def rows(self) -> PETSc.Mat:
        """A copy in scalar rows, to build a solver from. It is twice as large as A."""
        rows = self.A.convert("aij", PETSc.Mat())
        rows.setOption(PETSc.Mat.Option.SPD, True)
        rows.setNearNullSpace(self._modes)
        return rows

    def diagonal(self) -> PETSc.Vec:
        """Positive, and of the size that the pivots have."""
        return self.A.getDiagonal()

    def for_multigrid(self) -> PETSc.Mat:
        """A without its hubs, which would pull a whole face into one aggregate.

        The change has low rank, so it costs CG only a few iterations.
        """
        rows, hubs = ElasticBlock.rows(self), self.structure.hubs
        return rows if hubs is None else decouple(rows, hubs)

    def setup(self, method: str, options: Options, workload: Workload) -> Setup:
        if method == "cholesky" and not self.in_rows and presets.by_blocks(options, workload):
            blocks = self.rows().convert("baij", PETSc.Mat())
            return Setup((blocks, blocks), presets.BLOCK_LU)
        if method in presets.FACTORISATIONS:
            rows, defaults = self.rows(), presets.factorisation(method, workload)
            if self.in_rows or workload.unknowns < garbage.LARGE:
                return Setup((rows, rows), defaults)
            return Setup((self.A, rows), defaults, _shed_rows)
        matrices = self.rows() if self.in_rows else self.A, self.for_multigrid()
        defaults = presets.elliptic(self.structure.contrast)
        if method == "schwarz":
            return Setup(matrices, {**defaults, **presets.last_resort(workload)})
        finish = partial(self.attach_multigrid, options=options, light=self.structure.mild)
        return Setup(matrices, {**defaults, **presets.estimates(self.A)}, finish)

    def attach_multigrid(
        self, ksp: PETSc.KSP, options: Options, light: bool = False
    ) -> Callable[[], None]:
        """Give AMG the rigid-body modes, and let it work on the linear subspace if there is one.

        Among thin cells it works on what is left after coarsening along lines. The KSP may be one
        block of a larger solver.
        `light` halves the smoothing of the quadratic part. Call the result after the set-up.
        """
        operator, structure = ksp.getOperators()[0] if self.in_rows else self.A, self.structure
        algebraic, matrix = ksp.getPC(), ksp.getOperators()[1]
        if algebraic.getType() not in multigrid.ALGEBRAIC:
            return lambda: None
        by_rows = any("jacobi_type" in key for key in options.users(ksp.getOptionsPrefix()))
        coarse, modes, prolongation = matrix, structure.rigid_modes, structure.prolongation
        lines = None
        if prolongation is not None:
            coarse = multigrid.galerkin(matrix, prolongation)
        points, linear_points = structure.points, structure.linear_points
        shapes = "plain" if linear_points is None else cell_shapes(coarse, linear_points)
        if shapes == "staggered" and multigrid.use_patches(algebraic, options):
            return lambda: None
        if shapes == "stacked" and points is not None and linear_points is not None:
            lines = find_lines(coarse, linear_points)
            along, modes = _coarsening(lines, coarse, modes)
            coarse = multigrid.galerkin_along_lines(coarse, along)
            if prolongation is not None:
                lines = find_lines(matrix, points)
            prolongation = along if prolongation is None else prolongation.matMult(along)
        if modes:
            coarse.setNearNullSpace(PETSc.NullSpace().create(vectors=modes, comm=matrix.comm))
        whole = structure.hubs is None
        algebraic.setOperators(operator if prolongation is None else blocked(coarse), coarse)
        algebraic.setUseAmat(whole or prolongation is not None)
        if prolongation is not None:
            name = "lines" if structure.prolongation is None else "quadratic"
            smoother = lines or (presets.LIGHT_SMOOTHER if light else presets.SMOOTHER)
            matrices = operator, matrix
            ksp.setPC(
                multigrid.above(algebraic, name, matrices, prolongation, options, smoother, whole)
            )
        return (lambda: None) if by_rows else lambda: _compact(algebraic)


def _shed_rows(ksp: PETSc.KSP) -> Callable[[], None]:
    """The factor needs the copy of A in rows only while it is made."""

    def shed() -> None:
        operator = ksp.getOperators()[0]
        ksp.getPC().setReusePreconditioner(True)
        ksp.setOperators(operator, operator)
        garbage.release(ksp.comm.tompi4py(), cycles=True)

    garbage.release(ksp.comm.tompi4py(), cycles=True)
    return shed


def _coarsening(
    lines: Lines, matrix: PETSc.Mat, modes: tuple[PETSc.Vec, ...]
) -> tuple[PETSc.Mat, tuple[PETSc.Vec, ...]]:
    """The interpolation along lines, and the modes as means around the coarse nodes.

    On a slanted roller a node's unknowns are turned. The translations tell by how much.
    """
    size, first = matrix.getBlockSize(), matrix.getOwnershipRange()[0]
    axes = np.stack([mode.array_r for mode in modes[:size]], axis=1)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    rows = np.repeat(np.arange(len(axes)), size)
    columns = first + rows // size * size + np.tile(np.arange(size), len(axes))
    turn = Rows((axes.ravel(), (rows, columns)), (len(axes), matrix.getSize()[1]))
    turn.eliminate_zeros()
    unturned = coarsening(lines, matrix)
    along = from_local_rows(turn, len(axes), matrix.comm).matMult(unturned)
    weights, ones = unturned.createVecs()
    ones.set(1)
    unturned.multTranspose(ones, weights)
    means = tuple(weights.duplicate() for _ in modes)
    for mode, mean in zip(modes, means, strict=True):
        along.multTranspose(mode, mean)
        mean.pointwiseDivide(mean, weights)
    _orthonormalise(means)
    return along, means


def _orthonormalise(modes: tuple[PETSc.Vec, ...]) -> None:
    for k, mode in enumerate(modes):
        for earlier in modes[:k]:
            mode.axpy(-mode.dot(earlier), earlier)
        mode.normalize()


def _compact(pc: PETSc.PC) -> None:
    """GAMG is built from scalar rows, but cycles faster, and in less memory, on half the blocks."""
    if pc.getType() != "gamg":
        return
    pc.setUp()
    smoothers = [pc.getMGSmoother(grid) for grid in range(1, pc.getMGLevels())]
    if not smoothers or any(smoother.getPC().getType() != "jacobi" for smoother in smoothers):
        return  # other smoothers need the rows
    pc.setReusePreconditioner(True)
    if pc.getUseAmat():
        operator = pc.getOperators()[0]
        pc.setOperators(operator, operator)
        smoothers[-1].setOperators(operator, operator)
    for smoother in smoothers[:-1]:
        matrix = smoother.getOperators()[0]
        if matrix.getBlockSize() > 1:
            matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            matrix.convert("sbaij")
