"""The strain. `radius` is None unless the body is axisymmetric; z is then the hoop."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation import cell_means
from poroelastic.discretisation.measures import Measure
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.physics import tensors
from poroelastic.physics.tensors import Value


def strain_from(gradient: Value, hoop: Value | None) -> Value:
    """ε = (∇u + ∇uᵀ) / 2, beside the hoop strain u_r / r. In plane strain it is 2 × 2."""
    section = tensors.symmetric(gradient)
    return section if hoop is None else tensors.padded(section, hoop)


def strain(u: Expr, radius: Expr | None) -> Expr:
    return strain_from(ufl.grad(u), None if radius is None else u[0] / radius)


def mean_strain(nodes: LagrangeNodes, u: np.ndarray) -> np.ndarray:
    """Over each cell, from the displacement at the owned nodes."""
    hoop = None
    if nodes.domain.axisymmetric:
        hoop = cell_means.of_values_over_radius(nodes)(u[:, 0])[:, 0]
    return strain_from(cell_means.of_gradients(nodes)(u), hoop)


def strain_at(
    gradients: np.ndarray, u: np.ndarray, points: np.ndarray, axisymmetric: bool
) -> np.ndarray:
    """From values at points. On the axis, u_r / r has the limit ∂u_r/∂r."""
    hoop = None
    if axisymmetric:
        radius, limit = points[..., 0], np.array(gradients[..., 0, 0])
        on_axis = radius <= 1e-9 * np.abs(points).max(axis=-1)
        hoop = np.divide(u[..., 0], radius, out=limit, where=~on_axis)
    return strain_from(gradients, hoop)


def work(stress: Expr, v: Expr, dx: Measure) -> ufl.Form:
    """∫ σ : ε(v)."""
    return ufl.inner(stress, strain(v, dx.radius)) * dx
