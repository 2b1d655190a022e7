"""What an error is measured against."""

from dataclasses import dataclass

import numpy as np

from soak.descriptions import DENSITY, REFERENCE_TEMPERATURE, Draw
from soak.histories import History

#: Of a field's peak. The first is the default tolerance of the sweeps. It serves for multigrid too,
#: whose tolerance of 1e-7 bounds a residual, and the error only up to a condition number.
ITERATED, FACTORISED = 1e-4, 1e-6


@dataclass(frozen=True)
class Finding:
    check: str
    error: float
    allowed: float

    @property
    def excess(self) -> float:
        return self.error / self.allowed if self.error else 0.0

    def __str__(self) -> str:
        return f"{self.check}: off by {self.error:.3g}, where {self.allowed:.3g} is allowed"


def tolerance(draw: Draw, run: History) -> float:
    factorised = (run.scheme, draw.preset) == ("implicit", "direct")
    return FACTORISED if factorised and not is_nonlinear(draw) else ITERATED


def is_nonlinear(draw: Draw) -> bool:
    """Then even the implicit step is an iteration, to the tolerance of the sweeps."""
    return any(n.law and n.law.variable != "time" for n in draw.networks)


def stress(draw: Draw, run: History) -> float:
    """The order of the largest stress in the body."""
    pore = draw.alpha @ np.abs(run.pressures).max(axis=(0, 2))
    return pore + DENSITY * draw.gravity * draw.size[-1] + abs(draw.load) * draw.is_loaded


def peaks(draw: Draw, run: History) -> tuple[float, np.ndarray]:
    """Of the displacement, and of each pressure.

    A field that is nothing but the difference of larger terms has a floor: a millionth of what
    the largest stress in the body would give it. And u = A⁻¹ (f + Dᵀ p) inherits the error of p,
    also where the change of p cancels that of f, as in a sealed column.
    """
    floor, stiffness, p = 1e-6 * stress(draw, run), draw.stiffness().min(), run.pressures
    inherited = 0.03 * draw.alpha @ np.abs(p - p[0]).max(axis=(0, 2)) / stiffness
    if (last := draw.networks[-1]).heat:  # a temperature is given, and rounded, in kelvin
        inherited += 1e-9 * REFERENCE_TEMPERATURE * last.alpha / stiffness
    # The total pressure's solver sees the shear modulus alone.
    softest = draw.shear_modulus.min() if draw.formulation == "total-pressure" else stiffness
    moved = max(np.abs(run.displacement).max(), (floor / softest + inherited) * draw.size[-1])
    floors = [
        floor * n.alpha / (min(n.storage) * stiffness + n.alpha**2)
        + 1e-6 * REFERENCE_TEMPERATURE * n.heat
        for n in draw.networks
    ]
    return moved, np.maximum(np.abs(p).max(axis=(0, 2)), floors)


def capacities(draw: Draw, run: History) -> tuple[np.ndarray, np.ndarray]:
    """The lumped diagonal of C, and a diagonal bound on L = ααᵀ/K; by network and node."""
    space = run.spaces[1]
    volumes = np.array([space.integral(space.grid.layer == k) for k in range(len(draw.layers))])
    C = np.array([network.storage for network in draw.networks]) @ volumes
    return C, np.outer(len(draw.networks) * draw.alpha**2, 1 / draw.stiffness() @ volumes)


def lags(draw: Draw, run: History) -> np.ndarray:
    """By step, network and node: a bound on p - p*, whichever the order of the step."""
    changes = np.abs(np.diff(run.pressures, axis=0))
    if draw.order == 2:
        changes[1:] += changes[:-1].copy()
    return changes


def mobility_lags(draw: Draw, run: History) -> np.ndarray:
    """By step: a bound on the share by which a single sweep's mobility is off."""
    behind, exponents = lags(draw, run).max(axis=2), [np.zeros(len(run.times) - 1)]
    for k, law in ((k, n.law) for k, n in enumerate(draw.networks) if n.law):
        lag = {
            "strain": behind @ draw.alpha / draw.stiffness().min(),
            "pressure": behind[:, k],
            "temperature": behind[:, -1],
            "time": 0 * behind[:, k],
        }[law.variable]
        exponents.append(abs(law.power) * np.minimum(lag / law.scale, 2))
    return np.expm1(np.max(exponents, axis=0))
