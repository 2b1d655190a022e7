"""Vectors that depend on time."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property

from petsc4py import PETSc

from poroelastic.errors import ComputationError
from poroelastic.expressions.course import Course
from poroelastic.expressions.passages import Watched
from poroelastic.solvers.steps.formulas import Formula

AddTo = Callable[[float, PETSc.Vec], None]
#: Adds the integral from one time to another.
AddIntegral = Callable[[float, float, PETSc.Vec], None]

#: A step of order 2 is judged by the formula of order 3, and a first step comes with its second.
_KEPT_VOLUMES = 4
#: Of the terms' sizes: what some fifty roundings leave when they cancel.
_CANCELLED = 1e-14


class Load:
    """constant + Σ factor(t) · vector, plus parts that have to add themselves at each time."""

    def __init__(self, name: str, like: PETSc.Vec) -> None:
        self.name = name
        self.constant = like.duplicate()
        self.constant.set(0)
        self.terms: list[tuple[Course, PETSc.Vec]] = []
        self.inseparable: list[AddTo] = []
        #: Of those inseparable parts that have a curve or a switch.
        self.integrals: dict[AddTo, AddIntegral] = {}
        #: The expressions of the inseparable parts. The laws of the flow go with the rates.
        self.watched: list[Watched] = []
        self._time: float | None = None
        self._smooth_time: float | None = None
        self._formula: Formula | None = None
        self._volumes: dict[tuple[float, float], PETSc.Vec] = {}

    # Made when they are first used, so that a steady load has none.
    _value, _supply, _earlier, _smooth = (
        cached_property(lambda self: self.new_vector()) for _ in range(4)
    )

    @property
    def steady(self) -> bool:
        return not (self.terms or self.inseparable)

    def new_vector(self) -> PETSc.Vec:
        vector = self.constant.duplicate()
        vector.set(0)
        return vector

    def forget(self) -> None:
        """To be called after the vector of a term has changed."""
        self._time = self._formula = None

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

        A smooth rate is sampled, as in the paper. For any other, the formula is applied to the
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
        if len(self.inseparable) > len(self.integrals):
            supply.axpy(step, self._smooth_parts(t))
        for (end, start), share in spans if self.integrals else ():
            supply.axpy(share, self._volume(start, end))
        if not self.steady:
            self._require_finite(supply, t)
        self._formula = formula
        return supply

    def _smooth_parts(self, t: float) -> PETSc.Vec:
        if t != self._smooth_time:
            self._smooth.set(0)
            for add in self.inseparable:
                if add not in self.integrals:
                    add(t, self._smooth)
            self._smooth_time = t
        return self._smooth

    def _volume(self, start: float, end: float) -> PETSc.Vec:
        """Of the inseparable parts that switch. The next steps will ask for it again."""
        volume = self._volumes.pop((start, end), None)
        if volume is None:
            full = len(self._volumes) > _KEPT_VOLUMES
            volume = self._volumes.pop(next(iter(self._volumes))) if full else self.new_vector()
            volume.set(0)
            for add in self.integrals.values():
                add(start, end, volume)
        self._volumes[start, end] = volume
        return volume

    def _require_finite(self, vector: PETSc.Vec, t: float) -> None:
        if not math.isfinite(vector.norm(PETSc.NormType.NORM_1)):
            raise ComputationError(f"{self.name} is not finite at t = {t:g}. Check its expression.")


def combine(target: PETSc.Vec, weights: Sequence[float], vectors: Sequence[PETSc.Vec]) -> None:
    """target = Σ weight · vector."""
    vectors[0].copy(target)
    target.scale(weights[0])
    for weight, vector in zip(weights[1:], vectors[1:], strict=False):
        target.axpy(weight, vector)
