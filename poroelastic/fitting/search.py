"""SciPy's least squares over the runs of a case."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from poroelastic.errors import ComputationError, InputError
from poroelastic.fitting.histories import Histories
from poroelastic.fitting.linearisation import Linearisation
from poroelastic.fitting.measurements import Column
from poroelastic.fitting.parameters import Parameter, settings
from poroelastic.fitting.precision import FINE, ROUGH, Precision
from poroelastic.fitting.trials import Trials
from poroelastic.fitting.weights import POOR, Weights, mean_size

#: In the variables: how far automatic steps stay good.
_NEAR = 0.25
#: In standard errors, and in the variables: a search that gets no further has still arrived.
_CLOSE_ENOUGH = 0.5, 1e-4
#: In the variables: how far to look along a direction that the readings do not feel.
_STRIDES = 1.5 * np.arange(1, 7)
#: With a poor match: how many searches start from far points, and the trials that each may make.
_FRESH_STARTS, _TRIALS_OF_A_START = 2, 8
#: Of the cost: a far point must be below this to be taken.
_BETTER = 0.95
#: Of points, apart from the runs for their derivatives.
MOST_TRIALS = 100
_MOST_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Point:
    variables: np.ndarray
    histories: Histories
    predictions: np.ndarray
    precision: Precision
    #: The variables for which its steps were chosen.
    steps_from: np.ndarray


@dataclass(frozen=True, eq=False)
class _Derivatives:
    at: Point
    #: Of the predictions, by the variables.
    matrix: np.ndarray


class _Ended(Exception):
    """Leaves SciPy's loop, whose own tests do not know the standard errors."""


