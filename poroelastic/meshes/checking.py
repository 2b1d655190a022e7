"""From what a file holds to a checked mesh."""

from collections.abc import Collection
from functools import partial

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.data import MeshData, Tag
from poroelastic.meshes.elements import CORNERS, DIMENSION
from poroelastic.meshes.formats.damage import unsupported_cells
from poroelastic.meshes.geometry import flattened, oriented, position
from poroelastic.meshes.neighbours import nearest
from poroelastic.meshes.raw import RawMesh
from poroelastic.meshes.splitting import Cells, of_one_type
from poroelastic.meshes.tag_arrays import groups_from_arrays
from poroelastic.meshes.tagging import SPARE, STRAY, sort_groups, with_node_sets
from poroelastic.meshes.topology import Facets, distinct, vertex_set_keys


def checked_mesh(
    raw: RawMesh, scale: float = 1.0, tags: str | None = None, properties: Collection[str] = ()
) -> MeshData:
    """Check the elements of the highest dimension, and make them the cells of a mesh."""
    dimension = cell_dimension(raw)
    notices = raw.notices + _remarks(raw, dimension, properties)
    listed, cell_of = _listed_cells(raw, dimension)
    used = np.zeros(len(raw.points), dtype=bool)
    for rows in listed.values():
        used[rows] = True
    vertex_of = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
    points = _coordinates(raw.points[used], dimension, notices)
    on_tags: list[str] = []
    groups = raw.groups + groups_from_arrays(raw, dimension, tags, properties, on_tags)

    listed = {kind: vertex_of[rows] for kind, rows in listed.items()}
    made = of_one_type(points, listed, partial(_zones, groups, cell_of), raw.collapses, notices)
    points = made.extended(points)
    cells = oriented(points, made.corners, made.cell_type)
    facets = Facets(cells, made.cell_type)
    if len(overlaps := facets.overlaps()):
        raise InputError(
            f"the mesh is tangled: cells overlap at {len(overlaps)} facets, the first near "
            f"{position(points[overlaps[0]])}. Remesh it, and look for parts that overlap."
        )
    notices += _unmerged(points, facets) + on_tags
    if raw.points.dtype.kind == "f" and raw.points.dtype.itemsize < 8:
        notices += _rounded(points, cells)

    regions, boundaries = sort_groups(
        groups,
        raw.dimensions(),
        lambda elements: made.children(cell_of[elements]),
        _facets_of(raw, dimension, vertex_of, made, facets),
        facets,
        notices,
    )
    if raw.node_sets:
        exterior, outlines = facets.vertices[facets.exterior], made.outlines(facets)
        boundaries = with_node_sets(
            boundaries, raw.node_sets, vertex_of, exterior, outlines, notices
        )
    return MeshData(
        np.ascontiguousarray(points * scale),
        np.ascontiguousarray(cells),
        made.cell_type,
        tuple(regions),
        tuple(boundaries),
        tuple(notices),
        {name: values[made.parents] for name, values in _cell_arrays(raw, cell_of).items()},
        {name: made.extended(values[used]) for name, values in raw.point_data.items()},
    )


def cell_dimension(raw: RawMesh) -> int:
    dimension = max((DIMENSION[block.kind] for block in raw.blocks), default=0)
    if dimension < 2:
        raise InputError(
            "it holds no 2D or 3D cells. Mesh the surfaces or volumes; in Gmsh, also put them in "
            "a physical group, because only such groups are saved. A file of facets goes in "
            "mesh.tag_files."
        )
    return dimension


def _remarks(raw: RawMesh, dimension: int, properties: Collection[str]) -> list[str]:
    remarks = [
        f'The point data "{name}" is not used: only cells and facets can be tagged.'
        for name in raw.point_marks
        if name not in properties
    ]
    blocks = [b for b in raw.blocks if DIMENSION[b.kind] == dimension and b.kind in CORNERS]
    if any(block.nodes.shape[1] > CORNERS[block.kind] for block in blocks):
        remarks.append(
            "The cells are of second or higher order. They are read by their corners, "
            "so curved edges become straight."
        )
    return remarks


