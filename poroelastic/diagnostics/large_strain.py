"""The warnings about strains that are no longer small, and about pores that are gone."""

import numpy as np
from petsc4py import PETSc

from poroelastic.diagnostics.wording import in_unit
from poroelastic.discretisation.cell_means import Fetch
from poroelastic.discretisation.nodes import chunks
from poroelastic.errors import point_text
from poroelastic.physics.model import Model
from poroelastic.solvers.state import State, Yardstick

#: The terms that the equations leave out are about this share of those that they keep.
_LARGE = 0.1
#: The next look comes once the displacement has grown halfway to a warning, within these factors.
_GROWTH = 1.1, 8.0

#: How far the worst cell has gone towards a warning, which comes at 1; the time; and its centre.
_Finding = tuple[float, float, tuple[float, ...]]


class StrainWatch:
    """Of the strain at each cell's centre, since a sharp corner has no limit to it."""

    def __init__(self, model: Model, yardstick: Yardstick, inverses: np.ndarray) -> None:
        self._model, self._yardstick, self._inverses = model, yardstick, inverses
        nodes, given = model.solid.nodes, model.materials.given
        self._fetch = Fetch(nodes, nodes.of_cells.ravel())
        self._porosities = {
            i: given[key]
            for i, network in enumerate(model.fluid.networks)
            if (key := f"{network.key}.porosity") in given
        }
        self._relative, self._next = model.case.output.displacement_from == "initial", -1.0
        self._moved = yardstick.first_u.duplicate() if self._relative else PETSc.Vec()
        #: For the strain, and then for each fluid that has a porosity.
        self.worst: list[_Finding] = [(0.0, 0.0, ())] * (1 + len(self._porosities))

    def observe(self, state: State) -> None:
        if self._relative:
            self._moved.waxpy(-1, self._yardstick.first_u, state.u)
        change = (self._moved if self._relative else state.u).norm(PETSc.NormType.NORM_INFINITY)
        if change > self._next or state.time >= self._model.case.time.end * (1 - 1e-9):
            found = [self._worst_of(shares, state.time) for shares in self._shares(state)]
            self.worst = [
                max(old, new, key=lambda f: f[0])
                for old, new in zip(self.worst, found, strict=True)
            ]
            nearest = max(share for share, *_ in found)
            self._next = change * np.clip(0.5 / max(nearest, 1e-9), *_GROWTH)

    def warnings(self) -> list[str]:
        case, found = self._model.case, []
        places = [
            f"near {point_text(at)} at t = {in_unit(case, t, 's')}" for _, t, at in self.worst
        ]
        if (share := self.worst[0][0]) > 1:
            found.append(
                f"solid: the strain reaches {share * _LARGE:.2g} in size {places[0]}. The "
                "equations are those of small strains, so the results there may be off by a like "
                "share. Check the moduli, the loads and their units. If they are right, the case "
                "needs a program for large strains."
            )
        for i, (share, *_), place in zip(self._porosities, self.worst[1:], places[1:], strict=True):
            if share > 1:
                found.append(
                    f"fluid[{i}].porosity: the pores are gone {place}, where they have lost "
                    f"{share:.0%} of their volume. A real solid stiffens long before, so the "
                    "results are wrong. Check the porosity and the loads, and give moduli that "
                    "hold for this range of stress."
                )
        return found

    def _shares(self, state: State) -> list[np.ndarray]:
        model, domain, nodes = self._model, self._model.domain, self._model.solid.nodes
        u = model.solid.displacement(state.u)
        changes = model.system.layout.split(state.p.array_r - self._yardstick.first_p.array_r)
        if self._relative:
            u = u - model.solid.displacement(self._yardstick.first_u)
        by_cell = self._fetch(u).reshape(*nodes.of_cells.shape, domain.dimension)
        size, swelling = np.empty((2, domain.size))
        for cells in chunks(domain.size):
            size[cells], swelling[cells] = self._strains(by_cell[cells], cells)
        if domain.axisymmetric:
            radii = domain.centres[:, 0]
            hoop = by_cell[..., 0] @ nodes.values(domain.cell.centre) / radii
            size, swelling = np.maximum(size, np.abs(hoop)), swelling + hoop
        shares = [size / _LARGE]
        for i, porosity in self._porosities.items():
            # The grains yield to the pressure too: δφ = α ε + (α - φ)(1 - α) δp / K.
            fluid = model.fluid.nodes
            change = fluid.by_cell(changes[i])
            alpha, mean = (
                model.fluid.networks[i].biot_coefficient,
                change @ fluid.values(domain.cell.centre),
            )
            gained = (
                alpha * swelling
                + (alpha - porosity) * (1 - alpha) * mean / model.materials.stiffness.bulk_modulus
            )
            shares.append(-gained / np.where(porosity > 0, porosity, np.inf))
        return shares

    def _strains(self, by_cell: np.ndarray, cells: slice) -> tuple[np.ndarray, np.ndarray]:
        """A bound on the principal strains, which is exact where they are large; and their sum."""
        model = self._model
        slopes = model.solid.nodes.basis.gradients(model.domain.cell.centre)
        along = np.tensordot(slopes, by_cell.T, (0, 1))
        gradient = np.einsum("kin,kjn->ijn", along, self._inverses[..., cells])
        strain = (gradient + gradient.swapaxes(0, 1)) / 2
        size = np.sqrt(np.einsum("ijn,ijn->n", strain, strain))
        large = size > _LARGE
        size[large] = np.abs(np.linalg.eigvalsh(strain[..., large].T)).max(axis=1)
        return size, strain.trace()

    def _worst_of(self, shares: np.ndarray, time: float) -> _Finding:
        domain, found = self._model.domain, (0.0, time, ())
        if len(shares):
            centre = domain.corners(shares.argmax(axis=0, keepdims=True))[0].mean(axis=0)
            found = float(shares.max()), time, tuple(centre.tolist())
        return max(domain.comm.allgather(found))
