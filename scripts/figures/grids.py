"""Linear elements on the unit square's grid, as arrays of nodal values indexed [x, y, ...].

Each square is cut from its upper left to its lower right corner. A finer grid's space then holds
a coarser one's, so errors between them are exact and need no search for points.
"""

import time
from collections import deque
from typing import Any

import numpy as np

import poroelastic


def solve(example: str, settings: dict[str, Any]) -> dict[str, Any]:
    """u and p at the end, and the seconds from the assembled operators to there."""
    simulation = poroelastic.Simulation(poroelastic.example(example, settings))
    started = time.perf_counter()
    state = deque(simulation.states(), maxlen=1)[0]
    seconds = time.perf_counter() - started

    def gathered(function: Any) -> np.ndarray:
        return np.concatenate(function.comm.allgather(function.dat.data_ro))

    n = settings["mesh.cells"][0]
    i, j = np.rint(n * gathered(simulation.mesh.coordinates)).astype(int).T
    u, p = np.zeros((n + 1, n + 1, 2)), np.zeros((n + 1, n + 1))
    u[i, j], p[i, j] = gathered(state.displacement), gathered(state.pressure)
    return {"u": u, "p": p, "seconds": seconds}


def prolonged(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """The same function, on a grid with 2ᵏ times as many cells a side."""
    while len(values) < len(like):
        fine = np.empty((2 * len(values) - 1,) * 2 + values.shape[2:])
        fine[::2, ::2] = values
        fine[1::2, ::2] = (values[1:] + values[:-1]) / 2
        fine[::2, 1::2] = (values[:, 1:] + values[:, :-1]) / 2
        fine[1::2, 1::2] = (values[1:, :-1] + values[:-1, 1:]) / 2
        values = fine
    return values


def l2_norm(p: np.ndarray) -> float:
    corners = _corners(p)
    squares = (corners**2).sum(axis=0) + corners.sum(axis=0) ** 2
    return float(np.sqrt(squares.mean() / 12))


def energy_norm(u: np.ndarray, lame_lambda: float, shear_modulus: float) -> float:
    """√a(u, u)."""
    origin, along_x, along_y = _corners(u) * (len(u) - 1)
    # On the upper triangles both derivatives have the wrong sign, which the squares remove.
    dx, dy = along_x - origin, along_y - origin
    xx, yy, xy = dx[..., 0], dy[..., 1], (dx[..., 1] + dy[..., 0]) / 2
    density = 2 * shear_modulus * (xx**2 + yy**2 + 2 * xy**2) + lame_lambda * (xx + yy) ** 2
    return float(np.sqrt(density.mean()))


def _corners(v: np.ndarray) -> np.ndarray:
    """For every triangle, the values at its right angle and at the neighbours along x and y."""
    lower = v[:-1, :-1], v[1:, :-1], v[:-1, 1:]
    upper = v[1:, 1:], v[:-1, 1:], v[1:, :-1]
    return np.stack([lower, upper], axis=1)
