"""Interval arithmetic: bounds on a tree's value and on its slope, over whole spans of time.

Samples can miss a pulse between them; bounds cannot. They may be too wide, by less as the span
shrinks. A jump counts as an infinite slope of its own sign. Rounding is not directed outwards, so
what is as small as the rounding of the tree itself stays unseen.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from poroelastic.expressions import tree
from poroelastic.expressions.tree import Array, Node, Operation


@dataclass(frozen=True)
class Interval:
    """From `low` to `high`, which are numbers or arrays."""

    low: Any
    high: Any

    @property
    def size(self) -> Array:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    @property
    def ends(self) -> tuple[Any, ...]:
        return (self.low,) if self.low is self.high else (self.low, self.high)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Interval") -> "Interval":
        if self is _ZERO or other is _ZERO:
            return _ZERO
        product = _corners(np.multiply, self, other)
        undefined = np.isnan(product.low)  # 0 · ∞
        return _choose(undefined, _ZERO, product) if undefined.any() else product

    def __truediv__(self, other: "Interval") -> "Interval":
        # A zero at an end is approached from within.
        inner = other if other.low is other.high else Interval(other.low + 0.0, -(0.0 - other.high))
        return _choose((other.low < 0) & (other.high > 0), _ALL, _corners(np.divide, self, inner))

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.low, -self.high), 0), self.size)

    def __pow__(self, exponent: Any) -> "Interval":
        if np.ndim(exponent) == 0 and exponent in (1, 2):
            return self if exponent == 1 else _corners(np.square, abs(self))
        bases = self.low, self.high, np.clip(0.0, self.low, self.high)
        powers = _around(*(np.power(base, exponent) for base in bases))
        return _choose((powers.low < 0) & (powers.high == np.inf) & (exponent < 0), _ALL, powers)

    def __or__(self, other: "Interval") -> "Interval":
        return _around(*self.ends, *other.ends)


@dataclass(frozen=True)
class Bounds:
    value: Interval
    slope: Interval

    def wiggle(self, length: Array) -> Array:
        """How far the value may go against its main direction. It is 0 if that is monotone."""
        with np.errstate(all="ignore"):
            against = length * np.maximum(np.minimum(self.slope.high, -self.slope.low), 0)
            return np.nan_to_num(np.fmin(against, self.value.high - self.value.low), posinf=np.inf)


def enclose(node: Node, places: Mapping[str, Array], start: Array, end: Array) -> Bounds:
    """Over each span of time, with the other variables as `places` gives them."""

    def bounds(part: Node) -> Bounds:
        if not part.in_time:
            return Bounds(_exactly(np.asarray(tree.compute(part, places), float)), _ZERO)
        if part.operation is None:
            return Bounds(Interval(start, end), _ONE)
        operands = [bounds(operand) for operand in part.operands]
        if part.operation.knots is not None:
            return _curve(part.operation, *operands)
        return _RULES[part.name](*operands)

    with np.errstate(all="ignore"):
        return bounds(node)


def _exactly(value: Any) -> Interval:
    return Interval(value, value)


_ZERO, _ONE, _HALF = (_exactly(np.float64(number)) for number in (0, 1, 0.5))
_ALL, _RISE = Interval(-np.inf, np.inf), Interval(0.0, np.inf)


def _around(*values: Any) -> Interval:
    return Interval(functools.reduce(np.fmin, values), functools.reduce(np.fmax, values))


def _corners(function: Callable[..., Any], a: Interval, b: Interval | None = None) -> Interval:
    """Of a function that is monotone in each argument."""
    found = [function(x, y) for x in a.ends for y in b.ends] if b else map(function, a.ends)
    return _around(*(np.asarray(value, float) for value in found))


def _choose(condition: Any, yes: Interval, no: Interval) -> Interval:
    if not np.any(condition):
        return no
    return Interval(np.where(condition, yes.low, no.low), np.where(condition, yes.high, no.high))


def _wave(function: Callable[..., Any], crest: float, a: Interval) -> Interval:
    def passes(phase: float) -> Any:
        return np.floor((a.high - phase) / math.tau) > np.floor((a.low - phase) / math.tau)

    ends = _corners(function, a)
    return Interval(
        np.where(passes(crest + math.pi), -1, ends.low), np.where(passes(crest), 1, ends.high)
    )


_sin, _cos = functools.partial(_wave, np.sin, math.pi / 2), functools.partial(_wave, np.cos, 0.0)


def _cosh(a: Interval) -> Interval:
    return _corners(np.cosh, abs(a))


def _bell(a: Interval) -> Interval:
    return _exactly(2 / math.sqrt(math.pi)) * _corners(np.exp, -(a**2))


def _chain(value: Interval, derivative: Interval, a: Bounds) -> Bounds:
    """Across a pole, the derivative's sign says nothing."""
    pole = (value.low == -np.inf) & (value.high == np.inf)
    slope = _choose(value.low == value.high, _ZERO, derivative * a.slope)
    return Bounds(value, _choose(pole, _ALL, slope))


