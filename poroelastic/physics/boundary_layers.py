"""`mesh.boundary_layers`: where a pressure may change within a thin layer, and how thin that is."""

import copy
import math
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.case.case import with_grid_lines
from poroelastic.case.walking import expressions_in
from poroelastic.discretisation.domain import Domain
from poroelastic.expressions.course import Course, course_at, parts_in_time
from poroelastic.meshes.grids import Layer, graded_ticks, layered_ticks
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.materials import Materials, sample

#: Half of the first cell drains at once. With this share of all that drains, that is 1.5% of it.
_OF_ALL = 0.03
#: Of √(c t) at the first reported time. The drained volume is then within (h²/ct)/16, or 1%.
_OF_FIRST = 0.4
#: At this many times √(c t), a change at a face has fallen to 0.5%.
_REACH = 4
#: Of a cell's size: how far to either side of a grid line the materials are compared.
_BESIDE = 1e-6
#: Materials that differ by less there have no border worth a layer, and loads have no jump.
_JUMP = 0.05


def with_boundary_layers(case: Case, comm: MPI.Comm, like: Domain | None = None) -> Case:
    """The case with its `mesh.lines`, if it asks for them. All ranks must call this together."""
    if not case.mesh.boundary_layers or case.mesh.lines:
        return case
    if like and like.case.mesh == case.mesh:
        return with_grid_lines(case, like.case.mesh.lines)
    return with_grid_lines(case, layered_lines(Domain(case, comm)))


def layered_lines(domain: Domain) -> list[np.ndarray]:
    """For each axis, before any refinement. The domain is a grid that has no layers yet."""
    case, mesh, comm = domain.case, domain.case.mesh, domain.comm
    materials, span = Materials(case, domain), first_cell_time(domain)
    slowest: dict[tuple[int, float, int], np.ndarray] = {}
    for axis, side, lines, speeds, times in _sites(domain, materials):
        depths = np.sqrt([speeds * np.minimum(span, times), speeds * case.time.end])
        for line in np.unique(lines).tolist():
            found = depths[:, lines == line].min(axis=1)
            slowest[axis, line, side] = np.minimum(slowest.get((axis, line, side), np.inf), found)
    sites = [item for part in comm.allgather(list(slowest.items())) for item in part]
    sizes = zip(mesh.size or (), mesh.cells or (), mesh.grading or (1, 1, 1), strict=False)
    given = [*map(np.array, mesh.ticks)] if mesh.ticks else [graded_ticks(*each) for each in sizes]
    lines_by_axis = []
    for axis, ticks in enumerate(given):
        own = [(line, side, *depths) for (k, line, side), depths in sites if k == axis]
        borders = np.array([ticks[0], ticks[-1], *(line for line, *_ in own)])
        layers = []
        for line, side, first, depth in own:
            ahead = side * (borders - line)
            thickness = ahead[ahead > 1e-9 * np.ptp(borders)].min(initial=np.inf)
            layers.append(Layer(line, side, min(first, _OF_ALL * thickness), _REACH * depth))
        lines_by_axis.append(layered_ticks(ticks, layers))
    return lines_by_axis


def first_cell_time(domain: Domain) -> float:
    """h²/c of a first cell that is thin enough for the case's loads and reported times."""
    case, end, step = domain.case, domain.case.time.end, 0.0
    paces = [_pace(course, end) for course in _courses(domain)]
    quickest = min([end, *(duration for duration, _ in paces)])
    # A time is early or late by the last jump before it.
    jumps = np.unique(np.concatenate([[0], *(times for _, times in paces)]))
    reported = np.array([t for t in (*(case.output.times or ()), end) if t > 0])
    first = (reported - jumps[jumps.searchsorted(reported * (1 - 1e-9)) - 1]).min()
    if case.time.accuracy is None:  # each step is reported, and no load acts faster than one
        ends, counts = np.transpose(case.time.schedule)
        step = (np.diff(ends, prepend=0) / counts).min()
        first = min(first, step)
    return float(min(_OF_ALL**2 * max(quickest, step), _OF_FIRST**2 * first))


def _courses(domain: Domain) -> Iterator[Course]:
    """A load that travels has its pace only at a place, so three along the diagonal are tried."""
    case, comm = domain.case, domain.comm
    low = np.min(comm.allgather(domain.vertices.min(axis=0, initial=np.inf)), axis=0)
    high = np.max(comm.allgather(domain.vertices.max(axis=0, initial=-np.inf)), axis=0)
    tables = case.boundary, case.well, case.heater, case.solid, case.fluid, case.heat
    for expression in expressions_in(tables):
        if expression.node.in_time:
            yield from map(Course, parts_in_time(expression))
            if expression.node.in_space and expression.variables <= set("xyzt"):
                for point in np.linspace(low, high, 3):
                    yield course_at(expression, dict(zip("xyz", [*point, 0.0], strict=False)))


