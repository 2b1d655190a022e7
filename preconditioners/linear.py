"""One matrix, solved for many right-hand sides."""

import math
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from poroelastic.errors import ComputationError, InputError
from poroelastic.preconditioners.options import Options, OptionSet, prefixed
from poroelastic.preconditioners.presets import FACTORISATIONS
from poroelastic.preconditioners.sparse import inverse_root
from poroelastic.preconditioners.subspace import Subspace

_REASONS = {v: k for k, v in vars(PETSc.KSP.ConvergedReason).items() if k.startswith("DIVERGED")}


def require_finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise ComputationError(
            f"{what} is no longer finite. Check the loads at this time, and, if allow_unstable "
            "is set, the coupling."
        )
    return value


class LinearSolver:
    """A KSP that is set up once, and starts each solve from what the earlier ones found.

    `finish` completes the preconditioner after the options are read, and may return what is to
    follow the set-up. `weights` marks a matrix that is not symmetric and definite: its guess
    minimises the residual in those weights.
    """

    def __init__(
        self,
        name: str,
        matrices: tuple[PETSc.Mat, PETSc.Mat],
        options: Options,
        defaults: OptionSet,
        finish: Callable[[PETSc.KSP], Callable[[], None] | None] | None = None,
        weights: PETSc.Vec | None = None,
    ) -> None:
        self.name = name
        self.solves = self.iterations = 0
        self._matrix, self._weights = matrices[0], weights
        self._options, self._defaults = options, prefixed(f"{name}_", defaults)
        self._residual, self._correction = self._matrix.createVecs()
        self._subspace: Subspace | None = None
        self._fresh = True
        self.ksp = PETSc.KSP().create(self._matrix.comm)
        self.ksp.setOptionsPrefix(f"{name}_")
        self.ksp.setOperators(*matrices)
        try:
            with options.applied(self._defaults):
                self.ksp.setFromOptions()
                self._after_set_up = finish(self.ksp) if finish else None
        except PETSc.Error as error:
            raise InputError(self._blame_options(error)) from None
        users_tolerance = "ksp_rtol" in options.users(f"{name}_")
        self._preset_tolerance = None if users_tolerance else self.ksp.rtol

    @property
    def method(self) -> str:
        """For the summary: "direct", "amg", or the preconditioner that the user chose."""
        if self.ksp.getPC().getType() in FACTORISATIONS:
            return "direct"
        return str(self._options.users(f"{self.name}_").get("pc_type", "amg"))

    @property
    def exact(self) -> bool:
        return bool(self.ksp.getType() == "preonly")

    def set_up(self) -> None:
        """Build the preconditioner now. Otherwise the first solve does."""
        try:
            with self._options.applied(self._defaults):
                self.ksp.setUp()
                if self._after_set_up:
                    self._after_set_up()
                    self._after_set_up = None
        except PETSc.Error as error:
            raise ComputationError(self._blame_options(error)) from None

    def succeed(self, earlier: "LinearSolver | None") -> None:
        """Take over the counts and the tolerances of the solver for the previous step size."""
        if earlier:
            self.solves, self.iterations = earlier.solves, earlier.iterations
            if earlier.ksp.getType() == self.ksp.getType():
                self.ksp.setTolerances(*earlier.ksp.getTolerances())

    def forget(self) -> None:
        """Drop the earlier solutions, because the matrix has changed."""
        if self._subspace:
            self._subspace.clear()

    def solve(
        self,
        b: PETSc.Vec,
        x: PETSc.Vec,
        tolerance: float | None = None,
        context: float = 0.0,
        recycle: bool = True,
    ) -> float:
        """Solve to a tolerance relative to x, and return the size of x in the KSP's norm.

        `tolerance` replaces the preset's, but never one that the user has set. `context` is the
        size of the changes that came before x, which count towards the scale of the error.
        """
        if require_finite(b.norm(), f"The right-hand side of the {self.name} solve") == 0:
            x.set(0)
            return 0.0
        self.solves += 1
        if self.exact:
            fresh = self._fresh
            self._run(b, x, None, 0.0)
            if fresh:
                self._require_exact(b, x)
            return 0.0
        if not recycle:
            self._run(b, x, tolerance, 0.0)
            return self._size(b, x)

        subspace, n = self._space(), x.getLocalSize()
        known = subspace.coefficients(b.array_r)
        x.array[:] = subspace.combination(known, slice(n))
        size = self._size(b, x)
        self._matrix.mult(x, self._residual)
        self._residual.aypx(-1, b)
        self._run(self._residual, self._correction, tolerance, min(size + context, 30 * size))
        if self.ksp.its:
            x.axpy(1, self._correction)
            known = self._absorb(known)
        subspace.remember(known)
        return self._size(b, x)

    def _run(self, b: PETSc.Vec, x: PETSc.Vec, tolerance: float | None, scale: float) -> None:
        ksp = self.ksp
        rtol, atol = ksp.rtol, ksp.atol
        if tolerance is None or rtol != self._preset_tolerance:
            tolerance = rtol
        ksp.setTolerances(rtol=tolerance, atol=max(atol, tolerance * scale))
        if ksp.getInitialGuessNonzero():
            x.set(0)
        try:
            if self._fresh:  # nested solvers read their options as late as this
                self._fresh = False
                self.set_up()
                with self._options.applied(self._defaults):
                    ksp.solve(b, x)
            else:
                ksp.solve(b, x)
        except PETSc.Error as error:
            raise ComputationError(self._blame_options(error)) from None
        finally:
            ksp.setTolerances(rtol=rtol, atol=atol)
        self.iterations += ksp.its
        if ksp.reason < 0:
            raise ComputationError(
                f"The {self.name} solve did not converge: {_REASONS.get(ksp.reason, ksp.reason)} "
                f"after {ksp.its} iterations. Watch it with -{self.name}_ksp_monitor, raise "
                f"-{self.name}_ksp_max_it, or try the other solver.preset."
            )

    def _size(self, b: PETSc.Vec, x: PETSc.Vec) -> float:
        norm = self.ksp.getNormType()
        if norm == PETSc.KSP.NormType.NATURAL:
            return math.sqrt(abs(b.dot(x)))
        return float((b if norm == PETSc.KSP.NormType.UNPRECONDITIONED else x).norm())

    def _space(self) -> Subspace:
        if self._subspace is None:
            n, comm = self._residual.getLocalSize(), self._matrix.comm.tompi4py()
            width = n if self._weights is None else 2 * n
            self._subspace = Subspace(comm, width, slice(width - n, width))
        return self._subspace

    def _absorb(self, known: np.ndarray) -> np.ndarray:
        """Add the correction to the subspace. Returns the coefficients of the whole solution."""
        subspace, new, image = self._space(), self._correction, self._residual
        self._matrix.mult(new, image)
        overlap = subspace.coefficients(image.array_r)
        row = new.array_r
        if self._weights is not None:
            row = np.concatenate([row, self._weights.array_r**2 * image.array_r])
        row = row - subspace.combination(overlap)
        new.array[:] = row[len(row) - new.getLocalSize() :]
        squared = new.dot(image)
        if squared <= 1e-6 * (overlap @ overlap):  # nothing new, beyond rounding
            return known + overlap
        length = math.sqrt(squared)
        return subspace.extend(row / length, np.append(known + overlap, length))

    def _require_exact(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """`preonly` checks nothing, so a preconditioner that is no inverse would go unnoticed."""
        weights = inverse_root(self._matrix.getDiagonal())
        self._matrix.mult(x, self._residual)
        self._residual.axpy(-1, b)
        size = (b * weights).norm() + (x / weights).norm()
        if not (self._residual * weights).norm() <= 1e-8 * size:
            raise ComputationError(
                f"The {self.name} solve left a large residual: -{self.name}_ksp_type preonly needs "
                "a factorisation of a regular matrix. Use a Krylov method, or the preset amg."
            )

    def _blame_options(self, error: PETSc.Error) -> str:
        while isinstance(error.__cause__, PETSc.Error):  # from within a Python preconditioner
            error = error.__cause__
        lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if "() at " not in line) or str(error)
        return f"PETSc cannot run the {self.name} solver: {cause}. Check the -{self.name}_ options."