def _monotone(
    name: str,
    derivative: Callable[[Interval, Interval], Interval],
    domain: tuple[float, float] | None = None,
) -> Callable[[Bounds], Bounds]:
    """`derivative` takes the argument and the value."""

    def rule(a: Bounds) -> Bounds:
        within = _corners(lambda end: np.clip(end, *domain), a.value) if domain else a.value
        value = _corners(tree.FUNCTIONS[name].function, within)
        return _chain(value, derivative(within, value), a)

    return rule


def _stairs(function: Callable[..., Any], a: Bounds) -> Bounds:
    value = _corners(function, a.value)
    return Bounds(value, _choose(value.low == value.high, _ZERO, _RISE * a.slope))


def _minus(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.value - b.value, a.slope - b.slope)


def _negative(a: Bounds) -> Bounds:
    return Bounds(-a.value, -a.slope)


def _times(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.value * b.value, a.slope * b.value + a.value * b.slope)


def _over(a: Bounds, b: Bounds) -> Bounds:
    value = a.value / b.value
    slope = (a.slope - value * b.slope) / b.value
    if np.any(straight := (a.slope.low == a.slope.high) & (b.slope.low == b.slope.high)):
        # As in t/(1 + t), where t cancels in the numerator of the slope.
        x, y = (np.where(k.slope.low < 0, k.value.high, k.value.low) for k in (a, b))
        slope = _choose(straight, _exactly(a.slope.low * y - x * b.slope.low) / b.value**2, slope)
    return Bounds(value, _choose((b.value.low < 0) & (b.value.high > 0), _ALL, slope))


def _power(a: Bounds, b: Bounds) -> Bounds:
    n = b.value.low
    fixed = _chain(a.value**n, _exactly(n) * a.value ** (n - 1), a)
    if b.slope is _ZERO:
        return fixed
    moving = _RULES["exp"](_times(b, _RULES["log"](a)))
    return _either(n == b.value.high, fixed, _either(a.value.low < 0, _UNKNOWN, moving))


def _either(condition: Any, yes: Bounds, no: Bounds) -> Bounds:
    return Bounds(_choose(condition, yes.value, no.value), _choose(condition, yes.slope, no.slope))


def _larger(a: Bounds, b: Bounds) -> Bounds:
    x, y = a.value, b.value
    slope = _choose(x.low >= y.high, a.slope, _choose(y.low >= x.high, b.slope, a.slope | b.slope))
    return Bounds(Interval(np.maximum(x.low, y.low), np.maximum(x.high, y.high)), slope)


def _abs(a: Bounds) -> Bounds:
    return Bounds(abs(a.value), _larger(a, _negative(a)).slope)


def _true(a: Bounds) -> Bounds:
    return _stairs(np.sign, _abs(a))


def _false(a: Bounds) -> Bounds:
    return _minus(Bounds(_ONE, _ZERO), _true(a))


def _where(condition: Bounds, yes: Bounds, no: Bounds) -> Bounds:
    holds = _true(condition)
    jump = holds.slope * (yes.value - no.value)
    both = Bounds(yes.value | no.value, (yes.slope | no.slope) + jump)
    return _either(holds.value.low == 1, yes, _either(holds.value.high == 0, no, both))


def _mod(a: Bounds, b: Bounds) -> Bounds:
    turns = _corners(np.floor_divide, a.value, b.value)
    within = Bounds(_corners(np.mod, a.value, b.value), a.slope - turns * b.slope)
    return _either(turns.low == turns.high, within, Bounds(b.value | _ZERO, _ALL))


def _hypot(a: Bounds, b: Bounds) -> Bounds:
    value = _corners(np.hypot, abs(a.value), abs(b.value))
    cosines = [_corners(lambda c: np.clip(c, -1, 1), k.value / value) for k in (a, b)]
    return Bounds(value, cosines[0] * a.slope + cosines[1] * b.slope)


