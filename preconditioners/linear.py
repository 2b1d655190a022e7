"""The solver of one linear system: its guess, its restarts and its fall-back."""

import math
from dataclasses import replace
from typing import Protocol

from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.preconditioners import presets
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.krylov import HALF_THE_DIGITS, Krylov, Setup, Stalled
from poroelastic.preconditioners.options import Options
from poroelastic.preconditioners.recycling import Recycler
from poroelastic.process import garbage

#: A restart asks for at least a digit, so this many reach the tightest tolerance.
_RESTARTS, _A_DIGIT = 12, 0.1
#: The presets' tolerances lie this far below the accuracy that they serve. So GMRES may have
#: singular values this small, by which its residual understates the error, and need no restart.
_SPARE = 0.01
#: Earlier changes loosen a solve by at most this factor, so that a fading one keeps three digits.
_MOST_CONTEXT = 30


class Block(Protocol):
    """A linear system, which can lay itself out for each method."""

    @property
    def advice(self) -> str:
        """What else to try, should all methods stall."""

    def workload(self, solves: int, effort: float = 1) -> Workload: ...

    def setup(self, method: str, options: Options, workload: Workload) -> Setup: ...


def require_finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise ComputationError(
            f"{what} is no longer finite. Check the loads at this time, and, if allow_unstable "
            "is set, the coupling."
        )
    return value


