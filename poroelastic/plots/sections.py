"""The plane triangles on which a field is drawn: a 2D mesh itself, or a cut through a 3D one."""

from dataclasses import dataclass

import numpy as np

from poroelastic.meshes.elements import SIMPLICES
from poroelastic.meshes.geometry import measures

# With the corners below the plane listed first: for each count of them, the edges of a
# tetrahedron on which the corners of the triangles of its cut lie.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}
_STRETCH_BEYOND = 6


@dataclass(frozen=True, eq=False)
class Section:
    """Each point lies between two vertices of the mesh, and each triangle in one of its cells."""

    points: np.ndarray
    triangles: np.ndarray
    cells: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    axes: str = "xy"
    # The axis that a cut is normal to, and where.
    plane: tuple[str, float] | None = None

    def at_points(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values that are given at the vertices of the mesh."""
        return _between(values, self.ends, self.weights)

    @property
    def area(self) -> float:
        return float(np.abs(measures(self.points, self.triangles, 2)).sum())

    @property
    def true_aspect(self) -> float:
        width, height = np.ptp(self.points, axis=0)
        return float(height / width)

    @property
    def aspect(self) -> float:
        """Height over width as drawn. A sliver is stretched, so that something can be seen."""
        if 1 / _STRETCH_BEYOND <= self.true_aspect <= _STRETCH_BEYOND / 2:
            return self.true_aspect
        return 1 / 4 if self.true_aspect < 1 else 2.5


def section(points: np.ndarray, cells: np.ndarray, cell_type: str) -> Section:
    if points.shape[1] == 2:
        triangles, owners = _simplices(cells, np.arange(len(cells)), cell_type)
        ends = np.repeat(np.arange(len(points)), 2).reshape(-1, 2)
        return Section(points, triangles, owners, ends, np.zeros(len(points)))
    # A vertical cut shows the layers, and the longer of the two shows more.
    spread = np.ptp(points, axis=0)
    normal = 0 if spread[1] > 1.5 * spread[0] else 1
    heights = points[cells, normal]
    level = points[:, normal].min() + spread[normal] / 2
    if abs(level) < 0.01 * spread[normal]:
        level = 0.0  # only the facets keep a round body from being centred
    if not ((heights.min(axis=1) <= level) & (level < heights.max(axis=1))).any():
        centres = heights.mean(axis=1)  # the middle is a gap between two bodies
        level = centres[np.abs(centres - level).argmin()]
    middle = _cut(points, cells, cell_type, normal, level)
    # A part of a symmetric body, such as an octant, shows the most on its plane of symmetry.
    if abs(heights.min()) < 1e-9 * spread[normal]:
        face = _cut(points, cells, cell_type, normal, 1e-9 * spread[normal])
        if face.area > 1.2 * middle.area:
            return face
    return middle


def _simplices(cells: np.ndarray, chosen: np.ndarray, cell_type: str) -> tuple[np.ndarray, ...]:
    """The simplices that fill the chosen cells, and the cell of each."""
    local = np.array(SIMPLICES[cell_type])
    return cells[chosen][:, local].reshape(-1, local.shape[1]), np.repeat(chosen, len(local))


def _between(values: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    first, second = values[ends[:, 0]], values[ends[:, 1]]
    return first + (weights * (second - first).T).T


def _cut(
    points: np.ndarray, cells: np.ndarray, cell_type: str, normal: int, level: float
) -> Section:
    height = points[:, normal] - level
    # Vertices on the plane count as below it, so a facet in the plane is drawn exactly once.
    above = height > 0
    crossed = np.flatnonzero(above[cells].any(axis=1) & ~above[cells].all(axis=1))
    tetrahedra, owners = _simplices(cells, crossed, cell_type)
    tetrahedra = np.take_along_axis(tetrahedra, np.argsort(above[tetrahedra], axis=1), axis=1)
    below = (~above[tetrahedra]).sum(axis=1)
    ends = np.concatenate(
        [tetrahedra[below == n][:, cut].reshape(-1, 2) for n, cut in _CUTS.items()]
    )
    owners = np.concatenate([owners[below == n].repeat(len(cut)) for n, cut in _CUTS.items()])
    weights = height[ends[:, 0]] / (height[ends[:, 0]] - height[ends[:, 1]])
    plane_points = np.delete(_between(points, ends, weights), normal, axis=1)
    triangles = np.arange(len(ends)).reshape(-1, 3)
    areas = np.abs(measures(plane_points, triangles, 2))
    visible = areas > 1e-12 * areas.max()
    return Section(
        plane_points,
        triangles[visible],
        owners[visible],
        ends,
        weights,
        "xyz".replace("xyz"[normal], ""),
        ("xyz"[normal], 0.0 if abs(level) < 1e-8 * np.ptp(height) else float(level)),
    )
