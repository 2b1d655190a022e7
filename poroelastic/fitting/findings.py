"""What a fit has found: the numbers of fit.json, and in words what they cannot be trusted for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import connected_components

from poroelastic.errors import listed
from poroelastic.fitting import wording
from poroelastic.fitting.covariance import covariance
from poroelastic.fitting.linearisation import REACH, Linearisation
from poroelastic.fitting.matches import match_warnings
from poroelastic.fitting.measurements import Column
from poroelastic.fitting.parameters import Parameter
from poroelastic.fitting.precision import ROUGH
from poroelastic.fitting.search import MOST_TRIALS, Point, Search
from poroelastic.fitting.valleys import Valley, valleys
from poroelastic.fitting.weights import Weights

_CORRELATED = 0.99
#: In the variables: values with smaller errors are told apart, whatever their correlation.
_VAGUE = 0.1
#: Of the greatest change along a valley: a variable that changes less is no part of it.
_PART = 0.2


@dataclass(frozen=True)
class Findings:
    #: Why the fit has not converged; None if it has.
    failure: str | None
    #: Of the variables. NaN where the data do not determine one.
    errors: np.ndarray | None = None
    correlation: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)


def judge(
    search: Search,
    arrived: bool,
    parameters: Sequence[Parameter],
    columns: Sequence[Column],
    weights: Weights,
) -> Findings:
    best = search.best
    if best.precision is ROUGH or not search.has_derivatives:
        return Findings("the runs at its best point, or on both sides of it, fail")
    linear, (step, _) = search.linearisation(), search.next_step()
    weights.measure(best.histories)
    spread = covariance(linear, columns, weights, best.predictions)
    unknown, warnings = linear.entangled.diagonal() | ~linear.felt, []
    if spread is None:
        spread, unknown[:] = linear.influence.T @ linear.influence, True
        warnings.append(
            "The values use up all the readings that depend on them, so nothing tells the noise or "
            "the standard errors. Add readings, vary fewer keys, or give --uncertainty."
        )
    failure = _running_off(parameters, best, linear, step)
    mismatches, poor = match_warnings(columns, weights, best, linear.rank)
    for valley in valleys(search, spread) if arrived and not (poor or unknown.all()) else ():
        if valley.is_open:
            moved = np.abs(valley.rival - best.variables)
            unknown |= (along := moved > _PART * moved.max())
            warnings.append(_open_valley(parameters, along, valley))
        length = min(valley.length, max(REACH, 4 * valley.error))
        added = max((length / 2) ** 2 - valley.error**2, 0)
        spread = spread + added * np.outer(valley.direction, valley.direction)
    errors = np.where(unknown, np.nan, np.sqrt(spread.diagonal()))
    correlation = linear.correlation(spread)
    warnings += [
        *_open_parameters(parameters, linear),
        *_vague_parameters(parameters, errors, correlation),
        *_at_ends(parameters, best),
        *mismatches,
    ]
    if not linear.felt.any():
        failure = failure or "the readings depend on none of the varied keys"
    elif not arrived and not failure:
        failure = (
            f"it was still moving after {MOST_TRIALS} trials"
            if search.exhausted
            else "no trial improves on its best point, though that is no minimum"
        )
    return Findings(failure, errors, correlation, warnings)


def _open_valley(parameters: Sequence[Parameter], along: np.ndarray, valley: Valley) -> str:
    keys = [parameter.key for parameter, moves in zip(parameters, along, strict=True) if moves]
    rival = f"they are matched as well by {wording.values(parameters, valley.rival, 2)}"
    if len(keys) == 1:
        return f"The data only bound {keys[0]}: {rival}. Measure where or when it matters more."
    return (
        f"The data fix only a combination of {listed(keys)}: {rival}. Leave one out of "
        "--vary, or measure for longer, or something else as well."
    )


def _open_parameters(parameters: Sequence[Parameter], linear: Linearisation) -> Iterator[str]:
    for k in np.flatnonzero(~linear.felt).tolist():
        yield (
            f"The data do not depend on {parameters[k].key}, at least near this value, so they "
            "do not determine it. Leave it out of --vary, or try a very different guess."
        )
    entangled = linear.entangled
    _, groups = connected_components(entangled)
    for group in dict.fromkeys(groups[entangled.diagonal()]):
        keys = [parameters[k].key for k in np.flatnonzero(groups == group).tolist()]
        yield (
            f"The data cannot tell {listed(keys)} apart: a change in one makes up for a "
            "change in another, so these values are one choice of many. Leave one out of --vary, "
            "or measure something else as well."
        )


def _vague_parameters(
    parameters: Sequence[Parameter], errors: np.ndarray, correlation: np.ndarray
) -> Iterator[str]:
    for k, parameter in enumerate(parameters):
        if errors[k] > 1:
            yield (
                f"The data hardly determine {parameter.key}: its standard error is so large that "
                "it is only a rough guide."
            )
        for other in range(k):
            if abs(correlation[k, other]) > _CORRELATED and errors[[k, other]].max() > _VAGUE:
                yield (
                    f"The data can hardly tell {parameters[other].key} and {parameter.key} apart: "
                    f"their correlation is {correlation[k, other]:.4f}."
                )


def _at_ends(parameters: Sequence[Parameter], best: Point) -> Iterator[str]:
    for parameter, variable in zip(parameters, best.variables, strict=True):
        if min(abs(variable - end) for end in parameter.bounds) < 1e-3:
            yield (
                f"{parameter.key} lies at the end of its range, where its standard error holds "
                "for one side only. The data may ask for a value beyond it."
            )


def _running_off(
    parameters: Sequence[Parameter], best: Point, linear: Linearisation, step: np.ndarray
) -> str | None:
    """A value that has gone far, and would go on or has ceased to matter, has no best value."""
    for k, (parameter, moved) in enumerate(zip(parameters, best.variables, strict=True)):
        goes_on = not linear.felt[k] or step[k] * np.sign(moved) > 0.99 * REACH
        may_vanish = parameter.range.closed and moved < 0
        if abs(moved) > REACH and goes_on and not may_vanish and math.isinf(parameter.range.high):
            return (
                f"{parameter.key} {'grows' if moved > 0 else 'falls'} without reaching a best "
                "value. Check the signs and units of the readings, or try another guess"
            )
    return None
