"""The flow operator as the linear solvers see it, with any number of networks, hybridised or not.

Exchange and the solid tie networks together, so that AMG on each network alone stalls, while AMG
on all of them as one block costs the cube of their number. Instead, each pattern of pressures
that such a tie does not resist is a scalar diffusion problem, and the preconditioner is the sum
of their inverses.

In a hybridised problem each pattern's cell pressures are then eliminated, once. What is left for
AMG is one SPD matrix on the facets.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.preconditioners import multigrid, presets, sparse
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.floating import without_faint_links
from poroelastic.preconditioners.krylov import Setup
from poroelastic.preconditioners.options import Options, prefixed
from poroelastic.preconditioners.sparse import Rows, from_local_rows, local_rows
from poroelastic.preconditioners.thin_cells.coarsening import coarsening
from poroelastic.preconditioners.thin_cells.lines import find_lines
from poroelastic.preconditioners.thin_cells.shapes import cell_shapes
from poroelastic.process.collective import anywhere

#: A mesh of triangles has two cells and three facets for each vertex that a cut would meet.
_SITES_PER_NODE = 5
#: Two networks whose storage is correlated by c cost a factor (1 + c)/(1 - c) in the condition
#: number if they are taken apart. Up to 9, that is cheaper than one more scalar problem.
_CORRELATED = 0.8


@dataclass(frozen=True)
class FlowStructure:
    """The order of the unknowns: site by site, with the networks of a site side by side."""

    networks: int = 1
    #: How many of this rank's sites are cells; facets follow. None if not hybridised.
    cells: int | None = None
    #: Where this rank's sites are, the cells left out. They show thin cells.
    points: np.ndarray | None = None
    dimension: int | None = None

    def workload(self, matrix: PETSc.Mat, solves: int) -> Workload:
        m = self.networks
        whole = Workload.of(matrix, matrix.getInfo()["nz_used"], self.dimension, solves, m)
        tied = m > 1 and anywhere(matrix.comm.tompi4py(), np.triu(_site_blocks(matrix, m), 1))
        width = m if tied else 1
        nodes = whole.nodes / (1 if self.cells is None else _SITES_PER_NODE)
        return replace(whole, nodes=nodes, width=width, copies=m // width)


@dataclass(frozen=True)
class FlowBlock:
    """Tᵀ (storage + step · B) T, where T = `change` gives floating groups their levels."""

    matrix: PETSc.Mat
    storage: PETSc.Mat
    structure: FlowStructure
    fixed: np.ndarray
    change: PETSc.Mat | None = None
    advice: str = ""

    def workload(self, solves: int, effort: float = 1) -> Workload:
        return replace(self.structure.workload(self.matrix, solves), effort=effort)

    def for_multigrid(self) -> PETSc.Mat:
        return without_faint_links(self.matrix, self.change)

    def setup(self, method: str, options: Options, workload: Workload) -> Setup:
        if method in presets.FACTORISATIONS:
            return Setup((self.matrix, self.matrix), presets.factorisation(method, workload))
        matrices = self.matrix, self.for_multigrid()
        if method == "schwarz":
            return Setup(matrices, {**presets.PARABOLIC, **presets.last_resort(workload)})
        defaults = {**presets.PARABOLIC, **presets.estimates(matrices[1])}
        return Setup(matrices, defaults, lambda ksp: self.attach_multigrid(ksp, options))

    def attach_multigrid(self, ksp: PETSc.KSP, options: Options) -> None:
        """Put the KSP's preconditioner to work on the scalar problems, if there are several."""
        scalar, structure, (operator, matrix) = ksp.getPC(), self.structure, ksp.getOperators()
        if scalar.getType() in presets.FACTORISATIONS:
            return
        if structure.networks == 1 and structure.cells is None:
            ksp.setPC(_for_thin_cells(scalar, matrix, structure.points, options))
            return
        whole, storage = (_site_blocks(m, structure.networks) for m in (matrix, self.storage))
        found = patterns(storage - whole, storage, matrix.comm.tompi4py())
        context = _ScalarSum(matrix, structure, found, self.fixed, scalar, options)
        outer = PETSc.PC().createPython(context, ksp.comm)
        outer.setOperators(operator, matrix)
        ksp.setPC(outer)


class MassBlock(FlowBlock):
    """A matrix for which the inverse of each site's block is preconditioner enough."""

    def setup(self, method: str, options: Options, workload: Workload) -> Setup:
        if "storage" in options.fallbacks:
            return super().setup(method, options, workload)
        matrix = sparse.add((1, self.matrix), block=self.structure.networks)
        scale = sparse.inverse_root(matrix.getDiagonal())  # PETSc takes small pivots for zero
        matrix.diagonalScale(scale, scale)
        return Setup((matrix, matrix), presets.STORAGE, scales=(scale, scale))


