"""With heat beside fluids, C may be indefinite. The equations need S = C + D A⁻¹ Dᵀ definite."""

from collections.abc import Sequence

import numpy as np

from poroelastic.case.tables.model import Model
from poroelastic.errors import InputError, point_text
from poroelastic.physics.fluid import Fluid
from poroelastic.physics.levels import body_text
from poroelastic.physics.terms.storage import mirrored
from poroelastic.process.collective import anywhere, collectively
from poroelastic.solvers.system import System

_CURE = "Give the fluid its true storage, as by porosity and bulk_modulus"


def storage_is_indefinite(fluid: Fluid) -> bool:
    materials = fluid.materials
    return bool(materials.expulsion) and anywhere(
        fluid.nodes.domain.comm, _indefinite(_matrices(materials.storage(), fluid.m))
    )


def refuse_unstable_material(fluid: Fluid, model: Model) -> None:
    """Within the body, a change of pressure meets the stiffness λ + 2μ whatever the supports."""
    materials, domain = fluid.materials, fluid.nodes.domain
    if not storage_is_indefinite(fluid):
        return
    unstable = _indefinite(_matrices(materials.confined_storage(), fluid.m))
    with collectively(domain.comm):
        for cell in np.flatnonzero(unstable)[:1]:
            if fluid.networks[-1].storage[cell] == 0:
                raise InputError(
                    f"heat.heat_capacity: is 0 at {point_text(domain.centres[cell])}, which is not "
                    "stable beside a fluid that expands with heat. Give the true one, per volume: "
                    'wet ground has about "2.5 MJ/m^3/K".'
                )
            keys = ", ".join(f"{n.key}.volumetric_expansion" for n in fluid.networks[:-1])
            raise InputError(
                f"heat.heat_capacity, {keys}: no stable material has these values, at "
                f"{point_text(domain.centres[cell])}. Roughly, storage + α²/(λ + 2μ) must exceed "
                "β² T₀/c, where β is the expansion of the pore fluid less that of the pores. Check "
                "the sizes and units of volumetric_expansion, heat.thermal_expansion and "
                f"heat.heat_capacity. {_CURE}."
            )
    if model.displacement_degree == 1 and not model.monotone:
        raise InputError(
            "model.displacement_degree: at degree 1 the solid does not yield to every pressure, "
            "so a fluid that expands with heat and has so little storage is unstable. "
            f"{_CURE}, or use degree 2."
        )


def check_yielding(fluid: Fluid, system: System) -> list[str]:
    """Try S on uniform pressures, to which a confined body cannot yield. Returns warnings.

    Where a face drains the body, the unstable mode is a thin layer that long steps do not see.
    """
    if not storage_is_indefinite(fluid):
        return []
    domain, m, warnings = fluid.nodes.domain, fluid.m, []
    free = np.ones((fluid.nodes.owned, m))
    free.flat[system.fixed_p.indices] = 0
    level, content, u, images = system.new_p(), system.new_p(), system.skeleton.new_u(), []
    for unit in np.eye(m):
        level.array[:] = (free * unit).ravel()
        system.skeleton.respond(level, u, 1e-6)
        system.content(u, level, content)
        images.append(fluid.layout.table(content.array_r) * free)
    for piece in range(domain.info.pieces):
        inside = fluid.nodes.pieces == piece
        gram = domain.comm.allreduce(np.array(images)[:, inside].sum(axis=1))
        if not _indefinite((gram + gram.T)[None], 1e-5)[0]:
            continue
        text = (
            f"{', '.join(f'{n.key}.storage' for n in fluid.networks[:-1])}: is too small for a "
            f"fluid that expands with heat, since {body_text(domain, piece)} cannot yield to it. "
            f"The equations are unstable, and short steps give wrong pressures. {_CURE}, or free "
            "a face."
        )
        if not anywhere(domain.comm, free[inside, :-1] == 0):
            raise InputError(text)
        warnings.append(text)
    return warnings


def _matrices(entries: Sequence[tuple[int, int, np.ndarray]], size: int) -> np.ndarray:
    matrices = np.zeros((len(entries[0][2]), size, size))
    for i, j, values in mirrored(entries):
        matrices[:, i, j] = values
    return matrices


def _indefinite(matrices: np.ndarray, tolerance: float = 1e-12) -> np.ndarray:
    """For each matrix, whatever the units of its rows."""
    roots = np.sqrt(np.abs(np.einsum("nii->ni", matrices))) + 1e-75
    return np.linalg.eigvalsh(matrices / roots[:, None] / roots[..., None])[:, 0] < -tolerance
