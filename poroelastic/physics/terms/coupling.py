"""Biot's coupling: the pressure pushes the solid apart, and the solid's swelling takes in fluid."""

import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.measures import Measure
from poroelastic.physics.terms.strain import strain


def coupling(u: Expr, q: Expr, biot_coefficient: Expr, dx: Measure) -> ufl.Form:
    """d(u, q) = ∫ α div u q."""
    return biot_coefficient * ufl.tr(strain(u, dx.radius)) * q * dx
