"""A case, discretised in space."""

from dataclasses import replace
from functools import cache

from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.places import locate_probes
from poroelastic.errors import InputError
from poroelastic.physics import definiteness, incompressibility, levels, posedness
from poroelastic.physics.boundary_layers import with_boundary_layers
from poroelastic.physics.conditions import Conditions
from poroelastic.physics.coupling_bounds import rigidity, stabilization, strength
from poroelastic.physics.fluid import Fluid
from poroelastic.physics.materials import Materials
from poroelastic.physics.solid import Solid
from poroelastic.physics.varying_flow import VaryingTransport
from poroelastic.preconditioners.options import Options
from poroelastic.process.collective import Problems
from poroelastic.solvers.loads import Load
from poroelastic.solvers.skeleton.compressible import Skeleton
from poroelastic.solvers.skeleton.total_pressure import TotalPressureSkeleton
from poroelastic.solvers.system import System


class Model:
    """Whatever is wrong with the case on its mesh is refused here."""

    def __init__(
        self, case: Case, comm: MPI.Comm, like: Domain | None = None, options: Options | None = None
    ) -> None:
        self.domain = Domain(with_boundary_layers(case, comm, like), comm, like)
        self.case = case = self.domain.case
        domain, problems = self.domain, Problems()
        with problems.noting():
            self.materials = materials = Materials(case, domain)
        with problems.noting():
            self.conditions = conditions = Conditions(case, domain)
        with problems.noting():
            self.probes = locate_probes(case, domain)
        problems.refuse()

        self.solid = solid = Solid(case, domain, materials, conditions)
        self.fluid = fluid = Fluid(case, solid, materials, conditions)
        with problems.noting():
            posedness.refuse_rigid_motion(domain, solid)
        with problems.noting():
            incompressibility.refuse_meaningless(case, materials, solid)
        with problems.noting():
            definiteness.refuse_unstable_material(fluid, case.model)
        with problems.noting():
            f = solid.force()
            self.undrained = _starts_undrained(case, f, solid.supports.prescribed.values)
        with problems.noting():
            g = fluid.supply()
        with problems.noting():
            fixed_p = fluid.prescribed()
        with problems.noting():
            self.initial_pressure = fluid.initial_pressure()
        problems.refuse()

        dimension = 3 if domain.axisymmetric else domain.dimension
        added = solid.pressure.added_compliance() if solid.pressure else None
        self.strength = strength(materials, dimension, conditions.clamped, added)
        flow = fluid.transport()
        #: False where B is constant.
        self.varying = VaryingTransport(case, solid, fluid, conditions)
        g.watched += self.varying.watched()
        structure = replace(
            solid.structure(),
            dimension=domain.dimension,
            advice=incompressibility.advice(case, materials),
        )
        parts = solid.stiffness(), fluid.coupling(), f, solid.supports.prescribed, structure
        total, options = solid.pressure, options or Options()
        self.system = System(
            TotalPressureSkeleton(total.blocks, *parts, options)
            if total
            else Skeleton(*parts, options),
            C=fluid.storage(),
            stabilizer=cache(lambda: fluid.mass(stabilization(materials, self.strength.modulus))),
            flow=flow,
            g=g,
            fixed_p=fixed_p,
            layout=fluid.layout,
            structure=fluid.structure,
            varying=self.varying or None,
            rigidity=rigidity(case.model, self.strength),
        ).determined()
        posedness.refuse_free_pressure(fluid, self.system)
        #: None unless the start is steady.
        self.steady_levels = (
            levels.steady_levels(fluid, self.system)
            if case.model.initial_state == "steady"
            else None
        )
        del domain.centres  # a cache; the solvers' set-up, which comes next, needs most memory

    @property
    def unknowns(self) -> int:
        """Of displacement and pressures, and of the fluxes in the three-field formulation."""
        return self.system.skeleton.unknowns + self.system.C.getSize()[0]


def _starts_undrained(case: Case, *loads: Load) -> bool:
    if case.model.initial_state is None and any(load.acts_at_start() for load in loads):
        raise InputError(
            "model.initial_state: is required, because a mechanical load acts at t = 0. With "
            '"undrained" the load strikes a body at rest, before any fluid can move, as in '
            'Terzaghi\'s problem. With "equilibrium" the body has long since settled under it, '
            'at the initial pressures. With "steady" the flow has settled too.'
        )
    return case.model.initial_state == "undrained"
