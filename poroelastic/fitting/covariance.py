"""The covariance of a fit's variables, for noise that may vary, drift, or be shared by columns."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from poroelastic.fitting import noise
from poroelastic.fitting.linearisation import Linearisation
from poroelastic.fitting.measurements import Column
from poroelastic.fitting.weights import Weights

#: With fewer degrees of freedom, single residuals say too little about their own variance.
_ENOUGH_FOR_SINGLE_VARIANCES = 20
#: Of the mean leverage. A reading with less is matched whatever the values, as a zero at t = 0 is.
_IDLE = 1e-3
#: A memory that widens an error by less than this factor is within the scatter of white noise.
_SLIGHT = 1.25


def covariance(
    linear: Linearisation, columns: Sequence[Column], weights: Weights, predictions: np.ndarray
) -> np.ndarray | None:
    """None if no uncertainty is given, and no reading is left over to tell the noise."""
    influence, telling = linear.influence, linear.leverage > _IDLE * linear.leverage.mean()
    spare = int(telling.sum()) - linear.rank
    if not linear.rank:
        return np.zeros((influence.shape[1],) * 2)
    if spare < 1:
        known = weights.given[telling].all()
        return influence[weights.given].T @ influence[weights.given] if known else None
    estimated = influence * _deviations(linear, telling)
    independent = np.where(weights.given[:, None], influence, estimated)
    found = independent.T @ independent
    # A given uncertainty says nothing of a memory, so that is judged by the residuals alone.
    drifting = _with_memory(linear, columns, weights.parts, predictions, estimated)
    least = np.maximum(found.diagonal(), _SLIGHT**2 * np.sum(estimated**2, axis=0))
    if (drifting.diagonal() > least).any():
        found = _widened(drifting, found.diagonal())
    return _widened(found, found.diagonal() * _sharing(linear, columns, weights.parts))


def _widened(matrix: np.ndarray, least: np.ndarray) -> np.ndarray:
    """With the same correlations, and with variances of no less than these."""
    factors = np.sqrt(np.maximum(least / np.maximum(matrix.diagonal(), 1e-300), 1))
    return matrix * np.outer(factors, factors)


def _deviations(linear: Linearisation, telling: np.ndarray) -> np.ndarray:
    """Of each reading's noise if that is independent, widened for each variable by Student's t.

    Each residual stands for its own variance, with the correction for its leverage (HC3), so that
    the errors hold whether the noise is constant or grows with the reading. A few readings may then
    carry most of a variance. Satterthwaite's formula gives the degrees of freedom.
    """
    squares, leverage = linear.residuals**2, linear.leverage
    spare = int(telling.sum()) - linear.rank
    pooled = squares[telling].sum() / spare
    if spare < _ENOUGH_FOR_SINGLE_VARIANCES:
        return np.sqrt(pooled) * stdtrit(spare, 1 - noise.TAIL) / 2
    own = squares / np.maximum(1 - leverage, 0.1) ** 2
    variances = np.where(leverage < 0.5, own, np.maximum(own, pooled))[:, None]
    shares = linear.influence**2 * variances
    fractions = shares / np.maximum(shares.sum(axis=0), 1e-300)
    # A squared residual's square is 3 σ⁴.
    return np.sqrt(variances) * (1 + 1.3 * np.sum(fractions**2, axis=0) / 3)


def _with_memory(
    linear: Linearisation,
    columns: Sequence[Column],
    parts: Sequence[np.ndarray],
    predictions: np.ndarray,
    independent: np.ndarray,
) -> np.ndarray:
    """A column whose noise is white, or that is too short to tell, keeps its `independent` rows."""
    rows = predictions, linear.residuals, linear.patterns, linear.influence
    shares = [independent[part].T @ independent[part] for part in parts]
    judged = {
        k: found
        for k, part in enumerate(parts)
        if (found := noise.candidates(columns[k].times, *(each[part] for each in rows)))
    }
    for k, chances in zip(judged, noise.chances([*judged.values()]) if judged else (), strict=True):
        if judged[k].has_memory(chances):
            shares[k] = judged[k].covariance(chances)
    return np.sum(shares, axis=0)


def _sharing(
    linear: Linearisation, columns: Sequence[Column], parts: Sequence[np.ndarray]
) -> np.ndarray | float:
    """The factor on each variance from noise that columns share, as from one barometer.

    The changes from reading to reading tell that, even where the noise drifts.
    """
    times = np.unique(np.concatenate([column.times for column in columns]))
    changes = np.zeros((len(columns), len(times)))
    influence = np.zeros((*changes.shape, linear.influence.shape[1]))
    for k, (column, part) in enumerate(zip(columns, parts, strict=True)):
        at = times.searchsorted(column.times)
        changes[k, at[1:]] = np.diff(linear.residuals[part])
        influence[k, at] = linear.influence[part] * np.sqrt(np.mean(linear.residuals[part] ** 2))
    changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-300)
    alike = changes @ changes.T
    # Only what exceeds three times the scatter that chance would give.
    shared = np.where(alike**2 > 9 * changes**2 @ changes.T**2, alike, 0)
    np.fill_diagonal(shared, 1)
    together = np.sum(influence * np.tensordot(shared, influence, 1), axis=(0, 1))
    return together / np.maximum(np.sum(influence**2, axis=(0, 1)), 1e-300)
