"""The total-pressure formulation: the solid's own pressure ξ = -λ div u as an unknown.

ξ is linear, and continuous within each zone of one material (Taylor-Hood). The solvers work with
the total pressure ξ + Σ αᵢ pᵢ, which `solvers/total_pressure.py` describes.
"""

from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc
from scipy.sparse import csr_array, hstack

from poroelastic.case import Case
from poroelastic.discretisation.assembly import matrix_of
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.physics.material_zones import zone_nodes
from poroelastic.physics.materials import Materials
from poroelastic.physics.terms.coupling import coupling
from poroelastic.physics.terms.storage import storage
from poroelastic.preconditioners import sparse
from poroelastic.solvers.skeleton.total_pressure import TotalPressure

#: The stored unit of pressure strains the body by this much.
_UNIT_STRAIN = 1e6
#: A solver weighs a pressure as the displacement that it causes over this share of the body's size.
_REACH = 0.1


class SolidPressure:
    """`change` is the supports' change of unknowns."""

    def __init__(
        self,
        case: Case,
        materials: Materials,
        spaces: tuple[fd.FunctionSpace, LagrangeNodes],
        change: PETSc.Mat | None,
    ) -> None:
        self._displacement, self._vertices = spaces
        self._domain, self._materials, self._change = spaces[1].domain, materials, change
        self.nodes = zone_nodes(case, self._vertices)
        #: The stiffness that stays with the displacement, and the part of λ that ξ takes.
        self.kept, self.taken = materials.stiffness.split()
        #: Exact but for the hoop strain.
        self.dx = self._domain.dx(2 if self._domain.cell.simplex else 4)
        axes = self._vertices.coordinates.T
        extents = [materials.largest(x) - materials.smallest(x) for x in axes]
        self._size = float(np.prod(extents) ** (1 / len(extents)))
        softest, stiffest = (
            f(self.kept.shear_modulus) for f in (materials.smallest, materials.largest)
        )
        self._softest = softest
        self.unit = _UNIT_STRAIN * np.sqrt(softest * stiffest) / self._size

    @cached_property
    def blocks(self) -> TotalPressure:
        """Firedrake has no space for ξ. Each term is assembled cell by cell, and then joined."""
        domain, nodes = self._domain, self.nodes
        local_shear = nodes.mean(self.kept.shear_modulus[:, None, None])[:, 0]
        space = domain.corner_space()
        corners, xi, eta = (
            LagrangeNodes(domain, space),
            fd.TrialFunction(space),
            fd.TestFunction(space),
        )
        join = self._to_corners(corners, nodes.of_cells, nodes.owned, np.full(1, self.unit))

        def mass(coefficient: np.ndarray) -> PETSc.Mat:
            form = storage(xi, eta, domain.cell_function(coefficient), self.dx)
            return _joined(form, [join])[0].matMult(join)

        form = coupling(fd.TrialFunction(self._displacement), eta, 1, self.dx)
        G, R = _joined(form, [join, self._remainder(corners)])
        if self._change is not None:
            G, R = G.matMult(self._change), R.matMult(self._change)
        return TotalPressure(
            G=G,
            M=mass(1 / self.taken),
            E=self._pore_share(),
            R=R,
            schur=mass(1 / self.taken + 1 / self.kept.confined_modulus),
            typical=2 * np.sqrt(local_shear * self._softest) / (_REACH * self._size * self.unit),
            zones=nodes.zone,
        )

    def values(self, u: PETSc.Vec) -> np.ndarray:
        """ξ at the owned nodes."""
        _, total, pores = (u.array_r[part] for part in self.blocks.parts)
        return self.unit * (total - pores)

    def on_unknowns(self, of_x: csr_array, of_xi: csr_array) -> csr_array:
        """Rows for a rank's entries of a u-vector, from those for its displacement and its ξ."""
        return csr_array(hstack([of_x, self.unit * of_xi, -self.unit * of_xi]))

    def added_compliance(self) -> np.ndarray:
        """What to add to 1/K in each cell, so that ∫ (α p)² / K still bounds the coupling.

        The bound shares α p out between ξ and the shear modulus. Where the share of ξ varies from
        cell to cell, ξ cannot follow, and the difference meets less resistance.
        """
        cell, dimension = self._domain.cell, self._domain.dimension + self._domain.axisymmetric
        rest = self.kept.bounding_modulus(dimension)
        share, misfit = self.taken / (self.taken + rest), np.zeros(self._domain.size)
        for network in self._materials.networks:
            alpha = np.abs(network.biot_coefficient)
            off = np.abs(self._at_nodes(share * network.biot_coefficient)[1]).max(axis=1)
            misfit = np.maximum(misfit, off / np.where(alpha > 0, alpha, np.inf))
        condition = cell.dimension + 2 if cell.simplex else 3**cell.dimension  # of a cell's mass
        return np.minimum(condition * misfit**2 * (1 / self.taken + 1 / rest), share / rest)

    @cached_property
    def _biot_coefficients(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [self._at_nodes(n.biot_coefficient) for n in self._materials.networks]

    def _at_nodes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Means at the owned nodes, and by how much each cell exceeds those at its nodes."""
        means = self.nodes.mean(values[:, None, None])[:, 0]
        excess = values[:, None] - self.nodes.by_cell(means)
        return means, np.where(np.abs(excess) > 1e-13 * np.abs(values[:, None]), excess, 0)

    def _pore_share(self) -> PETSc.Mat:
        """From the pressures to Σ αᵢ pᵢ at the nodes of ξ."""
        nodes, vertices, m = self.nodes, self._vertices, len(self._materials.networks)
        rows = nodes.first + np.arange(nodes.owned)[:, None]
        columns = (vertices.first + nodes.vertex[:, None]) * m + np.arange(m)
        values = np.column_stack([means for means, _ in self._biot_coefficients]) / self.unit
        shape = nodes.owned, vertices.owned * m
        return sparse.from_triplets(rows, columns, values, shape, self._domain.comm)

    def _remainder(self, corners: LagrangeNodes) -> PETSc.Mat:
        """From the pressures to what the total pressure leaves of Σ αᵢ pᵢ, where α varies."""
        vertices, m = self._vertices, len(self._materials.networks)
        columns = vertices.of_cells[..., None] * m + np.arange(m)
        excess = np.stack([excess for _, excess in self._biot_coefficients], axis=-1)
        return self._to_corners(corners, columns, vertices.owned * m, excess)

    def _to_corners(
        self, corners: LagrangeNodes, columns: np.ndarray, size: int, factors: np.ndarray
    ) -> PETSc.Mat:
        """Each corner takes `factors` times the entries `columns`, both by cell and vertex."""
        order = corners.values(self._vertices.reference).argmax(axis=1)
        factors = np.broadcast_to(factors, columns.shape)
        taken = np.nonzero(factors)
        rows, shape = corners.of_cells[taken[0], order[taken[1]]], (corners.owned, size)
        return sparse.from_triplets(rows, columns[taken], factors[taken], shape, self._domain.comm)


def _joined(form: ufl.Form, joins: list[PETSc.Mat]) -> list[PETSc.Mat]:
    """The form's matrix, with the transpose of each of these in front."""
    matrix = matrix_of(form)
    products = [join.transposeMatMult(matrix) for join in joins]
    copies = [product.copy() for product in products]  # a product holds on to its factors
    for each in matrix, *products:
        each.destroy()
    return copies
