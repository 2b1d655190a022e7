"""A warning about a `where` that marks out a place inside the body, but acts on the surface."""

import numpy as np

from poroelastic.case.case import faces_of
from poroelastic.diagnostics.regions import domain_box
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import point_text
from poroelastic.expressions.expression import Expression

_MOST_FACETS = 200  # that are looked at, for each condition
#: From the body's size down to any cell's.
_REACHES = 0.5 ** np.arange(24)


def inner_facet_warnings(domain: Domain) -> list[str]:
    unsaid = {
        key: face.where
        for key, face in faces_of(domain.case).items()
        if face.where and not (face.on or face.between) and face.interior is None
    }
    if not unsaid:
        return []
    (facets, centres), box, texts = domain.faces.inner(), domain_box(domain), []
    for key, where in unsaid.items():
        met = np.flatnonzero(where.evaluate(centres))
        # Facets that only reach into the allowance for rounding, beside a face, are not meant.
        near_corners = 0.9 * domain.faces.corners(facets[met]) + 0.1 * centres[met, None]
        points = centres[met[_holds(where, near_corners).all(axis=1)]]
        points = points[:: len(points) // _MOST_FACETS + 1]
        if found := domain.comm.allreduce(points[_enclosed(where, points, *box)].tolist()):
            texts.append(
                f"{key}.where: it also holds for facets inside the body, as at "
                f"{point_text(min(found))}, and those are left out. Add interior = true to select "
                "them too, or interior = false if only the surface is meant."
            )
    return texts


def _enclosed(
    where: Expression, points: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Whether the condition ends on both sides of each point, along some axis.

    One that does not, such as "y > 5", merely cuts off a part of the body to name its surface.
    """
    steps = np.multiply.outer(np.outer([-1, 1], _REACHES), np.diag(high - low))
    places = np.clip(points[:, None, None, None] + steps, low, high)
    ends = ~np.all(_holds(where, places), axis=2)
    return np.any(np.all(ends, axis=1), axis=1)


def _holds(where: Expression, points: np.ndarray) -> np.ndarray:
    return where.evaluate(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1]) != 0
