"""Coarsening along lines alone, until what is left is as good as a mesh of well-shaped cells.

Think of a line as a chain of resistors, with a conductance from each node to the lines beside it.
A stretch whose resistance times conductance is small moves as one, and needs one coarse node.
Between coarse nodes, values are linear in the resistance, which suits materials that jump.
"""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from poroelastic.preconditioners.sparse import Rows, from_triplets
from poroelastic.preconditioners.thin_cells.lines import Lines

#: Resistance times conductance of a stretch that is about as long as the cells are wide.
_STRETCH = 4.0
#: The most that a node takes from the next stretch. Below 1, each coarse node keeps a node.
_MOST_SHARE = 0.9


def coarsening(lines: Lines, matrix: PETSc.Mat) -> PETSc.Mat:
    """The interpolation to the matrix's unknowns from coarse nodes, alike for each component."""
    comm, size = matrix.comm.tompi4py(), matrix.getBlockSize()
    coupling, sideways = _network(lines, size)
    line, position = _positions(coupling)
    order = np.lexsort((position, line))
    line, position, sideways = line[order], position[order], sideways[order]
    stretch = _stretches(line, position, sideways)
    other, share = _shares(line, position, sideways, stretch)

    count = int(stretch.max(initial=-1)) + 1
    first = sum(comm.allgather(count)[: comm.rank])
    coarse = first + np.concatenate([stretch, other[share > 0]])
    nodes, weights = np.append(order, order[share > 0]), np.append(1 - share, share[share > 0])
    return from_triplets(
        lines.unknowns.reshape(-1, size)[nodes],
        size * coarse[:, None] + np.arange(size),
        weights[:, None],
        (matrix.getLocalSize()[0], size * count),
        comm,
    )


def _network(lines: Lines, size: int) -> tuple[Rows, np.ndarray]:
    """The size of each block of two nodes, and each node's conductance to all off its line."""
    entries, count = lines.blocks.tocoo(), len(lines.thinness)
    squares = Rows((entries.data**2, (entries.row // size, entries.col // size)), (count, count))
    coupling = squares.sqrt()
    if size == 1:  # row sums know of storage, and of a permeability that depends on the direction
        return coupling, np.maximum(
            lines.blocks.sum(axis=1), np.finfo(float).eps * coupling.diagonal()
        )
    # A component that is held would spoil the row sums.
    return coupling, 2 * coupling.diagonal() * lines.thinness**2


def _positions(coupling: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each node's line, and the resistance between it and one end of that line."""
    resistance = coupling.copy()
    resistance.eliminate_zeros()
    resistance.data = 1 / resistance.data
    line = scipy.sparse.csgraph.connected_components(resistance, directed=False)[1]
    position = np.zeros(len(line))
    for _ in range(2 if len(line) else 0):  # the node farthest from any node is an end
        order = np.lexsort((-position, line))
        ends = order[np.unique(line[order], return_index=True)[1]]
        position = scipy.sparse.csgraph.dijkstra(
            resistance, directed=False, indices=ends, min_only=True
        )
    return line, position


def _stretches(line: np.ndarray, position: np.ndarray, sideways: np.ndarray) -> np.ndarray:
    """The number of each node's stretch, for nodes in order. It walks along all lines at once."""
    begins = np.diff(line, prepend=-1) > 0
    ended = np.append(begins, True)
    node = np.flatnonzero(begins)
    start, conductance = position[node], sideways[node]
    while len(node):
        going = ~ended[node + 1]
        node, start = node[going] + 1, start[going]
        conductance = conductance[going] + sideways[node]
        begins[node] = full = (position[node] - start) * conductance > _STRETCH
        start[full], conductance[full] = position[node[full]], sideways[node[full]]
    return np.cumsum(begins) - 1


def _shares(
    line: np.ndarray, position: np.ndarray, sideways: np.ndarray, stretch: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next stretch on each node's side of its own stretch's centre, and that one's weight."""
    first = np.unique(stretch, return_index=True)[1]
    along = position - position[first][stretch]
    middle = np.bincount(stretch, sideways * along) / np.bincount(stretch, sideways)
    centre, offset = position[first] + middle, along - middle[stretch]
    other = np.clip(stretch + np.sign(offset).astype(int), 0, len(first) - 1)
    gap = centre[other] - centre[stretch]
    beside = (line[first][other] == line) & (gap != 0)
    share = np.divide(offset, gap, out=np.zeros(len(line)), where=beside)
    return other, share.clip(0, _MOST_SHARE)
