"""What one column's residuals tell of noise with a memory, and the errors that such noise causes.

The noise is white noise plus a drift, whose correlation decays as exp(-distance / length). A short
record cannot tell the length, and the fit has absorbed much of the drift, so no single estimate
will do. Each of a set of candidates is weighed by its restricted likelihood, which allows for
what the fit absorbs, and an error is half the range that holds 95% over all of them.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import ndtr, softmax, stdtr

#: The share of a normal distribution that lies over two deviations above its mean.
TAIL = float(ndtr(-2))
#: Of the drift, in mean intervals between readings, with the odds of each. No record can rule out
#: a drift that is longer than itself, so the longest has low odds, or it would decide every error.
_LENGTHS = {1: 1, 3: 2, 8: 3, 18: 4, 36: 8, 150: 1}
#: The drift's share of the variance, with the odds of each. Chance easily feigns a faint drift.
_SHARES = {1.0: 1, 0.8: 0.4, 0.4: 0.05}
#: Of the largest prediction: above it, the noise grows with the reading. The first is constant.
_FLOORS = (1e3, 0.2, 0.01)
#: White noise starts with an even chance. If the residuals raise that to this, it is taken as fact.
_WHITE = 0.6
#: A longer record is averaged in blocks, so that the lengths reach across it.
_MOST_BLOCKS = 500

# Distance is counted in readings or in time, which differ where the intervals grow.
_DRIFTS = [(0, 1e-9, 0.0), *itertools.product((0, 1), _LENGTHS, _SHARES)]
_CLOCK, _LENGTH, _SHARE, _FLOOR = np.array([(*d, floor) for d in _DRIFTS for floor in _FLOORS]).T
_ODDS = np.array(
    [_LENGTHS.get(a, 0) * _SHARES.get(b, 0) for a, b in zip(_LENGTH, _SHARE, strict=True)]
)
_PRIOR = np.where(_ODDS, _ODDS / _ODDS.sum(), 1 / len(_FLOORS)) / 2


@dataclass(frozen=True, eq=False)
class Candidates:
    """The log-likelihood of each, and the covariance of the variables from this column."""

    likelihoods: np.ndarray
    covariances: np.ndarray
    freedom: int
    #: Whether the readings were averaged in blocks, which may hide a short memory.
    averaged: bool

    def has_memory(self, chances: np.ndarray) -> bool:
        return self.averaged or bool(chances[_ODDS > 0].any())

    def covariance(self, chances: np.ndarray) -> np.ndarray:
        """Two of its standard errors leave `TAIL` on each side, in the mixture of Student's t."""
        mean = np.tensordot(chances, self.covariances, 1)
        spreads = np.sqrt(np.maximum(np.einsum("cii->ic", self.covariances), 1e-300))
        low, high = 2 * spreads.min(axis=1), 14 * spreads.max(axis=1)
        for _ in range(12):
            middle = np.sqrt(low * high)
            short = stdtr(self.freedom, -middle[:, None] / spreads) @ chances > TAIL
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        factors = high / 2 / np.sqrt(np.maximum(mean.diagonal(), 1e-300))
        return mean * np.outer(factors, factors)


def candidates(
    times: np.ndarray,
    predictions: np.ndarray,
    residuals: np.ndarray,
    derivatives: np.ndarray,
    influence: np.ndarray,
) -> Candidates | None:
    """All have a row for each reading. None if the residuals are too few, or only rounding.

    `influence` is the change of the variables for each unit of a reading's noise.
    """
    length = -(-len(times) // _MOST_BLOCKS)
    starts = np.arange(0, len(times) - length + 1, length)
    counts = np.diff(starts, append=len(times))[:, None]
    table = np.column_stack([times, np.abs(predictions), residuals, derivatives])
    means, influence = np.add.reduceat(table, starts) / counts, np.add.reduceat(influence, starts)
    times, sizes, residuals = means[:, :3].T
    left, values, _ = np.linalg.svd(means[:, 3:], False)
    absorbed = left[:, values > 1e-6 * values.max(initial=0)]
    residuals = residuals - absorbed @ (absorbed.T @ residuals)
    freedom = len(times) - absorbed.shape[1]
    if freedom < 3 or np.abs(residuals).max() <= max(1e-8 * np.abs(means[:, 2]).max(), 1e-100):
        return None

    shapes = np.hypot(sizes / (sizes.max() or 1), _FLOOR[:, None])[..., None]
    drift = _Drift(times)
    scaled = np.column_stack([absorbed, residuals]) / shapes
    inverted, determinants = drift.solve(scaled)
    # The last pivot is the weighted sum of the squares that no fit can absorb.
    pivots = np.abs(np.einsum("cii->ci", np.linalg.cholesky(scaled.mT @ inverted))) ** 2
    determinants += 2 * np.log(shapes).sum(axis=(1, 2)) + np.log(pivots[:, :-1]).sum(axis=1)
    spread = influence * shapes
    return Candidates(
        -(determinants + freedom * np.log(pivots[:, -1])) / 2,
        spread.mT @ drift.multiply(spread) * (pivots[:, -1] / freedom)[:, None, None],
        freedom,
        length > 1,
    )


def chances(columns: Sequence[Candidates]) -> np.ndarray:
    """Of each candidate in each column. A column that says little takes after the others."""
    likelihoods = np.array([column.likelihoods for column in columns])
    found = np.zeros_like(likelihoods)
    for _ in range(5):
        others = np.maximum(found.sum(axis=0) - found, 0)
        found = softmax(likelihoods + np.log(_PRIOR + others), axis=1)
    found[np.outer(found @ (_ODDS == 0) > _WHITE, _ODDS > 0)] = 0
    return found / found.sum(axis=1, keepdims=True)


class _Drift:
    """The correlations K = (1 - share) I + share Q⁻¹ of all candidates, where Q is tridiagonal.

    Arrays have the candidate first, then the reading. The candidates form one long system.
    """

    def __init__(self, times: np.ndarray) -> None:
        gaps = np.diff(times)
        gaps = np.maximum(gaps / (gaps.mean() or 1), 1e-3)
        kept = np.exp(-np.where(_CLOCK[:, None], gaps, 1) / _LENGTH[:, None])
        kept = np.pad(kept, ((0, 0), (0, 1)))
        self._fresh = 1 - kept**2
        self._beside = -kept / self._fresh
        self._diagonal = 1 / self._fresh + np.roll(kept**2 / self._fresh, 1, axis=1)

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        share = _SHARE[:, None, None]
        return (1 - share) * vectors + share * _solve(self._diagonal, self._beside, vectors)[0]

    def solve(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """K⁻¹ = (share I + (1 - share) Q)⁻¹ Q, and the logarithm of K's determinant."""
        beside, share = self._beside[..., None], _SHARE[:, None]
        right = self._diagonal[..., None] * vectors + beside * np.roll(vectors, -1, axis=1)
        right += np.roll(beside * vectors, 1, axis=1)
        matrix = share + (1 - share) * self._diagonal, (1 - share) * self._beside
        solution, pivots = _solve(*matrix, right)
        return solution, np.log(pivots * self._fresh).sum(axis=1)


def _solve(
    diagonal: np.ndarray, beside: np.ndarray, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The solution and the pivots."""
    pivots, factors, _ = dpttrf(diagonal.ravel(), beside.ravel()[:-1])
    solution, _ = dpttrs(pivots, factors, right.reshape(diagonal.size, -1))
    return solution.reshape(right.shape), pivots.reshape(diagonal.shape)
