"""The stages of a step, and the coupled step, for Python."""

from contextlib import suppress
from functools import cached_property

import firedrake as fd
from petsc4py import PETSc

from poroelastic.discretisation.functions import values_of
from poroelastic.errors import InputError
from poroelastic.physics.definiteness import storage_is_indefinite
from poroelastic.physics.fields import Fields
from poroelastic.physics.levels import floating_levels
from poroelastic.physics.variational.flow import Previous
from poroelastic.physics.variational.problems import VariationalProblems
from poroelastic.preconditioners.presets import TIGHT
from poroelastic.simulation import arguments
from poroelastic.simulation.arguments import Given, Pressures
from poroelastic.simulation.engine import Engine
from poroelastic.solvers.flow.stage import FlowStage
from poroelastic.solvers.state import Equation
from poroelastic.solvers.steps.fixed import outlook_of
from poroelastic.solvers.steps.formulas import euler


class _Stage:
    def __init__(self, engine: Engine, problems: VariationalProblems) -> None:
        self._engine, self._model, self._system = engine, engine.model, engine.model.system
        self._problems = problems

    def _u(self, given: Given, name: str) -> PETSc.Vec:
        solid, u = self._model.solid, self._system.skeleton.new_u()
        expression = arguments.displacement(given, name, self._model)
        u.array[:] = solid.unknowns(values_of(fd.Function(solid.space).interpolate(expression)))
        return u

    def _p(self, given: Pressures, name: str) -> PETSc.Vec:
        fluid, p = self._model.fluid, self._system.new_p()
        for i, expression in enumerate(arguments.pressures(given, name, self._model)):
            values = values_of(fd.Function(fluid.formulation.space).interpolate(expression))
            fluid.layout.split(p.array)[i][: len(values)] = values - fluid.networks[i].offset
        return p

    def _fields(self, u: PETSc.Vec, p: PETSc.Vec) -> Fields:
        return Fields(self._model, u, p.array_r.copy(), None)

    def _previous(self, displacement: Given, pressures: Pressures) -> Previous:
        return Previous(
            arguments.displacement(displacement, "previous_displacement", self._model),
            arguments.pressures(pressures, "previous_pressures", self._model),
        )


class Elliptic(_Stage):
    """The paper's (3.1a):  a(u, v) = <f(time), v> + d(v, p)."""

    @property
    def ksp(self) -> PETSc.KSP:
        return self._system.skeleton.open_solver()

    def solve(self, pressures: Pressures, time: float) -> fd.Function:
        """The displacement in equilibrium with a pressure, or with one for each fluid."""
        self._problems.materials.refuse_changes("elliptic.solve")
        u, p = self._system.skeleton.new_u(), self._p(pressures, "pressures")
        self._system.skeleton.balance(u, p, float(time), TIGHT)
        return self._fields(u, p).displacement

    def problem(self, pressures: Pressures, time: float) -> fd.LinearVariationalProblem:
        """What `solve` solves, for a Firedrake solver."""
        given = arguments.pressures(pressures, "pressures", self._model)
        return self._problems.elliptic(given, arguments.number(time, "time"))


class Parabolic(_Stage):
    """The paper's (3.1b):  d(u - u⁰, q) + c(p - p⁰, q) + τ b(p, q) = τ <g(time), q>."""

    @property
    def ksp(self) -> PETSc.KSP:
        """The solver that `states()` uses; if that solves the coupled system, that of `solve`."""
        integration, flow = self._engine.integration, self._system.flow
        stage = integration.sweeping.stage if integration.sweeping else self._plain
        if not integration.sweeping and (
            not self._determined or storage_is_indefinite(self._model.fluid)
        ):
            stage = FlowStage(self._system, integration.storage, integration.options)
        if stage.step is None:
            outlook = outlook_of(next(integration.schedule.steps()), integration.plan.request.order)
            stage.prepare(outlook.usual, flow, outlook.uses)
        return stage.solver.krylov.ksp

    def solve(
        self,
        displacement: Given,
        previous_displacement: Given,
        previous_pressures: Pressures,
        time: float,
        step: float,
    ) -> tuple[fd.Function, ...]:
        """The pressures after a step of this length that ends at `time`."""
        formula = euler(float(time), arguments.number(float(step), "step", positive=True))
        self._problems.materials.refuse_changes("parabolic.solve")
        if not self._determined:
            raise InputError(
                "parabolic.solve: with the displacement given, nothing fixes the level of a "
                "pressure that has no storage and no face that drains it. Use coupled.problem() "
                "or states(), or give a storage above zero."
            )
        if storage_is_indefinite(self._model.fluid):
            raise InputError(
                "parabolic.solve: with the displacement given, a fluid that expands with heat and "
                "has so little storage is unstable. Use coupled.problem() or states(), or give "
                "the fluid its true storage."
            )
        u, p = self._u(displacement, "displacement"), self._p(previous_pressures, "pressures")
        # A displacement that is given has no total pressure, so its divergence has to serve.
        change, history = self._system.skeleton.D.createVecs()
        previous = self._u(previous_displacement, "previous_displacement")
        change.array[:] = (previous.array_r - u.array_r)[: change.getLocalSize()]
        self._system.content(u, p, history)
        self._system.skeleton.D.multAdd(change, history, history)
        flow, uses = (
            self._system.flow_at(u, p, formula.time),
            self._engine.integration.schedule.count(),
        )
        self._plain.prepare(formula.step, flow, uses)
        self._plain.solve(p, u, Equation(formula, history), p.duplicate(), goes_on=False)
        return self._fields(u, p).pressures

    def problem(
        self,
        displacement: Given,
        previous_displacement: Given,
        previous_pressures: Pressures,
        time: float,
        step: float,
    ) -> fd.LinearVariationalProblem:
        """What `solve` solves, for a Firedrake solver."""
        return self._problems.parabolic(
            arguments.displacement(displacement, "displacement", self._model),
            self._previous(previous_displacement, previous_pressures),
            arguments.number(time, "time"),
            arguments.number(step, "step", positive=True),
        )

    @cached_property
    def _plain(self) -> FlowStage:
        """A stage without stabilisation: the run's if it is one, so that `ksp` is its too."""
        integration = self._engine.integration
        with suppress(InputError):  # a scheme that is refused does not concern a single stage
            if integration.sweeping and integration.storage is self._system.C:
                return integration.sweeping.stage
        return FlowStage(self._system, self._system.C, integration.options)

    @cached_property
    def _determined(self) -> bool:
        return not any(floating_levels(self._model.fluid, self._system))


class Coupled(_Stage):
    """An implicit Euler step: both equations at once."""

    def problem(
        self, previous_displacement: Given, previous_pressures: Pressures, time: float, step: float
    ) -> fd.LinearVariationalProblem:
        return self._problems.coupled(
            self._previous(previous_displacement, previous_pressures),
            arguments.number(time, "time"),
            arguments.number(step, "step", positive=True),
        )
