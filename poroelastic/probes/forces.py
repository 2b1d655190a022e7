"""The force of the surroundings on faces: the given tractions, and the supports' reactions."""

import numpy as np
from petsc4py import PETSc

from poroelastic.expressions.course import Course
from poroelastic.physics.model import Model
from poroelastic.probes.faces import FaceRows, row_load
from poroelastic.probes.linear import Terms
from poroelastic.probes.sharing import Sharing
from poroelastic.solvers.state import State


class Forces:
    """A reaction is what remains of  A u - Dᵀ p - f  in a held direction."""

    def __init__(self, model: Model) -> None:
        self._model, dimension = model, model.domain.dimension
        axes = "xyz"[:dimension]
        self.columns = [f"{name}.f{axis}" for name in model.probes.faces for axis in axes]
        terms, rows = Terms(model, len(self.columns)), FaceRows(model, _held_facets(model))
        self._given = row_load(model, "The force on a probe's face", len(self.columns))
        plates = model.solid.supports.plate_forces
        self._given.terms += [
            (Course(plate.scalar), self._given.new_vector()) for plate, _ in plates
        ]
        for row, nodal in rows.residual_weights():
            weights = model.solid.unknowns(nodal)
            self._add_reaction(terms, row, weights)
            for (_, unit_force), (_, share) in zip(plates, self._given.terms, strict=True):
                share.array[row] = weights[: nodal.size] @ unit_force.array_r
        rows.add_estimates(terms, lambda local: local.stress)
        self._add_tractions(rows)
        terms.add_load("tractions", self._given)
        self.rows = terms.finished()

    def vectors(self, state: State) -> dict[str, PETSc.Vec]:
        return {
            "f": self._model.system.skeleton.f.at(state.time),
            "tractions": self._given.at(state.time),
        }

    def _add_reaction(self, terms: Terms, row: int, weights: np.ndarray) -> None:
        """In the supports' unknowns, the residual is zero, or a plate's force, unless held."""
        for name, part in zip("upf", self._model.system.skeleton.reactions(weights), strict=True):
            terms.add_owned(row, name, part)

    def _add_tractions(self, rows: FaceRows) -> None:
        conditions, axes = self._model.conditions, np.eye(self._model.domain.dimension)
        for condition in conditions.of_kind("normal_traction"):
            rows.add_given(self._given, condition, condition.scalar, lambda s: s.normals)
        for condition in conditions.of_kind("traction"):
            for value, axis in zip(condition.vector, axes, strict=True):
                rows.add_given(self._given, condition, value, axis)


def _held_facets(model: Model) -> Sharing:
    domain = model.domain
    samples, identity = domain.facet_samples(domain.facets, 2), np.eye(domain.dimension)
    normals = samples.mean(samples.normals)
    directions = np.zeros((len(normals), *identity.shape))
    for condition in model.conditions.solid:
        if condition.kind == "component":
            directions[condition.mask] += np.diag(identity[condition.index])
        elif condition.kind in ("normal_displacement", "plate_force"):
            along = normals[condition.mask]
            directions[condition.mask] += along[:, :, None] * along[:, None]
    stiffness = model.solid.kept.confined_modulus[samples.cells]
    return Sharing(model.solid.nodes, directions, stiffness * samples.weights.sum(axis=1))
