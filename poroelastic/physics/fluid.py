"""The parabolic equation for all networks: B, C, D and g. A node's networks lie side by side."""

import operator
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np
from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.formulations import Formulation, ThreeField, TwoField
from poroelastic.physics.loading import add_expression, add_volume_load
from poroelastic.physics.materials import Materials, Network
from poroelastic.physics.solid import Solid
from poroelastic.physics.terms.leakage import LeakyFaces, add_leakage_supply
from poroelastic.physics.terms.storage import exchange_signs, mirrored
from poroelastic.physics.terms.wells import Wells
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.flow import FlowStructure
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.sparse import Rows
from poroelastic.solvers.loads import Load
from poroelastic.solvers.outflow import Gravity
from poroelastic.solvers.parabolic import StorageSolver
from poroelastic.solvers.system import Prescribed, System

Entries = Iterable[tuple[int, int, np.ndarray]]


class Fluid:
    def __init__(
        self, case: Case, solid: Solid, materials: Materials, conditions: Conditions
    ) -> None:
        domain, hybrid = solid.nodes.domain, case.model.formulation == "three-field"
        self._case, self._domain, self._solid, self.materials = case, domain, solid, materials
        self._conditions, self.networks = conditions, materials.networks
        self.formulation: Formulation = (
            ThreeField(domain) if hybrid else TwoField(solid.linear_nodes)
        )
        self.nodes, self.m = self.formulation.nodes, len(materials.networks)
        self._latest_leaks: dict[float, dict[int, Rows]] = {}
        cells = domain.size if hybrid else None
        self.structure = FlowStructure(
            self.m,
            cells,
            points=self.formulation.positions[cells:],
            mixed=bool(materials.expulsion),
        )

    def mass(self, entries: Entries) -> PETSc.Mat:
        """A symmetric matrix of mass matrices, from the coefficients on and above its diagonal."""
        return self._interleave(mirrored((i, j, self.formulation.mass(c)) for i, j, c in entries))

    def storage(self) -> PETSc.Mat:
        """C."""
        formulation, materials = self.formulation, self.materials
        blocks = [(i, j, formulation.mass(c)) for i, j, c in materials.storage()]
        blocks += [(i, j, formulation.lumping(c)) for i, j, c in materials.lumped_storage()]
        return self._interleave(mirrored(blocks))

    def coupling(self) -> PETSc.Mat:
        solid = self._solid
        blocks = (
            (i, 0, self.formulation.coupling(solid.space, network.biot_coefficient))
            for i, network in enumerate(self.networks)
        )
        matrix = self._interleave(blocks, (1, solid.nodes.owned * self._domain.dimension))
        return matrix if solid.supports.change is None else matrix.matMult(solid.supports.change)

    def transport(
        self, networks: Sequence[Network] | None = None, t: float = 0.0
    ) -> tuple[PETSc.Mat, Gravity | None]:
        """B, with exchange and leakage, and the load of gravity. By default, those at rest."""
        blocks, driven = [(i, i, rows) for i, rows in self._leaks(t).items()], []
        diffusion = self.formulation.changed_diffusion if networks else self.formulation.diffusion
        for i, network in enumerate(networks or self.networks):
            rows, gravity = diffusion(network)
            blocks.append((i, i, rows))
            if gravity is not None:
                driven.append((i, i, gravity))
        for first, second, rate in self.materials.exchange:
            rows = self.formulation.mass(rate)
            blocks += [(i, j, sign * rows) for i, j, sign in exchange_signs(first, second)]
        if not driven:
            return self._interleave(blocks), None
        potential = self.nodes.vector(self.m)
        potential.array[:] = np.repeat(self.formulation.positions @ self.materials.gravity, self.m)
        return self._interleave(blocks), Gravity(self._interleave(driven), potential)

    @cached_property
    def leakage(self) -> PETSc.Vec:
        return self.leakage_at(0.0)

    def leakage_at(self, t: float) -> PETSc.Vec:
        """The row sums of the part of B that leaks through the boundary."""
        sums = self.nodes.vector(self.m)
        for i, rows in self._leaks(t).items():
            sums.array[i :: self.m] = rows.sum(axis=1)
        return sums

    def _leaks(self, t: float) -> dict[int, Rows]:
        if t not in self._latest_leaks:
            faces = ((i, self.leaky_faces(i, t)) for i in range(self.m))
            leaks = {i: self.formulation.leakage(leaky) for i, leaky in faces if leaky}
            self._latest_leaks = {t: leaks}
        return self._latest_leaks[t]

    def leaky_faces(self, network: int, t: float = 0.0) -> LeakyFaces | None:
        leaks = [leak for leak in self._conditions.of_kind("leakage") if leak.index == network]
        return LeakyFaces.of(leaks, self._domain, t) if leaks else None

    def supply(self) -> Load:
        """g: sources, inflows, wells, heaters, and what the pressure beyond a leaky face drives."""
        g = Load("The fluid supply", self.nodes.vector(self.m))
        for i, network in enumerate(self.networks):
            key = f"{network.key}.source"
            add_volume_load(g, network.source, key, self.nodes, (self.m, i), 1 / network.scale)
        for inflow in self._conditions.of_kind("inflow"):
            i, samples = inflow.index, self._domain.facet_samples(inflow.facets)
            spread = self.nodes.integral(samples, self.m, i, 1 / self.networks[i].scale)
            add_expression(g, inflow.scalar, spread)
        for leak in self._conditions.of_kind("leakage"):
            add_leakage_supply(g, leak, self.nodes, self.m)
        self.wells = Wells(g, self._case, self.nodes, self.networks)
        return g

    def prescribed(self) -> Prescribed:
        values = Load("A prescribed pressure", self.nodes.vector(self.m))
        taken = np.zeros((self.nodes.owned, self.m), bool)
        for condition in reversed(self._conditions.of_kind("pressure")):  # the later table wins
            i, facets = condition.index, condition.facets
            on_face = self.nodes.total(self.nodes.of_facets(facets), np.ones(1))[:, 0] > 0
            share = on_face & ~taken[:, i]
            taken[share, i] = True
            spread = self.formulation.boundary_values(facets, share, (self.m, i))
            add_expression(values, condition.scalar, spread)
            values.constant.array[i :: self.m] -= share * self.networks[i].offset
        return Prescribed(np.flatnonzero(taken), values)

    def initial_pressure(self) -> PETSc.Vec:
        p = self.nodes.vector(self.m)
        for i, network in enumerate(self.networks):
            word = "temperature" if network.key == "heat" else "pressure"
            values = self.formulation.represent(network.initial, f"{network.key}.initial_{word}")
            p.array[i :: self.m] = values - network.offset
        return p

    def complete(self, system: System, p: PETSc.Vec, options: Options) -> None:
        """Give the facets of a hybridised p the values that make the flux at t = 0 continuous."""
        if self.structure.cells is None:
            return
        system.fixed_p.impose(p, 0.0)
        known = np.union1d(np.arange(self.structure.cells * self.m), system.fixed_p.indices)
        residual, change = p.duplicate(), p.duplicate()
        system.g.at(0.0).copy(residual)
        system.outflow.add(p, -1, residual)
        StorageSolver(system.B, known, options).invert(residual, change, None)
        p.axpy(1, change)

    def _interleave(
        self, blocks: Iterable[tuple[int, int, Rows]], columns: tuple[int, int] | None = None
    ) -> PETSc.Mat:
        """Sum blocks (i, j, rows). `columns` is (stride, local count), if not a pressure's."""
        stride, local = columns or (self.m, self.nodes.owned * self.m)
        spread = []
        for i, j, rows in blocks:
            counts = np.zeros(self.nodes.owned * self.m + 1, rows.indptr.dtype)
            counts[i + 1 :: self.m] = np.diff(rows.indptr)
            indices = rows.indices if stride == 1 else rows.indices * stride + j
            starts = np.cumsum(counts, dtype=counts.dtype)
            spread.append(
                Rows((rows.data, indices, starts), (len(starts) - 1, rows.shape[1] * stride))
            )
        while len(spread) > 1:  # in pairs, or the work would grow with the square of their number
            spread = [reduce(operator.add, spread[k : k + 2]) for k in range(0, len(spread), 2)]
        return sparse.from_local_rows(spread[0], local, self._domain.comm)