class LinearSolver:
    """`name` is its prefix. Nothing is built before it is needed; the counts outlive the blocks."""

    def __init__(self, name: str, options: Options) -> None:
        self.name, self._options = name, options
        self.solves = self.iterations = 0
        self._krylov: Krylov | None = None
        self._current = False

    def use(self, block: Block, solves: int, effort: float = 1) -> None:
        """Solve this system from now on, about so often. That decides the preset `auto`."""
        self._block, self._ahead, self._current = block, (solves, effort), False

    def rebuild(self) -> None:
        self._current = False

    def change_matrix(self, matrix: PETSc.Mat) -> None:
        """Solve with a matrix that is close to the block's, and keep the preconditioner."""
        self.krylov.change_matrix(matrix)
        self._block = replace(self._block, matrix=matrix)  # type: ignore[type-var]
        self.forget()

    @property
    def built(self) -> bool:
        return self._current

    @property
    def krylov(self) -> Krylov:
        if self._krylov is None or not self._current:
            workload = self._block.workload(*self._ahead)
            self._method = presets.method(self._options, self.name, workload)
            setup = self._block.setup(self._method, self._options, workload)
            earlier, self._krylov = self._krylov, Krylov(self.name, setup, self._options)
            if earlier:
                self._krylov.inherit(earlier)
                del earlier
                garbage.release(setup.matrices[0].comm.tompi4py())
            self._current, self._scaled = True, setup.scales[0].copy() if setup.scales else None
            self.forget()
        return self._krylov

    @property
    def exact(self) -> bool:
        return self.krylov.exact

    @property
    def method(self) -> str:
        """For the summary: "direct", "amg", or the preconditioner that the user chose."""
        if self.krylov.factorised:
            return "direct"
        return str(self._options.users(f"{self.name}_").get("pc_type", self._method))

    def forget(self) -> None:
        """Drop what earlier solves have shown, because the matrix has changed."""
        self._recycler: Recycler | None = None
        #: By how much the Krylov method's own test has to be tightened.
        self._margin = 1.0

    def solve(
        self,
        b: PETSc.Vec,
        x: PETSc.Vec,
        rtol: float | None = None,
        context: float = 0.0,
        recycle: bool = True,
    ) -> float:
        """Solve to a tolerance relative to x, and return the size of x in the tolerance's norm.

        `context` is the size of the changes that came before x, which count towards that scale.
        With `recycle`, the solve starts from the best combination of the earlier solutions.
        """
        if require_finite(b.norm(), f"The right-hand side of the {self.name} solve") == 0:
            x.set(0)
            return 0.0
        self.solves += 1
        while True:
            krylov, right = self.krylov, b
            if scales := krylov.setup.scales:
                PETSc.Vec.pointwiseMult(right := self._scaled, b, scales[0])
            try:
                with krylov.ready():
                    size = self._solve(right, x, krylov.rtol(rtol), context, recycle)
            except Stalled as stall:
                self._fall_back(str(stall))
                continue
            if scales:
                x.pointwiseMult(x, scales[1])
            return size

    def _solve(
        self, b: PETSc.Vec, x: PETSc.Vec, rtol: float, context: float, recycle: bool
    ) -> float:
        krylov = self.krylov
        if krylov.exact:
            self.iterations += krylov.run(b, x, rtol, krylov.ksp.atol)
            return 0.0
        guessed = 0.0

        def correct(residual: PETSc.Vec, correction: PETSc.Vec) -> bool:
            nonlocal guessed
            before, guessed = self.iterations, krylov.size(b, x)
            scale = min(guessed + context, _MOST_CONTEXT * guessed)
            self._iterate(residual, correction, rtol, scale)
            return self.iterations > before

        if recycle:
            self._recycler = self._recycler or Recycler(krylov.matrix, krylov.setup.weights)
            self._recycler.solve(b, x, correct)
        # A guess with a small residual can be far larger than x, and the tolerance went by that.
        if not recycle or _A_DIGIT * guessed > krylov.size(b, x):
            self._iterate(b, x, rtol, 0.0)
        return krylov.size(b, x)

    def _iterate(self, b: PETSc.Vec, x: PETSc.Vec, rtol: float, scale: float) -> None:
        krylov, ksp = self.krylov, self.krylov.ksp
        if not krylov.trusted:
            return self._restart(b, x, rtol, scale)
        asked = max(rtol * self._margin, min(rtol, presets.TIGHT))
        self.iterations += krylov.run(b, x, asked, max(ksp.atol, asked * scale))
        if not krylov.definite and ksp.its and asked > presets.TIGHT:
            margin = float(ksp.computeExtremeSingularValues()[1]) / _SPARE
            if margin < self._margin / 2:
                self._margin = margin
                self._iterate(b, x, rtol, scale)

    def _restart(self, b: PETSc.Vec, x: PETSc.Vec, rtol: float, scale: float) -> None:
        """Restart from the true residual until that passes, for a method whose test means less.

        A plain residual is blind to errors in soft or tight material, and some methods stop for
        reasons that depend on the units. So each round solves for a correction of unit size.
        """
        krylov, ksp, residual, correction = self.krylov, self.krylov.ksp, b.copy(), x.duplicate()
        x.set(0)
        first = error = krylov.error(residual, correction)
        target = rtol * max(first, scale)
        for _ in range(_RESTARTS):
            if error <= target:
                break
            asked = min(max(self._margin * target / error / 2, HALF_THE_DIGITS), _A_DIGIT)
            residual.scale(1 / error)
            self.iterations += krylov.run(residual, correction, asked, ksp.atol / error)
            x.axpy(error, correction)
            krylov.matrix.mult(x, residual)
            residual.aypx(-1, b)
            earlier, error = error, krylov.error(residual, correction)
            at_rounding = earlier / 2 < error <= HALF_THE_DIGITS * first
            if at_rounding or (ksp.atol > 0 and ksp.reason == ksp.ConvergedReason.CONVERGED_ATOL):
                error = 0.0
            elif error > HALF_THE_DIGITS * first:  # next time, ask for more nearly what it takes
                self._margin = math.sqrt(self._margin * min(asked * earlier / error, 1))
        residual.destroy(), correction.destroy()
        if error > target:
            raise Stalled(f"{ksp.getType()} keeps stopping short of the tolerance")

    def _fall_back(self, how: str) -> None:
        """Go on with a stronger method, unless the user has asked for this one."""
        name, options, krylov = self.name, self._options, self.krylov
        limited = krylov.ksp.max_it != krylov.setup.defaults.get("ksp_max_it")
        asked = presets.named(options, name) or (limited and options.preset != "auto")
        if krylov.factorised:
            cure = 'The matrix may be singular, or its factor too large: try solver.preset = "amg".'
        elif krylov.exact or not krylov.untouched or asked:
            cure = (
                f"Watch it with -{name}_ksp_monitor, raise -{name}_ksp_max_it, or factorise with "
                f'-{name}_pc_type lu or solver.preset = "direct". A solver that no option names '
                "falls back by itself."
            )
        elif (fits := self._block.workload(1).fits) or self._method != "schwarz":
            words = "factorised patches, as a whole factor would not fit in memory"
            options.fallbacks[name], self._current = "cholesky" if fits else "schwarz", False
            notice = f"The run goes on with {'a factorisation' if fits else words}."
            return options.warn(f"The {name} solve stalled ({how}). {notice}")
        else:
            cure = (
                "Multigrid and patches have both failed, and a factorisation would not fit in "
                "memory. Use fewer or better shaped cells, or a machine with more memory."
            )
        message = f"The {name} solve did not converge: {how}. {cure} {self._block.advice}"
        raise ComputationError(message.strip()) from None
