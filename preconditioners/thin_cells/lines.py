"""Lines of nodes across thin cells, and the smoother that solves along each of them exactly.

A line is a connected set of nodes that are joined by short edges. In a layer it runs from the
bottom to the top; among needle-shaped cells it is a sheet. Each line is gathered on one rank, so
the partition of the mesh does not matter.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse  # its csgraph is slow to load, and loads when it is first used
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.preconditioners.sparse import Rows, from_local_rows, local_rows

#: An edge is short if both its nodes have a neighbour that is this many times as far away. Well
#: shaped quadratic cells reach 2√3, and `shapes` calls for lines from 6.5.
_SHORT = 5


@dataclass(frozen=True)
class Lines:
    """The lines that this rank has gathered. A node on no line is one by itself."""

    #: The global numbers of their unknowns, node by node.
    unknowns: np.ndarray
    #: The matrix among these unknowns, without the entries between different lines.
    blocks: Rows
    #: For each node, its shortest edge over its longest.
    thinness: np.ndarray


def find_lines(matrix: PETSc.Mat, points: np.ndarray) -> Lines:
    """`points` are this rank's nodes, each with one block of the matrix's unknowns."""
    comm, size = matrix.comm.tompi4py(), matrix.getBlockSize()
    starts = np.asarray(matrix.getOwnershipRanges()) // size
    node, neighbour, thinness = _short_edges(matrix, points, comm)
    labels = _components(node, neighbour, starts, comm)

    owner = np.searchsorted(starts, labels, "right") - 1
    table = np.column_stack([starts[comm.rank] + np.arange(len(points)), labels, thinness])
    table = np.concatenate(comm.alltoall([table[owner == rank] for rank in range(comm.size)]))
    unknowns = (size * table[:, :1] + np.arange(size)).ravel().astype(PETSc.IntType)
    (gathered,) = matrix.createSubMatrices([_index_set(unknowns)])
    blocks, line = local_rows(gathered), np.repeat(table[:, 1], size)
    gathered.destroy()
    blocks.data[np.repeat(line, np.diff(blocks.indptr)) != line[blocks.indices]] = 0
    blocks.eliminate_zeros()
    return Lines(unknowns, blocks, table[:, 2])


class LineSmoother:
    """Block Jacobi with a block for each line, as the context of a Python preconditioner."""

    def __init__(self, lines: Lines, like: PETSc.Vec) -> None:
        blocks = from_local_rows(lines.blocks, len(lines.unknowns), PETSc.COMM_SELF)
        self._x, self._b = blocks.createVecs()
        self._gather = PETSc.Scatter().create(like, _index_set(lines.unknowns), self._b, None)
        self._factor = PETSc.PC().create(PETSc.COMM_SELF)
        self._factor.setOperators(blocks, blocks)
        self._factor.setType("cholesky" if len(lines.unknowns) else "none")
        self._factor.setFactorOrdering("amd")
        self._factor.setFactorPivot(zeropivot=0.0)
        self._factor.setUp()

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._gather.scatter(x, self._b)
        self._factor.apply(self._b, self._x)
        self._gather.scatter(self._x, y, mode=PETSc.ScatterMode.REVERSE)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("Cholesky factors of the lines across thin cells\n")


def _short_edges(
    matrix: PETSc.Mat, points: np.ndarray, comm: MPI.Comm
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The local node and the global neighbour of each, and every node's thinness."""
    size = matrix.getBlockSize()
    entries = local_rows(matrix)[::size].tocoo()
    node, neighbour = (part[entries.col % size == 0] for part in (entries.row, entries.col // size))
    lengths = np.linalg.norm(_fetch(points, neighbour, comm) - points[node], axis=1)
    longest, shortest = np.zeros(len(points)), np.full(len(points), np.inf)
    np.maximum.at(longest, node, lengths)
    np.minimum.at(shortest, node[lengths > 0], lengths[lengths > 0])
    reach = np.minimum(longest[node], _fetch(longest[:, None], neighbour, comm)[:, 0])
    short = _SHORT * lengths < reach
    thinness = np.divide(shortest, longest, out=np.ones(len(points)), where=longest > 0)
    return node[short], neighbour[short], thinness


def _components(
    node: np.ndarray, neighbour: np.ndarray, starts: np.ndarray, comm: MPI.Comm
) -> np.ndarray:
    """For each local node, the global number of one node of its line, the same on all ranks."""
    first, end = starts[comm.rank : comm.rank + 2]
    inside = (first <= neighbour) & (neighbour < end)
    labels = first + _representatives(node[inside], neighbour[inside] - first, end - first)
    beyond = _fetch(labels[:, None], neighbour[~inside], comm)[:, 0].astype(int)
    cuts = np.unique(np.column_stack([labels[node[~inside]], beyond]), axis=0)
    pieces, ends = np.unique(np.concatenate(comm.allgather(cuts)).ravel(), return_inverse=True)
    joined = pieces[_representatives(ends[::2], ends[1::2], len(pieces))]
    cut = np.isin(labels, pieces)
    labels[cut] = joined[np.searchsorted(pieces, labels[cut])]
    return labels


def _representatives(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """For each vertex of a graph, a member of its component: any one, to share out the work."""
    graph = Rows((np.ones(len(first)), (first, second)), (count, count))
    component = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    shuffled = np.random.default_rng(0).permutation(count)
    return shuffled[np.unique(component[shuffled], return_index=True)[1]][component]


def _fetch(values: np.ndarray, wanted: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """The rows with these global numbers, of a table of which each rank holds a stretch."""
    if comm.size == 1:
        return values[wanted]
    width, (distinct, position) = values.shape[1], np.unique(wanted, return_inverse=True)
    source = PETSc.Vec().createWithArray(values.astype(float).ravel(), comm=comm)
    target = PETSc.Vec().createSeq(width * len(distinct), comm=PETSc.COMM_SELF)
    entries = _index_set((width * distinct[:, None] + np.arange(width)).ravel())
    PETSc.Scatter().create(source, entries, target, None).scatter(source, target)
    return target.array_r.reshape(-1, width)[position]


def _index_set(indices: np.ndarray) -> PETSc.IS:
    return PETSc.IS().createGeneral(indices.astype(PETSc.IntType), PETSc.COMM_SELF)
