"""Where each network stands in p."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI


@dataclass(frozen=True)
class Layout:
    """p has a block for each of the `keys`. On a rank, the blocks of one site lie side by side.

    The `visible` sites come first. Any others are auxiliary: they store nothing and move no solid,
    as the facets of a hybridised flow, and their pressures can dwarf those that users see.
    """

    comm: MPI.Comm
    keys: tuple[str, ...]
    sites: int
    #: None if all sites on all ranks are.
    visible: int | None = None
    #: Whether the last block is heat beside fluids, so that no norm may add it to them.
    heat: bool = False

    def __len__(self) -> int:
        return len(self.keys)

    def table(self, p: np.ndarray) -> np.ndarray:
        """A view with a row for each site."""
        return p.reshape(*p.shape[:-1], self.sites, len(self))

    def split(self, p: np.ndarray, auxiliary: bool = True) -> list[np.ndarray]:
        """A view of each block, along the last axis."""
        table = self.table(p)[..., : None if auxiliary else self.visible, :]
        return [table[..., block] for block in range(len(self))]

    def spread(self, values: np.ndarray, auxiliary: float | None = None) -> np.ndarray:
        """A p with one value for each block, and perhaps another for all auxiliary entries."""
        p = np.tile(values, self.sites)
        if auxiliary is not None and self.visible is not None:
            self.table(p)[self.visible :] = auxiliary
        return p

    def sums(self, values: np.ndarray, entries: np.ndarray | None = None) -> np.ndarray:
        """For each block, on this rank alone, of values at all entries or at these."""
        if entries is None:
            return np.array([block.sum() for block in self.split(values)])
        return np.bincount(entries % len(self), values, len(self)).astype(float)

    def largest(self, p: np.ndarray, auxiliary: bool = False) -> np.ndarray:
        """Each block's largest entry in size, over all ranks."""
        largest = np.array([block.max(initial=0) for block in self.split(np.abs(p), auxiliary)])
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest

    def largest_error(self, error: np.ndarray, p: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """As `largest`. Auxiliary errors show in the flux, so they count, by their own scale."""
        if self.visible is None:
            return self.largest(error)
        dwarfing = self.largest(p, auxiliary=True) / np.maximum(self.largest(p), scales)
        beside = self.largest(error, auxiliary=True) / np.maximum(dwarfing, 1)
        return np.maximum(self.largest(error), beside)
