"""A case, with its model and its time integration."""

import logging

import firedrake as fd
import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.diagnostics import model_warnings
from poroelastic.diagnostics.watches import Watches
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError
from poroelastic.physics.definiteness import check_yielding
from poroelastic.physics.fields import Fields
from poroelastic.physics.model import Model
from poroelastic.preconditioners.options import Options
from poroelastic.process import garbage
from poroelastic.process.failure import ending_together
from poroelastic.solvers.integration import Integration
from poroelastic.solvers.log import logged
from poroelastic.solvers.schemes.choice import Request
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.schedule import Schedule
from poroelastic.solvers.steps.timeline import ROUNDING

log = logging.getLogger("poroelastic")


class Engine:
    """The model and its time integration. `Simulation` and `run` are two faces of it."""

    def __init__(
        self, case: Case, comm: MPI.Comm | None = None, like: Domain | None = None
    ) -> None:
        """`like` is of the same case with other numbers, which has been surveyed for warnings."""
        if not isinstance(case, Case):
            raise InputError("case: expected a Case. Make one with load_case or make_case.")
        self.comm = fd.COMM_WORLD if comm is None else comm
        garbage.anchor(self.comm)
        _check_output_times(case)
        #: What the summary keeps.
        self.warnings: list[str] = []
        options = Options(case.solver.preset, case.solver.options, warn=self.warn)
        with ending_together(self.comm), options.applied({}), logged("set-up"):
            self.model = model = Model(case, self.comm, like, options)
        self.case = case = model.case  # with what only its mesh could tell
        for line in case.information:
            self.say(logging.INFO, line)
        notices = *case.notices, *model.domain.info.notices, *model.probes.notices
        for notice in *notices, *(() if like else model_warnings(model)):
            self.warn(notice)
        garbage.release(self.comm, cycles=model.unknowns > garbage.LARGE)  # the assembly's
        self.watches = Watches(model)
        time = case.time
        limits = time.tolerance, time.max_sweeps or Request.max_sweeps, time.accuracy
        self.integration = Integration(
            model.system,
            Request(time.scheme, time.order, time.allow_unstable, *limits),
            Schedule(time.schedule, case.output.times or ()),
            options,
            (model.strength.interior, model.strength.bound),
            self.warn,
            watches=self.watches,
        )
        for warning in check_yielding(model.fluid, model.system):
            self.warn(warning)

    @property
    def origin(self) -> np.ndarray:
        """The displacement at t = 0."""
        return self.model.solid.displacement(self.integration.yardstick.first_u)

    def say(self, state: int, message: str) -> None:
        if self.comm.rank == 0:
            log.log(state, "%s", message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.say(logging.WARNING, message)

    def start(self) -> State:
        with logged("set-up"):
            model = self.model
            return self.integration.start(
                model.initial_pressure, model.undrained, model.steady_levels
            )

    def fields(self, state: State) -> Fields:
        origin = self.origin if self.case.output.displacement_from == "initial" else None
        return Fields(self.model, state.u, state.p.array_r.copy(), origin, state.time)

    def warn_of_unused_options(self, prefixes: tuple[str, ...] = ("",)) -> None:
        for name in self.integration.options.unused():
            if not name.startswith(prefixes) and name not in self.case.solver.options:
                continue
            self.warn(
                f"The PETSc option -{name} was not used. Check its spelling and prefix; this run "
                f"solved with {', '.join(f'-{key}_' for key in self.integration.solvers)}.",
            )


def _check_output_times(case: Case) -> None:
    if late := [t for t in case.output.times or () if t > case.time.end * (1 + ROUNDING)]:
        raise InputError(
            f"output.times: {late[0]:g} lies after the end, {case.time.end:g}. Remove it, or give "
            "a later time.end."
        )
