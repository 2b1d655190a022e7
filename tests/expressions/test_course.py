"""Landmarks and integrals in time, against closed forms."""

import math

import numpy as np
import pytest

from poroelastic.errors import InputError
from poroelastic.expressions.course import Course, integrals_at
from poroelastic.expressions.expression import parse_expression
from poroelastic.expressions.outline import Outline

YEAR = 31557600


def course(text):
    return Course(parse_expression(text, "key"))


@pytest.mark.parametrize(
    ("text", "end", "integral"),
    [
        ("2 < t < 2.5", 10, 0.5),
        ("where(t >= 1e9 and t < 1e9 + 60, 3, 0)", 2e9, 180),
        ("mod(t, 86400) < 3600", 30 * 86400, 30 * 3600),
        ("floor(t)", 4.5, 8),
        ("ceil(t/2) - sign(t - 1)", 4, 4),
        ("min(t, 1)*max(0, 3 - t)", 5, 7 / 6 + 2),
        ("abs(sin(t))", 20 * math.pi, 40),
        ("sin(2*pi*t/86400) > 0.999", 1000 * 86400, 1000 * 86400 * math.acos(0.999) / math.pi),
        ("t*(1 - t) > 0.2499", 1, 0.02),
        ("exp(-((t - 5e8)/10)^2) > 0.5", 30 * YEAR, 20 * math.sqrt(math.log(2))),
        ("(t > 1)*exp(-t)", 1e9, math.exp(-1)),
        ("where(t > 0, sqrt(t), 0)", 4, 16 / 3),
        ("not (t - 2)", 4, 0),
        ("max(0, (t - 3e6)*(3.0036e6 - t))", 1e7, 3600**3 / 6),
        ("max(0, 1 - t*t + 2e4*t - 1e8)", 1e9, 4 / 3),
        ("(t - 3e6)*(t - 3e6 - 60) < 0", 1e9, 60),
        ("sqrt(max(0, (t - 1e5)*(1e5 + 2 - t)))", 1e7, math.pi / 2),
        ("exp(-(t - 7e5)*(t - 7e5)) > 0.5", 1e7, 2 * math.sqrt(math.log(2))),
    ],
)
@pytest.mark.parametrize("steps", [1, 7])
def test_the_integral_is_exact_whatever_the_steps(text, end, integral, steps):
    rate, times = course(text), np.linspace(0, end, steps + 1)
    assert rate.switches
    total = sum(map(rate.integral, times[:-1], times[1:]))
    assert total == pytest.approx(integral, rel=2e-8, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "integral"),
    [
        ("exp(-(t - 3e6)*(t - 3e6)/1e4)", 100 * math.sqrt(math.pi)),
        ("2^(-((t - 3e6)/100)^2)", 100 * math.sqrt(math.pi / math.log(2))),
        ("1e-6 + 1/(1 + ((t - 3e6)/100)^8)", 10 + 25 * math.pi / math.sin(math.pi / 8)),
        ("1/(1 + sinh((t - 3e6)/100)^2)", 200),
        ("(t/100)^3*exp(-t/100)", 600),
        ("(t > 0)/sqrt(t + (t == 0))", 2 * math.sqrt(1e7)),
    ],
)
def test_a_narrow_smooth_pulse_has_its_volume(text, integral):
    rate = course(text)
    assert rate.integral(0, 1e7) == pytest.approx(integral, rel=1e-7) and rate.sure


@pytest.mark.parametrize("text", ["t", "sin(t)*exp(-t^2)", "t*abs(-2)"])
def test_a_smooth_expression_does_not_switch(text):
    assert not course(text).switches


@pytest.mark.parametrize(
    "text", ["t/(1 + t)", "t^2/(1 + t^2)", "sqrt(t + 1) - sqrt(t)", "min(t/(1 + t), 0.999999)"]
)
def test_terms_that_nearly_cancel_raise_no_doubt(text):
    outline = Outline(course(text), 1e9)
    assert outline.sure and len(outline.times) == ("min" in text)


def test_a_jump_lies_between_neighbouring_numbers():
    assert Outline(course("t > 0.3"), 1).times.tolist() == [0.3]
    assert Outline(course("t >= 0.3"), 1).times.tolist() == [np.nextafter(0.3, 0)]


def test_each_point_has_its_own_switches():
    points = np.array([[0.1, 2.0], [0.5, 3.0], [0.9995, 4.0], [2.0, 5.0]])
    front = parse_expression("y*(x < t < x + 0.001)", "key")
    assert integrals_at(front, points, 0, 1) == pytest.approx([0.002, 0.003, 0.002, 0])


def test_too_many_switches_are_refused():
    with pytest.raises(InputError, match=r"key: switches more than .* mean"):
        Outline(course("mod(t, 1e-3) < 5e-4"), 1e9)
