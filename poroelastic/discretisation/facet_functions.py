"""Coefficients on facets, for forms. Each cell holds one Function for each of its sides.

Firedrake has no trace space on unstructured hexahedra, and its markers cannot be added to.
"""

import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.functions import function_by_cell
from poroelastic.discretisation.reference_cell import Lagrange
from poroelastic.process.collective import anywhere

#: A quadratic passes through any values at the points of the facets' rule of this degree.
FACET_DEGREE = 4


def side_indicators(domain: Domain) -> Expr:
    """In an integral over facets, the unit vector that says which side of the cell this is."""
    normal, cell = ufl.classes.ReferenceNormal(domain.mesh), domain.cell
    along = np.linalg.pinv(cell.tangents) @ cell.tangents
    arms = cell.facets[:, 0] - cell.centre
    outward = arms - np.einsum("sij,sj->si", along, arms)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    cosines = ufl.as_matrix(outward.round(6).tolist()) * normal / ufl.sqrt(ufl.dot(normal, normal))
    return ufl.as_vector([ufl.conditional(cosine > 0.99, 1, 0) for cosine in cosines])


def facet_function(domain: Domain, facets: Facets, values: np.ndarray) -> Expr:
    """From one value for each facet, or a row of them at its samples. It is zero elsewhere."""
    values = values[:, None] if values.ndim == 1 else values
    if anywhere(domain.comm, values != values[:, :1]):
        space, points = domain.cell_space((), 2), domain.cell.facet_quadrature(FACET_DEGREE)[0]
        fits = np.linalg.pinv(Lagrange(space, domain.cell).values(points))
    else:
        space, values = domain.cell_space(()), values[:, :1]
        fits = np.ones((len(domain.cell.facets), 1, 1))
    functions = []
    for side, fit in enumerate(fits):
        nodal, here = np.zeros((domain.size, len(fit))), facets.sides == side
        nodal[facets.cells[here]] = values[here] @ fit.T
        functions.append(function_by_cell(space, nodal))
    return ufl.dot(ufl.as_vector(functions), side_indicators(domain))
