"""Whether the cost rises away from the minimum as its derivatives there promise.

At the end of a long flat valley, the derivatives see only the wall.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from poroelastic.fitting.linearisation import REACH
from poroelastic.fitting.search import Search

#: In the variables: the first look goes at least so far, and four standard errors.
_FIRST = 0.25
#: In the variables: a direction with a greater error is looked along, beside the weakest.
_WEAK = 0.03
#: Of the promised rise, in standard errors: so much confirms it.
_CONFIRMING = 0.75
#: Runs at one distance, to find the valley's floor.
_MOST_RUNS = 3


@dataclass(frozen=True, eq=False)
class Valley:
    """Along `direction` from the best point, the cost stays within two errors for `length`."""

    direction: np.ndarray
    #: The standard error along it, by the derivatives.
    error: float
    #: Infinite if no end was found.
    length: float
    #: The furthest variables that were seen to match as well.
    rival: np.ndarray

    @property
    def is_open(self) -> bool:
        """A factor of two off, where the derivatives promised four errors or more."""
        return self.length > max(np.log(2), 4 * self.error)


def valleys(search: Search, covariance: np.ndarray) -> Iterator[Valley]:
    """Those of the weak directions that are longer than the standard errors say."""
    variances, axes = np.linalg.eigh(covariance)
    rank = search.linearisation().rank
    errors, axes = np.sqrt(np.abs(variances[::-1][:rank])), axes.T[::-1][:rank]
    for k, (error, axis) in enumerate(zip(errors, axes, strict=True)):
        if error > (_WEAK if k else 0):
            others = np.delete(axes, k, axis=0)
            sides = (_follow(search, sign * axis, others, error) for sign in (1, -1))
            if found := [side for side in sides if side]:
                yield max(found, key=lambda side: side.length)


def _follow(
    search: Search, direction: np.ndarray, others: np.ndarray, error: float
) -> Valley | None:
    """Double the distance until the cost has risen as it would in two standard errors."""
    floor = _Floor(search, direction, others, error)
    distance, rival = min(max(4 * error, _FIRST), REACH), search.best.variables
    last, last_rise = 0.0, 0.0
    while last < REACH:
        rise, variables = floor.at(distance)
        if not last and rise > min(4.0, distance / error) * _CONFIRMING:
            return None
        if rise > 2:
            share = (2 - last_rise) / (rise - last_rise)
            return Valley(direction, error, last + share * (distance - last), rival)
        last, last_rise, rival, distance = distance, rise, variables, min(2 * distance, REACH)
    return Valley(direction, error, np.inf, rival)


class _Floor:
    """The least cost at each distance along a direction, with the other directions free."""

    def __init__(
        self, search: Search, direction: np.ndarray, others: np.ndarray, error: float
    ) -> None:
        linear = search.linearisation()
        self._search, self._others, self._least = search, others, np.sum(linear.residuals**2)
        self._slopes = linear.jacobian @ others.T
        self._heading = direction + self._correction(linear.jacobian @ direction)
        #: The rise of the cost in one standard error.
        self._unit = np.sum((error * linear.jacobian @ self._heading) ** 2)

    def at(self, distance: float) -> tuple[float, np.ndarray]:
        """Its rise in standard errors, and its variables. A run that fails is a wall."""
        start, lowest = self._search.best.variables, np.inf
        variables = found = start + distance * self._heading
        for _ in range(_MOST_RUNS):
            residuals = self._search.residuals_at(variables)
            if residuals is None or (rise := self._rise(residuals)) >= lowest:
                break
            lowest, found = rise, variables
            shift = self._correction(residuals)
            hoped = self._rise(residuals + self._slopes @ (self._others @ shift))
            if rise < 1 or hoped > min(0.9 * rise, 8):
                break
            variables = variables + shift
        self._heading = (found - start) / distance
        return lowest, found

    def _correction(self, residuals: np.ndarray) -> np.ndarray:
        return -np.linalg.lstsq(self._slopes, residuals)[0] @ self._others

    def _rise(self, residuals: np.ndarray) -> float:
        return float(np.sqrt(max(np.sum(residuals**2) - self._least, 0) / self._unit))
