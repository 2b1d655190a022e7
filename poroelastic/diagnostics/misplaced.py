"""How much fluid each cell takes up or gives off wrongly, because it is too thick.

Both estimates are held against the fluid that has really moved there. A pressure that the solid's
stress imposes varies within the cells too, but moves none.
"""

import numpy as np

from poroelastic.discretisation.cell_means import Fetch
from poroelastic.discretisation.nodes import chunks
from poroelastic.physics.formulations import ThreeField
from poroelastic.physics.model import Model

_TINY = 1e-150
#: In a cell that drains through one corner or face, the mean change is at most twice the standard
#: deviation, and the cell's even share of its corners' volumes is at least half its own.
_MARGIN = 2.0


class Continuous:
    """A linear pressure takes a drop across a cell at once, where the fluid needs time to follow.

    In a row of equal cells, a sudden drop moves S h/√12 times itself per area at once, which is S h
    times the pressure's standard deviation in the first cell. Lumping makes that S h/2. The error
    then fades within the time in which the pressure crosses the cell.
    """

    def __init__(
        self, model: Model, i: int, stores: np.ndarray, of_nodes: np.ndarray, inverses: np.ndarray
    ) -> None:
        domain, nodes = model.domain, model.fluid.nodes
        self._inverses = inverses
        self._fetch, self._shape = Fetch(nodes, nodes.of_cells.T.ravel()), nodes.of_cells.T.shape
        points, weights = domain.cell.quadrature(2)
        covariance = np.cov(points.T, aweights=weights, ddof=0)
        # A "slope" is the gradient in axes where its length is the standard deviation in the cell.
        self._whiten = np.linalg.cholesky(covariance).T
        self._slope = self._whiten @ domain.geometry.gradients(domain.cell.centre).T
        self._axes = np.linalg.inv(self._whiten).T
        lumped = 3.0 if model.case.model.monotone else 1.0
        # Of a slope, these give 12 c/h² with h measured along it, or a third of that.
        mobility = model.materials.networks[i].mobility.transpose(1, 2, 0)
        self._rates = np.empty_like(inverses)
        for cells in chunks(domain.size):
            across = np.tensordot(self._axes, inverses[..., cells], 1)
            flux = np.einsum("ikn,kjn->ijn", across, np.ascontiguousarray(mobility[..., cells]))
            self._rates[..., cells] = np.einsum("ikn,jkn->ijn", flux, across)
        self._rates /= lumped * np.maximum(model.materials.capacity(i), _TINY)
        self._at_once = np.sqrt(lumped) * stores
        valence = nodes.valence[:, 0]
        #: From a node's volume to each cell's share of it, and to its part of a mean pressure.
        self._per = 1 / valence, 1 / np.maximum(of_nodes * self._shape[0], _TINY)
        #: The slopes at the last look, and the part of them that has not yet crossed its cell.
        self._slopes = np.zeros((2, domain.dimension, domain.size))

    def __call__(
        self, change: np.ndarray, moved: np.ndarray, faint: float, elapsed: float, within: float
    ) -> np.ndarray:
        """What has changed since the last look, `elapsed` ago, did so `within` this time."""
        corners = self._at_corners(change)
        for cells in chunks(corners.shape[1]):
            seen, recent = self._slopes[..., cells]
            slope = self._slope @ corners[:, cells]
            new = slope - seen
            both = new + recent
            rate = np.einsum("ijn,in,jn->n", self._rates[..., cells], both, both)
            rate = np.maximum(rate / (np.einsum("in,in->n", both, both) + _TINY), _TINY)
            recent *= np.exp(-np.minimum(rate * elapsed, 50))
            rate *= -within
            recent += new * (np.expm1(rate) / rate)
            seen[:] = slope
        del corners
        slope, recent = self._slopes
        at_once = self._at_once * _length(recent)
        around, as_pressure = (self._at_corners(moved * per).sum(axis=0) for per in self._per)
        # A source or an exchange that varies smoothly fills the cells in nearly the right shape.
        at_once *= np.minimum(_length(slope) / np.maximum(as_pressure / _MARGIN, faint + _TINY), 1)
        return at_once * np.minimum(_MARGIN * around / (at_once + _TINY), 1) ** 2

    def memory(self) -> np.ndarray:
        """For each cell, as gradients, which no numbering of its corners changes."""
        gradients = np.empty((self._shape[1], *self._slopes.shape[:2]))
        for cells in chunks(len(gradients)):
            slopes = self._axes.T @ self._slopes[..., cells]
            gradients[cells] = np.einsum("skn,kjn->nsj", slopes, self._inverses[..., cells])
        return gradients

    def restore(self, gradients: np.ndarray) -> None:
        slopes = gradients @ np.linalg.inv(self._inverses.transpose(2, 0, 1)) @ self._whiten.T
        self._slopes[:] = slopes.transpose(1, 2, 0)

    def _at_corners(self, values: np.ndarray) -> np.ndarray:
        return self._fetch(values).reshape(self._shape)


class Mixed:
    """A constant pressure drains its cell in proportion to t, where a thin layer would as √t.

    Until the pressure has crossed the cell, the true volume is therefore about the geometric mean
    of the one that has moved and the one that the cell lags behind its facets. Later the error
    falls with that lag.
    """

    def __init__(self, model: Model, i: int, stores: np.ndarray, first: np.ndarray) -> None:
        formulation, nodes = model.fluid.formulation, model.fluid.nodes
        assert isinstance(formulation, ThreeField)
        self._stores, self._first = stores, first
        self._fetch, self._shape = Fetch(nodes, nodes.of_cells.T.ravel()), nodes.of_cells.T.shape
        # The error over the lag, as measured in columns under periodic loads.
        self._of_lag = 2.5 if model.domain.cell.simplex else 0.7
        # At t = 0 the facets have the prescribed pressures already, so a lag there counts.
        self._at_rest = np.zeros(len(stores))
        if model.case.model.initial_state == "steady":
            self._at_rest = self._lag(first)
        elif (weight := model.fluid.networks[i].weight) is not None:
            self._at_rest = -(formulation.arms.mean(axis=1) * weight).sum(axis=1)

    def __call__(
        self, change: np.ndarray, moved: np.ndarray, faint: float, elapsed: float, within: float
    ) -> np.ndarray:
        lag = np.abs(self._lag(self._first + change) - self._at_rest)
        volume = self._stores * lag
        volume = np.minimum(np.sqrt(volume * moved[: len(lag)]), self._of_lag * volume)
        return volume * np.minimum(lag / (faint + _TINY), 1)

    def memory(self) -> np.ndarray:
        return np.zeros((len(self._stores), 2, 0))

    def restore(self, gradients: np.ndarray) -> None:
        pass

    def _lag(self, p: np.ndarray) -> np.ndarray:
        values = self._fetch(p).reshape(self._shape)
        return values[0] - values[1:].mean(axis=0)


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("in,in->n", vectors, vectors))
