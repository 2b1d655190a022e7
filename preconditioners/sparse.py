"""Building and filtering distributed matrices through their local rows."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array as Rows

#: Stands for zero in a divisor or a logarithm. Its square, and that of its inverse, are numbers.
TINY = 1e-150
#: Of the diagonal: what rounding leaves of an entry whose hundreds of terms cancel.
_NOISE = 1e-13


def local_rows(matrix: PETSc.Mat) -> Rows:
    """This rank's rows, with global column numbers."""
    starts, columns, values = matrix.getValuesCSR()
    return Rows((values, columns, starts), shape=(len(starts) - 1, matrix.getSize()[1]))


def from_local_rows(
    rows: Rows | np.ndarray, local_columns: int, comm: MPI.Comm | PETSc.Comm, block: int = 1
) -> PETSc.Mat:
    """The matrix of which each rank gives its own rows, with global column numbers."""
    rows = Rows(rows)
    rows.sum_duplicates()
    index = PETSc.IntType
    return PETSc.Mat().createAIJ(
        ((rows.shape[0], None), (local_columns, None)),
        bsize=block,
        csr=(
            np.asarray(rows.indptr, index),
            np.asarray(rows.indices, index),
            np.asarray(rows.data, float),
        ),
        comm=comm,
    )


def from_triplets(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, int],
    comm: MPI.Comm,
) -> PETSc.Mat:
    """Sum entries with global numbers, from any rank, into a matrix of this local shape."""
    rows, columns, values = np.broadcast_arrays(rows, columns, values)
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((shape[0], None), (shape[1], None)))
    matrix.setType("aij")
    matrix.setPreallocationCOO(
        rows.astype(PETSc.IntType).ravel(), columns.astype(PETSc.IntType).ravel()
    )
    matrix.setValuesCOO(values.astype(float).ravel())
    # The copy sheds PETSc's record of the triplets, which is larger than the matrix.
    compact = from_local_rows(local_rows(matrix), shape[1], comm)
    matrix.destroy()
    return compact


def diagonal_matrix(like: PETSc.Vec, entries: np.ndarray, block: int = 1) -> PETSc.Mat:
    """A diagonal matrix that stores only those of the local `entries` that are not zero."""
    kept = np.flatnonzero(entries)
    columns = kept + like.getOwnershipRange()[0]
    rows = Rows((entries[kept].astype(float), (kept, columns)), (len(entries), like.getSize()))
    return from_local_rows(rows, len(entries), like.comm, block)


def add(*terms: tuple[float, PETSc.Mat], block: int = 1) -> PETSc.Mat:
    """Σ weight · matrix, with every diagonal entry stored."""
    first = terms[0][1]
    (start, end), size = first.getOwnershipRange(), first.getSize()[1]
    own = np.arange(end - start + 1)
    diagonal = Rows((np.zeros(end - start), start + own[:-1], own), (end - start, size))
    total = from_local_rows(diagonal, end - start, first.comm, block)
    for weight, matrix in terms:
        total.axpy(weight, matrix, PETSc.Mat.Structure.DIFFERENT)
    return total


def inverse_root(vector: PETSc.Vec) -> PETSc.Vec:
    """Replace each entry by 1/√|entry|, leaving zeros."""
    vector.sqrtabs()
    vector.reciprocal()
    return vector


def symmetrised(matrix: PETSc.Mat) -> PETSc.Mat:
    """An exactly symmetric copy: GAMG fails on an entry that has no mirror image."""
    return from_local_rows(_symmetric_rows(matrix), matrix.getLocalSize()[1], matrix.comm)


def without_rounding_noise(matrix: PETSc.Mat, beside: PETSc.Vec | None = None) -> PETSc.Mat:
    """An exactly symmetric copy, without the entries that would only cause fill.

    Those are the ones that vanish beside the diagonal, or beside the given part of it, in both
    their row and their column.
    """
    rows, (size, _) = _symmetric_rows(matrix), matrix.getLocalSize()
    diagonal = matrix.getDiagonal() if beside is None else beside
    if matrix.comm.size == 1:
        of_columns = diagonal.array_r[rows.indices]
    else:
        ones = Rows((np.ones(rows.nnz), rows.indices, rows.indptr), rows.shape)
        scaled = from_local_rows(ones, size, matrix.comm)
        scaled.diagonalScale(None, diagonal)
        of_columns = local_rows(scaled).data
        scaled.destroy()
    of_rows = np.repeat(diagonal.array_r, np.diff(rows.indptr))
    scale = np.minimum(np.abs(of_rows), np.abs(of_columns))
    rows.data[np.abs(rows.data) < _NOISE * scale] = 0
    rows.eliminate_zeros()
    return from_local_rows(rows, size, matrix.comm)


def _symmetric_rows(matrix: PETSc.Mat) -> Rows:
    rows = local_rows(matrix)
    if matrix.comm.size == 1:
        rows = rows + rows.T
    else:
        mirrored = matrix.transpose(PETSc.Mat())
        rows = rows + local_rows(mirrored)
        mirrored.destroy()
    rows.data *= 0.5
    rows.eliminate_zeros()
    return rows


def blocked(symmetric: PETSc.Mat) -> PETSc.Mat:
    """The same operator in half its blocks, which nearly halves the time of a product."""
    return symmetric.convert("sbaij", PETSc.Mat()) if symmetric.getBlockSize() > 1 else symmetric


def decouple(matrix: PETSc.Mat, fixed: np.ndarray, fill: bool = True) -> PETSc.Mat:
    """Clear, in place, the rows and columns of the local unknowns `fixed`, but for the diagonal.

    With `fill`, an empty row gets a diagonal too. A saddle point's matrix must keep its zeros.
    """
    diagonal = matrix.getDiagonal()
    entries = diagonal.array
    entries[entries == 0 if fill else fixed[entries[fixed] == 0]] = 1
    matrix.zeroRowsColumns((fixed + matrix.getOwnershipRange()[0]).astype(PETSc.IntType))
    matrix.setDiagonal(diagonal)
    return matrix


def side_by_side(*blocks: PETSc.Mat) -> PETSc.Mat:
    """One matrix, in which each rank's columns of the blocks follow each other."""
    starts = np.array([block.getOwnershipRangesColumn() for block in blocks])
    widths, total = np.diff(starts), None
    shifts = starts[:, :-1].sum(axis=0) + np.cumsum(widths, axis=0) - widths - starts[:, :-1]
    for block, first, shift in zip(blocks, starts, shifts, strict=True):
        rows = local_rows(block)
        columns = rows.indices + shift[np.searchsorted(first, rows.indices, "right") - 1]
        rows = Rows((rows.data, columns, rows.indptr), (rows.shape[0], starts[:, -1].sum()))
        total = rows if total is None else total + rows
    comm = blocks[0].comm
    return from_local_rows(total, int(widths[:, comm.rank].sum()), comm)
