"""What the materials alone say about the coupling."""

import itertools
from dataclasses import dataclass

import numpy as np

from poroelastic.case.tables.model import Model
from poroelastic.physics.coefficients import compact
from poroelastic.physics.materials import Materials


@dataclass(frozen=True)
class Strength:
    #: K of each cell, such that a(u, u) ≥ ∫ K (div u)².
    modulus: np.ndarray
    #: max Σ αᵢ² Mᵢ / K, which ρ cannot exceed.
    bound: float
    #: max Σ αᵢ² Mᵢ / (λ + 2μ), which ρ reaches on a fine mesh whatever the supports are.
    interior: float
    #: The paper's sufficient conditions, as ratios that are to be at most 1.
    weak_coupling: float
    small_exchange: float


def strength(
    materials: Materials, dimension: int, clamped: bool, added: np.ndarray | None = None
) -> Strength:
    """`added` is a compliance that the discrete solid has beyond 1/K."""
    stiffness, networks = materials.stiffness, materials.networks
    largest, smallest = materials.largest, materials.smallest
    confined, shear = stiffness.confined_modulus, stiffness.shear_modulus
    uniform = all(largest(values) == smallest(values) for values in (confined, shear))
    modulus = stiffness.bounding_modulus(1 if clamped and uniform else dimension)
    if added is not None:
        modulus = 1 / (1 / modulus + added)
    total = _undrained_stiffening(materials)

    # The paper's constants: c_a = min μ, c_c = min 1/M and C_d = max α. They need one unit.
    networks = networks[: len(materials.expulsion) or None]
    c_a, c_c = smallest(shear), min(smallest(network.storage) for network in networks)
    C_d_squared = sum(largest(network.biot_coefficient**2) for network in networks)
    beta = max((largest(rate) for *_, rate in materials.exchange), default=0.0)
    return Strength(
        compact(modulus),
        largest(total / modulus),
        largest(total / confined),
        largest(total) / c_a if materials.expulsion else float(_ratio(C_d_squared, c_a * c_c)),
        float(_ratio(6 * beta * (len(networks) - 1), c_c)),
    )


def stabilization(materials: Materials, modulus: np.ndarray) -> list[tuple[int, int, np.ndarray]]:
    """The entries αᵢ αⱼ / K of L, which bounds D A⁻¹ Dᵀ."""
    alphas = enumerate(network.biot_coefficient for network in materials.networks)
    pairs = itertools.combinations_with_replacement(alphas, 2)
    return [(i, j, first * second / modulus) for (i, first), (j, second) in pairs]


def rigidity(model: Model, strength: Strength) -> float:
    """By how much C + L may exceed S, beyond what the supports and the materials cause.

    Quadratic displacements yield to every pressure, and `monotone` stores fluid for the others.
    Otherwise S may be as small as C.
    """
    lumped = model.monotone and model.formulation != "three-field"
    return 1.0 if model.displacement_degree > 1 or lumped else 1 + strength.bound


def _undrained_stiffening(materials: Materials) -> np.ndarray:
    """αᵀ c⁻¹ α for the matrix c of storage coefficients; ∞ where that is not definite."""
    networks, last = materials.networks[:-1], materials.networks[-1]
    total, alpha, storage = np.zeros(len(last.storage)), last.biot_coefficient, last.storage
    for network in networks:
        total += _ratio(network.biot_coefficient**2, network.storage)
    with np.errstate(invalid="ignore"):
        for fluid, beta in zip(networks, materials.expulsion, strict=False):  # heat comes last
            alpha = alpha + _ratio(fluid.biot_coefficient * beta, fluid.storage)
            storage = storage - _ratio(beta**2, fluid.storage)
        return np.where(storage < 0, np.inf, total + _ratio(alpha**2, storage))


def _ratio(numerator: np.ndarray | float, denominator: np.ndarray | float) -> np.ndarray:
    """Infinite where the denominator is zero, unless the numerator is too."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(numerator, 0), 0.0, np.divide(numerator, denominator))
