"""Groups of unknowns whose common level a diffusion matrix holds only below its own rounding.

A sealed permeable body is one, and so is a permeable lens in tight rock. Each group gets a hub,
whose unknown becomes the group's level, while the others are taken relative to it. In those
unknowns the large entries no longer cancel.
"""

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from poroelastic.preconditioners import sparse

#: A group floats if what ties it to the rest is less than this share of what ties it together.
#: Half the digits of its level are lost there.
FLOATING = 1e-8
#: Links join groups in classes that differ by this factor, which so blurs FLOATING.
_RUNG = 100.0
#: Unknowns in a group. GAMG solves so many on its coarsest grid, where a hub does no harm.
_SMALL = 500


def floating_groups(
    ends: np.ndarray, strengths: np.ndarray, ground: np.ndarray, fixed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs (member, hub), from the links' ends and each unknown's tie to a fixed level.

    Groups may lie within groups. A hub is its group's last unknown.
    """
    count, free = len(ground), ~fixed[ends].any(axis=1)
    ground = ground + np.bincount(ends[~free].ravel(), np.repeat(strengths[~free], 2), count)
    ends, strengths = ends[free], strengths[free]
    rungs = np.floor(np.log(np.maximum(strengths, sparse.TINY)) / np.log(_RUNG))
    absorbed = np.zeros(len(ends), bool)
    members, hubs = np.empty(0, int), np.empty(0, int)
    for rung in np.unique(rungs)[::-1]:
        strong = ends[rungs >= rung]
        graph = scipy.sparse.coo_array((np.ones(len(strong), bool), strong.T), (count, count))
        groups, group = scipy.sparse.csgraph.connected_components(graph, directed=False)
        sides = group[ends]
        within = sides[:, 0] == sides[:, 1]
        inner = np.bincount(sides[:, 0], strengths * (within & ~absorbed), groups)
        outer = np.bincount(group, ground, groups)
        outer += np.bincount(sides[~within].ravel(), np.repeat(strengths[~within], 2), groups)
        floats = outer < FLOATING * inner
        absorbed |= within & floats[sides[:, 0]]
        last = np.zeros(groups, int)
        np.maximum.at(last, group, np.arange(count))
        new = np.flatnonzero(floats[group])
        kept = ~np.isin(hubs, last[floats])  # an inner group hands its hub to the outer one
        members, hubs = np.append(members[kept], new), np.append(hubs[kept], last[group[new]])
    return members, hubs


def without_faint_links(matrix: PETSc.Mat, change: PETSc.Mat | None) -> PETSc.Mat:
    """Diagonal blocks of Tᵀ K T, for the map T = `change` from levels and offsets to pressures.

    The hub of a large group would pull all its group into one aggregate, so it is cut off, at the
    price of a few iterations. But among very thin cells each line is a group. Those many hubs
    stay tied to their surroundings, and the offsets are cut off in their place.
    """
    if change is None:
        return matrix
    sizes, mask = change.createVecs()
    mask.set(1)
    change.multTranspose(mask, sizes)
    large = sizes.array_r > _SMALL
    small = (sizes.array_r > 1) & ~large
    sizes.array[:] = small
    change.mult(sizes, mask)
    offsets = mask.array_r > small
    parts = []
    for members in large, offsets, ~(large | offsets):
        mask.array[:] = members
        parts.append((1.0, matrix.copy()))
        parts[-1][1].diagonalScale(mask, mask)
    split = sparse.symmetrised(sparse.add(*parts))
    split.setOption(PETSc.Mat.Option.SPD, True)
    return split
