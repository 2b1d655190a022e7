"""A system, with the scheme and the times that it is to be solved with."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners import choice
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.preconditioners.options import Options
from poroelastic.process import garbage
from poroelastic.solvers import balance, schemes
from poroelastic.solvers.coupling import Estimate, estimate
from poroelastic.solvers.elliptic import EllipticStage
from poroelastic.solvers.level import Level, Yardstick
from poroelastic.solvers.log import logged
from poroelastic.solvers.steady import SteadyFlow
from poroelastic.solvers.stepper import Stepper
from poroelastic.solvers.steps.control import StepControl
from poroelastic.solvers.steps.schedule import Schedule
from poroelastic.solvers.steps.timeline import Timeline
from poroelastic.solvers.system import System
from poroelastic.solvers.watch import Watch

# What a run is expected to take: elliptic solves for a basis, and automatic steps.
_BASIS_SOLVES, _AUTOMATIC_STEPS = 60, 200
_MOST_STEPS_CHECKED = 1_000_000


class Integration:
    """`bounds` are what is known of ρ beforehand. A lower bound of ∞ means zero storage."""

    def __init__(
        self,
        system: System,
        request: schemes.Request,
        schedule: Schedule,
        options: Options,
        bounds: tuple[float, float],
        warn: Callable[[str], None] = lambda message: None,
        measured: Estimate | None = None,
        watches: Callable[[Level, Yardstick], Sequence[Watch]] = lambda first, yardstick: (),
    ) -> None:
        self._watches = watches
        self.system, self.options, self._request, self._bounds = system, options, request, bounds
        self._warn, self.automatic = warn, request.accuracy is not None
        self.timeline = Timeline(system, schedule.end)
        self.schedule = Schedule(schedule.stages, schedule.times, self.timeline.as_written())
        self._steps = _AUTOMATIC_STEPS if self.automatic else self.schedule.count()
        self._scheme = request.scheme
        self.elliptic = EllipticStage(system, options, self._elliptic_workload)
        #: ρ, once something has needed it.
        self.measured = measured
        #: Each solver's counts of solves and iterations before the first step.
        self._before: dict[str, tuple[int, int]] = {}
        self._steady_solves = 0
        if not self.automatic and self._steps <= _MOST_STEPS_CHECKED:
            for message in self.timeline.missed_pulses(s.time for s in self.schedule.steps()):
                warn(message)

    def coupling(self) -> Estimate:
        if self.measured is None:
            lower, upper = self._bounds
            if math.isinf(lower):
                self.measured = Estimate(lower, lower)
            else:
                self.measured = estimate(self.system, self.elliptic, self.options, upper)
        return self.measured

    @property
    def plan(self) -> schemes.Plan:
        return self.stepper.plan

    @cached_property
    def stepper(self) -> Stepper:
        varying = self.system.varying
        lags = not (varying and varying.with_pressure)
        plan = schemes.choose(
            self._request, self._bounds, self.coupling, self._converged_scheme, lags
        )
        self._scheme = plan.scheme
        return Stepper(self.system, plan, self.elliptic, self.options, self.timeline, self._warn)

    @cached_property
    def control(self) -> StepControl | None:
        if not self.automatic:
            return None
        return StepControl(self.system, self.stepper, self.timeline, self.schedule, self._warn)

    def start(
        self,
        pressure: PETSc.Vec,
        undrained: bool,
        complete: Callable[[PETSc.Vec], None] | None = None,
    ) -> Level:
        """As `Stepper.start`. Returns the level at t = 0."""
        self.stepper.start(pressure, undrained, complete)
        if self.control:
            self.control.start()
        return self.stepper.levels[0]

    def start_steady(
        self, guess: PETSc.Vec, open_levels: Sequence[tuple[np.ndarray, np.ndarray]]
    ) -> Level:
        """Begin in equilibrium with the steady flow, as `SteadyFlow` finds it."""
        stage = SteadyFlow(self.system, self.options, open_levels)
        pressure = stage.pressure(guess)
        self._steady_solves += stage.solver.solves
        del stage
        garbage.release(self.system.comm)
        return self.start(pressure, undrained=False)

    def prepare(self) -> None:
        """Build what the next step needs, and count iterations from here on."""
        stepper = self.stepper
        for step in self.schedule.steps(stepper.levels[0].time):
            with logged("set-up"):
                if not stepper.coupled:  # first, because this is when the memory peaks
                    self.elliptic.solver.set_up()
                    garbage.release(self.system.comm)
                if not self.automatic:
                    stepper.prepare(step)
                for solver in self.solvers.values():
                    solver.set_up()
            break
        self._before = {name: (s.solves, s.iterations) for name, s in self.solvers.items()}
        if self.automatic and not stepper.coupled:
            self._before["elliptic"] = self.elliptic.solves, self.elliptic.solver.iterations

    def levels(self) -> Iterator[Level]:
        """Step from the stepper's time to the end. A level is valid until the next but one."""
        stepper = self.stepper
        watches = self._watches(stepper.levels[0], stepper.yardstick)
        steps = self.schedule.steps(stepper.levels[0].time)
        for level in self.control.levels() if self.control else map(stepper.advance, steps):
            for watch in watches:
                watch.observe(level)
            yield level
        for message in (message for watch in watches for message in watch.warnings()):
            self._warn(message)
        for word, ledger in zip(("fluid", "heat"), stepper.balance.ledgers, strict=False):
            if ledger.relative_defect > balance.SUSPICIOUS:
                self._warn(
                    f"The {word} balance is off by {ledger.relative_defect:.1e} of all {word} that "
                    "has moved, so the pressures may be as wrong. Tighten any ksp_rtol or "
                    'time.tolerance that you have set, or compare with solver.preset = "direct".'
                )

    def memory(self) -> tuple[dict[str, Any], np.ndarray]:
        """What a restart needs beside the levels: plain numbers, and rows like a pressure."""
        numbers, rows = self.stepper.memory(), [self.stepper.yardstick.first_p.array_r]
        if self.control:
            return numbers | {"control": self.control.memory()}, np.array(
                [*rows, *self.control.errors]
            )
        return numbers, np.array(rows)

    def restore(self, numbers: dict[str, Any], rows: np.ndarray, first_u: np.ndarray) -> None:
        """Carry on from the stepper's levels. Fixed steps may follow automatic ones, or precede."""
        self.stepper.restore(numbers, first_u, rows[0])
        if self.control and "control" in numbers:
            self.control.restore(numbers["control"], rows[1:])

    @property
    def solvers(self) -> dict[str, LinearSolver]:
        """The solvers that the steps use."""
        stepper = self.stepper
        if stepper.coupled:
            return {"coupled": stepper.coupled.solver} if stepper.coupled.step else {}
        if stepper.parabolic.step is None:
            return {}
        return {"elliptic": self.elliptic.solver, "parabolic": stepper.parabolic.solver}

    def solves(self) -> dict[str, int]:
        """With those of the set-up."""
        stepper, counts = self.stepper, {"elliptic": self.elliptic.solves}
        for name, stage in ("parabolic", stepper.parabolic), ("coupled", stepper.coupled):
            counts[name] = stage.solver.solves if stage and stage.step else 0
        counts["parabolic"] += self._steady_solves
        return counts

    def mean_iterations(self) -> dict[str, float]:
        """Per solve, in the steps."""
        means = dict.fromkeys(("elliptic", "parabolic", "coupled"), 0.0)
        for name, solver in self.solvers.items():
            solves, iterations = self._before.get(name, (0, 0))
            means[name] = (solver.iterations - iterations) / max(solver.solves - solves, 1)
        return means

    def _converged_scheme(self) -> str:
        """The two stages, unless the user has tuned the coupled solve or it is really faster."""
        if self.options.users("coupled_"):
            return "implicit"
        if self.automatic or self.system.varying:
            return "fixed-stress"
        sweeping = self._sweeping()
        coupled = self.system.coupled_workload(self.system.B, self._steps)
        if choice.method(self.options, "coupled", coupled) == "amg":
            return "fixed-stress"
        stages = min(sweeping.direct_seconds, sweeping.amg_seconds) + 1e-3 * self._steps
        factorisations = len(self.schedule.stages) * self._request.order
        faster = coupled.direct_seconds + (factorisations - 1) * coupled.factor_seconds < stages
        return "implicit" if coupled.tiny or faster else "fixed-stress"

    def _sweeping(self) -> Workload:
        """A load that moves adds to the basis at every step."""
        moving = any(load.inseparable for load in self.system.loads)
        effort = 1.6 if self.system.elastic.mild and not self.system.total else 3
        return self.system.elliptic_workload(3 * self._steps if moving else _BASIS_SOLVES, effort)

    def _elliptic_workload(self) -> Workload:
        if self._scheme == "implicit":  # the initial state alone needs this stage
            return self.system.elliptic_workload(5)
        if self._scheme == "fixed-stress" or self.automatic:
            return self._sweeping()
        return self.system.elliptic_workload(self._steps)