def _atan2(y: Bounds, x: Bounds) -> Bounds:
    slope = (x.value * y.slope - y.value * x.slope) / (x.value**2 + y.value**2)
    cut = (x.value.low <= 0) & (y.value.low < 0) & (y.value.high >= 0)
    smooth = Bounds(_corners(np.arctan2, y.value, x.value), slope)
    return _either(cut, Bounds(Interval(-math.pi, math.pi), _ALL), smooth)


def _curve(operation: Operation, a: Bounds) -> Bounds:
    knots, before, after, slopes, jumps = _segments(operation)
    first, last = (knots.searchsorted(end) for end in (a.value.low, a.value.high))
    ends, passed = _corners(operation.function, a.value), first < last
    values = _among(before, first, last) | _among(after, first, last)
    slope = _among(slopes, first, last + 1)
    slope = _choose(passed, slope | _among(jumps, first, last), slope)
    return Bounds(_choose(passed, ends | values, ends), slope * a.slope)


@functools.lru_cache(16)
def _segments(operation: Operation) -> tuple[Array, ...]:
    """The knots, the values at and just after each, the slopes around them, and their jumps."""
    assert operation.knots is not None
    knots, twice = np.unique(operation.knots, return_counts=True)
    before, after = operation.function(knots), operation.function(np.nextafter(knots, np.inf))
    after = np.where(twice > 1, after, before)
    slopes = np.pad((before[1:] - after[:-1]) / np.diff(knots), 1)
    jumps = np.where(after == before, 0, np.copysign(np.inf, after - before))
    return knots, before, after, slopes, jumps


def _among(values: Array, first: Any, last: Any) -> Interval:
    """Around each values[first:last] that is not empty."""
    pairs, back = np.unique(first * (len(values) + 1) + last, return_inverse=True)
    borders, padded = np.ravel(np.divmod(pairs, len(values) + 1), "F"), np.append(values, 0)
    return Interval(*(f.reduceat(padded, borders)[::2][back] for f in (np.minimum, np.maximum)))


_UNKNOWN = Bounds(_ALL, _ALL)
_RULES: dict[str, Callable[..., Bounds]] = {
    "+": lambda a, b: Bounds(a.value + b.value, a.slope + b.slope),
    "-": _minus,
    "neg": _negative,
    "*": _times,
    "/": _over,
    "^": _power,
    "sin": lambda a: _chain(_sin(a.value), _cos(a.value), a),
    "cos": lambda a: _chain(_cos(a.value), -_sin(a.value), a),
    "tan": lambda a: _chain(_sin(a.value) / _cos(a.value), _ONE / _cos(a.value) ** 2, a),
    "cosh": lambda a: _chain(_cosh(a.value), _corners(np.sinh, a.value), a),
    "sinh": _monotone("sinh", lambda a, _: _cosh(a)),
    "tanh": _monotone("tanh", lambda a, _: _ONE / _cosh(a) ** 2),
    "exp": _monotone("exp", lambda _, value: value),
    "log": _monotone("log", lambda a, _: _ONE / a, (0, np.inf)),
    "log10": _monotone("log10", lambda a, _: _exactly(math.log10(math.e)) / a, (0, np.inf)),
    "sqrt": _monotone("sqrt", lambda _, value: _HALF / value, (0, np.inf)),
    "asin": _monotone("asin", lambda a, _: (_ONE - a**2) ** -0.5, (-1, 1)),
    "acos": _monotone("acos", lambda a, _: -((_ONE - a**2) ** -0.5), (-1, 1)),
    "atan": _monotone("atan", lambda a, _: _ONE / (_ONE + a**2)),
    "erf": _monotone("erf", lambda a, _: _bell(a)),
    "erfc": _monotone("erfc", lambda a, _: -_bell(a)),
    "atan2": _atan2,
    "hypot": _hypot,
    "abs": _abs,
    "max": _larger,
    "min": lambda a, b: _negative(_larger(_negative(a), _negative(b))),
    "mod": _mod,
    "where": _where,
    **{name: functools.partial(_stairs, getattr(np, name)) for name in ("sign", "floor", "ceil")},
    ">": lambda a, b: _stairs(lambda gap: gap > 0, _minus(a, b)),
    ">=": lambda a, b: _stairs(lambda gap: gap >= 0, _minus(a, b)),
    "<": lambda a, b: _RULES[">"](b, a),
    "<=": lambda a, b: _RULES[">="](b, a),
    "!=": lambda a, b: _true(_minus(a, b)),
    "==": lambda a, b: _false(_minus(a, b)),
    "not": _false,
    "and": lambda a, b: _times(_true(a), _true(b)),
    "or": lambda a, b: _larger(_true(a), _true(b)),
}
