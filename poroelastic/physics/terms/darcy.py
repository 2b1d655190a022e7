"""Darcy's law, with the flux w eliminated or as an unknown."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.measures import Measure
from poroelastic.physics import tensors
from poroelastic.physics.tensors import Value


def flux(mobility: Value, gradient: Value, weight: Value | None = None) -> Value:
    """w = (κ/ν) (ϱ γ - ∇p)."""
    return tensors.applied(mobility, -gradient if weight is None else weight - gradient)


def resistivity(mobility: Value) -> Value:
    """ν/κ: that law, solved for what drives the flux."""
    n = tensors.size(mobility)
    if isinstance(mobility, Expr):
        return ufl.inv(flux(mobility, -ufl.Identity(n)))
    return np.linalg.inv(np.stack([flux(mobility, -axis) for axis in np.eye(n)], axis=-1))


def diffusion(p: Expr, q: Expr, mobility: Expr, dx: Measure) -> ufl.Form:
    """b(p, q) = -∫ w · ∇q = ∫ (κ/ν) ∇p · ∇q."""
    return -ufl.inner(flux(mobility, ufl.grad(p)), ufl.grad(q)) * dx


def resistance(w: Expr, z: Expr, resistivity: Expr, dx: Measure) -> ufl.Form:
    """∫ (ν/κ) w · z. Several fluxes may be given as the rows of a matrix."""
    return ufl.inner(ufl.dot(w, resistivity), z) * dx


def outflow(w: Expr, q: Expr, dx: Measure) -> ufl.Form:
    """∫ div w q."""
    return (ufl.div(w) if dx.radius is None else ufl.div(w) + w[0] / dx.radius) * q * dx
