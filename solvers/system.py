"""The assembled problem:  A u - Dᵀ p = f,   (D u + C p)' + B p = g."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.flow import FlowStructure
from poroelastic.process.collective import anywhere
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.layout import Layout
from poroelastic.solvers.loads import Load, Prescribed
from poroelastic.solvers.skeleton.compressible import Skeleton

#: Of L. It lies a decade below the C of any material, 1e-13/Pa against 10 kPa, and so far above
#: the unit roundoff that a pressure which rests on it keeps six digits.
_TRACE = 1e-10
#: Up to this τB/C the plain product will do: its rounding moves p by 1e-13 of itself in a step.
_MILD = 1e3


class InvalidFlow(ComputationError):
    """A law gives a mobility or a leakage that is negative or not finite."""


class VaryingFlow(Protocol):
    #: Whether the strain matters, and whether a pressure or the temperature does.
    with_strain: bool
    with_pressure: bool

    def __call__(self, u: PETSc.Vec, p: PETSc.Vec, t: float) -> Flow:
        """The same object while nothing changes. May raise InvalidFlow, on all ranks."""


@dataclass(frozen=True)
class System:
    """Operators over all unknowns, prescribed ones included. S is C + D A⁻¹ Dᵀ."""

    skeleton: Skeleton
    C: PETSc.Mat
    #: Builds a matrix ≥ D A⁻¹ Dᵀ that is as cheap to solve with as C.
    stabilizer: Callable[[], PETSc.Mat]
    #: B, at rest if it varies.
    flow: Flow
    g: Load
    fixed_p: Prescribed
    layout: Layout
    structure: FlowStructure
    varying: VaryingFlow | None = None
    #: By how much C + L may exceed S on pressures to which the discrete solid does not yield.
    rigidity: float = 1.0

    def with_(self, **changes: Any) -> "System":
        return replace(self, **changes)

    def determined(self) -> "System":
        """With a trace of storage where pressures that move no solid would have none at all."""
        bare = self.layout.table(self.C.getDiagonal().array_r == 0)
        if np.isfinite(self.rigidity):  # the solid decides one pressure of each site
            bare[bare.sum(axis=1) < 2] = False
        if not anywhere(self.comm, bare[: self.layout.visible]):
            return self
        trace = sparse.diagonal_matrix(self.new_p(), bare.ravel() * self.trace)
        return self.with_(C=sparse.add((1, self.C), (1, trace)))

    @property
    def comm(self) -> MPI.Comm:
        return self.layout.comm

    @property
    def loads(self) -> tuple[Load, ...]:
        return self.skeleton.f, self.skeleton.fixed.values, self.fixed_p.values, self.g

    @property
    def several_fluids(self) -> bool:
        """The solid feels only Σ αᵢ pᵢ, so L is singular then."""
        return len(self.layout) - self.layout.heat > 1

    @cached_property
    def confinement(self) -> float:
        """By how much C + L exceeds S on a level: 1, unless the supports take all its force."""
        (uniform := self.new_p()).set(1)
        if self.skeleton.yields_to(uniform):
            return 1.0
        stored = self.comm.allreduce(self.layout.sums(self.C.getDiagonal().array_r))
        return float(1 + (self.pushes**2 / (stored + sparse.TINY)).max())

    @cached_property
    def pushes(self) -> np.ndarray:
        """Each block's α, but for a common factor."""
        return np.sqrt(self.comm.allreduce(self.layout.sums(self.L.getDiagonal().array_r)))

    @cached_property
    def trace(self) -> np.ndarray:
        """A diagonal storage that decides what nothing else does, for equal pressures."""
        L, fluids = self.stabilizer(), self.new_p()
        fluids.set(1)
        self.layout.split(fluids.array)[-1][:] = not self.layout.heat
        return _TRACE * np.maximum((L * fluids).array_r * fluids.array_r, L.getDiagonal().array_r)

    @cached_property
    def L(self) -> PETSc.Mat:
        L = self.stabilizer()
        if not self.several_fluids:
            return L
        return sparse.add((1, L), (1, sparse.diagonal_matrix(self.new_p(), self.trace)))

    def storage(self, stabilized: bool) -> PETSc.Mat:
        return self._stabilized if stabilized else self.C

    def new_p(self) -> PETSc.Vec:
        return self.C.createVecRight()

    def flow_at(self, u: PETSc.Vec, p: PETSc.Vec, t: float) -> Flow:
        return self.varying(u, p, t) if self.varying else self.flow

    def content(self, u: PETSc.Vec, p: PETSc.Vec, out: PETSc.Vec) -> None:
        """The stored fluid, D u + C p."""
        self.skeleton.swelling(u, out)
        self.C.multAdd(p, out, out)

    def add_outflow(self, flow: Flow, p: PETSc.Vec, step: float, out: PETSc.Vec) -> None:
        """Add step · (B p - the load of gravity)."""
        if step:
            flow.add(p, step, out, plainly=flow is self.flow and abs(step) < self._mild_step)

    def relaxation(self, storage: PETSc.Mat) -> float:
        """The least time in which a visible pressure decays into its neighbours."""
        diagonals = np.stack([matrix.getDiagonal().array_r for matrix in (storage, self.flow.B)])
        stores, flows = np.hstack(self.layout.split(diagonals, auxiliary=False))
        times = stores[flows > 0] / flows[flows > 0]
        return float(self.comm.allreduce(times.min(initial=np.inf), MPI.MIN))

    @cached_property
    def _stabilized(self) -> PETSc.Mat:
        return sparse.add((1, self.C), (1, self.L))

    @cached_property
    def _mild_step(self) -> float:
        return _MILD * self.relaxation(self.C)
