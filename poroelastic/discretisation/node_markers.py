"""Boundary markers for sets of nodes, so that Firedrake finds them again in a related space."""

import itertools

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from poroelastic.discretisation.distribution import FACET_MARKER
from poroelastic.process.collective import anywhere


def marker_of(space: fd.FunctionSpace, nodes: np.ndarray) -> int:
    """A marker of the mesh for the points that hold these nodes, a mask that includes the halo.

    It is negative, so that no tag has it. The same points get the same marker again.
    """
    mesh = space.mesh()
    plex, label = mesh.topology_dm, mesh.topology_dm.getLabel(FACET_MARKER)
    points = np.unique(_points(space)[nodes]).astype(PETSc.IntType)
    known = mesh.exterior_facets.unique_markers
    marker = next(
        k
        for k in itertools.count(-2, -1)  # -1 stands for no marker
        if k not in known or not anywhere(mesh.comm, np.setxor1d(points, _marked(plex, k)) >= 0)
    )
    if marker not in known:
        label.setStratumIS(marker, PETSc.IS().createGeneral(points, PETSc.COMM_SELF))
        mesh.exterior_facets.unique_markers = np.append(known, marker).astype(PETSc.IntType)
    return marker


def _marked(plex: PETSc.DMPlex, marker: int) -> np.ndarray:
    present = plex.getStratumSize(FACET_MARKER, marker)
    return plex.getStratumIS(FACET_MARKER, marker).indices if present else np.zeros(0, int)


def _points(space: fd.FunctionSpace) -> np.ndarray:
    """The DMPlex point of each local node. A cell's closure is in the order of its entities."""
    entities = space.finat_element.entity_dofs()
    held = [dofs for d in sorted(entities) for _, dofs in sorted(entities[d].items())]
    points = np.empty(space.node_count, int)
    for dofs, column in zip(held, space.mesh().cell_closure.T, strict=True):
        points[space.cell_node_list[:, dofs]] = column[:, None]
    return points
