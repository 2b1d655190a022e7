"""Which facets a case's faces stand for."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from poroelastic.case.tables.faces import Face
from poroelastic.discretisation import distribution
from poroelastic.discretisation.case_mesh import find_tag
from poroelastic.errors import InputError
from poroelastic.process.collective import anywhere

if TYPE_CHECKING:
    from poroelastic.discretisation.domain import Domain


@dataclass(frozen=True)
class Facets:
    """Facets, each as a cell of this rank and a side of it. An interior one is there twice."""

    cells: np.ndarray
    sides: np.ndarray
    exterior: np.ndarray
    #: -1 where the face's normal points into the cell, and else 1. None if it never does.
    sense: np.ndarray | None = None

    def __getitem__(self, selection: np.ndarray) -> Facets:
        sense = None if self.sense is None else self.sense[selection]
        return Facets(self.cells[selection], self.sides[selection], self.exterior[selection], sense)


class Faces:
    """`facets` has all that are exterior or tagged, and the inner ones of the `wanted` faces."""

    def __init__(self, domain: Domain, wanted: Iterable[Face]) -> None:
        self._domain: Domain = weakref.proxy(domain)  # which holds this
        plex, points = domain.mesh.topology_dm, domain.side_points
        self._exterior = distribution.marker_values(plex, "exterior_facets")[points] > 0
        self._borders: dict[tuple[str, ...], np.ndarray] = {}
        markers = distribution.marker_values(plex, distribution.FACET_MARKER)[points]
        listed, inner = self._exterior | (markers > 0), None
        for face in wanted:
            if face.between:
                with suppress(InputError):  # `select` refuses it, along with the other faults
                    listed |= self._border(face.between, "") != 0
            elif face.interior and face.where:
                inner = inner or self.inner()
                chosen = inner[0][face.where.evaluate(inner[1]) != 0]
                listed[chosen.cells, chosen.sides] = True
        where = np.nonzero(listed)
        self.facets = Facets(where[0], where[1], self._exterior[where])
        self._markers = markers[where]

    @cached_property
    def centres(self) -> np.ndarray:
        """Of `facets`."""
        samples, inside = self._domain.facet_samples(self.facets, 1), ~self.facets.exterior
        centres = samples.mean(samples.points)
        centres[inside] = self._centres(self.facets[inside])
        return centres

    def inner(self) -> tuple[Facets, np.ndarray]:
        """All the facets inside the body, and their centres."""
        cells, sides = np.nonzero(~self._exterior)
        facets = Facets(cells, sides, np.zeros(len(cells), bool))
        return facets, self._centres(facets)

    def corners(self, facets: Facets) -> np.ndarray:
        """With axes (facet, corner, coordinate)."""
        domain = self._domain
        columns = domain.geometry.values(domain.cell.facets).argmax(axis=-1)
        return domain.vertices[domain.cell_vertices[facets.cells[:, None], columns[facets.sides]]]

    def select(self, face: Face, key: str) -> np.ndarray:
        """A mask over `facets`."""
        if face.between:
            chosen = self._border(face.between, key)[self.facets.cells, self.facets.sides] != 0
        else:
            chosen = np.any(list(self._tagged(face, key)), axis=0)
        if face.where is not None:
            chosen &= face.where.evaluate(self.centres) != 0
        if not anywhere(self._domain.comm, chosen):
            raise InputError(self._why_empty(face, key))
        return chosen

    def oriented(self, face: Face, key: str) -> Facets:
        """`facets`, with the normals of this face: out of the body, or out of its first region."""
        if not face.between:
            return self.facets
        sense = self._border(face.between, key)[self.facets.cells, self.facets.sides]
        return replace(self.facets, sense=sense)

    def _tagged(self, face: Face, key: str) -> Iterator[np.ndarray]:
        tags = self._domain.info.boundaries
        # A predicate may mean the axis, but "all" does not.
        surface = self.facets.exterior & ~(self._domain.on_axis & (face.where is None))
        for name in face.on or ["all"]:
            k = find_tag(name, [*tags.labels, (None, "all")], f"{key}.on", "boundary")
            if k < len(tags.labels):
                yield np.isin(self._markers, tags.markers[k])
            else:
                yield surface | bool(face.interior)

    def _centres(self, facets: Facets) -> np.ndarray:
        """To the last bit the same from both cells of a facet, so that a predicate takes both."""
        corners = np.sort(self.corners(facets), axis=1)
        return corners[:, 0] + (corners - corners[:, :1]).mean(axis=1)

    def _border(self, names: tuple[str, ...], key: str) -> np.ndarray:
        """By cell and side: 1 from the first region towards the second, -1 the other way, or 0."""
        if names not in self._borders:
            domain, key = self._domain, f"{key}.on.between"
            first, second = (domain.region_mask(name, key) for name in names)
            # Of two regions that lie one within the other, the smaller hides the larger.
            parts = first & ~second, second & ~first, first & second
            beyond_second, beyond_first, shared = (anywhere(domain.comm, part) for part in parts)
            if shared and beyond_first == beyond_second:
                raise InputError(
                    f'{key}: "{names[0]}" and "{names[1]}" overlap, so they have no one border. '
                    "Let them lie side by side, or one within the other."
                )
            own = np.select(parts, [1, -1, -1 if beyond_second else 1]).astype(np.int8)
            self._borders[names] = own[:, None] * (self._across(own) == -own[:, None])
        return self._borders[names]

    def _across(self, values: np.ndarray) -> np.ndarray:
        """By cell and side, the value of the cell beyond, whichever rank has it; or 0."""
        domain = self._domain
        function = domain.cell_function(values)
        of_all = function.dat.data_ro_with_halos[function.function_space().cell_node_list]
        sides = domain.mesh.cell_closure[:, -1 - len(domain.cell.facets) : -1]
        sums = np.bincount(sides.ravel(), np.broadcast_to(of_all, sides.shape).ravel())
        return sums[domain.side_points] - values[:, None]

    def _why_empty(self, face: Face, key: str) -> str:
        comm = self._domain.comm
        if face.between and not anywhere(comm, self._border(face.between, key)):
            return (
                f'{key}.on.between: "{face.between[0]}" and "{face.between[1]}" share no facet. '
                "Name two regions that hold cells and touch."
            )
        alone = not (face.on or face.between or face.interior)
        if face.where and alone and anywhere(comm, face.where.evaluate(self.inner()[1])):
            return (
                f"{key}.where: no facet is selected on the surface, but it holds inside the body. "
                "To select the facets there, add interior = true."
            )
        return (
            f"{key}.{'on' if face.where is None else 'where'}: no facet is selected. Each is "
            "tested at its centre. Allow for rounding, and check the mesh's extent and unit."
        )
