"""The paper's abstract problem, from the user's own matrices or forms."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain
from numbers import Integral

import ufl
from petsc4py import PETSc

from poroelastic.errors import InputError, suggest
from poroelastic.preconditioners.flow import FlowStructure
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.sparse import diagonal_matrix
from poroelastic.problem.forms import Conditions, Time, from_forms
from poroelastic.problem.matrices import Matrix, Source, from_matrices
from poroelastic.problem.operators import Field, Given, Operators
from poroelastic.problem.weak_coupling import weak_coupling
from poroelastic.process import garbage
from poroelastic.process.collective import anywhere
from poroelastic.solvers.coupling import Estimate, estimate
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.integration import Integration
from poroelastic.solvers.layout import Layout
from poroelastic.solvers.schemes.choice import Request
from poroelastic.solvers.schemes.delay import Delayed
from poroelastic.solvers.skeleton.compressible import Skeleton
from poroelastic.solvers.state import Outlook, State, Yardstick
from poroelastic.solvers.steps.formulas import euler
from poroelastic.solvers.steps.schedule import Schedule
from poroelastic.solvers.steps.stepper import Stepper
from poroelastic.solvers.system import System

_INITIAL_STATES = ("equilibrium", "undrained")
_COUPLING_SOLVES = 30


@dataclass(frozen=True)
class ProblemState:
    """u and p are Functions for forms, and arrays of this rank's entries for matrices."""

    step: int
    time: float
    u: Field
    p: Field


