"""What the derivatives at a point tell: the way on, and what the data leave open."""

import numpy as np
from scipy.optimize import lsq_linear

from poroelastic.fitting.precision import Precision

#: Of a variable: as far as a linear model is believed.
REACH = 2.0


class Linearisation:
    """The residuals, their derivatives and the readings' sizes come weighted."""

    def __init__(
        self,
        residuals: np.ndarray,
        derivatives: np.ndarray,
        sizes: np.ndarray,
        precision: Precision,
    ) -> None:
        self.residuals = residuals
        lengths = np.linalg.norm(derivatives, axis=0)
        floor = precision.absolute_noise * np.linalg.norm(sizes)
        #: For each parameter, whether the readings depend on it.
        self.felt = lengths > floor
        # In these units, a direction with a singular value under 1 is lost in the noise.
        self._noise = precision.relative_noise * lengths + floor / 2
        left, values, right = np.linalg.svd(derivatives * self.felt / self._noise, False)
        known = values > 1
        #: Orthonormal columns: the changes of the residuals that the variables can bring about.
        self.patterns = left[:, known]
        self._values, self._right, self.rank = values[known], right[known], int(known.sum())
        self._unknown = right[~known]
        self._freedom = max(len(residuals) - self.rank, 1)
        #: Without the directions that are noise.
        self.jacobian = (self.patterns * self._values) @ self._right * self._noise * self.felt
        #: The change of the variables for each unit of each residual, which has a row.
        self.influence = (self.patterns / self._values) @ self._right / self._noise
        self.leverage = np.sum(self.patterns**2, axis=1)

    @property
    def damped_jacobian(self) -> np.ndarray:
        """With rows that hold the open directions still. Their residuals are 0."""
        damping = 1e-7 * np.linalg.norm(self.jacobian) or 1.0
        return np.vstack([self.jacobian, damping * np.eye(len(self.felt))])

    def next_step(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, float]:
        """The Gauss–Newton step within these bounds, and its length in standard errors."""
        size = np.linalg.norm(self.residuals)
        if not size:
            return np.zeros(len(low)), 0.0
        bounds = np.maximum(low, -REACH), np.minimum(high, REACH)
        right = np.append(-self.residuals, np.zeros(len(low)))
        step = lsq_linear(self.damped_jacobian / size, right / size, bounds, "bvls", tol=1e-14).x
        gain = 1 - np.sum((self.residuals + self.jacobian @ step) ** 2) / size**2
        return step, float(np.sqrt(max(gain, 0) * self._freedom))

    def vaguest_directions(self, more: int) -> np.ndarray:
        """The changes of the variables that the readings do not feel, and `more` that they do.

        The largest entry of each is 1.
        """
        directions = np.vstack([self._unknown, self._right[::-1][:more]]) / self._noise
        return directions / np.abs(directions).max(axis=1, keepdims=True)

    @property
    def entangled(self) -> np.ndarray:
        """For each two parameters, whether a change of one can make up for the other's."""
        return (np.abs(self._unknown.T @ self._unknown) > 1e-3) & np.outer(self.felt, self.felt)

    def correlation(self, covariance: np.ndarray) -> np.ndarray:
        """Parameters that can make up for each other have the correlation of that direction."""
        open_ones = self.entangled.diagonal() | ~self.felt
        covariance = covariance * np.outer(~open_ones, ~open_ones)
        covariance += self._unknown.T @ self._unknown * self.entangled
        spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
        correlation = np.clip(covariance / spread / spread[:, None], -1, 1)
        np.fill_diagonal(correlation, 1)
        return (correlation + correlation.T) / 2
