"""Sources at points and along lines. In axisymmetry a point is a ring, and has its whole rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.case.case import network_indices
from poroelastic.case.tables.loads import Source, Well
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.nodes import Nodes
from poroelastic.discretisation.points import Points
from poroelastic.discretisation.segments import along
from poroelastic.expressions.course import Course
from poroelastic.physics.coefficients import Network
from poroelastic.solvers.loads import Load


@dataclass(frozen=True)
class _Term:
    source: Source
    network: int
    #: Of its points among those of all sources: the first, and their shares of the length.
    first: int
    lengths: np.ndarray
    vector: PETSc.Vec


class Wells:
    """The terms rate · Σ share · q(point) that the wells and heaters add to g.

    A well has one head, so each piece of it takes a share by its mobility times its length. A
    heater gives each length the same power. Cells that meet at a point share it by their mobility.
    """

    def __init__(self, g: Load, case: Case, nodes: Nodes, networks: Sequence[Network]) -> None:
        self._g, self._nodes, self._terms = g, nodes, []
        sources: list[tuple[str, Source, int]] = [
            (f"well[{k}]", well, network_indices(case, well.fluid)[0])
            for k, well in enumerate(case.well)
        ]
        sources += [(f"heater[{k}]", h, len(networks) - 1) for k, h in enumerate(case.heater)]
        places, first = {}, 0
        for key, source, i in sources:
            blamed, (points, lengths) = _rule(nodes.domain, source, key)
            self._terms.append(_Term(source, i, first, lengths, g.new_vector()))
            places[blamed], first = points, first + len(points)
        if places:
            self._points = Points(nodes.domain, places)
            g.terms += [(Course(term.source.rate), term.vector) for term in self._terms]
            self.share(networks)

    def share(self, networks: Sequence[Network]) -> None:
        """Divide each rate by the mobilities of these networks."""
        for term in self._terms:
            i = term.network
            term.vector.array[i :: len(networks)] = self._spread(term, networks[i])
        self._g.forget()

    def _spread(self, term: _Term, network: Network) -> np.ndarray:
        nodes, points, count = self._nodes, self._points, len(term.lengths)
        own = (term.first <= points.numbers) & (points.numbers < term.first + count)
        numbers, cells = points.numbers[own] - term.first, points.cells[own]
        ease = points.shares[own] * _mobility_across(term.source, network.mobility[cells])
        by_point = nodes.domain.comm.allreduce(np.bincount(numbers, ease, count))
        whole = term.lengths @ by_point if isinstance(term.source, Well) else by_point[numbers]
        shares = term.lengths[numbers] * ease / whole / network.scale
        values = shares[:, None] * nodes.values(points.reference[own])
        return nodes.total(nodes.of_cells[cells], values[..., None])[:, 0]


def _mobility_across(source: Source, tensors: np.ndarray) -> np.ndarray:
    """The geometric mean over the directions in which fluid leaves the source.

    Across a line along t, the mobility K has the determinant det K · tᵀ K⁻¹ t.
    """
    directions, logarithm = tensors.shape[-1], np.linalg.slogdet(tensors)[1]
    if source.start and source.end:
        line = np.subtract(source.end, source.start)
        logarithm += np.log(np.linalg.inv(tensors) @ line @ line / (line @ line))
        directions -= 1
    return np.exp(logarithm / directions)


def _rule(domain: Domain, source: Source, key: str) -> tuple[str, tuple[np.ndarray, np.ndarray]]:
    """The key to blame for a point outside the mesh; and the points, with their weights."""
    if source.start and source.end:
        return key, along(domain, source.start, source.end)
    return f"{key}.at", (np.array([source.at]), np.ones(1))
