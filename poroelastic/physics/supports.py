"""Prescribed displacements, rollers and rigid plates, as a change of unknowns u = R x.

At a node on a slanted face, x holds the displacement in a frame turned to fit it. Under a plate,
one node's normal displacement is the plate's, and the others are relative to that. Either way,
every support then just prescribes some entries of x.
"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.discretisation.nodes import Nodes, Spread
from poroelastic.errors import InputError, point_text
from poroelastic.physics.conditions import Condition, Conditions
from poroelastic.physics.held_directions import frames
from poroelastic.physics.loading import add_expression
from poroelastic.preconditioners.sparse import add, diagonal_matrix, from_triplets
from poroelastic.process.collective import anywhere, collectively
from poroelastic.solvers.loads import Load, Prescribed


class Supports:
    def __init__(self, nodes: Nodes, conditions: Conditions) -> None:
        self._nodes, self._comm, dimension = nodes, nodes.domain.comm, nodes.domain.dimension
        self._plates = conditions.of_kind("plate_force")
        for plate in self._plates:
            self._require_flat(plate)
        # Where two faces meet, the later table wins.
        later_first = [conditions.of_kind(k)[::-1] for k in ("component", "normal_displacement")]
        self.conditions = [*self._plates, *later_first[0], *later_first[1]]
        self.frames = found = frames(nodes, self.conditions)
        self._refuse_held_plates()

        # A frame that only permutes and flips the axes is no turn: use the axes themselves.
        upright = (np.abs(found.basis).max(axis=2) > 1 - 1e-15).all(axis=1)
        slot = np.where(upright[:, None], np.abs(found.basis).argmax(axis=2), np.arange(dimension))
        sign = np.where(upright[:, None], np.sign(found.basis.sum(axis=2)), 1)
        self._unknowns = found.nodes[:, None] * dimension + slot
        self._weights = found.weights * sign[..., None]
        #: The local entries of x that a support holds, the plates' own included.
        self.held = self._unknowns[np.arange(dimension) < found.count[:, None]]

        self._slanted = found.source[~upright]
        self.turn = self._turn(~upright) if anywhere(self._comm, ~upright) else None
        #: R and its inverse; None for the identity.
        self.change, self.inverse = self.turn, None if self.turn is None else _transpose(self.turn)
        #: For each plate, the vector of a unit force on it.
        self.plate_forces: list[tuple[Condition, PETSc.Vec]] = []
        self.hubs = self._link_plates() if self._plates else None

        values = Load("A prescribed displacement", nodes.vector(dimension))
        for k, condition in enumerate(self.conditions):
            if condition.kind != "plate_force" and condition.scalar.constant != 0:
                add_expression(values, condition.scalar, self._spread(k))
        fixed = self.held if self.hubs is None else np.setdiff1d(self.held, self.hubs)
        self.prescribed = Prescribed(fixed, values)

    def beyond_components(self) -> list[str]:
        """The keys of the supports that do more than prescribe components along the axes."""
        slanted = set(self._comm.allreduce(np.unique(self._slanted).tolist()))
        return [
            condition.key
            for k, condition in enumerate(self.conditions)
            if condition.kind == "plate_force" or (k in slanted and condition.kind != "component")
        ]

    def _entries(self, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where condition k acts: its held nodes, and for each the unknowns and their weights."""
        at, j = np.nonzero(self.frames.source == k)
        return at, self._unknowns[at], self._weights[at, :, j]

    def _spread(self, k: int) -> Spread:
        at, unknowns, weights = self._entries(k)

        def add_values(values: np.ndarray, vector: PETSc.Vec) -> None:
            np.add.at(vector.array, unknowns, weights * values[:, None])

        return Spread(self._nodes.coordinates[self.frames.nodes[at]], add_values)

    def _turn(self, turned: np.ndarray) -> PETSc.Mat:
        nodes, dimension = self._nodes, self._nodes.domain.dimension
        blocks = np.tile(np.eye(dimension), (nodes.owned, 1, 1))
        blocks[self.frames.nodes[turned]] = self.frames.basis[turned].transpose(0, 2, 1)
        unknowns = (nodes.first * dimension + np.arange(nodes.owned * dimension)).reshape(
            -1, dimension
        )
        shape = unknowns.size, unknowns.size
        return from_triplets(unknowns[:, :, None], unknowns[:, None], blocks, shape, self._comm)

    def _link_plates(self) -> np.ndarray:
        """Tie each plate's nodes to one of them, its hub. Returns the local hubs."""
        vector = self._nodes.vector(self._nodes.domain.dimension)
        first, size = vector.getOwnershipRange()[0], vector.getLocalSize()
        hubs, links = [], []
        for k, plate in enumerate(self._plates):
            at, unknowns, weights = self._entries(k)
            leading = np.flatnonzero(self.frames.source[at, 0] == k)[:1]
            offers = [(first + unknowns[i, 0], weights[i, 0]) for i in leading]
            offers = self._comm.allreduce(offers)
            if not offers:
                raise InputError(f"{plate.key}: other plates cover all its nodes. Refine the mesh.")
            hub, sign = offers[0]
            tied = (first + unknowns != hub) & (np.abs(weights) > 1e-15)
            links.append((first + unknowns[tied], np.full(tied.sum(), hub), sign * weights[tied]))
            force = vector.copy()
            if first <= hub < first + size:
                hubs.append(hub - first)
            force.array[:] = sign * (np.arange(first, first + size) == hub)
            self.plate_forces.append((plate, force))
        rows, columns, values = (np.concatenate(part) for part in zip(*links, strict=True))
        link = from_triplets(rows, columns, values, (size, size), self._comm)
        identity = diagonal_matrix(vector, np.ones(size))
        self.change, self.inverse = add((1, identity), (1, link)), add((1, identity), (-1, link))
        if self.turn is not None:
            self.change = self.turn.matMult(self.change)
            self.inverse = self.inverse.matMult(_transpose(self.turn))
        return np.array(hubs, int)

    def _require_flat(self, plate: Condition) -> None:
        normals = self._nodes.domain.facet_samples(plate.facets, 2).normals
        normals = normals.reshape(-1, self._nodes.domain.dimension)
        mean = self._comm.allreduce(normals.sum(axis=0)) / self._comm.allreduce(len(normals))
        if self._comm.allreduce(np.abs(normals - mean).max(initial=0), MPI.MAX) > 1e-4:
            raise InputError(
                f"{plate.key}: a rigid plate needs one flat face, and these facets point in "
                "different directions. Give each flat face a table of its own."
            )

    def _refuse_held_plates(self) -> None:
        at, source, direction = self.frames.dropped
        along = np.einsum("nkd,nd->nk", self.frames.basis[at], direction)
        effect = np.einsum("nk,nkj->nj", along, self.frames.weights[at])
        owner = self.frames.source[at]
        blocked = (np.abs(effect) > 0.5) & (owner >= 0) & (owner < len(self._plates))
        points = self._nodes.coordinates[self.frames.nodes[at]]  # all ranks compute these together
        with collectively(self._comm):
            for row, j in np.argwhere(blocked)[:1]:
                raise InputError(
                    f"{self._plates[owner[row, j]].key}: the plate cannot move, because "
                    f"{self.conditions[source[row]].key} holds its edge at "
                    f"{point_text(points[row])}. Let that face slide, with normal_displacement."
                )


def _transpose(matrix: PETSc.Mat) -> PETSc.Mat:
    return matrix.copy().transpose()
