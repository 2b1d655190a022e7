"""The lowest Raviart-Thomas fluxes, which have one unknown on each facet."""

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.axis import circumference
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.facet_functions import facet_function


def unit_outflows(domain: Domain) -> Expr:
    """Row i is the flux with a unit outflow through side i of a cell, up to the cell's sign.

    Hybridisation needs RT0 on single cells only. Written out through the Piola map, it exists on
    unstructured hexahedra too, where Firedrake has no H(div) space.
    """
    mesh, cell = domain.mesh, domain.cell
    X, shapes = ufl.classes.CellCoordinate(mesh), []
    for corners in cell.facets:
        if cell.simplex:
            opposite = cell.vertices.sum(axis=0) - corners.sum(axis=0)
            shapes.append(list((cell.dimension - 1) * (X - fd.as_vector(opposite.tolist()))))
        else:
            across = 2 * np.abs(corners.mean(axis=0) - cell.centre)
            opposite = 2 * cell.centre - corners.mean(axis=0)
            shapes.append([a * (X[k] - opposite[k]) for k, a in enumerate(across.tolist())])
    return fd.as_matrix(shapes) * fd.Jacobian(mesh).T / fd.JacobianDeterminant(mesh)


def girths(domain: Domain) -> np.ndarray:
    """For each side of each cell, its outflow in the full revolution over that in the section.

    A side on the axis has none. It counts as a sealed side, for which any positive value will do.
    """
    if not domain.axisymmetric:
        return np.ones((domain.size, len(domain.cell.facets)))
    middles = domain.positions(domain.all_cells, domain.cell.facets.mean(axis=1))
    return circumference(np.where(middles[..., :1] > 0, middles, domain.centres[:, None]))


def flux_space(domain: Domain) -> fd.FunctionSpace:
    return fd.FunctionSpace(domain.mesh, "RT" if domain.cell.simplex else "RTCF", 1)


def prescribed_outflows(
    space: fd.FunctionSpace, domain: Domain, facets: Facets, outflows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which owned unknowns lie on these exterior facets, and the values for these outflows."""
    normal = fd.dot(fd.TestFunction(space), fd.FacetNormal(domain.mesh))

    def integrals(values: np.ndarray) -> np.ndarray:
        form = facet_function(domain, facets, values) * normal * fd.ds(degree=2)
        return fd.assemble(form).dat.data_ro

    # Each basis function's own outflow is of order one, with a sign that is Firedrake's choice.
    own = integrals(np.ones(len(outflows)))
    fixed = np.abs(own) > 1e-3
    weighted = integrals(outflows / girths(domain)[facets.cells, facets.sides])
    return fixed, np.divide(weighted, own**2, out=np.zeros(len(own)), where=fixed)
