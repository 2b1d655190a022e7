"""One KSP: how it is built, when its own test can be believed, and what is said if it fails."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from petsc4py import PETSc

from poroelastic.errors import ComputationError, InputError
from poroelastic.preconditioners import presets
from poroelastic.preconditioners.options import Options, OptionSet, prefixed
from poroelastic.preconditioners.sparse import inverse_root
from poroelastic.process.failure import require_company

#: A factorisation leaves a residual of about the unit roundoff times the condition number. This
#: allows it half the digits.
HALF_THE_DIGITS = 1e-8
#: A hundred times the unit roundoff: what is left of a sum of a few dozen terms that cancel.
ROUNDING = 1e-14
_REASONS = {v: k for k, v in vars(PETSc.KSP.ConvergedReason).items() if k.startswith("DIVERGED")}
_OUT_OF_MEMORY = 55  # PETSC_ERR_MEM


@dataclass(frozen=True)
class Setup:
    """A linear system, as one method wants it."""

    #: The operator, and what the preconditioner is built from.
    matrices: tuple[PETSc.Mat, PETSc.Mat]
    defaults: OptionSet
    #: Completes the preconditioner after the options are read. It may return what follows set-up.
    finish: Callable[[PETSc.KSP], Callable[[], None] | None] | None = None
    #: None if the operator is symmetric and definite. Otherwise the inverse sizes of its pivots.
    weights: PETSc.Vec | None = None
    #: The operator's rows and columns are the system's, times these.
    scales: tuple[PETSc.Vec, PETSc.Vec] | None = None


@runtime_checkable
class Measuring(Protocol):
    """A Python preconditioner that measures in energy, where its Krylov method cannot."""

    def error(self, residual: PETSc.Vec) -> float: ...

    def size(self, solution: PETSc.Vec) -> float: ...


class Stalled(ComputationError):
    """A solve has not converged. All ranks know of it."""


class Krylov:
    """A user who holds `ksp` may change its method and its preconditioner at any time."""

    def __init__(self, name: str, setup: Setup, options: Options) -> None:
        self._name, self._options, self.setup = name, options, setup
        self.matrix, self.definite = setup.matrices[0], setup.weights is None
        chosen = options.users(f"{name}_")
        self._defaults = prefixed(f"{name}_", presets.suited(setup.defaults, chosen, name))
        self._own_test = "ksp_convergence_test" not in chosen and not presets.nests(chosen)
        self._b = self.matrix.createVecLeft()
        self._run_with: tuple[str, str] | None = None
        self.ksp: PETSc.KSP = PETSc.KSP().create(self.matrix.comm)
        self.ksp.setOptionsPrefix(f"{name}_")
        self.ksp.setOperators(*setup.matrices)
        self.ksp.setComputeSingularValues(not self.definite)
        with self._reported(InputError), options.applied(self._defaults):
            self.ksp.setFromOptions()
            self._after_set_up = setup.finish(self.ksp) if setup.finish else None
        self._built_with, self._tolerances = self._kinds, self.ksp.getTolerances()
        self._own_rtol = "ksp_rtol" not in chosen

    @property
    def exact(self) -> bool:
        """Whether the preconditioner is applied once, and nothing is checked."""
        return self.ksp.getType() in ("preonly", "none")

    @property
    def factorised(self) -> bool:
        return self._kinds[1] in presets.FACTORISATIONS

    @property
    def untouched(self) -> bool:
        return self._kinds == self._built_with

    @property
    def trusted(self) -> bool:
        """Whether this is a preset's method and norm, whose own test bounds the error."""
        norms = PETSc.KSP.NormType
        expected = ("cg", norms.NATURAL) if self.definite else ("gmres", norms.PRECONDITIONED)
        usual = (self.ksp.getType(), self.ksp.getNormType()) == expected
        return usual and self._own_test and not self._measuring

    def rtol(self, wanted: float | None) -> float:
        """What is wanted replaces the preset's tolerance, but never the user's."""
        own = self._own_rtol and self.ksp.rtol == self._tolerances[0]
        return wanted if own and wanted else float(self.ksp.rtol)

    def inherit(self, earlier: "Krylov") -> None:
        """Take the tolerances that a user has given an earlier KSP."""
        if earlier.ksp.getType() == self.ksp.getType():
            pairs = zip(earlier.ksp.getTolerances(), earlier._tolerances, strict=True)
            self.ksp.setTolerances(*(now if now != then else None for now, then in pairs))

    def set_up(self) -> None:
        with self._guarded(), self._options.applied(self._defaults):
            if not self.untouched:
                self._drop_natural_norm()
            self.ksp.setUp()
            if self._after_set_up:
                self._after_set_up()
                self._after_set_up = None

    @contextmanager
    def ready(self) -> Iterator[None]:
        """For solves. Nested solvers read their options as late as the first."""
        if self._kinds == self._run_with:
            yield
            return
        self.set_up()
        with self._options.applied(self._defaults):
            yield
        self._run_with = self._kinds

    def change_matrix(self, matrix: PETSc.Mat) -> None:
        """Solve with a matrix that is close to the last, and keep the preconditioner."""
        if self._run_with is None:
            self.set_up()
        if self.exact:  # the factor is no longer an inverse
            self.ksp.setType("cg")
            self.ksp.setNormType(PETSc.KSP.NormType.NATURAL)
            self.ksp.setTolerances(rtol=presets.WITH_AN_OLD_FACTOR, atol=0.0)
            self._built_with, self._tolerances = self._kinds, self.ksp.getTolerances()
        self.ksp.getPC().setReusePreconditioner(True)
        self.ksp.setOperators(matrix, self.ksp.getOperators()[1])
        self.matrix = matrix

    def run(self, b: PETSc.Vec, x: PETSc.Vec, rtol: float, atol: float) -> int:
        """From x = 0. Returns the number of iterations."""
        ksp, kept = self.ksp, (self.ksp.rtol, self.ksp.atol)
        ksp.setTolerances(rtol, atol)
        if ksp.getInitialGuessNonzero():
            x.set(0)
        b.copy(self._b)
        try:
            with self._guarded():
                ksp.solve(self._b, x)
        finally:
            ksp.setTolerances(*kept)
        if ksp.reason < 0:
            raise Stalled(f"{_REASONS.get(ksp.reason, ksp.reason)} after {ksp.its} iterations")
        if self.exact and not (self.factorised and self._kinds == self._run_with):
            self._require_exact(b, x)
        return int(ksp.its)

    def error(self, residual: PETSc.Vec, spare: PETSc.Vec) -> float:
        """An estimate of the error, in the norm of `size`."""
        with self._guarded():
            if measuring := self._measuring:
                return measuring.error(residual)
            self.ksp.getPC().apply(residual, spare)
        return self.size(residual, spare)

    def size(self, b: PETSc.Vec, x: PETSc.Vec) -> float:
        """Of the solution x: the root of its energy, if it has one."""
        if self.definite:
            return math.sqrt(abs(b.dot(x)))
        return measuring.size(x) if (measuring := self._measuring) else float(x.norm())

    @property
    def _kinds(self) -> tuple[str, str]:
        return self.ksp.getType(), self.ksp.getPC().getType()

    @property
    def _measuring(self) -> Measuring | None:
        if self.definite or self._kinds[1] != "python":
            return None
        context = self.ksp.getPC().getPythonContext()
        return context if isinstance(context, Measuring) else None

    def _drop_natural_norm(self) -> None:
        """Few methods have CG's norm."""
        try:
            natural = self.ksp.getNormType() == PETSc.KSP.NormType.NATURAL
        except PETSc.Error:
            natural = True
        if natural and self.ksp.getType() != "cg":
            self.ksp.setNormType(PETSc.KSP.NormType.DEFAULT)
            self.ksp.getNormType()  # settles the default, also for a KSP that is set up already

    def _require_exact(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """`preonly` checks nothing, so a preconditioner that is no inverse would go unnoticed."""
        weights, residual = inverse_root(self.matrix.getDiagonal()), self._b
        if self.setup.weights is not None:  # without storage, the diagonal says nothing of a row
            weights.array[:] = np.sqrt(self.setup.weights.array_r)
        self.matrix.mult(x, residual)
        residual.axpy(-1, b)
        # With thin cells the second term dwarfs b, so only a factorisation gets much of it.
        rounding = HALF_THE_DIGITS if self.factorised else ROUNDING
        allowed = HALF_THE_DIGITS * (b * weights).norm() + rounding * (x / weights).norm()
        if not (residual * weights).norm() <= allowed:
            raise ComputationError(
                f"The {self._name} solve left a large residual: -{self._name}_ksp_type "
                f"{self.ksp.getType()} needs a factorisation of a regular matrix. Use a Krylov "
                "method, or the preset amg."
            )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """PETSc leaves the vectors of a failed solve locked. New ones let a user mend the KSP."""
        try:
            with self._reported(ComputationError):
                yield
        except ComputationError:
            self._b, self._run_with, method = self._b.duplicate(), None, self.ksp.getType()
            self.ksp.setType("cg" if self.exact else "preonly")
            self.ksp.setType(method)
            raise

    @contextmanager
    def _reported(self, kind: type[Exception]) -> Iterator[None]:
        """Raise an error of PETSc's as `kind` if all ranks have it, and otherwise end them all."""
        try:
            yield
        except (PETSc.Error, MemoryError) as error:
            message = f"PETSc cannot run the {self._name} solver: {_explain(error, self._name)}"
            require_company(self.ksp.comm.tompi4py(), message)
            raise kind(message) from None


def _explain(error: BaseException, name: str) -> str:
    while isinstance(error.__cause__, PETSc.Error | MemoryError):  # from a Python preconditioner
        error = error.__cause__
    if isinstance(error, MemoryError) or getattr(error, "ierr", None) == _OUT_OF_MEMORY:
        return 'out of memory. Use solver.preset = "amg", fewer cells, or more machines.'
    lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:]]
    cause = " ".join(line for line in lines if "() at " not in line) or str(error)
    return f"{cause.rstrip('.')}. Check the -{name}_ options."