def patterns(exchange: np.ndarray, storage: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """A row of weights for each scalar problem, from the block of each site.

    Each network is one. So is each cluster that arises by merging the pair that exchanges most,
    while that outweighs the storage on both sides somewhere. Two clusters that share their storage
    somewhere add the difference of their pressures which stores least there.
    """

    def tie(a: np.ndarray, b: np.ndarray) -> float:
        rates = a @ exchange @ b
        strong = rates > np.maximum(a @ storage @ a, b @ storage @ b)
        # The mean over pairs keeps the tree shallow when the rates are equal.
        return float(comm.allreduce(rates[strong].sum()) / (a.sum() * b.sum()))

    found = list(np.eye(storage.shape[-1]))
    clusters = list(found)
    while len(clusters) > 1:
        pairs = itertools.combinations(enumerate(clusters), 2)
        strength, i, j = max((tie(a, b), i, j) for (i, a), (j, b) in pairs)
        if not strength:
            break
        found.append(clusters.pop(j) + clusters.pop(i))
        clusters.append(found[-1])
    for a, b in itertools.combinations(clusters, 2):
        shared, own, other = a @ storage @ b, a @ storage @ a, b @ storage @ b
        tied = shared**2 > _CORRELATED**2 * own * other
        if count := comm.allreduce(tied.sum()):
            found.append(a - comm.allreduce((shared[tied] / other[tied]).sum()) / count * b)
    return np.array(found)


def _for_thin_cells(
    scalar: PETSc.PC, matrix: PETSc.Mat, points: np.ndarray | None, options: Options
) -> PETSc.PC:
    """The preconditioner as it is, or with the lines or patches that the cells call for."""
    if points is None or scalar.getType() not in multigrid.ALGEBRAIC:
        return scalar
    shapes = cell_shapes(matrix, points)
    if shapes == "staggered":
        multigrid.use_patches(scalar, options)
    if shapes != "stacked":
        return scalar
    matrices, lines = scalar.getOperators(), find_lines(matrix, points)
    along = coarsening(lines, matrix)
    coarse = multigrid.galerkin_along_lines(matrix, along)
    scalar.setOperators(coarse, coarse)
    with options.applied(prefixed(scalar.getOptionsPrefix(), presets.FLOW_BELOW_LINES)):
        scalar.setFromOptions()
    return multigrid.above(scalar, "lines", matrices, along, options, lines)


class _ScalarSum:
    """y = (J + G S⁻¹ Gᵀ) x, with J the part of the eliminated cells and S the scalar problems."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        structure: FlowStructure,
        found: np.ndarray,
        fixed: np.ndarray,
        scalar: PETSc.PC,
        options: Options,
    ) -> None:
        self._spread, problems = _scalar_problems(matrix, found, fixed)
        self._local = None
        if structure.cells is not None:
            inverse, recovery = _elimination(problems, structure.cells * len(found))
            self._local = self._spread.matMult(inverse).matMult(self._spread.copy().transpose())
            self._spread = self._spread.matMult(recovery)
            problems = problems.ptap(recovery)
        problems = sparse.symmetrised(problems)
        problems.setOption(PETSc.Mat.Option.SPD, True)
        self._x, self._b = problems.createVecs()
        scalar.setOperators(problems, problems)
        points = None if structure.points is None else structure.points.repeat(len(found), axis=0)
        self._scalar = _for_thin_cells(scalar, problems, points, options)

    def setUp(self, pc: PETSc.PC) -> None:
        self._scalar.setUp()

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._spread.multTranspose(x, self._b)
        self._scalar.apply(self._b, self._x)
        self._spread.mult(self._x, y)
        if self._local is not None:
            self._local.multAdd(x, y, y)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("Scalar problems of the networks and their patterns, solved by\n")
        self._scalar.view(viewer)


def _site_blocks(matrix: PETSc.Mat, m: int) -> np.ndarray:
    """The entries among the networks of each local site."""
    rows, first = local_rows(matrix), matrix.getOwnershipRange()[0]
    own = np.arange(rows.shape[0]).repeat(m)
    columns = first + own // m * m + np.tile(np.arange(m), rows.shape[0])
    return (rows[own, columns] if len(own) else np.zeros(0)).reshape(-1, m, m)


def _scalar_problems(
    matrix: PETSc.Mat, found: np.ndarray, fixed: np.ndarray
) -> tuple[PETSc.Mat, PETSc.Mat]:
    """The map E from the patterns' pressures to the networks', and the diagonal of Eᵀ F E."""
    (k, m), comm, entries = found.shape, matrix.comm, local_rows(matrix).tocoo()
    free = np.ones(entries.shape[0], bool)
    free[fixed] = False
    own, first = np.flatnonzero(free), matrix.getOwnershipRange()[0]
    local, total = len(free) // m * k, entries.shape[1] // m * k
    spread, problems = Rows((len(free), total)), Rows((local, total))
    for c, weights in enumerate(found):
        spread += Rows((weights[own % m], (own, (own + first) // m * k + c)), spread.shape)
        values = entries.data * free[entries.row] * weights[entries.row % m]
        places = entries.row // m * k + c, entries.col // m * k + c
        problems += Rows((values * weights[entries.col % m], places), problems.shape)
    whole = sparse.add((1, from_local_rows(problems, local, comm)))
    return from_local_rows(spread, local, comm), sparse.decouple(whole, np.empty(0, int))


def _elimination(matrix: PETSc.Mat, cells: int) -> tuple[PETSc.Mat, PETSc.Mat]:
    """The inverse of the diagonal cell block, and the map from facet values to all unknowns."""
    diagonal = matrix.getDiagonal()
    size, comm = diagonal.getLocalSize(), matrix.comm
    inverse = sparse.diagonal_matrix(diagonal, (np.arange(size) < cells) / diagonal.array_r)
    counts = comm.tompi4py().allgather(size - cells)
    facets = np.arange(size - cells)
    rows = Rows(
        (np.ones(len(facets)), (cells + facets, sum(counts[: comm.rank]) + facets)),
        (size, sum(counts)),
    )
    injection = from_local_rows(rows, len(facets), comm)
    recovery = rows - local_rows(inverse.matMult(matrix).matMult(injection))
    return inverse, from_local_rows(recovery, len(facets), comm)
