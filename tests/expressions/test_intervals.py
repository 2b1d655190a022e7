"""The bounds hold all samples, and the landmarks leave no peak between them."""

import numpy as np
import pytest

from poroelastic.expressions import parser, tree
from poroelastic.expressions.course import Course
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.intervals import enclose
from poroelastic.records.interpolants import Polyline

KNOTS, LEVELS = np.array([-1, 0, 0, 0.5, 1, 1, 2.5]), np.array([1, 2, -1, -1, 0.5, 3, 0])
NAMES = {"c": tree.Operation("c", Polyline(KNOTS, LEVELS), knots=KNOTS)}
INNER = ["t", "0.7 - t", "t*(2 - t)", "sin(3*t)", "c(t)", "floor(t)", "2", "-1", "x"]
OUTER = [
    *(f"{name}({', '.join(['({})'] * f.arity)})" for name, f in tree.FUNCTIONS.items()),
    *(f"({{}}) {sign} ({{}})" for sign in (*"+-*/^", "and", "or", *tree.COMPARISONS)),
    *(f"({{}})^{power}" for power in (2, 3, -1, -2, 0.5, 0)),
    *("-({})", "not ({})", "c({})"),
]


def texts(outer, count):
    random = np.random.default_rng(0)
    return [outer.format("t*t - 1", *random.choice(INNER, 2))] + [
        outer.format(*random.choice(INNER, 3)) for _ in range(count)
    ]


@pytest.mark.parametrize("outer", OUTER)
def test_values_and_slopes_lie_within_their_bounds(outer):
    random = np.random.default_rng(1)
    start, x = random.uniform(-3, 3, (2, 100))
    end = start + 10 ** random.uniform(-3, 0.7, 100)
    times = np.linspace(start, end, 40)
    for text in texts(outer, 12):
        node = parser.parse(text, "key", NAMES)
        bounds = enclose(node, {"x": x}, start, end)
        with np.errstate(all="ignore"):
            values = np.broadcast_to(tree.compute(node, {"t": times, "x": x}), times.shape)
            values = np.where(np.isfinite(values), values, np.nan)
            slopes = np.diff(values, axis=0) / np.diff(times, axis=0)
        for found, limits in (values, bounds.value), (slopes, bounds.slope):
            slack = 1e-8 * (1 + np.abs(found))
            assert not ((found < limits.low - slack) | (found > limits.high + slack)).any(), text


@pytest.mark.parametrize("outer", OUTER)
def test_an_expression_is_monotone_between_its_landmarks(outer):
    # A divisor that passes through zero would make mod switch without end.
    for text in texts("mod({}, 4 + {})" if "mod" in outer else outer, 2):
        course = Course(Expression("key", parser.parse(text.replace("(x)", "(t)"), "key", NAMES)))
        pieces = course.between(0, 3)
        pieces = pieces[pieces.end - pieces.start > 1e-14]
        values = course.values(np.linspace(pieces.start, pieces.end, 50)[1:-1])
        values = np.where(np.isfinite(values), values, np.nan)
        rises, slack = np.diff(values, axis=0), 1e-9 * (1 + np.abs(values[1:]))
        turns = (rises > slack).any(axis=0) & (rises < -slack).any(axis=0)
        assert not (course.sure and turns.any()), text
