"""Cases with no unique solution, recognised before any solve."""

import numpy as np
from mpi4py import MPI

from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError, point_text
from poroelastic.physics.fluid import Fluid
from poroelastic.physics.incompressibility import incompressible
from poroelastic.physics.levels import body_text, floating_levels
from poroelastic.physics.solid import Solid, rigid_modes
from poroelastic.process.collective import anywhere
from poroelastic.solvers.system import System

# Rollers on a faceted circle or sphere resist turning by a trace, which holds nothing.
_GRIP = 0.03


def refuse_rigid_motion(domain: Domain, solid: Solid) -> None:
    """Each body must be held against every translation and rotation."""
    comm, frames = domain.comm, solid.supports.frames
    plates = [k for k, c in enumerate(solid.supports.conditions) if c.kind == "plate_force"]
    for piece in range(domain.info.pieces):
        held = np.flatnonzero(solid.nodes.pieces[frames.nodes] == piece)
        points, count = solid.nodes.coordinates[frames.nodes[held]], comm.allreduce(len(held))
        motion = "move freely"
        if count:
            points = points - comm.allreduce(points.sum(axis=0)) / count
            modes = rigid_modes(points / comm.allreduce(np.abs(points).max(initial=0), MPI.MAX))
            if domain.axisymmetric:  # any other motion stretches the hoops
                modes = modes[1:2]
            at, slot = np.nonzero(frames.source[held] >= 0)
            resisted = np.einsum("mnd,nd->nm", modes[:, at], frames.basis[held[at], slot])
            for k in plates:  # a plate resists tilting, but follows a translation
                under = frames.source[held[at], slot] == k
                total, number = comm.allreduce(resisted[under].sum(0)), comm.allreduce(under.sum())
                resisted[under] -= total / max(number, 1)
            weakest = comm.bcast(np.linalg.eigh(comm.allreduce(resisted.T @ resisted))[1][:, 0])
            grip, reach = (
                comm.allreduce(np.abs(values).max(initial=0), MPI.MAX)
                for values in (resisted @ weakest, np.einsum("m,mnd->nd", weakest, modes))
            )
            if grip > _GRIP * reach + 1e-9:
                continue
            shift = np.array([0, 1]) if domain.axisymmetric else weakest[: domain.dimension]
            direction = point_text(np.round(shift * np.sign(shift.sum() + 1e-9), 3) + 0.0)
            motion = f"slide along {direction}" if shift @ shift > 0.999 else "rotate"
        raise InputError(
            f"boundary: {body_text(domain, piece)} can {motion}, as a rigid body. Hold it with "
            "displacement or normal_displacement on more faces; symmetry planes will do."
        )


def refuse_free_pressure(fluid: Fluid, system: System) -> None:
    """A sealed network without storage gets its level from the solid alone, if at all."""
    for piece, groups in floating_levels(fluid, system):
        forces = []
        for group in groups:
            force, level = system.skeleton.D.createVecs()
            level.array[:] = np.outer(fluid.nodes.pieces == piece, group).ravel()
            system.skeleton.D.multTranspose(level, force)
            force.normalize()
            force.array[system.skeleton.fixed.indices] = 0
            forces.append(force)
        gram = np.array([[first.dot(second) for first in forces] for second in forces])
        yields = ~incompressible(fluid.materials) & (fluid.nodes.domain.pieces == piece)
        if np.linalg.eigvalsh(gram)[0] < 1e-12 or not anywhere(system.comm, yields):
            keys = ", ".join(fluid.networks[i].key for i in np.flatnonzero(np.any(groups, axis=0)))
            raise InputError(
                f"{keys}: the pressure in {body_text(fluid.nodes.domain, piece)} is undetermined: "
                "there is no storage, no face drains it, and the solid cannot yield to it. Give a "
                "storage above zero, or a pressure or leakage on some face."
            )
