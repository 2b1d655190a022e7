"""The solutions of Terzaghi, Mandel, Cryer and Theis. Nothing here uses the solver.

In the first three a load q presses on the body from t = 0, and the displacement has no curl. So
(λ + 2μ) div u - α p is uniform, and the balance of forces ties it to the mean pressure p̄. With
lengths in units of the drainage path L, and times in units of L²/c, the flow equation becomes

    p' + γ p̄' = Δp,    p = 0 at r = 1,    p = p₀ at t = 0.

Let φ(ξ r) be the regular solution of Δφ = -ξ² φ, and φ̄(ξ) its mean. The Laplace transform of p has
its poles at the roots of D(ξ) = (1 + γ) φ(ξ) - γ φ̄(ξ), and their residues give

    p = p₀ (1 + γ) Σ 2 (φ(ξ) - φ(ξ r)) / (ξ D'(ξ)) exp(-ξ² t).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import exp1, gamma, jv

_TERMS = 400


@dataclass(frozen=True)
class Material:
    youngs_modulus: float
    poisson_ratio: float
    biot_coefficient: float
    storage: float
    mobility: float

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 + 2 * self.poisson_ratio)

    def stiffness(self, axes: int) -> float:
        """λ + 2μ/axes: the drained modulus for equal strains along this many axes."""
        return (
            2 * self.shear_modulus * (self.poisson_ratio / (1 - 2 * self.poisson_ratio) + 1 / axes)
        )

    def capacity(self, axes: int) -> float:
        """The fluid stored per unit of pressure, under a constant load along these axes."""
        return self.storage + self.biot_coefficient**2 / self.stiffness(axes)

    @property
    def consolidation_coefficient(self) -> float:
        return self.mobility / self.capacity(1)


@dataclass(frozen=True)
class Consolidation:
    """The series above. `length` is L, and `load` is q, positive in compression."""

    material: Material
    length: float
    load: float

    # How many axes the body strains along, and drains along; and its mean load over them, in q.
    strained = 1
    drained = 1
    share = 1.0

    @property
    def time_scale(self) -> float:
        return self.length**2 / self.material.consolidation_coefficient

    @property
    def undrained_pressure(self) -> float:
        m, axes = self.material, self.strained
        return m.biot_coefficient * self.share * self.load / (m.stiffness(axes) * m.capacity(axes))

    def pressure(self, distance: float, times: np.ndarray) -> np.ndarray:
        """At this distance from the sealed base, or from the centre."""
        return self._series(_mode(self.drained, self.roots * distance / self.length), times)

    def mean_pressure(self, times: np.ndarray) -> np.ndarray:
        return self._series(_mode(self.drained + 2, self.roots), times)

    def mean_dilation(self, times: np.ndarray) -> np.ndarray:
        stress = self.material.biot_coefficient * self.mean_pressure(times) - self.share * self.load
        return stress / self.material.stiffness(self.strained)

    @cached_property
    def roots(self) -> np.ndarray:
        def determinant(xi: np.ndarray) -> np.ndarray:
            g, n = self._gamma, self.drained
            return (1 + g) * _mode(n, xi) - g * _mode(n + 2, xi)

        grid = np.arange(0.01, _TERMS * np.pi, 0.1)
        changes = np.flatnonzero(np.diff(np.sign(determinant(grid))))
        return np.array([brentq(determinant, grid[i], grid[i + 1]) for i in changes])

    @property
    def _gamma(self) -> float:
        return self.material.capacity(self.strained) / self.material.capacity(1) - 1

    def _series(self, modes: np.ndarray, times: np.ndarray) -> np.ndarray:
        g, n, xi = self._gamma, self.drained, self.roots
        slope = xi * (g * _mode(n + 4, xi) / (n + 2) - (1 + g) * _mode(n + 2, xi) / n)
        weights = 2 * (1 + g) * (_mode(n, xi) - modes) / (xi * slope)
        total = np.exp(-np.outer(times / self.time_scale, xi**2)) @ weights
        # At t = 0 the series converges too slowly to be summed.
        return self.undrained_pressure * np.where(times > 0, total, 1)


class Terzaghi(Consolidation):
    """A column of height L between rollers, drained at its loaded top."""

    def top_displacement(self, times: np.ndarray) -> np.ndarray:
        return self.length * self.mean_dilation(times)


class Mandel(Consolidation):
    """A slab of half-width L between rigid plates, in plane strain, with free, drained sides."""

    strained = 2
    share = 0.5

    def vertical_strain(self, times: np.ndarray) -> np.ndarray:
        """From σₓₓ = 0, that is (λ + 2μ) div u - 2μ ε_yy = α p."""
        m = self.material
        pressure = m.biot_coefficient * self.mean_pressure(times)
        return (m.stiffness(1) * self.mean_dilation(times) - pressure) / (2 * m.shear_modulus)

    def side_displacement(self, times: np.ndarray) -> np.ndarray:
        return self.length * (self.mean_dilation(times) - self.vertical_strain(times))


class Cryer(Consolidation):
    """A ball of radius L, drained at its loaded surface."""

    strained = 3
    drained = 3

    def surface_displacement(self, times: np.ndarray) -> np.ndarray:
        return self.length * self.mean_dilation(times) / 3


def theis(
    rate: float, mobility: float, storage: float, distance: float, times: np.ndarray
) -> np.ndarray:
    """The pressure around a line source in a rigid, infinite aquifer. `rate` is per unit length."""
    with np.errstate(divide="ignore"):
        argument = storage * distance**2 / (4 * mobility * times)
    return rate / (4 * np.pi * mobility) * exp1(argument)


def _mode(n: int, x: np.ndarray) -> np.ndarray:
    """φₙ in n dimensions: cos x for 1, sin x / x for 3. Its mean over the unit ball is φₙ₊₂, and
    its derivative is -x φₙ₊₂ / n."""
    x = np.maximum(x, 1e-30)
    return gamma(n / 2) * (2 / x) ** (n / 2 - 1) * jv(n / 2 - 1, x)
