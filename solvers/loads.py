"""Vectors that depend on time."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from petsc4py import PETSc

from poroelastic.errors import ComputationError

Factor = Callable[[float], float]
AddTo = Callable[[float, PETSc.Vec], None]


class Load:
    """constant + Σ factor(t) · vector, plus parts that have to add themselves at each time."""

    def __init__(self, name: str, like: PETSc.Vec) -> None:
        self.name = name
        self.constant = like.duplicate()
        self.constant.set(0)
        self.terms: list[tuple[Factor, PETSc.Vec]] = []
        self.inseparable: list[AddTo] = []
        self._time: float | None = None

    @property
    def steady(self) -> bool:
        return not (self.terms or self.inseparable)

    @cached_property
    def _value(self) -> PETSc.Vec:
        return self.new_vector()

    def new_vector(self) -> PETSc.Vec:
        vector = self.constant.duplicate()
        vector.set(0)
        return vector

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

        self.inseparable, self._time = [add_transformed] if parts else [], None

    def acts_at_start(self) -> bool:
        """Whether the load at t = 0 is more than what rounding leaves of cancelling terms."""
        return bool(self.at(0.0).norm() > 1e-14 * sum(vector.norm() for _, vector in self.terms))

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
            if not math.isfinite(self._value.norm(PETSc.NormType.NORM_1)):
                raise ComputationError(
                    f"{self.name} is not finite at t = {t:g}. Check its expression."
                )
            self._time = t
        return self._value


def combine(target: PETSc.Vec, weights: Sequence[float], vectors: Sequence[PETSc.Vec]) -> None:
    """target = Σ weight · vector."""
    vectors[0].copy(target)
    target.scale(weights[0])
    for weight, vector in zip(weights[1:], vectors[1:], strict=False):
        target.axpy(weight, vector)
