"""Lengths, areas, volumes and the orientation of cells."""

import numpy as np

from poroelastic.errors import InputError, point_text
from poroelastic.meshes.elements import CUBE, MIRROR

# A cell is degenerate if it is this much thinner than it is long: flat up to rounding.
_THINNEST = 1e-12
_GAUSS = 0.5 + (np.array(CUBE) - 0.5) / np.sqrt(3)


def _tangents(corners: np.ndarray, dimension: int, at: np.ndarray) -> list[np.ndarray]:
    """The columns of the Jacobian of each multilinear element, at one reference point."""
    cube = np.array(CUBE)[: 2**dimension, :dimension]
    factors = np.where(cube, at[:dimension], 1 - at[:dimension])
    return [
        np.einsum("k,nkd->nd", (2 * cube[:, i] - 1) * np.delete(factors, i, 1).prod(1), corners)
        for i in range(dimension)
    ]


def _spanned(edges: list[np.ndarray]) -> np.ndarray:
    """The measure that the edges span, with a sign if they span the whole space."""
    if len(edges) == 1:
        return np.linalg.norm(edges[0], axis=1)
    a, b = edges[:2]
    if a.shape[1] == 2:
        return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    if len(edges) == 2:
        return np.linalg.norm(np.cross(a, b), axis=1)
    return np.einsum("nd,nd->n", np.cross(a, b), edges[2])


def _from_first_corner(points: np.ndarray, elements: np.ndarray) -> np.ndarray:
    # Map coordinates are large beside a cell; products of them would lose its digits.
    return points[elements] - points[elements[:, :1]]


def _jacobians(corners: np.ndarray, dimension: int, places: np.ndarray) -> np.ndarray:
    """The Jacobian determinants, with one row for each place, or one in all for simplices."""
    if corners.shape[1] == dimension + 1:
        return _spanned([corners[:, i + 1] for i in range(dimension)])[None]
    return np.array([_spanned(_tangents(corners, dimension, at)) for at in places[: 2**dimension]])


def measures(points: np.ndarray, elements: np.ndarray, dimension: int) -> np.ndarray:
    """The length, area or volume of each element, given the elements' own dimension."""
    mean = _jacobians(_from_first_corner(points, elements), dimension, _GAUSS).mean(axis=0)
    return mean / (1, 2, 6)[dimension - 1] if elements.shape[1] == dimension + 1 else mean


def oriented(points: np.ndarray, cells: np.ndarray, cell_type: str) -> np.ndarray:
    """The cells, each positively oriented. Refuses those that have no orientation."""
    dimension = points.shape[1]
    corners = _from_first_corner(points / (np.ptp(points, axis=0).max() or 1.0), cells)
    jacobians = _jacobians(corners, dimension, np.array(CUBE, dtype=float))
    edges = np.abs(corners).reshape(len(cells), -1).max(axis=1)
    tolerance = _THINNEST * edges**dimension
    positive, negative = (jacobians > tolerance).any(axis=0), (jacobians < -tolerance).any(axis=0)
    collapsed = (np.diff(np.sort(cells, axis=1), axis=1) == 0).any(axis=1)
    measure = "area" if dimension == 2 else "volume"
    for bad, cause in (
        (collapsed | ~(positive | negative), f"degenerate (no {measure}, or a repeated vertex)"),
        (positive & negative, "tangled (twisted, or not convex)"),
    ):
        if bad.any():
            raise InputError(
                f"{bad.sum()} of {len(cells)} cells are {cause}, the first near "
                f"{position(points[cells[bad.argmax()]])}. Repair or remesh them."
            )
    return np.where(negative[:, None], cells[:, MIRROR[cell_type]], cells)


def ends_first(points: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Lines of three nodes with the middle one last. Writers of one format disagree on that."""
    if lines.shape[1] != 3:
        return lines
    a, b, c = (points[nodes] for nodes in lines.T)
    middle_second = np.linalg.norm(c - a, axis=1) > np.linalg.norm(b - a, axis=1)
    return np.where(middle_second[:, None], lines[:, (0, 2, 1)], lines)


def position(points: np.ndarray) -> str:
    """The centre of some points, for a message."""
    return point_text(points.mean(axis=0))


def flattened(points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The two coordinates in which a surface mesh varies, and notices."""
    if points.shape[1] == 2:
        return points, []
    spread = np.ptp(points, axis=0)
    # Loose enough for coordinates that were rotated in single precision.
    level = 2 if spread[2] <= 1e-6 * spread[:2].min() else int(spread.argmin())
    if spread[level] > 1e-6 * spread.max():
        raise InputError(
            "it holds only a surface, which is curved or lies in no coordinate plane. Mesh the "
            "volume inside it (in Gmsh, also put that volume in a physical group), or turn a "
            "plane mesh into the xy plane."
        )
    plane = np.delete(points, level, axis=1)
    if level < 2:
        first = "yx"[level]
        return plane, [f"The mesh lies in the {first}z plane: its {first} and z become x and y."]
    if abs(points[0, 2]) > 1e-6 * spread.max():
        return plane, [f"The mesh lies in the plane z = {points[0, 2]:.6g}, and is read as 2D."]
    return plane, []
