"""A value of the case: a function of x, y, z and t that knows its key and its physical range."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poroelastic.errors import InputError, point_text
from poroelastic.expressions import parser, separation, tree
from poroelastic.expressions.binding import BoundTree
from poroelastic.expressions.tree import Array, Node

#: The values, one for each point, of variables other than x, y, z and t.
Given = Mapping[str, Array] | None


@dataclass(frozen=True)
class Range:
    """An interval of finite numbers, and the words for it."""

    words: str = "finite"
    low: float = -math.inf
    high: float = math.inf
    closed: bool = False

    def holds(self, values: Array | float) -> NDArray[np.bool_]:
        if self.closed:
            return np.isfinite(values) & (self.low <= values) & (values <= self.high)
        return np.less(self.low, values) & np.less(values, self.high)


FINITE = Range()
POSITIVE = Range("greater than 0", 0)
NOT_NEGATIVE = Range("0 or greater", 0, closed=True)


@dataclass(frozen=True)
class Expression:
    """A number or a formula, in SI if it had a unit. `key` says where in the case it stands."""

    key: str
    node: Node
    range: Range = FINITE

    @property
    def variables(self) -> frozenset[str]:
        return self.node.variables

    @property
    def constant(self) -> float | None:
        """The value, or None if it has variables."""
        return self.node.value

    def evaluate(self, points: Array, t: float = 0.0, given: Given = None) -> Array:
        """The values at an (n, dim) array of points. They may be infinite or NaN."""
        variables = (tree.coordinates(points) if self.node.in_space else {}) | dict(given or {})
        with np.errstate(all="ignore"):
            values = tree.compute(self.node, variables | {"t": float(t)})
        return np.full(len(points), values, dtype=float)

    def at_time(self, t: float) -> float:
        """The value of an expression that has no x, y or z."""
        if self.node.value is not None:
            return self.node.value
        with np.errstate(all="ignore"):
            return float(tree.compute(self.node, {"t": float(t)}))

    def checked(self, points: Array, t: float = 0.0, given: Given = None) -> Array:
        """As `evaluate`, but refuses a value that is not finite or is outside the key's range."""
        values = self.evaluate(points, t, given)
        valid = self.range.holds(values)
        if valid.all():
            return values
        first = int(np.argmin(valid))
        place = f" at {point_text(points[first])}"
        place += f", t = {t:.6g}" if self.node.in_time or given else ""
        if given:
            state = " and ".join(f"{name} = {at[first]:.6g}" for name, at in given.items())
            place += f", where {self.node.text} has {state}"
        raise self.refusal(values[first], place)

    def refusal(self, value: float, place: str = "") -> InputError:
        words = self.range.words if math.isfinite(value) else "finite"
        return InputError(f"{self.key}: is {value:.9g}{place}, but must be {words}.")

    def separate(self) -> tuple[list[tuple["Expression", "Expression"]], "Expression | None"]:
        """(space, time) pairs whose products add up to this, and the rest that does not split."""
        pairs, rest = separation.separate(self.node)
        factors = [(Expression(self.key, a), Expression(self.key, b)) for a, b in pairs]
        return factors, Expression(self.key, rest) if rest else None

    def bind(self, points: Array) -> Callable[[float], Array]:
        """A fast function of t for the values at fixed points. It reuses the array it returns."""
        return BoundTree(self.node, points)


def parse_expression(text: str, key: str) -> Expression:
    """An expression with no constants, curves or units."""
    return Expression(key, parser.parse(text, key, {}))
