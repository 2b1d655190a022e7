"""What has no meaning at ν = 0.5, and the advice for a solid that comes close to it."""

import numpy as np
from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError, point_text
from poroelastic.physics.materials import Materials
from poroelastic.physics.solid import Solid
from poroelastic.physics.solid_pressure import SolidPressure
from poroelastic.physics.stiffness import INCOMPRESSIBLE
from poroelastic.process.collective import Problems, anywhere

#: By the displacement's degree: beyond this λ / μ, the two-field formulation suffers.
_LOCKING = {1: 40, 2: 400}
#: Rollers on a faceted surface leave up to this share of a pressure's force free at a node.
_TRACE = 0.1


def incompressible(materials: Materials) -> np.ndarray:
    """A mask of the cells."""
    return materials.stiffness.incompressibility > 0.99 * INCOMPRESSIBLE


def advice(case: Case, materials: Materials) -> str:
    """For a case that would be better off with the total pressure; otherwise empty."""
    ratio, degree = (
        materials.largest(materials.stiffness.incompressibility),
        case.model.displacement_degree,
    )
    if case.model.formulation != "two-field" or ratio <= _LOCKING[degree]:
        return ""
    harm = "the stress is noisy" if degree == 2 else "the displacement is too small"
    return (
        f"The solid is nearly incompressible (Poisson's ratio {ratio / (2 + 2 * ratio):.8g}), so "
        f'{harm} and multigrid is slow. Set model.formulation = "total-pressure"'
        f"{'' if degree == 2 else ' and model.displacement_degree = 2'}."
    )


def refuse_meaningless(case: Case, materials: Materials, solid: Solid) -> None:
    if solid.pressure is None:
        return
    domain, rigid, problems = solid.nodes.domain, incompressible(materials), Problems()
    if case.model.displacement_degree == 1:
        raise InputError(
            'model.displacement_degree: "total-pressure" is unstable with a linear displacement. '
            "Set it to 2, or remove it."
        )
    if case.heat and (
        place := _place(domain, rigid & (materials.given["heat.thermal_expansion"] != 0))
    ):
        problems.add(
            f"heat.thermal_expansion: a solid with poisson_ratio = 0.5, as at {place}, keeps its "
            "volume and cannot expand. Give a ratio below 0.5, such as 0.4999."
        )
    if place := _place(domain, _confined(solid, solid.pressure, rigid)):
        problems.add(
            f"solid.poisson_ratio: at 0.5, the stress around {place} is undetermined, because the "
            "body is confined all round. Give a ratio below 0.5, such as 0.4999, or let some face "
            "move along its normal."
        )
    problems.refuse()


def _confined(solid: Solid, pressure: SolidPressure, rigid: np.ndarray) -> np.ndarray:
    """The cells of an incompressible body in which a uniform pressure meets only supports."""
    domain, G = solid.nodes.domain, pressure.blocks.G
    force, uniform = G.createVecs()
    for piece in range(domain.info.pieces):
        if anywhere(domain.comm, (domain.pieces == piece) & ~rigid):
            continue
        uniform.array[:] = pressure.nodes.pieces == piece
        G.multTranspose(uniform, force)
        noise = 1e-9 * force.norm(PETSc.NormType.NORM_INFINITY)
        whole = np.linalg.norm(force.array_r.reshape(-1, domain.dimension), axis=1)
        force.array[solid.supports.prescribed.indices] = 0
        free = np.linalg.norm(force.array_r.reshape(-1, domain.dimension), axis=1)
        if not anywhere(domain.comm, free > _TRACE * whole + noise):
            return domain.pieces == piece
    return np.zeros(domain.size, bool)


def _place(domain: Domain, cells: np.ndarray) -> str:
    """Of one of these cells, on every rank; empty if there is none."""
    points = domain.comm.allreduce(domain.centres[cells][:1].tolist())
    return point_text(points[0]) if points else ""
