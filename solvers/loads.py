"""Vectors that depend on time."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.expressions.course import Course
from poroelastic.expressions.passages import Watched
from poroelastic.solvers.steps.formulas import Formula

AddTo = Callable[[float, PETSc.Vec], None]
#: Adds the integral from one time to another.
AddIntegral = Callable[[float, float, PETSc.Vec], None]

#: Sums, beside the newest: the three volumes by which a step of order 2 is judged, and a sample.
_KEPT = 4
#: Of the terms' sizes: what some fifty roundings leave when they cancel.
_CANCELLED = 1e-14
#: The far tail of a pulse. A norm squares its differences, which must not underflow.
_NOTHING = 1e-100


class Load:
    """constant + Σ factor(t) · vector, plus parts that have to add themselves at each time."""

    def __init__(self, name: str, like: PETSc.Vec) -> None:
        self.name = name
        self.constant = like.duplicate()
        self.constant.set(0)
        self.terms: list[tuple[Course, PETSc.Vec]] = []
        self.inseparable: list[AddTo] = []
        #: Of the inseparable parts that can be integrated, and whether they switch.
        self.integrals: dict[AddTo, tuple[AddIntegral, bool]] = {}
        #: The expressions of the inseparable parts. The laws of the flow go with the rates.
        self.watched: list[Watched] = []
        self._time: float | None = None
        self._formula: Formula | None = None
        self._sums: dict[tuple[object, ...], PETSc.Vec] = {}

    # Made when they are first used, so that a steady load has none.
    _value, _supply, _earlier = (cached_property(lambda self: self.new_vector()) for _ in range(3))

    @property
    def steady(self) -> bool:
        return not (self.terms or self.inseparable)

    def new_vector(self) -> PETSc.Vec:
        vector = self.constant.duplicate()
        vector.set(0)
        return vector

    def forget(self, parts: bool = False) -> None:
        """To be called after the vector of a term has changed, or else one of the `parts`."""
        self._time = self._formula = None
        self._sums = {} if parts else self._sums

    def transform(self, change: PETSc.Mat) -> None:
        """Become changeᵀ times this load."""
        for vector in self.constant, *(vector for _, vector in self.terms):
            vector.copy(self._value)
            change.multTranspose(self._value, vector)
        parts, original = self.inseparable, self.new_vector()

        def add_transformed(t: float, vector: PETSc.Vec) -> None:
            original.set(0)
            for add in parts:
                add(t, original)
            change.multTransposeAdd(original, vector, vector)

        self.integrals = {}
        self.inseparable, self._time = [add_transformed] if parts else [], None

    def acts_at_start(self) -> bool:
        """Whether the load at t = 0 is more than what rounding leaves of cancelling terms."""
        return bool(self.at(0.0).norm() > _CANCELLED * sum(part.norm() for _, part in self.terms))

    def at(self, t: float) -> PETSc.Vec:
        """The load at time t, in a vector that the next call may overwrite."""
        if self.steady:
            return self.constant
        if t != self._time:
            self.constant.copy(self._value)
            for factor, vector in self.terms:
                self._value.axpy(factor(t), vector)
            for add in self.inseparable:
                add(t, self._value)
            self._require_finite(self._value, t)
            self._value.chop(_NOTHING)
            self._time = t
        return self._value

    def differs(self, first: float, second: float) -> bool:
        """Whether the load may differ at two times. One that must be evaluated is compared."""
        if not self.inseparable:
            return not self.steady
        self.at(first).copy(self._earlier)
        return not self.at(second).equal(self._earlier)

    def supplied(self, formula: Formula) -> PETSc.Vec:
        """What this rate adds to a step's equation, in a vector that the next call overwrites.

        Fixed steps sample a smooth rate, as in the paper. Otherwise the formula is applied to the
        content less the rate's integral G. That delivers the exact volume whatever the steps.
        """
        if formula == self._formula:
            return self._supply
        supply, t, step = self._supply, formula.time, formula.step
        # G(t) - Σ weight · G(earlier), step by step.
        shares = itertools.accumulate(formula.weights[::-1])
        spans = list(zip(itertools.pairwise((t, *formula.earlier)), [*shares][::-1], strict=True))
        supply.axpby(step, 0, self.constant)
        for factor, vector in self.terms:
            if factor.switches or formula.integrates:
                supply.axpy(sum(w * factor.integral(a, b) for (b, a), w in spans), vector)
            else:
                supply.axpy(step * factor(t), vector)
        exact = {a: i for a, (i, jumps) in self.integrals.items() if jumps or formula.integrates}
        if sampled := tuple(add for add in self.inseparable if add not in exact):
            supply.axpy(step, self._kept(sampled, t))
        for (end, start), share in spans if exact else ():
            supply.axpy(share, self._kept(tuple(exact.values()), start, end))
        if not self.steady:
            self._require_finite(supply, t)
        self._formula = formula
        return supply

    def _kept(self, parts: tuple[Callable[..., None], ...], *times: float) -> PETSc.Vec:
        """The sum of these parts at a time, or over a span. The next steps ask for it again."""
        total = self._sums.pop((parts, times), None)
        if total is None:
            full = len(self._sums) > _KEPT
            total = self._sums.pop(next(iter(self._sums))) if full else self.new_vector()
            total.set(0)
            for add in parts:
                add(*times, total)
        self._sums[parts, times] = total
        return total

    def _require_finite(self, vector: PETSc.Vec, t: float) -> None:
        if not math.isfinite(vector.norm(PETSc.NormType.NORM_1)):
            raise ComputationError(f"{self.name} is not finite at t = {t:g}. Check its expression.")


@dataclass(frozen=True)
class Prescribed:
    """Unknowns whose values are given: their local numbers, and a vector that holds the values."""

    indices: np.ndarray
    values: Load

    def impose(self, vector: PETSc.Vec, t: float) -> None:
        vector.array[self.indices] = self.values.at(t).array_r[self.indices]


def combine(target: PETSc.Vec, weights: Sequence[float], vectors: Sequence[PETSc.Vec]) -> None:
    """target = Σ weight · vector."""
    target.set(0)
    target.maxpy(weights, vectors[: len(weights)])