class Search:
    """`first` is a rough run of the guess.

    `improved` gets each better point, and `failed` the variables and the error of a trial.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        trials: Trials,
        columns: Sequence[Column],
        weights: Weights,
        first: Histories,
        improved: Callable[[Point], None],
        failed: Callable[[np.ndarray, Exception], None],
    ) -> None:
        self._parameters, self._trials, self._columns = parameters, trials, columns
        self._weights = weights
        self._improved, self._failed = improved, failed
        self._low, self._high = np.array([parameter.bounds for parameter in parameters]).T
        self._deviations = weights.first_deviations()
        guess = np.zeros(len(parameters))
        self.best = self._latest = Point(guess, first, first.predictions(columns), ROUGH, guess)
        self._derivatives: _Derivatives | None = None
        self._left = MOST_TRIALS

    def converge(self) -> bool:
        """Search with rough runs, and then with exact ones until the weights and steps settle."""
        for _ in range(_MOST_ROUNDS):
            self._descend()
            if not self._look_further():
                break
        self._reweigh()
        for remaining in reversed(range(_MOST_ROUNDS)):
            if self._needs_new_steps():
                if (fresh := self._try(self.best.variables, FINE)) is None:
                    return False
                self._accept(fresh)
            self._descend()
            if not remaining or not self.has_derivatives or self.exhausted:
                break
            if not self._reweigh() and not self._needs_new_steps():
                break
        return self.has_derivatives and self._within(*_CLOSE_ENOUGH)

    @property
    def exhausted(self) -> bool:
        return self._left <= 0

    @property
    def has_derivatives(self) -> bool:
        """At the best point, or so near that it makes no difference."""
        at = self._derivatives.at if self._derivatives else None
        if at is None or at.precision is not self.best.precision:
            return False
        return _distance(at.variables, self.best) < at.precision.reach

    def linearisation(self) -> Linearisation:
        assert self._derivatives is not None
        derivatives = self._derivatives.matrix / self._deviations[:, None]
        sizes = self._weights.sizes / self._deviations
        return Linearisation(self._residuals(self.best), derivatives, sizes, self.best.precision)

    def next_step(self) -> tuple[np.ndarray, float]:
        here = self.best.variables
        return self.linearisation().next_step(self._low - here, self._high - here)

    def residuals_at(self, variables: np.ndarray) -> np.ndarray | None:
        """With the best point's steps and weights. None beyond a range, or if the run fails."""
        point = self._try(variables, self.best.precision, True) if self._allows(variables) else None
        return self._residuals(point) if point else None

    def _within(self, errors: float, change: float) -> bool:
        step, length = self.next_step()
        return length < errors or np.abs(step).max() < change

    def _needs_new_steps(self) -> bool:
        far = _distance(self.best.steps_from, self.best) > _NEAR
        return self.best.precision is ROUGH or (far and self._trials.automatic)

    def _reweigh(self) -> bool:
        """Returns whether the columns' weights have changed much against each other."""
        deviations = self._weights.deviations(self.best.predictions, len(self._low))
        changes, self._deviations = deviations / self._deviations, deviations
        return bool(changes.max() > 1.1 * changes.min())

    def _descend(self) -> None:
        # SciPy's first radius is the size of the start, which this shift makes 1 in each variable.
        shift, padding = 1 - self.best.variables, np.zeros(len(self._low))
        precision = self.best.precision

        def residuals(shifted: np.ndarray) -> np.ndarray:
            point: Point | None = self.best
            if (distance := _distance(shifted - shift, self.best)) > 1e-9:
                if self.exhausted:
                    raise _Ended
                self._left -= 1
                point = self._try(shifted - shift, precision, replay=distance < _NEAR)
            if point is None:  # SciPy then tries a shorter step
                return np.full(len(self._deviations) + len(padding), np.nan)
            self._latest = point
            return np.append(self._residuals(point), padding)

        def jacobian(_: np.ndarray) -> np.ndarray:
            """SciPy asks for it at each point that it accepts, which is the latest."""
            if self._latest is not self.best:
                self._accept(self._latest)
            if not self.has_derivatives:
                self._derivatives = _Derivatives(self.best, self._differences())
            if self._within(precision.close, precision.negligible):
                raise _Ended
            return self.linearisation().damped_jacobian

        bounds = self._low + shift, self._high + shift
        tests = {"xtol": precision.negligible / 2, "ftol": None, "gtol": None}
        with suppress(_Ended):
            least_squares(residuals, 1 + padding, jacobian, bounds, x_scale=1.0, **tests)

    def _look_further(self) -> bool:
        """Look far along the directions that the readings feel least. Returns whether that paid.

        A guess that drains long before the first reading has no slope to follow, and one that the
        mesh cannot resolve may lie in a false valley, with a poor match.
        """
        if not self.has_derivatives:
            return False
        start, weights = self.best, self._weights
        poor = mean_size((start.predictions - weights.readings) / weights.sizes) > POOR
        directions = self.linearisation().vaguest_directions(2 if poor else 0)
        far: list[Point] = []
        for direction in (sign * each for each in directions for sign in (1, -1)):
            for k, variables in enumerate(start.variables + np.outer(_STRIDES, direction)):
                point = self._try(variables, ROUGH) if self._allows(variables) else None
                change = self._cost(point) / (self._cost(self.best) or 1) if point else np.inf
                if point and poor and k == 2:
                    far.append(point)
                if point and change < _BETTER:
                    self._accept(point)
                elif change > 1.05 and not (poor and k < 2 and self.best is start):
                    break
            if self.best is not start:
                return True
        return any(map(self._start_afresh, sorted(far, key=self._cost)[:_FRESH_STARTS]))

    def _start_afresh(self, point: Point) -> bool:
        """Descend from a worse point, and keep the outcome only if it is better."""
        other = copy.copy(self)
        other.best, other._improved, other._left = point, lambda _: None, _TRIALS_OF_A_START
        other._descend()
        if better := self._cost(other.best) < _BETTER * self._cost(self.best):
            self._accept(other.best)
        return better

    def _differences(self) -> np.ndarray:
        best, columns = self.best, []
        for direction in np.eye(len(self._low)):
            for difference in best.precision.difference, -best.precision.difference:
                variables = best.variables + difference * direction
                if self._allows(variables) and (
                    point := self._try(variables, best.precision, True)
                ):
                    columns.append((point.predictions - best.predictions) / difference)
                    break
            else:
                raise _Ended
        return np.column_stack(columns)

    def _allows(self, variables: np.ndarray) -> bool:
        return bool((self._low <= variables).all() and (variables <= self._high).all())

    def _try(
        self, variables: np.ndarray, precision: Precision, replay: bool = False
    ) -> Point | None:
        variables = np.clip(variables, self._low, self._high)
        steps = self.best.histories.steps if replay else None
        try:
            histories = self._trials.run(settings(self._parameters, variables), precision, steps)
        except (InputError, ComputationError) as error:
            self._failed(variables, error)
            return None
        origin = self.best.steps_from if replay else variables
        return Point(variables, histories, histories.predictions(self._columns), precision, origin)

    def _accept(self, point: Point) -> None:
        self.best = point
        self._improved(point)

    def _cost(self, point: Point) -> float:
        return float(np.sum(self._residuals(point) ** 2))

    def _residuals(self, point: Point) -> np.ndarray:
        return (point.predictions - self._weights.readings) / self._deviations


def _distance(variables: np.ndarray, point: Point) -> float:
    return float(np.abs(variables - point.variables).max())
