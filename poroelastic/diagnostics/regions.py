"""Warnings about regions, and layers within a material's expression, that the mesh misses."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields

import numpy as np

from poroelastic.case import Case
from poroelastic.case.walking import expressions_in, operations_in
from poroelastic.diagnostics.hidden_zones import peaks, specks
from poroelastic.diagnostics.survey import Borders, survey, volumes
from poroelastic.diagnostics.thin_places import thin_place
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.nodes import Nodes
from poroelastic.errors import point_text
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Array, Node
from poroelastic.expressions.zones import FAINT, Zones
from poroelastic.physics.model import Model

#: These are sampled within the cells, and not at their centres.
_NO_MATERIALS = {
    "source",
    "body_force",
    "initial_stress",
    "initial_pressure",
    "initial_temperature",
}
#: The share by which the cells may miss a zone's volume. A layer three cells thick never does.
_VOLUME_ERROR = 1 / 3
_MOST_ZONES = 64  # of one expression that are looked at
_CURE = "Put grid lines or the faces of cells on its borders, or refine the mesh there"


def region_warnings(model: Model) -> list[str]:
    case, domain, nodes = model.case, model.domain, model.solid.linear_nodes
    layered = list(_layered_materials(case, domain))
    if not case.regions and not layered:
        return []
    low, high = domain_box(domain)
    anchor, texts = low + (high - low) / np.sqrt([3, 5, 7])[: domain.dimension], []
    for name, condition in case.regions.items():
        zones, traced = Zones(condition.node, anchor), not _reads_mesh(case, condition.node)
        if traced and (fault := _fault(zones, nodes, domain.all_cells, only=1.0)):
            texts.append(f"regions.{name}: the mesh does not resolve this region. {fault}")
        elif not domain.comm.allreduce(int(condition.evaluate(domain.centres).any())):
            texts.append(
                f"regions.{name}: holds no cell, so its values are not used. Each is tested at "
                f"its centre, and the mesh spans {point_text(low)} to {point_text(high)}. "
                "Check the condition and its unit, or refine the mesh there."
            )
    for expression, cells in layered:
        if fault := next(filter(None, _layer_faults(expression.node, anchor, nodes, cells)), None):
            subject = "the mesh does not resolve a layer in this expression"
            texts.append(f"{expression.key}: {subject}. {fault}")
    with suppress(AttributeError):
        del domain.centres  # a cache; the solvers' set-up, which comes next, needs most memory
    return texts


def _layer_faults(
    node: Node, anchor: Array, nodes: Nodes, cells: np.ndarray
) -> Iterator[str | None]:
    yield _fault(Zones(node, anchor), nodes, cells)
    for condition in peaks(node, anchor, nodes, cells):
        yield _fault(Zones(condition, anchor), nodes, cells, only=1.0)
    for point in specks(node, anchor, nodes.domain, cells):
        yield _unseen(point_text(point, digits=4))


def _unseen(place: str) -> str:
    return f"It holds no cell, though it reaches {place}, so its values are not used. {_CURE}."


def domain_box(domain: Domain) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box around the whole mesh."""
    axes = domain.vertices.T
    ends = domain.comm.allgather([(x.min(initial=np.inf), x.max(initial=-np.inf)) for x in axes])
    return np.min(ends, axis=0)[:, 0], np.max(ends, axis=0)[:, 1]


def _fault(zones: Zones, nodes: Nodes, cells: np.ndarray, only: float | None = None) -> str | None:
    """What the cells make of the first zone that they fail, and the cure."""
    if not zones.guided:
        return None
    borders, share = survey(zones, nodes, cells)
    labels = np.unique(borders.zone[borders.jump > FAINT])
    if only is not None:
        labels = labels[labels == only]
    if not len(labels):
        return None
    of_cells = zones.labels(nodes.domain.centres)[cells]
    for label in labels[:: -(-len(labels) // _MOST_ZONES)]:
        own, members = borders[borders.zone == label], cells[of_cells == label]
        held = nodes.domain.comm.allreduce(len(members))
        if place := thin_place(zones, own):
            if not held:
                effect = "It holds no cell, so its values are not used"
            elif place.broken:
                effect = "The cells on its two sides touch, so it has gaps and is no barrier"
            else:
                effect = f"It acts as if {place.cell_size / place.thickness:.2g} times as thick"
            return (
                f"It is {place.thickness:.3g} thick near {_rough(place.point, place.cell_size)}, "
                f"where a cell measures {place.cell_size:.3g} across it. {effect}. "
                f"{_CURE} to cells of {place.thickness / 3:.2g} or less."
            )
        if not held and own.gain.any():
            return _unseen(_somewhere(own))
        if (ratio := _volume_ratio(nodes, own, members, share)) is not None:
            return (
                f"Its cells, near {_somewhere(own)}, have about {ratio:.0%} of its volume. "
                f"{_CURE} until it is three cells thick."
            )
    return None


def _volume_ratio(nodes: Nodes, own: Borders, members: np.ndarray, share: float) -> float | None:
    """The volume of a zone's cells over its own, if that is far from 1."""
    comm, cut = nodes.domain.comm, len(np.unique(own.cell))
    if comm.allreduce(len(members)) > 4 * cut / share or (share < 1 and cut < 200):
        return None  # it is many cells thick, or the sample says too little
    caught = comm.allreduce(volumes(nodes, members).sum())
    true = caught + own.gain.sum() / share
    return caught / true if 0 < _VOLUME_ERROR * true < abs(caught - true) * (1 - 1e-3) else None


def _somewhere(borders: Borders) -> str:
    size = np.ptp(borders.corners, axis=1).min()
    points = borders.point[~borders.exterior]
    return _rough(points[np.lexsort(np.round(points.T / size, 4))[len(points) // 2]], size)


def _rough(point: Array, cell_size: float) -> str:
    return point_text(np.round(point, 2 - int(np.floor(np.log10(cell_size)))) + 0.0)


def _layered_materials(case: Case, domain: Domain) -> Iterator[tuple[Expression, np.ndarray]]:
    """Each material expression that varies in space, with the cells that it is for."""
    for table in case.solid, *case.fluid, case.heat, *case.exchange:
        for name in (field.name for field in fields(table)) if table else ():
            value = getattr(table, name)
            if name in _NO_MATERIALS or not any(e.node.in_space for e in expressions_in(value)):
                continue
            for cells, entry in domain.partition(value, name):
                distinct = {e.node: e for e in reversed(list(expressions_in(entry)))}
                for node, expression in distinct.items():
                    if node.in_space and not _reads_mesh(case, node):
                        yield expression, cells


def _reads_mesh(case: Case, node: Node) -> bool:
    """An array of the mesh file follows the cells anyway, and has values in this rank's alone."""
    names = {key.removeprefix("data.") for key in case.mesh_arrays}
    return any(part.name.split("#")[0] in names for part in operations_in(node))
