"""The paper's toy problem, with three displacements and one pressure."""

import math
from collections import deque
from typing import Any

import numpy as np

import poroelastic

A = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
D = np.array([[1.0, 2, 3]])
F = np.ones(3)
#: The paper gives none.
INITIAL_PRESSURE = 1.0

#: The ω up to which C_d² ≤ c_a c_c, and that at which ρ = 1.
WEAK_COUPLING = math.sqrt(np.linalg.eigvalsh(A)[0]) / float(np.linalg.norm(D))
STABILITY = (D @ np.linalg.solve(A, D.T)).item() ** -0.5


def exact(omega: float, t: float) -> np.ndarray:
    """(u, p). Eliminating u leaves m p' + p = sin t, with m = 1 + ρ."""
    m = 1 + (omega / STABILITY) ** 2
    p = (math.sin(t) - m * math.cos(t)) / (1 + m**2)
    p += (INITIAL_PRESSURE + m / (1 + m**2)) * math.exp(-t / m)
    return np.append(np.linalg.solve(A, F + omega * D[0] * p), p)


def errors(steps: int, count: int) -> dict[str, Any]:
    """The relative errors at T = 1, for `count` values of ω up to 0.2, and more beyond."""
    omegas = np.union1d(np.linspace(0, 0.2, count), np.linspace(0.2, 0.25, 2 * count - 1))
    return {"omega": omegas, "error": [_error(omega, steps) for omega in omegas]}


def _error(omega: float, steps: int) -> float:
    problem = poroelastic.Problem.from_matrices(
        A=A,
        B=np.eye(1),
        C=np.eye(1),
        D=omega * D,
        f=F,
        g=lambda t: [math.sin(t)],
        initial_pressure=[INITIAL_PRESSURE],
    )
    try:
        states = problem.states(1, steps, scheme="semi-explicit", allow_unstable=True)
        state = deque(states, maxlen=1)[0]
    except poroelastic.ComputationError:  # it has blown up
        return math.inf
    solution = exact(omega, 1)
    return math.hypot(*(np.append(state.u, state.p) - solution)) / math.hypot(*solution)