class Problem:
    """a(u, v) - d(v, p) = <f, v>,   d(u', q) + c(p', q) + b(p, q) = <g, q>.

    Make one with `from_matrices` or `from_forms`. `preset` and `options` are those of [solver].
    """

    def __init__(self, operators: Operators, options: Options) -> None:
        A, B, C, D = (operators.matrices[name] for name in "ABCD")
        elastic = replace(operators.elastic, dimension=operators.dimension)
        self._system = System(
            Skeleton(A, D, operators.f, operators.fixed_u, elastic, options),
            C,
            cache(self._stabilizer),
            Flow(B),
            operators.g,
            operators.fixed_p,
            Layout(C.comm.tompi4py(), ("p",), C.getLocalSize()[0]),
            FlowStructure(dimension=operators.dimension),
        )
        self._system.skeleton.expect(_COUPLING_SOLVES)
        # The system keeps A in a smaller form.
        self._operators, self._options = replace(operators, matrices={}), options
        self._measured: Estimate | None = None
        garbage.anchor(self._system.comm)

    @classmethod
    def from_matrices(
        cls,
        *,
        A: Matrix,
        B: Matrix,
        C: Matrix,
        D: Matrix,
        f: Source = None,
        g: Source = None,
        initial_pressure: Given = None,
        preset: str = "auto",
        options: Mapping[str, object] | None = None,
    ) -> "Problem":
        """A u - Dᵀ p = f and D u' + C p' + B p = g, with NumPy, SciPy or PETSc matrices.

        f and g are vectors, or functions of t that return one. What is left out is zero.
        """
        operators = from_matrices({"A": A, "B": B, "C": C, "D": D}, f, g, initial_pressure)
        return cls(operators, Options(preset, options))

    @classmethod
    def from_forms(
        cls,
        *,
        a: ufl.Form,
        b: ufl.Form,
        c: ufl.Form,
        d: ufl.Form,
        f: ufl.Form | None = None,
        g: ufl.Form | None = None,
        initial_pressure: Given = None,
        time: Time = None,
        bcs_u: Conditions = (),
        bcs_p: Conditions = (),
        preset: str = "auto",
        options: Mapping[str, object] | None = None,
    ) -> "Problem":
        """From UFL forms. d has a trial function of u's space and a test function of p's.

        f, g and the DirichletBCs may depend on the Constant `time`, which is set for them. All
        else is assembled once, so a later change to a Constant or Function in it is refused.
        """
        forms = {"a": a, "b": b, "c": c, "d": d, "f": f, "g": g}
        operators = from_forms(forms, initial_pressure, time, bcs_u, bcs_p)
        return cls(operators, Options(preset, options))

    def coupling(self) -> float:
        """ρ, to 2%. The semi-explicit scheme is stable below 1."""
        self._operators.require_unchanged()
        return self._estimate.value

    def weak_coupling(self) -> float:
        """C_d² / (c_a c_c) in Euclidean norms, which the paper assumes to be at most 1."""
        self._operators.require_unchanged()
        return weak_coupling(self._system)

    def states(
        self,
        end: float,
        steps: int,
        *,
        scheme: str = "auto",
        order: int = 1,
        initial_state: str = "equilibrium",
        allow_unstable: bool = False,
        tolerance: float = 1e-7,
    ) -> Iterator[ProblemState]:
        """The state at t = 0 and after each step. The keywords are those of a case."""
        _require_positive(end=end, steps=steps, tolerance=tolerance)
        if initial_state not in _INITIAL_STATES:
            hint = suggest(initial_state, _INITIAL_STATES)
            raise InputError(f'initial_state: "{initial_state}" is unknown. {hint}')
        request = Request(scheme, order, allow_unstable, tolerance)
        self._operators.require_unchanged()
        bounds = math.inf if self._lacks_storage else 0.0, math.inf
        schedule = Schedule(((end, steps),))
        integration = Integration(
            self._system, request, schedule, self._options, bounds, measured=self._measured
        )
        first = integration.start(self._operators.initial_pressure, initial_state == "undrained")
        return self._states(chain([first], integration.states()))

    def delay_states(
        self,
        end: float,
        delay: float,
        substeps: int,
        history: Callable[[float], Given] | None = None,
    ) -> Iterator[ProblemState]:
        """The delay system (3.2), in steps of delay / substeps. u answers to p(t - delay).

        `history` gives p on [-delay, 0]; by default it is the initial pressure throughout.
        """
        _require_positive(end=end, delay=delay, substeps=substeps)
        steps = round(end / delay * substeps)
        if not math.isclose(steps * delay / substeps, end):
            raise InputError(f"end: {end} is no multiple of delay / substeps. Change one of them.")

        def past(t: float) -> PETSc.Vec:
            if history is None:
                return self._operators.initial_pressure.copy()
            return self._operators.pressure_vector(history(t), "history")

        system, size = self._system, delay / substeps
        system.skeleton.expect(steps)
        scheme = Delayed(system, self._options, [past(k * size) for k in range(-substeps, 1)])
        stepper, outlook = (
            Stepper(system, scheme, Yardstick(system, system.C), 1),
            Outlook(size, steps),
        )
        scheme.start(first := stepper.states[0])
        formulas = (euler(n * size, size) for n in range(1, steps + 1))
        attempts = (stepper.attempt(formula, stepper.states, outlook) for formula in formulas)
        return self._states(chain([first], stepper.run(attempts)))

    def _states(self, states: Iterator[State]) -> Iterator[ProblemState]:
        for step, state in enumerate(states):
            self._operators.require_unchanged()
            yield ProblemState(step, state.time, *self._operators.present(state.u, state.p))

    @cached_property
    def _lacks_storage(self) -> bool:
        """Whether some free pressure couples to u but has no storage, which makes ρ infinite."""
        system = self._system
        bare = (system.C.getDiagonal().array_r == 0) & (system.skeleton.rough_compliance() > 0)
        bare[system.fixed_p.indices] = False
        return anywhere(system.comm, bare)

    @property
    def _estimate(self) -> Estimate:
        if self._lacks_storage:
            return Estimate(math.inf, math.inf)
        if self._measured is None:
            self._measured = estimate(self._system, self._options)
        return self._measured

    def _stabilizer(self) -> PETSc.Mat:
        """The smallest multiple of C, or else of a diagonal matrix, that bounds D A⁻¹ Dᵀ."""
        system = self._system
        if self._lacks_storage:
            matrix = diagonal_matrix(system.new_p(), system.skeleton.rough_compliance())
            factor = estimate(system, self._options, storage=matrix)
        else:
            matrix, factor = system.C.copy(), self._estimate
        matrix.scale(factor.upper)
        return matrix


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        whole = name.endswith("steps")
        if not 0 < value < math.inf or (whole and not isinstance(value, Integral)):
            raise InputError(
                f"{name}: {value!r} is not a positive {'integer' if whole else 'number'}."
            )
