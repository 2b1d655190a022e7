"""The search and its statistics, on closed forms that stand in for the runs."""

import itertools

import numpy as np
import pytest
from recovery import experiments
from recovery.formulas import RECORDS, fit_formula, series_misses

from poroelastic.errors import ComputationError
from poroelastic.expressions.expression import POSITIVE, Range
from poroelastic.fitting.histories import Histories, Steps
from poroelastic.fitting.parameters import Parameter

TIMES = np.linspace(0, 10, 41)


def positive(**guesses):
    return [Parameter(key, guess, POSITIVE, None) for key, guess in guesses.items()]


def decay(a, k):
    return [a * np.exp(-k * TIMES)]


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(TIMES))


def solve(function, parameters, readings, uncertainty=None, times=TIMES):
    return fit_formula(function, parameters, times, readings, uncertainty)


def test_a_straight_line_has_the_textbook_values_and_errors():
    readings = 2 + 0.5 * TIMES + 0.1 * noise(0)
    (b, a), unscaled = np.polyfit(TIMES, readings, 1, cov="unscaled")
    line = positive(b=1, a=1)
    values, found, _ = solve(lambda a, b: [a + b * TIMES], line, [readings], {"top.uy": 0.1})
    errors = 0.1 * np.sqrt(unscaled.diagonal())
    assert (np.abs([values["b"] - b, values["a"] - a]) < 0.06 * errors).all()
    assert found.errors * [b, a] == pytest.approx(errors, rel=0.03)
    expected = unscaled[0, 1] / np.sqrt(unscaled.diagonal().prod())
    assert found.correlation[0, 1] == pytest.approx(expected, abs=1e-3)
    assert (found.failure, found.warnings) == (None, [])


@pytest.mark.parametrize("proportional", [False, True])
def test_two_standard_errors_cover_the_truth(proportional):
    (exact,), inside = decay(3, 0.4), []
    for seed in range(400):
        readings = exact + 0.01 * (exact if proportional else 3) * noise(seed)
        values, found, _ = solve(decay, positive(a=3, k=0.4), [readings])
        inside += [*(np.abs(np.log([values["a"] / 3, values["k"] / 0.4])) < 2 * found.errors)]
    assert 0.92 < np.mean(inside) < 0.98


def test_the_better_instrument_decides_whatever_its_unit():
    def both(a):
        return 1e-3 * a * TIMES, 1e6 * a * TIMES

    readings = 1e-3 * (2 * TIMES + 0.02 * noise(1)), 1e6 * (2 * TIMES + 2 * noise(2))
    values, found, _ = solve(both, positive(a=1), readings)
    error = 0.02 / np.linalg.norm(TIMES)
    assert values["a"] == pytest.approx(2, abs=3 * error)
    assert 2 * found.errors[0] == pytest.approx(error, rel=0.4)


def test_what_the_data_leave_open_is_named():
    readings = [decay(3, 0.4)[0] + 0.03 * noise(3)]
    parameters = positive(a=1, k=1, mu=1, idle=5)
    values, found, _ = solve(lambda a, k, mu, idle: decay(a, k / mu), parameters, readings)
    assert values["k"] / values["mu"] == pytest.approx(0.4, rel=0.02)
    assert values["idle"] == pytest.approx(5)
    assert np.isnan(found.errors).tolist() == [False, True, True, True]
    assert found.correlation[1, 2] == pytest.approx(1)
    assert found.failure is None
    assert "do not depend on idle" in found.warnings[0]
    assert "cannot tell k and mu apart" in found.warnings[1]


def test_a_guess_without_any_slope_is_left_behind():
    values, found, _ = solve(decay, positive(a=1, k=200), decay(3, 0.4))
    assert found.failure is None
    assert values == pytest.approx({"a": 3, "k": 0.4}, rel=1e-4)


def test_failing_trials_do_not_end_the_fit():
    calls = itertools.count()

    def fragile(a, k):
        if next(calls) in (1, 4) or a > 3.001:
            raise ComputationError("no")
        return decay(a, k)

    values, found, tried = solve(fragile, positive(a=1.2, k=0.4), decay(3, 0.4))
    assert any(trial["a"] > 3.001 for trial in tried)
    assert found.failure is None
    assert values == pytest.approx({"a": 3, "k": 0.4}, rel=1e-4)


def test_no_trial_leaves_the_range():
    share = Parameter("a", 0.5, Range("", 0, 1, closed=True), 0.25)
    values, found, tried = solve(decay, [share, *positive(k=1)], decay(1.2, 0.4))
    assert all(0 <= trial["a"] <= 1 for trial in tried)
    assert values["a"] == pytest.approx(1, abs=1e-3)
    assert found.failure is None
    assert any("a lies at the end of its range" in text for text in found.warnings)
    assert any("follow a pattern" in text for text in found.warnings)


def test_readings_of_the_wrong_sign_do_not_converge():
    _, found, _ = solve(lambda a: decay(1 / a, 0.4), positive(a=1), decay(-1, 0.4))
    assert "a grows without reaching a best value" in found.failure


