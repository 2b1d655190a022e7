"""The parabolic equation for all networks: B, C, D and g. A node's networks lie side by side."""

import operator
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np
from petsc4py import PETSc
from scipy.sparse import eye_array, kron

from poroelastic.case import Case
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.formulations import Formulation, ThreeField, TwoField
from poroelastic.physics.loading import add_expression, add_volume_load
from poroelastic.physics.materials import Materials, Network
from poroelastic.physics.solid import Solid
from poroelastic.physics.terms.leakage import LeakyFaces, add_leakage_supply
from poroelastic.physics.terms.storage import mirrored
from poroelastic.physics.terms.wells import Wells
from poroelastic.preconditioners import sparse
from poroelastic.preconditioners.flow import FlowStructure
from poroelastic.preconditioners.sparse import Rows
from poroelastic.solvers.flow.operator import Exchange, Flow, Gravity
from poroelastic.solvers.layout import Layout
from poroelastic.solvers.loads import Load, Prescribed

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
            dimension=domain.dimension,
        )
        keys = tuple(network.key for network in self.networks)
        self.layout = Layout(domain.comm, keys, self.nodes.owned, cells, bool(materials.expulsion))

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

    def transport(self, networks: Sequence[Network] | None = None, t: float = 0.0) -> Flow:
        """B, with exchange and leakage, and the load of gravity. By default, those at rest."""
        blocks, driven = [(i, i, rows) for i, rows in self._leaks(t).items()], []
        diffusion = self.formulation.changed_diffusion if networks else self.formulation.diffusion
        for i, network in enumerate(networks or self.networks):
            rows, gravity = diffusion(network)
            blocks.append((i, i, rows))
            if gravity is not None:
                driven.append((i, i, gravity))
        weight = None
        if driven:
            potential = self.nodes.vector(self.m)
            heights = self.formulation.positions @ self.materials.gravity
            self.layout.table(potential.array)[:] = heights[:, None]
            weight = Gravity(self._interleave(driven), potential)
        return Flow(self._interleave(blocks), self.leakage_at(t), weight, self._exchange)

    @cached_property
    def _exchange(self) -> Exchange | None:
        """With a row for each site and each pair that exchanges."""
        if not (pairs := self.materials.exchange):
            return None
        own, comm, units = self.nodes.owned, self._domain.comm, np.eye(self.m)
        sites = eye_array(own, self.nodes.starts[-1], k=self.nodes.first)
        E = kron(sites, np.array([units[i] - units[j] for i, j, _ in pairs]), "coo").tocsr()
        E.eliminate_zeros()
        M = sum(
            kron(self.formulation.mass(rate), Rows(np.diag(unit)), "csr")
            for unit, (*_, rate) in zip(np.eye(len(pairs)), pairs, strict=True)
        )
        return Exchange(
            sparse.from_local_rows(E, own * self.m, comm),
            sparse.from_local_rows(M, own * len(pairs), comm),
        )

    @cached_property
    def leakage(self) -> PETSc.Vec:
        return self.leakage_at(0.0)

    def leakage_at(self, t: float) -> PETSc.Vec:
        """The row sums of the part of B that leaks through the boundary."""
        sums = self.nodes.vector(self.m)
        for i, rows in self._leaks(t).items():
            self.layout.split(sums.array)[i][:] = rows.sum(axis=1)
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
            self.layout.split(values.constant.array)[i][:] -= share * self.networks[i].offset
        return Prescribed(np.flatnonzero(taken), values)

    def initial_pressure(self) -> PETSc.Vec:
        p = self.nodes.vector(self.m)
        for i, network in enumerate(self.networks):
            values = self.formulation.represent(network, self.materials.capacity(i))
            self.layout.split(p.array)[i][:] = values - network.offset
        return p

    def _interleave(
        self, blocks: Iterable[tuple[int, int, Rows]], columns: tuple[int, int] | None = None
    ) -> PETSc.Mat:
        """Sum blocks (i, j, rows). `columns` is (stride, local count), if not a pressure's."""
        stride, local = columns or (self.m, self.nodes.owned * self.m)
        spread = []
        for i, j, rows in blocks:
            counts = np.zeros(self.nodes.owned * self.m + 1, rows.indptr.dtype)
            self.layout.split(counts[1:])[i][:] = np.diff(rows.indptr)
            indices = rows.indices if stride == 1 else rows.indices * stride + j
            starts = np.cumsum(counts, dtype=counts.dtype)
            spread.append(
                Rows((rows.data, indices, starts), (len(starts) - 1, rows.shape[1] * stride))
            )
        while len(spread) > 1:  # in pairs, or the work would grow with the square of their number
            spread = [reduce(operator.add, spread[k : k + 2]) for k in range(0, len(spread), 2)]
        return sparse.from_local_rows(spread[0], local, self._domain.comm)
