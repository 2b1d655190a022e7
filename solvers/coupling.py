"""The coupling strength ρ: the largest eigenvalue of C⁻¹ D A⁻¹ Dᵀ on the free pressures."""

import math
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.krylov import HALF_THE_DIGITS
from poroelastic.preconditioners.options import Options
from poroelastic.solvers.flow.stage import MassSolver
from poroelastic.solvers.system import System

#: Of ρ, and the chance that it is missed on the worst spectrum there is.
ACCURACY, _RISK = 0.02, 0.05
#: Of the elliptic solves, whose errors enter a Rayleigh quotient squared.
_RTOL = 1e-4
#: Kuczyński and Woźniakowski's constant.
_KW = 1.648


@dataclass(frozen=True)
class Estimate:
    """Lanczos approaches ρ from below: value ≤ ρ ≤ upper."""

    value: float
    upper: float


def estimate(
    system: System,
    options: Options,
    bound: float = math.inf,
    storage: PETSc.Mat | None = None,
) -> Estimate:
    """Lanczos in the inner product of C (or of `storage`), at one elliptic solve a step."""
    C = system.C if storage is None else storage
    inverse = MassSolver(system, C, system.fixed_p.indices, options)
    q, previous, z, image = (system.new_p() for _ in range(4))
    u = system.skeleton.new_u()
    free = np.ones(q.getLocalSize(), bool)
    free[inverse.fixed] = False
    count = system.comm.allreduce(int(free.sum()))
    if count == 0:
        return Estimate(0.0, 0.0)

    # White noise in the norm of C, so that soft and stiff regions are equally likely to be found.
    noise = np.random.default_rng(system.comm.rank).standard_normal(free.sum())
    z.array[free] = noise / np.sqrt(inverse.diagonal[free])
    C.mult(z, image)
    beta = math.sqrt(z.dot(image))
    diagonal: list[float] = []
    beside: list[float] = []
    for _ in range(_steps(count)):
        q.copy(previous)
        z.copy(q)
        q.scale(1 / beta)
        system.skeleton.respond(q, u, _RTOL)
        system.skeleton.swelling(u, image)
        diagonal.append(q.dot(image))
        inverse.invert(image, z)
        z.maxpy([-diagonal[-1], -beta], [q, previous])
        value = float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))[-1])
        C.mult(z, image)
        beta = math.sqrt(abs(z.dot(image)))
        beside.append(beta)
        if beta <= HALF_THE_DIGITS * value:  # the Krylov space is exhausted, and the value exact
            return Estimate(value, value * (1 + HALF_THE_DIGITS))
        if value >= bound * (1 - ACCURACY / 4):
            break
    return Estimate(value, min(bound, value / (1 - ACCURACY)))


def _steps(unknowns: int) -> int:
    """After k steps the chance of an error above ε is at most 1.648 √n exp(-√ε (2k - 1))."""
    return math.ceil((math.log(_KW * math.sqrt(unknowns) / _RISK) / math.sqrt(ACCURACY) + 1) / 2)