def test_too_small_an_uncertainty_is_noticed():
    readings = [decay(3, 0.4)[0] + 0.03 * noise(4)]
    _, found, _ = solve(decay, positive(a=1, k=1), readings, {"top.uy": "3 mm"})
    assert "times the given uncertainty" in found.warnings[0]


def test_between_steps_a_parabola_is_exact_and_a_jump_stays_sharp():
    times = np.array([0, 1, 2, 4, 4 + 1e-9, 5, 7])
    steps = Steps(times, np.array([0, 1, 2, 2, 1, 1, 2]), np.array([4.0]))
    histories = Histories(steps, {"y": times**2 + 100 * (times > 4)})
    assert histories.at("y", np.array([0, 1.5, 3, 4, 6])) == pytest.approx([0, 2.25, 9, 16, 136])
    assert steps.following(np.array([4.4]))[[0, 3, 6]].tolist() == [0, 4.4, 7]


@pytest.mark.parametrize("record", ["26 readings", "40 readings of each of two"])
def test_two_standard_errors_cover_the_truth_if_the_noise_drifts(record):
    misses = [series_misses(*RECORDS[record], seed, memory=0.95) for seed in range(100)]
    assert 0.9 <= np.mean(np.abs(misses) < 2) < 0.995


@pytest.mark.parametrize(("count", "memory"), [(480, 0.95), (20_000, 0.5), (20_000, 0.995)])
@pytest.mark.parametrize("uncertainty", [None, {"top.uy": 0.01}])
def test_the_mean_of_drifting_readings_has_the_textbook_error(count, memory, uncertainty):
    times, errors = np.arange(1.0, count + 1), []
    for seed in range(5):
        readings = 1 + 0.01 * experiments.noise(np.random.default_rng(seed), count, memory)
        found = solve(lambda a: [a + 0 * times], positive(a=1), [readings], uncertainty, times)[1]
        errors.append(found.errors[0])
    assert 0.85 < np.median(errors) / (0.01 * np.sqrt((1 + memory) / (1 - memory) / count)) < 1.6


def test_a_column_with_the_same_noise_as_another_adds_nothing():
    readings = decay(3, 0.4)[0] + 0.03 * noise(0)
    once = solve(decay, positive(a=3, k=0.4), [readings])[1]
    twice = solve(lambda a, k: decay(a, k) * 2, positive(a=3, k=0.4), [readings] * 2)[1]
    assert twice.errors == pytest.approx(once.errors, rel=0.15)


def test_three_readings_of_a_constant_have_the_interval_of_students_table():
    times, readings = np.array([1.0, 2, 3]), np.array([99.0, 101, 100])
    found = solve(lambda a: [a + 0 * times], positive(a=100), [readings], None, times)[1]
    assert 2 * 100 * found.errors[0] == pytest.approx(4.53 / np.sqrt(3), rel=0.01)


def test_a_reading_that_any_values_would_match_tells_nothing_of_the_noise():
    times, readings = np.array([0.0, 1, 2]), [np.array([5, 6.1, 8.9])]

    def parabola(a, b):
        return [5 + a * times + b * times**2]

    found = solve(parabola, positive(a=1, b=1), readings, None, times)[1]
    assert np.isnan(found.errors).all()
    assert "nothing tells the noise" in found.warnings[0]
    given = solve(parabola, positive(a=1, b=1), readings, {"top.uy": 0.001}, times)[1]
    assert np.isfinite(given.errors).all()
    assert given.warnings == []


def test_the_end_of_a_flat_valley_is_no_determined_value():
    """Any a under 2 serves, with b = 1/a. A wall beyond fits the noise a little better."""
    bend = np.cos(TIMES)
    scatter = noise(0) - noise(0) @ bend / (bend @ bend) * bend

    def valley(a, b):
        return [a * b * TIMES + 0.02 * (a / 3) ** 8 * bend]

    readings = TIMES + 0.1 * scatter + 0.03 * bend
    _, found, _ = solve(valley, positive(a=3.1, b=0.3), [readings])
    assert np.isnan(found.errors).all()
    assert "fix only a combination of a and b" in found.warnings[0]


def test_a_value_that_is_only_bounded_is_not_determined():
    readings = 1 + 0.03 * noise(0)
    readings[1] = 0.96

    def rise(k):
        return [1 - np.exp(-k * TIMES) * (TIMES > 0)]

    _, found, _ = solve(rise, positive(k=10), [readings], {"top.uy": 0.03})
    assert np.isnan(found.errors[0])
    assert "only bound k" in found.warnings[0]


def test_values_that_are_known_well_are_told_apart_whatever_their_correlation():
    readings = 2 + 0.5 * (TIMES + 30) + 1e-3 * noise(0)
    _, found, _ = solve(lambda a, b: [a + b * (TIMES + 30)], positive(a=1, b=1), [readings])
    assert found.correlation[0, 1] < -0.99
    assert found.warnings == []


@pytest.mark.parametrize("count", [4, 12, 200])
def test_a_poor_match_is_a_warning_however_few_the_readings(count):
    times = np.sort(np.random.default_rng(0).uniform(0, 200, count))
    readings = [np.sin(times) + 2]
    _, found, _ = solve(lambda a: [a + np.sin(2 * times)], positive(a=1), readings, None, times)
    assert any("the match is poor" in text for text in found.warnings)
