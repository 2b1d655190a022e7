"""The warnings that only the results can give."""

from typing import Any

import numpy as np

from poroelastic.diagnostics.advection import AdvectionWatch
from poroelastic.diagnostics.coarse_mesh import MeshWatch
from poroelastic.diagnostics.large_strain import StrainWatch
from poroelastic.diagnostics.overshoot import OvershootWatch
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.nodes import chunks
from poroelastic.physics.fields import by_network
from poroelastic.physics.model import Model
from poroelastic.solvers.state import State, Watch, Yardstick


class Watches:
    """Makes the watches for each pass through the steps, and keeps what outlasts it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._meshes: list[MeshWatch] = []
        self._strain: StrainWatch | None = None
        self._restored: tuple[dict[str, Any], np.ndarray] | None = None

    def __call__(self, first: State, yardstick: Yardstick) -> list[Watch]:
        """For a run that goes on from this state."""
        model, case, domain = self._model, self._model.case, self._model.domain
        inverses = _inverse_jacobians(domain)
        self._meshes = [MeshWatch(model, i, yardstick, inverses) for i in range(model.fluid.m)]
        self._strain = StrainWatch(model, yardstick, inverses)
        if self._restored:
            (numbers, cells), self._restored = self._restored, None
            self._strain.worst = numbers["strain"]
            for i, watch in enumerate(self._meshes):
                watch.restore(numbers["mesh"][i])
                watch.estimate.restore(cells[:, i])
        elif first.time > 0:  # from the checkpoint of an earlier release
            for watch in self._meshes:
                watch.observe(first)
        found: list[Watch] = [*self._meshes]
        if case.exact is None:  # or else it is a test of the linear equations, at any scale
            found.append(self._strain)
        if not case.model.monotone and case.model.formulation != "three-field":
            found += [
                OvershootWatch(model, i, first, yardstick, mesh)
                for i, mesh in enumerate(self._meshes)
            ]
        if case.heat and case.fluid:
            found.append(AdvectionWatch(model, first))
        return found

    def mesh_error(self) -> dict[str, float]:
        """By the names of the pressures and the temperature."""
        errors = (watch.error for watch in self._meshes)
        return dict(zip(by_network(self._model, "p"), errors, strict=False))

    def memory(self) -> tuple[dict[str, Any], np.ndarray] | None:
        """What a restart needs: plain numbers, and a row for each cell. None before any step."""
        if self._strain is None:
            return self._restored
        numbers = {"mesh": [watch.memory() for watch in self._meshes], "strain": self._strain.worst}
        return numbers, np.stack([watch.estimate.memory() for watch in self._meshes], axis=1)

    def restore(self, numbers: dict[str, Any], cells: np.ndarray) -> None:
        self._restored = numbers, cells


def _inverse_jacobians(domain: Domain) -> np.ndarray:
    """∂ξᵢ/∂xⱼ at the centres, with the cells last. By cofactors: LAPACK takes ten times as long."""
    slopes, coordinates = domain.geometry.gradients(domain.cell.centre).T, domain.vertices.T.copy()
    inverses = np.empty((domain.dimension, domain.dimension, domain.size))
    for cells in chunks(domain.size):
        rows = (slopes @ coordinates.take(domain.cell_vertices[cells].T, axis=1)).swapaxes(0, 1)
        if domain.dimension == 2:
            (a, b), (c, d) = rows
            normals = np.array([[d, -c], [-b, a]])
        else:
            normals = np.array([np.cross(rows[i - 2], rows[i - 1], axis=0) for i in range(3)])
        inverses[..., cells] = normals / (normals[0] * rows[0]).sum(axis=0)
    return inverses
