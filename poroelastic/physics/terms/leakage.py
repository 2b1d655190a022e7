"""Leakage through a face: an outflow of c (p - p₀)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.facet_functions import FACET_DEGREE, facet_function
from poroelastic.discretisation.measures import Measure
from poroelastic.discretisation.nodes import Nodes
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression
from poroelastic.physics.conditions import Condition
from poroelastic.physics.loading import add_expression, add_inseparable
from poroelastic.process.collective import anywhere, collectively
from poroelastic.solvers.loads import Load


@dataclass(frozen=True, eq=False)
class LeakyFaces:
    """All those of one network."""

    coefficient: Expr
    ds: Measure

    @classmethod
    def of(cls, leaks: Sequence[Condition], domain: Domain, t: float) -> "LeakyFaces":
        chosen = np.concatenate([np.flatnonzero(leak.mask) for leak in leaks])
        facets, values = (
            domain.facets[chosen],
            [leakage_coefficient(leak, domain, t) for leak in leaks],
        )
        ds = domain.ds(FACET_DEGREE, interior=anywhere(domain.comm, ~facets.exterior))
        return cls(facet_function(domain, facets, np.concatenate(values)), ds)


def leakage(p: Expr, q: Expr, faces: LeakyFaces) -> ufl.Form:
    """∫ c p q over the faces."""
    return faces.coefficient * p * q * faces.ds


def face_pressure(w: Expr, z: Expr, outside: Expr, resistance: Expr, ds: Measure) -> ufl.Form:
    """∫ (p₀ + w · n / c) z · n, where the flux is an unknown. A drained face has 1/c = 0."""
    n = ufl.FacetNormal(ds.parts[0].ufl_domain())
    return (outside + resistance * ufl.dot(w, n)) * ufl.dot(z, n) * ds


def add_leakage_supply(g: Load, leak: Condition, nodes: Nodes, networks: int) -> None:
    """Add ∫ c p₀ q."""
    samples = nodes.domain.facet_samples(leak.facets, FACET_DEGREE)
    rate, pressure = leak.leakage.coefficient, leak.leakage.pressure
    values = leakage_coefficient(leak, nodes.domain, 0.0)
    if rate.node.in_time:  # B takes c at a step's end, and the two must balance at p = p₀
        product = Expression(pressure.key, tree.apply("*", rate.node, pressure.node))
        add_inseparable(g, product, nodes.integral(samples, networks, leak.index), sampled=True)
    else:
        add_expression(g, pressure, nodes.integral(samples, networks, leak.index, values))


def leakage_coefficient(leak: Condition, domain: Domain, t: float) -> np.ndarray:
    samples = domain.facet_samples(leak.facets, FACET_DEGREE)
    with collectively(domain.comm):
        values = leak.leakage.coefficient.checked(samples.flat_points, t)
    return values.reshape(samples.weights.shape)
