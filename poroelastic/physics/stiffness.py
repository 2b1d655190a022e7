"""The drained solid's stiffness. Nothing else knows Hooke's law, or λ."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
import ufl
from ufl.core.expr import Expr

from poroelastic.discretisation.measures import Measure
from poroelastic.physics import tensors
from poroelastic.physics.tensors import Value
from poroelastic.physics.terms.strain import strain, work

MODULI = ("lame_lambda", "shear_modulus", "bulk_modulus", "youngs_modulus", "poisson_ratio")
#: λ / μ at ν = 0.5. No result can tell this from infinity, and every formula stays finite.
INCOMPRESSIBLE = 1e12


@dataclass(frozen=True, eq=False)
class Stiffness(Generic[Value]):
    """Of arrays, with a value for each cell, or of Functions."""

    _lambda: Value
    #: Beyond this class it serves only as a scale, of the softest deformation.
    shear_modulus: Value

    @classmethod
    def of(cls, moduli: Mapping[str, Value]) -> "Stiffness[Value]":
        """From any two of `MODULI`, by name."""
        return cls(*_lame_parameters(moduli))

    def map(self, change: Callable[[Value], Any]) -> "Stiffness":
        """The same law with each parameter changed alike: to some cells, or into a Function."""
        return Stiffness(change(self._lambda), change(self.shear_modulus))

    def stress(self, strain: Value) -> Value:
        """Hooke's law, σ = 2μ ε + λ tr ε I."""
        mean = tensors.spherical(self._lambda * tensors.trace(strain), tensors.size(strain))
        return tensors.scaled(2 * self.shear_modulus, strain) + mean

    def form(self, u: Expr, v: Expr, dx: Measure) -> ufl.Form:
        """a(u, v) = ∫ σ(ε(u)) : ε(v)."""
        return work(self.stress(strain(u, dx.radius)), v, dx)

    def bounding_modulus(self, directions: int) -> Value:
        """The largest K with σ : ε ≥ K (tr ε)², for any strain in so many directions."""
        return self._lambda + 2 * self.shear_modulus / directions

    @property
    def confined_modulus(self) -> Value:
        """λ + 2μ, of a layer that cannot spread."""
        return self.bounding_modulus(1)

    @property
    def bulk_modulus(self) -> Value:
        return self.bounding_modulus(3)

    @property
    def incompressibility(self) -> Value:
        """λ / μ."""
        return self._lambda / self.shear_modulus

    def modulus(self, name: str) -> Value:
        """Any of `MODULI`."""
        lam, mu = self._lambda, self.shear_modulus
        nu = 0.5 - 0.5 * mu / (lam + mu)
        return (lam, mu, self.bulk_modulus, 2 * mu * (1 + nu), nu)[MODULI.index(name)]

    def split(self) -> tuple["Stiffness[Value]", Value]:
        """What the total-pressure formulation leaves with u, and the part of λ that ξ takes.

        From ν = 0.2 on, ξ takes all. Below, it takes half the bulk modulus, which is never zero.
        """
        taken = tensors.larger(self._lambda, self.bulk_modulus / 2)
        return Stiffness(self._lambda - taken, self.shear_modulus), taken


def _lame_parameters(given: Mapping[str, Value]) -> tuple[Value, Value]:
    """(λ, μ). A pair that describes no solid gives values that are negative or not finite."""
    with np.errstate(all="ignore"):
        match given:
            case {"shear_modulus": mu}:
                pass
            case {"lame_lambda": lam, "bulk_modulus": K}:
                mu = 1.5 * (K - lam)
            case {"lame_lambda": lam, "youngs_modulus": E}:
                mu = (E - 3 * lam + (E**2 + 9 * lam**2 + 2 * E * lam) ** 0.5) / 4
            case {"lame_lambda": lam, "poisson_ratio": nu}:
                mu = lam * (1 - 2 * nu) / (2 * nu)
            case {"bulk_modulus": K, "youngs_modulus": E}:
                mu = 3 * K * E / (9 * K - E)
            case {"bulk_modulus": K, "poisson_ratio": nu}:
                mu = 1.5 * K * (1 - 2 * nu) / (1 + nu)
            case _:
                mu = given["youngs_modulus"] / (2 * (1 + given["poisson_ratio"]))
        match given:
            case {"lame_lambda": lam}:
                return lam, mu
            case {"poisson_ratio": nu}:
                return 2 * mu * nu / tensors.larger(1 - 2 * nu, 1 / INCOMPRESSIBLE), mu
            case {"bulk_modulus": K}:
                return K - 2 * mu / 3, mu
            case _:
                E = given["youngs_modulus"]
                return mu * (E - 2 * mu) / (3 * mu - E), mu
