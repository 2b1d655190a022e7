"""Functions of position that are made from samples: along a line, on a grid, or scattered."""

import abc
import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from poroelastic.expressions.tree import Array


def digest(*arrays: ArrayLike) -> str:
    """It goes into an operation's name, and so into the text that checkpoints compare."""
    content = hashlib.sha256()
    for array in arrays:
        content.update((np.asarray(array, float) + 0.0).astype("<f8").tobytes())
    return content.hexdigest()[:12]


def held(knots: Array, levels: Array) -> tuple[Array, Array]:
    """The corners of the staircase on which each level lasts until the next knot."""
    changes = np.flatnonzero(levels[1:] != levels[:-1]) + 1
    corners = np.concatenate([knots[:1], np.repeat(knots[changes], 2), knots[-1:]])
    return corners, np.repeat(levels[np.append(0, changes)], 2)


class Polyline:
    """Linear between sorted knots, and constant beyond. A repeated knot is a jump."""

    def __init__(self, knots: Array, levels: Array) -> None:
        # Mirrored, so that a step that ends on a jump still has the value from before the jump.
        self._knots, self._levels = -knots[::-1], levels[::-1].copy()

    def __call__(self, at: Array | float) -> Array:
        return np.asarray(np.interp(-at, self._knots, self._levels))


class Sampled(abc.ABC):
    """Takes one argument for each coordinate. `reach` is how far beyond its box it is trusted."""

    def __init__(self, points: Array, spacing: ArrayLike, name: str) -> None:
        self.low, self.high, self.digest = points.min(axis=0), points.max(axis=0), name
        extent = self.high - self.low
        reach = np.clip(spacing, 0.1 * extent, 0.5 * extent) * (1 + 1e-9)
        self.reach = np.where(extent > 0, reach, 0.5 * extent.max() or np.inf)

    def __call__(self, *coordinates: Array | float) -> Array:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        return self._at(points.reshape(-1, len(coordinates))).reshape(points.shape[:-1])

    @property
    def is_flat(self) -> bool:
        """Whether the last coordinate is 0 throughout, as programs write the z of a plane."""
        return bool(self.low[-1] == self.high[-1] == 0)

    def distance_if_far(self, points: Array) -> Array:
        """The distance from the box of the samples, or 0 if that is within reach."""
        beyond = np.abs(points - points.clip(self.low, self.high))
        return np.linalg.norm(beyond, axis=1) * (beyond > self.reach).any(axis=1)

    @abc.abstractmethod
    def _at(self, points: Array) -> Array: ...


class Log(Sampled):
    def __init__(self, knots: Array, levels: Array) -> None:
        super().__init__(knots[:, None], _spacing(knots), digest(knots, levels))
        self._line = Polyline(knots, levels)

    def _at(self, points: Array) -> Array:
        return self._line(points[:, 0])


class Layers(Log):
    """Counts the layers along a line: the whole part of its value is the layer's number."""

    def __init__(self, borders: Array, levels: Array) -> None:
        super().__init__(borders, np.append(np.arange(len(levels)), len(levels) - 0.5))
        self.digest, self._levels = digest(borders, levels), levels

    def level(self, number: Array | float) -> Array:
        return self._levels[np.nan_to_num(number).clip(0, len(self._levels) - 1).astype(int)]


class Grid(Sampled):
    """Linear along each axis, and constant beyond the outer lines."""

    def __init__(self, ticks: Sequence[Array], values: Array) -> None:
        from scipy.interpolate import RegularGridInterpolator

        corners = np.array([[line[end] for line in ticks] for end in (0, -1)])
        super().__init__(corners, [_spacing(line) for line in ticks], digest(*ticks, values))
        self._axes = [axis for axis, line in enumerate(ticks) if len(line) > 1]
        self._grid = RegularGridInterpolator([ticks[i] for i in self._axes], values.squeeze())

    def _at(self, points: Array) -> Array:
        return self._grid(points.clip(self.low, self.high)[:, self._axes])


class Scattered(Sampled):
    """The value of the nearest sample."""

    def __init__(self, points: Array, values: Array) -> None:
        from scipy.spatial import KDTree

        spacing = np.ptp(points, axis=0) / len(points) ** (1 / points.shape[1])
        super().__init__(points, spacing, digest(points, values))
        self._tree, self._values = KDTree(points, balanced_tree=False), values

    def _at(self, points: Array) -> Array:
        return self._values[self._tree.query(points)[1]]


def _spacing(line: Array) -> float:
    return float(np.median(np.diff(line))) if len(line) > 1 else 0.0
