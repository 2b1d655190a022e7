"""Rough costs of AMG and of a factorisation, in seconds on one core. Only their ratios matter.

The growth rates are those of nested dissection. The constants are fitted to the problems of
`make benchmark`, whose study `presets` checks the choices that follow from them.
"""

import math
from dataclasses import dataclass, replace

from petsc4py import PETSc

from poroelastic.process.memory import available_memory

#: Unknowns, below which either way is instant, and the fits do not hold.
_SMALL = 5000
# For each entry of the matrix, and for each unknown.
_AMG_SET_UP, _AMG_SOLVE, _ORDERING = 4e-7, (1e-8, 3e-7), 3e-7
#: The solves that a Krylov method needs before its guesses are good.
_LEARNING = 10
#: By dimension, for n nodes of one unknown: the work is a · n^b, and the factor has c · n^d
#: entries, times log₂ n in 2D.
_DISSECTION = {2: (6.6e-9, 1.5, 6, 1), 3: (3e-10, 2, 8.5, 4 / 3)}
#: For each entry of the factor and for each unknown; and how much slower MUMPS is than CHOLMOD.
_SUBSTITUTION, _MUMPS = (1.2e-9, 3e-8), 2.2
#: Of an entry, with its index; and the share of the memory that a factor may take.
_BYTES, _ROOM = 12, 0.4
#: Solves for each root of the entries, from which on a factor without supernodes pays in 2D. It
#: takes three times as long to make, but solves faster.
_MANY = 0.12


@dataclass(frozen=True)
class Workload:
    """One matrix and what will be asked of it."""

    unknowns: int
    entries: float
    #: Of the mesh. None for a matrix of unknown origin.
    dimension: int | None
    ranks: int
    #: In bytes, on the smallest machine: all ranks must come to the same choice.
    memory: float
    solves: int
    #: A cut through the mesh severs `width` coupled unknowns at each of these nodes that it meets.
    nodes: float
    width: float = 1
    #: Of such blocks, which are not coupled to each other.
    copies: int = 1
    #: Iterations of AMG, relative to a stage whose solutions change smoothly.
    effort: float = 1
    definite: bool = True

    @classmethod
    def of(
        cls, matrix: PETSc.Mat, entries: float, dimension: int | None, solves: int, width: int
    ) -> "Workload":
        comm, size = matrix.comm.tompi4py(), matrix.getSize()[0]
        memory = min(comm.allgather(available_memory()))
        return cls(size, entries, dimension, comm.size, memory, solves, size / width, width)

    def joined(self, other: "Workload") -> "Workload":
        """With a second field, in a saddle point."""
        return replace(
            self,
            unknowns=self.unknowns + other.unknowns,
            entries=self.entries + other.entries,
            width=self.width + other.width * other.copies * math.sqrt(other.nodes / self.nodes),
            definite=False,
        )

    @property
    def small(self) -> bool:
        return self.unknowns < _SMALL

    @property
    def factorisation_pays(self) -> bool:
        if self.small or self.dimension not in _DISSECTION:
            return True  # without a mesh, nothing says that AMG would work
        return self.direct_seconds < self.amg_seconds

    @property
    def amg_seconds(self) -> float:
        solve = self.effort * (_AMG_SOLVE[0] * self.entries + _AMG_SOLVE[1] * self.unknowns)
        return (_AMG_SET_UP * self.entries + (self.solves + _LEARNING) * solve) / self.ranks

    @property
    def direct_seconds(self) -> float:
        """Infinite if the factor would take too much of the memory."""
        a, b, c, d = _DISSECTION[2 if self.dimension == 2 else 3]
        fill = c * self.nodes**d * (math.log2(self.nodes + 1) if self.dimension == 2 else 1)
        fill *= self.copies * self.width**2
        if _BYTES * fill > _ROOM * self.memory:
            return math.inf
        work = self.copies * self.width**3 * a * self.nodes**b + _ORDERING * self.entries
        substitution = _SUBSTITUTION[0] * fill + _SUBSTITUTION[1] * self.unknowns
        substitution *= _MUMPS if self.ranks > 1 or not self.definite else 1
        return (work + self.solves * substitution) / math.sqrt(self.ranks)

    @property
    def fits(self) -> bool:
        return math.isfinite(self.direct_seconds)

    @property
    def slow_factor_pays(self) -> bool:
        return self.dimension == 2 and self.solves > _MANY * math.sqrt(self.entries)

    @property
    def nodal(self) -> bool:
        """Not hybridised. PETSc's nested dissection does well only then."""
        return self.nodes * self.width * self.copies > self.unknowns / 2

    @property
    def blocks_pay(self) -> bool:
        """LU by 2 × 2 blocks beats PETSc's scalar Cholesky both ways, for 1.5 times the memory."""
        return self.ranks == 1 and self.width == 2 and self.slow_factor_pays