def _listed_cells(raw: RawMesh, dimension: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The file's cells by kind, and for each element its place among them all, or -1."""
    listed: dict[str, np.ndarray] = {}
    cell_of = np.full(raw.size, -1)
    for kind in dict.fromkeys(b.kind for b in raw.blocks if DIMENSION[b.kind] == dimension):
        if kind not in CORNERS:
            raise unsupported_cells(f"the cell type {kind}")
        elements, rows = raw.corners(kind)
        # Gmsh 2.2 lists a cell once for each of its groups, and XDMF once for each of its grids.
        first, places = distinct(vertex_set_keys(rows))
        cell_of[elements] = places + sum(map(len, listed.values()))
        listed[kind] = rows[first]
    return listed, cell_of


def _zones(groups: list[Tag], cell_of: np.ndarray) -> np.ndarray:
    """A number for each of the file's cells, equal where they are in the same groups."""
    zones, spare = np.zeros(cell_of.max() + 1, dtype=int), 1
    for group in groups:
        cells = cell_of[group.members]
        cells = cells[cells >= 0]
        old, places = np.unique(zones[cells], return_inverse=True)
        zones[cells] = spare + places
        spare += len(old)
    return zones


def _facets_of(
    raw: RawMesh, dimension: int, vertex_of: np.ndarray, made: Cells, facets: Facets
) -> np.ndarray:
    """For each element, the facets that it stands for: one, or those of a face that was split."""
    table = np.full((raw.size, 4 if made.faces else 1), SPARE)
    table[:, 0] = STRAY
    for kind in ("line",) if dimension == 2 else ("triangle", "quadrilateral"):
        elements, rows = raw.corners(kind)
        if made.faces and kind == "quadrilateral":
            triangles, owners, ranks = made.faces.triangles_of(vertex_of[rows])
            table[elements[owners], ranks] = facets.find(triangles)
        elif rows.shape[1] == facets.vertices.shape[1]:
            table[elements, 0] = facets.find(vertex_of[rows])
    return table


def _cell_arrays(raw: RawMesh, cell_of: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays that give values to any of the file's cells. The other cells get NaN."""
    arrays = {}
    for name, parts in raw.cell_data.items():
        values = np.full((cell_of.max() + 1, max(part.shape[1] for _, part in parts)), np.nan)
        for elements, part in parts:
            cells = cell_of[elements]
            values[cells[cells >= 0], : part.shape[1]] = part[cells >= 0]
            if (cells >= 0).any():
                arrays[name] = values
    return arrays


def _coordinates(points: np.ndarray, dimension: int, notices: list[str]) -> np.ndarray:
    if not dimension <= points.shape[1] <= 3:
        raise ValueError(
            f"its cells are {dimension}D, but points have {points.shape[1]} coordinates"
        )
    points = points.astype(np.float64)
    if bad := np.count_nonzero(~np.isfinite(points).all(axis=1)):
        raise InputError(
            f"the coordinates of {bad} vertices are not finite (NaN or infinite). "
            "Repair them, or export the mesh again."
        )
    if dimension == 2:
        points, remarks = flattened(points)
        notices += remarks
    return points


def _rounded(points: np.ndarray, cells: np.ndarray) -> list[str]:
    """A notice if single precision may have changed the size of a cell by over 1%."""
    for axis in points.T:
        corners = axis[cells]
        steps = np.spacing(np.abs(corners).max(axis=1).astype(np.float32))
        if (coarse := steps > 0.01 * np.ptp(corners, axis=1)).any():
            return [
                f"The coordinates are in single precision, which rounds them to {steps.max():.2g}. "
                f"That may have distorted {coarse.sum()} cells, the first near "
                f"{position(points[cells[coarse.argmax()]])}. Export the mesh from its source in "
                "double precision, or with an origin close to it."
            ]
    return []


def _unmerged(points: np.ndarray, facets: Facets) -> list[str]:
    """A notice if parts touch without being joined. Such vertices lie on exterior facets."""
    outer = points[np.unique(facets.vertices[facets.exterior])]
    reach = 1e-10 * np.ptp(points, axis=0).max()
    # Points that are apart along one oblique line need no search, which is slow to load.
    along = outer @ np.array([0.6, 0.4 * np.sqrt(2), 0.3 * np.sqrt(3)])[: outer.shape[1]]
    if np.diff(np.sort(along)).min() > reach:
        return []
    twins = np.isfinite(nearest(outer, outer, reach, k=2)[0][:, 1])
    if not twins.any():
        return []
    return [
        f"{twins.sum()} vertices coincide with another but are not merged, the first at "
        f"{position(outer[twins][:1])}. The body is cut there: neither force nor fluid passes. "
        "If that is not meant, merge them (in Gmsh, Coherence or BooleanFragments)."
    ]
