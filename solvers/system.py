"""The assembled problem:  A u - Dᵀ p = f,   (D u + C p)' + B p = g."""

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.elasticity import ElasticStructure
from poroelastic.preconditioners.flow import FlowStructure, exchanges
from poroelastic.preconditioners.sparse import blocked, decouple
from poroelastic.process.memory import available_memory
from poroelastic.solvers.loads import Load
from poroelastic.solvers.outflow import Gravity, Outflow
from poroelastic.solvers.steps.formulas import Formula
from poroelastic.solvers.total_pressure import TotalPressure


@dataclass(frozen=True)
class Prescribed:
    """Unknowns whose values are given: their local numbers, and a vector that holds the values."""

    indices: np.ndarray
    values: Load

    def impose(self, vector: PETSc.Vec, t: float) -> None:
        vector.array[self.indices] = self.values.at(t).array_r[self.indices]


class InvalidFlow(ComputationError):
    """A law gives a mobility or a leakage that is negative or not finite."""


class VaryingFlow(Protocol):
    #: Whether the strain matters, and whether a pressure or the temperature does.
    with_strain: bool
    with_pressure: bool

    def __call__(
        self, u: PETSc.Vec, p: PETSc.Vec, t: float
    ) -> tuple[PETSc.Mat, PETSc.Vec, Gravity | None]:
        """B, its row sums, and the load of gravity. May raise InvalidFlow, on all ranks."""


