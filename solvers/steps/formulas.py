"""Backward differentiation formulas, for steps of any length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Formula:
    """y'(time) ≈ (y(time) - Σ weights · y(earlier)) / step.

    `step` is τ for Euler's method, and 2τ/3 for BDF2 with equal steps.
    """

    time: float
    step: float
    #: Newest first, as are the weights.
    earlier: tuple[float, ...]
    weights: tuple[float, ...]
    #: The weights of the extrapolation to `time`.
    predictor: tuple[float, ...]
    #: Whether smooth rates are integrated too, and not sampled at `time` as in the paper.
    integrates: bool = False

    @property
    def order(self) -> int:
        return len(self.weights)


def euler(time: float, step: float) -> Formula:
    return Formula(time, step, (time - step,), (1.0,), (1.0,))


def with_equal_steps(time: float, size: float, earlier: Sequence[float]) -> Formula:
    """Free of the rounding in the times, so that all steps of one size share their matrix."""
    if len(earlier) == 1:
        return Formula(time, size, tuple(earlier), (1.0,), (1.0,))
    return Formula(time, 2 / 3 * size, tuple(earlier), (4 / 3, -1 / 3), (2.0, -1.0))


def through(time: float, earlier: Sequence[float]) -> Formula:
    """From the polynomial through the values at all these times."""
    gaps = [time - t for t in earlier]
    step = 1 / sum(1 / gap for gap in gaps)
    predictor = [math.prod((time - s) / (t - s) for s in earlier if s != t) for t in earlier]
    weights = [step * value / gap for value, gap in zip(predictor, gaps, strict=True)]
    weights[0] = 1 - sum(weights[1:])
    return Formula(time, step, tuple(earlier), tuple(weights), tuple(predictor), integrates=True)
