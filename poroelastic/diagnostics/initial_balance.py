"""The warning about an undrained start from a state that is not at rest."""

import itertools

import numpy as np
from petsc4py import PETSc

from poroelastic.case.walking import expressions_in
from poroelastic.diagnostics.regions import domain_box
from poroelastic.errors import point_text
from poroelastic.expressions.tree import Array
from poroelastic.expressions.zones import has_switch
from poroelastic.physics.model import Model

#: Forces are summed on a grid with this many intervals along each axis, so that those cancel
#: which only come from sampling the materials cell by cell.
_INTERVALS = 6
#: The share of the forces that may be out of balance; and where a layer's border may cut cells.
_TOLERANCE, _LAYERED_TOLERANCE = 0.01, 0.05


def balance_warnings(model: Model) -> list[str]:
    """The initial state pushes with Dᵀ p₀, its weight and its stress. Loads may hold that back.

    A load that does more than hold it back, or acts where nothing pushes, is the one that strikes.
    """
    if not model.undrained:
        return []
    system, standing = model.system, model.solid.standing_force
    pressure = standing.duplicate()
    system.skeleton.D.multTranspose(model.initial_pressure, pressure)
    if not (size := pressure.norm(PETSc.NormType.NORM_1) + standing.norm(PETSc.NormType.NORM_1)):
        return []
    places, forces = _summed(model, [pressure, standing, system.skeleton.f.at(0.0)])
    push, load = forces[0] + forces[1], forces[2] - forces[1]
    strength = np.linalg.norm(push, axis=1)
    held_back = -(load * push).sum(axis=1) / np.where(strength > 0, strength, 1)
    excess = strength - np.clip(held_back, 0, strength)
    scale = np.linalg.norm([forces[0], forces[1], load], axis=2).sum(axis=1).max()
    if excess.sum() <= max(_tolerance(model) * scale, 1e-11 * size):
        return []
    worst = np.argmax(np.round(excess / excess.max(), 6))
    return [_text(model, excess.sum(), excess.sum() / scale, _nearest_vertex(model, places[worst]))]


def _nearest_vertex(model: Model, place: Array) -> Array:
    """The forces are summed on a lattice, whose points may lie in a hole or beside the body."""
    if np.isnan(place).any():
        return place
    vertices = model.domain.vertices
    table = np.column_stack([np.linalg.norm(vertices - place, axis=1), vertices])
    own = table[np.lexsort(table.T[::-1])[:1]].tolist()
    return np.array(min(model.domain.comm.allreduce(own))[1:])


def _summed(model: Model, vectors: list[PETSc.Vec]) -> tuple[Array, Array]:
    """Some places, and for each vector the force near each that the supports do not take."""
    domain, solid, n = model.domain, model.solid, model.domain.dimension
    at_vertices, on_plates = [], []
    hubs = np.empty(0, int) if solid.supports.hubs is None else solid.supports.hubs
    for vector in vectors:
        free = solid.nodes.vector(n)
        free.array[:] = vector.array_r[: free.getLocalSize()]
        on_plates.append(free.array[hubs].copy())
        free.array[solid.supports.held] = 0
        # Linear test functions do not see that a pressure is constant in each cell.
        if (prolongation := model.system.skeleton.block.structure.prolongation) is not None:
            free, fine = prolongation.createVecRight(), free
            prolongation.multTranspose(fine, free)
        at_vertices.append(free.array_r.reshape(-1, n).copy())

    low, high = domain_box(domain)
    spacing, shape = (high - low) / _INTERVALS, (_INTERVALS + 1,) * n
    position = (domain.vertices[: solid.linear_nodes.owned] - low) / spacing
    box = np.minimum(position.astype(int), _INTERVALS - 1)
    columns, sums = np.hstack(at_vertices).T.copy(), np.zeros((len(vectors) * n, np.prod(shape)))
    for corner in itertools.product((0, 1), repeat=n):
        index = np.ravel_multi_index(tuple((box + corner).T), shape)
        weight = (1 - np.abs(position - box - corner)).prod(axis=1)
        sums += [np.bincount(index, weight * column, sums.shape[1]) for column in columns]
    forces = domain.comm.allreduce(sums).reshape(len(vectors), n, -1).transpose(0, 2, 1)
    places = low + spacing * np.indices(shape).reshape(n, -1).T
    if solid.supports.hubs is None:
        return places, forces
    # A rigid plate has one unknown, which has no place of its own.
    plates = np.hstack(domain.comm.allgather(np.array(on_plates)))[..., None] * np.eye(n)[0]
    return np.vstack([places, np.full(plates.shape[1:], np.nan)]), np.hstack([forces, plates])


def _tolerance(model: Model) -> float:
    case = model.case
    values = expressions_in((case.solid, case.fluid, case.heat))
    layered = case.regions or case.mesh_arrays or any(has_switch(value.node) for value in values)
    return _LAYERED_TOLERANCE if layered else _TOLERANCE


def _text(model: Model, force: float, share: float, place: Array) -> str:
    case = model.case
    states = ["pressure"] * bool(case.fluid) + ["temperature"] * bool(case.heat)
    unit = "N" if model.domain.dimension == 3 or model.domain.axisymmetric else "N/m"
    where = "on a rigid plate" if np.isnan(place).any() else f"near {point_text(place)}"
    return (
        f"model.initial_state: the initial {', '.join(states)}, stress and weight are out of "
        f"balance by a force of {force:.3g}{f' {unit}' if case.uses_units else ''} "
        f"({share:.0%} of the forces at t = 0), most of all {where}. An undrained start releases "
        "it at t = 0, as a load of its own. Balance it with solid.initial_stress, which is the "
        "effective stress, or add what held the body before t = 0 to the tractions. Or start "
        'from "equilibrium", and apply the load after t = 0.'
    )
