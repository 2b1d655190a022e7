"""Points that lie close to each other."""

import numpy as np


def nearest(
    points: np.ndarray, queries: np.ndarray, reach: float, k: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices of the k points nearest to each query; infinite beyond `reach`."""
    from scipy.spatial import KDTree

    # Firedrake's kernels make the processor flush subnormal numbers to zero. SciPy then never
    # finishes splitting a set of points at the coordinate 0, so keep clear of it.
    origin = points.min() - np.ptp(points) if len(points) else 0
    return KDTree(points - origin).query(queries - origin, k, distance_upper_bound=reach)
