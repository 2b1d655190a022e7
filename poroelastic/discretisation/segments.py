"""Quadrature along a straight line through the mesh."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets

_SLACK = 1e-9  # of the line's length


def along(
    domain: Domain, start: Sequence[float], end: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Points, and weights that add up to 1; the same on every rank.

    Each piece between two sides of cells has its own Gauss rule, so a cell gets its exact share
    however short it is. The ends come first, with no weight, for the check that they are inside.
    """
    first, last = np.array(start), np.array(end)
    cuts = np.concatenate([[0, 1], *domain.comm.allgather(_crossings(domain, first, last))])
    cuts = np.unique(cuts.round(10))
    lengths = np.diff(cuts)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(2)
    places = np.append([0, 1], cuts[:-1, None] + lengths * (1 + nodes) / 2)
    return first + np.outer(places, last - first), np.append([0, 0], lengths * weights / 2)


def _crossings(domain: Domain, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Where the line enters and leaves this rank's cells, from 0 to 1. Sides count as flat."""
    corners, slack = domain.corners().transpose(1, 0, 2), _SLACK * np.linalg.norm(last - first)
    near = reduce(np.minimum, corners) <= np.maximum(first, last) + slack
    near &= reduce(np.maximum, corners) >= np.minimum(first, last) - slack
    cells, count = np.flatnonzero(near.all(axis=1)), len(domain.cell.facets)
    sides = np.tile(np.arange(count), len(cells))
    faces = domain.facet_samples(Facets(cells.repeat(count), sides, np.ones(len(sides), bool)), 1)
    normals, centres = faces.normals.mean(axis=1), faces.points.mean(axis=1)
    room = ((centres - first) * normals).sum(axis=1).reshape(-1, count)
    speed = (normals @ (last - first)).reshape(-1, count)
    parallel = np.abs(speed) <= slack
    meets = room / np.where(parallel, 1, speed)
    enters = np.where(speed < -slack, meets, 0).max(axis=1, initial=0)
    leaves = np.where(speed > slack, meets, 1).min(axis=1, initial=1)
    crossed = (enters < leaves) & ~(parallel & (room < -slack)).any(axis=1)
    return np.append(enters[crossed], leaves[crossed])
