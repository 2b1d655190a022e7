"""Sorts a file's groups and node sets into regions and boundaries, and accounts for the rest."""

import numpy as np

from poroelastic.meshes.data import Tag
from poroelastic.meshes.topology import Facets


def sort_groups(
    groups: list[Tag],
    dimensions: np.ndarray,
    cell_of: np.ndarray,
    facet_of: np.ndarray,
    facets: Facets,
    notices: list[str],
) -> tuple[list[Tag], list[Tag]]:
    """The regions and boundaries, given each element's dimension and its cell or facet (or -1)."""
    top = dimensions.max()
    regions, boundaries = [], []
    unused: dict[str, list[str]] = {"points": [], "lines": [], "nothing": []}
    for group in groups:
        own = dimensions[group.members]
        if not own.size:
            unused["nothing"].append(group.label)
        if (cells := group.members[own == top]).size:
            regions.append(Tag(group.id, group.name, np.unique(cell_of[cells]).astype(np.int32)))
        found = facet_of[group.members[own == top - 1]]
        if (found >= 0).any():
            members = facets.vertices[np.unique(found[found >= 0])]
            boundaries.append(Tag(group.id, group.name, members))
        if stray := np.count_nonzero(found < 0):
            notices.append(
                f"{stray} of the {len(found)} facets tagged {group.label} are no facet of any "
                "cell, and are left out. To use them, embed them in the mesh."
            )
        for dimension in np.unique(own[own < top - 1]):
            unused[("points", "lines")[dimension]].append(group.label)
    notices += [
        f"Only cells and facets can be tagged, so these tags of {what} are not used: "
        f"{', '.join(labels)}."
        for what, labels in unused.items()
        if labels
    ]
    return regions, boundaries


def with_node_sets(
    boundaries: list[Tag],
    node_sets: list[Tag],
    vertex_of: np.ndarray,
    facets: Facets,
    notices: list[str],
) -> list[Tag]:
    """Add each node set as the exterior facets whose vertices all lie in it."""
    exterior = facets.vertices[facets.exterior]
    result = list(boundaries)
    for nodes in node_sets:
        if nodes.members.min(initial=0) < 0 or nodes.members.max(initial=0) >= len(vertex_of):
            raise ValueError(f"node set {nodes.label} names a node that does not exist")
        vertices = np.setdiff1d(vertex_of[nodes.members], [-1])
        same_id = [tag for tag in result if nodes.id is not None and tag.id == nodes.id]
        same_name = [tag for tag in result if nodes.name and tag.name == nodes.name]
        # MOOSE and Abaqus repeat each side set as a node set.
        twins = same_name if nodes.name else same_id
        if any(t.id == nodes.id and np.array_equal(np.unique(t.members), vertices) for t in twins):
            continue
        members = exterior[np.isin(exterior, vertices).all(axis=1)]
        if not len(members):
            notices.append(f"Node set {nodes.label} covers no exterior facet, and is not used.")
            continue
        name = nodes.name
        if same_name or (same_id and not name):
            name = f"nodeset_{name or nodes.id}"
        tag = Tag(None if same_id else nodes.id, name, members)
        if same_id or same_name:
            notices.append(
                f"Node set {nodes.label} shares its {'number' if same_id else 'name'} with a side "
                f"set, which keeps it. The node set is the boundary {tag.label}."
            )
        if loose := len(vertices) - len(np.unique(members)):
            notices.append(
                f"{loose} of the {len(vertices)} vertices of node set {nodes.label} lie on none "
                "of its exterior facets, and are left out."
            )
        result.append(tag)
    return result