def _pace(course: Course, end: float) -> tuple[float, np.ndarray]:
    """The least time in which a load would pass through half its range; and when it jumps."""
    pieces = course.between(0.0, end)
    starts, ends = np.nan_to_num(
        [course.values(pieces.start), course.values(pieces.end)], posinf=0, neginf=0
    )
    lengths, whole = pieces.end - pieces.start, np.ptp([starts, ends])
    jumps = np.abs(np.append(starts, ends[-1]) - np.append(0, ends))
    # Between two jumps lies a pulse.
    changes = np.maximum(2 * np.abs(ends - starts), np.minimum(jumps[:-1], jumps[1:]))
    real = (lengths > 1e-9 * end) & (changes > 1e-9 * whole)
    # A load that begins late has only the rest of the run.
    rest = end - pieces.start[(jumps[:-1] > 0) | real][:1]
    durations = np.append(lengths[real] * whole / changes[real], rest[rest > 1e-9 * end])
    return float(durations.min(initial=math.inf)), pieces.start[jumps[:-1] > _JUMP * whole]


#: An axis and a side; and for each of some cells its grid line, its c, and its time of exchange.
_Site = tuple[int, int, np.ndarray, np.ndarray, np.ndarray]


def _sites(domain: Domain, materials: Materials) -> Iterator[_Site]:
    corners, networks = domain.corners(), range(len(materials.networks))
    for condition in Conditions(domain.case, domain).flow:
        if condition.kind == "inflow" and condition.scalar.constant == 0:
            continue
        facets = condition.facets
        points = corners[facets.cells[:, None], _corners_of_sides(domain)[facets.sides]]
        for axis in range(domain.dimension):
            lines, across = points[:, 0, axis], np.ptp(corners[facets.cells, :, axis], axis=1)
            flat = np.ptp(points[..., axis], axis=1) < across / 2
            for side in -1, 1:
                here = flat & (side * (domain.centres[facets.cells, axis] - lines) > 0)
                paces = _paces(materials, condition.index, axis, facets.cells[here])
                yield axis, side, lines[here], *paces
    for axis in range(domain.dimension):
        lines = corners[..., axis].min(axis=1)
        offset = np.maximum(_BESIDE * np.ptp(corners[..., axis], axis=1), 1e-14 * np.abs(lines))
        inner = lines - offset > materials.smallest(lines)
        beside = []
        for side in -1, 1:
            moved = copy.copy(domain)
            moved.centres = domain.centres.copy()
            moved.centres[inner, axis] = (lines + side * offset)[inner]
            beside.append((moved, Materials(domain.case, moved)))
        for i in networks:
            below, above = (_traits(*each, i) for each in beside)
            larger = np.maximum(np.abs(below), np.abs(above))
            # Only a change of the initial value matters, whatever its level.
            larger[-1] = materials.largest(above[-1]) - materials.smallest(below[-1])
            larger[-1] += 1e-3 * np.abs(above[-1])
            cells = np.flatnonzero((np.abs(above - below) > _JUMP * np.abs(larger)).any(axis=0))
            for side, (_, there) in zip((-1, 1), beside, strict=True):
                yield axis, side, lines[cells], *_paces(there, i, axis, cells)


def _corners_of_sides(domain: Domain) -> np.ndarray:
    return (domain.cell.facets[:, :, None] == domain.cell.vertices).all(axis=-1).argmax(axis=-1)


def _traits(domain: Domain, materials: Materials, i: int) -> np.ndarray:
    """The values whose jump makes a layer. The last is the initial one."""
    network = materials.networks[i]
    initial = sample(domain, network.initial, network.initial_key, domain.centres[:, None])[:, 0]
    of_solid = (
        materials.stiffness.confined_modulus,
        materials.stiffness.bulk_modulus,
        network.biot_coefficient,
    )
    return np.array(
        [*of_solid, materials.capacity(i), *np.einsum("nii->in", network.mobility), initial]
    )


def _paces(
    materials: Materials, i: int, axis: int, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """c along the axis; and h²/c for the layer, √(mobility/rate) thick, that exchange keeps up."""
    capacity = np.maximum(materials.capacity(i)[cells], 1e-100)
    rate = sum(rate[cells] for *pair, rate in materials.exchange if i in pair) + 1e-200
    return materials.networks[i].mobility[
        cells, axis, axis
    ] / capacity, _OF_FIRST**2 * capacity / rate