@dataclass
class System:
    """Matrices over all unknowns, prescribed ones included. A is taken over, and stored anew.

    Unknowns on which neither C nor D acts, such as the facet pressures of a hybridised flux, may
    be part of p.
    """

    A: PETSc.Mat
    B: PETSc.Mat
    C: PETSc.Mat
    D: PETSc.Mat
    f: Load
    g: Load
    fixed_u: Prescribed
    fixed_p: Prescribed
    #: Builds an L ≥ D A⁻¹ Dᵀ that is as cheap to solve with as C.
    stabilizer: Callable[[], PETSc.Mat]
    #: B's row sums, if they are known more exactly than by adding up.
    leakage: PETSc.Vec | None = None
    #: The load of gravity on the fluids, which g leaves out.
    gravity: InitVar[Gravity | None] = None
    elastic: ElasticStructure = field(default_factory=ElasticStructure)
    flow: FlowStructure = field(default_factory=FlowStructure)
    dimension: int | None = None
    #: Where B is not constant.
    varying: VaryingFlow | None = None
    #: Gives a u-vector further entries. D, f and `fixed_u` are then widened, but A is not.
    total: TotalPressure | None = None
    #: What else to try, should multigrid stall on A.
    stall_advice: str = ""

    def __post_init__(self, gravity: Gravity | None) -> None:
        self.outflow = Outflow(self.B, self.leakage, gravity, self._shortest_relaxation())
        self._u = self.new_u()
        #: D as it was given, on the displacement alone.
        self.plain_D = self.D
        held = (self.fixed_u.indices + self.A.getOwnershipRange()[0]).astype(PETSc.IntType)
        #: A's rows at the fixed unknowns, which spare a second copy of the largest matrix.
        self.support_rows = self.A.createSubMatrix(PETSc.IS().createGeneral(held, self.A.comm))
        if self.total:
            self._widen(self.total)
        values = self.fixed_u.values
        moves = not values.steady or values.constant.norm() > 0
        self._held = self.support_rows.createVecLeft() if moves else None
        decouple(self.A, self.fixed_u.indices)
        self.A.setOption(PETSc.Mat.Option.SPD, True)
        self._entries, self._modes = self.A.getInfo()["nz_used"], self.A.getNearNullSpace()
        self.A = blocked(self.A)

    def _widen(self, total: TotalPressure) -> None:
        fixed = self.fixed_u.indices
        self.D, self.support_rows = total.coupling(), total.widened(self.support_rows, fixed)
        self.f, self.fixed_u = (
            total.padded(self.f),
            Prescribed(fixed, total.padded(self.fixed_u.values)),
        )

    def stiffness_rows(self) -> PETSc.Mat:
        """A copy of A in scalar rows, to build a solver from. It is twice as large as A."""
        rows = self.A.convert("aij", PETSc.Mat())
        rows.setOption(PETSc.Mat.Option.SPD, True)
        rows.setNearNullSpace(self._modes)
        return rows

    @property
    def comm(self) -> MPI.Comm:
        return self.A.comm.tompi4py()

    @property
    def loads(self) -> tuple[Load, ...]:
        return self.f, self.fixed_u.values, self.fixed_p.values, self.g

    @property
    def unknowns(self) -> int:
        return int(sum(self.plain_D.getSize()) + (self.total.M.getSize()[0] if self.total else 0))

    @cached_property
    def L(self) -> PETSc.Mat:
        return self.stabilizer()

    @property
    def varying_with_state(self) -> bool:
        return self.varying is not None and (self.varying.with_strain or self.varying.with_pressure)

    def update_flow(self, u: PETSc.Vec, p: PETSc.Vec, t: float) -> None:
        """Take B as it is in this state. A B that has not changed keeps its `outflow`."""
        if self.varying is not None:
            B, leakage, gravity = self.varying(u, p, t)
            if B is not self.B:
                self.use_flow(Outflow(B, leakage, gravity, 0.0))

    def use_flow(self, outflow: Outflow) -> None:
        self.outflow, self.B = outflow, outflow.B

    def new_u(self) -> PETSc.Vec:
        return self.total.new_u() if self.total else self.A.createVecRight()

    def new_p(self) -> PETSc.Vec:
        return self.C.createVecRight()

    def elliptic_workload(self, solves: int, effort: float = 1) -> Workload:
        size, width = self.A.getSize()[0], self.A.getBlockSize()
        workload = self._workload(size, self._entries, solves, size / width)
        workload = replace(workload, width=width, effort=effort)
        return self.total.added_to(workload) if self.total else workload

    def parabolic_workload(self, matrix: PETSc.Mat, solves: int) -> Workload:
        m, size, entries = self.flow.networks, matrix.getSize()[0], matrix.getInfo()["nz_used"]
        # A hybridised mesh has about five cells and facets for each node that a cut would meet.
        nodes = size / m / (1 if self.flow.cells is None else 5)
        width = m if exchanges(matrix, self.flow) else 1
        return replace(self._workload(size, entries, solves, nodes), width=width, copies=m // width)

    def coupled_workload(self, flow_block: PETSc.Mat, solves: int) -> Workload:
        weak = self.L.norm() < 0.1 * self.C.norm()
        u = self.elliptic_workload(solves, effort=1 if weak else 2.5)
        p = self.parabolic_workload(flow_block, solves)
        return replace(
            u,
            unknowns=u.unknowns + p.unknowns,
            entries=u.entries + p.entries,
            width=u.width + p.width * p.copies * math.sqrt(p.nodes / u.nodes),
            definite=False,
        )

    def _shortest_relaxation(self) -> float:
        """The least time in which a pressure decays into its neighbours, by its storage alone."""
        storage, flow = (self.reported(m.getDiagonal().array_r) for m in (self.C, self.B))
        times = storage[flow > 0] / flow[flow > 0]
        return float(self.comm.allreduce(times.min(initial=np.inf), MPI.MIN))

    def _workload(self, size: int, entries: float, solves: int, nodes: float) -> Workload:
        memory = min(self.comm.allgather(available_memory()))
        return Workload(size, entries, self.dimension, self.comm.size, memory, solves, nodes)

    def force_residual(self, u: PETSc.Vec, p: PETSc.Vec, f: PETSc.Vec, out: PETSc.Vec) -> None:
        """f + Dᵀ p - A u on the free unknowns."""
        if self.total:
            self.total.multiply(self.A, u, self._u, self.fixed_u.indices)
        else:
            self.A.mult(u, self._u)
        if self._held is not None:
            self._held.array[:] = u.array_r[self.fixed_u.indices]
            self.support_rows.multTransposeAdd(self._held, self._u, self._u)
        self.push(p, out)
        out.maxpy([1, -1], [f, self._u])
        out.array[self.fixed_u.indices] = 0

    def push(self, p: PETSc.Vec, out: PETSc.Vec) -> None:
        """Dᵀ p on the free unknowns."""
        self.D.multTranspose(p, out)
        if self.total:
            out.array[self.total.parts[-1]] = self.total.share(p)
        out.array[self.fixed_u.indices] = 0

    def content(self, u: PETSc.Vec, p: PETSc.Vec, out: PETSc.Vec) -> None:
        """The stored fluid, D u + C p."""
        self.D.mult(u, out)
        self.C.multAdd(p, out, out)

    def reported(self, p: np.ndarray) -> np.ndarray:
        """Without the facets of a hybridised flow, whose pressures can dwarf those of the cells."""
        return p if self.flow.cells is None else p[..., : self.flow.cells * self.flow.networks]

    def largest(self, p: np.ndarray, facets: bool = False) -> np.ndarray:
        """Each network's largest entry in size, over all ranks."""
        sizes = np.abs(p if facets else self.reported(p))
        local = [sizes[i :: self.flow.networks].max(initial=0) for i in range(self.flow.networks)]
        largest = np.array(local)
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest


@dataclass(frozen=True)
class StepEquation:
    """One step's equation for the fluid:  D u + C p + step · outflow(p) = history + supply.

    `history` is the sum of the earlier contents, with the formula's weights.
    """

    formula: Formula
    history: PETSc.Vec

    def residual(self, system: System, u: PETSc.Vec, p: PETSc.Vec, out: PETSc.Vec) -> None:
        system.content(u, p, out)
        self.complete_residual(system, p, out)

    def complete_residual(self, system: System, p: PETSc.Vec, content: PETSc.Vec) -> None:
        """Turn the content that goes with p into the equation's residual."""
        content.aypx(-1, self.history)
        if self.formula.step:
            content.axpy(1, system.g.supplied(self.formula))
            system.outflow.add(p, -self.formula.step, content)
