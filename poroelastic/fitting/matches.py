"""Warnings about how the fitted histories match the readings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from poroelastic.errors import listed
from poroelastic.fitting.measurements import Column
from poroelastic.fitting.search import Point
from poroelastic.fitting.weights import POOR, Weights, mean_size

#: Of the readings' size. Smaller residuals have a pattern from the discretisation alone.
_VISIBLE = 3e-3
#: So many readings would show a pattern. Without one, their scatter may be three times `POOR`.
_MANY = 30
#: Columns with fewer readings are judged together.
_FEW = 5

_BEYOND = (
    "the residuals are {:g} times the given uncertainty, so the standard errors may be too small."
)
_POOR = (
    "the match is poor: the residuals are {:g}% of the readings' span. Unless the readings are "
    "that noisy, this is a false minimum or the model misses something, and neither the values "
    "nor their errors hold. Look at fit.png, and try another guess."
)
_PATTERN = (
    "the residuals follow a pattern. The standard errors take it for noise with a memory, and do "
    "not hold if the model misses something in the data. Look at fit.png."
)
_EARLY = (
    "some readings fall within the first step, which cannot resolve them. Give [time] only `end`, "
    "for automatic steps, or use shorter steps."
)


def match_warnings(
    columns: Sequence[Column], weights: Weights, best: Point, rank: int
) -> tuple[list[str], bool]:
    """One for each fault, however many columns have it, and whether the match is poor.

    `rank` is the number of values that the readings have fixed.
    """
    residuals, count = best.predictions - weights.readings, len(weights.readings)
    shares = residuals / weights.sizes * math.sqrt(count / max(count - rank, 1))
    faults: dict[str, dict[str, float]] = defaultdict(dict)
    for names, part in _groups(columns, weights):
        scatter, given = mean_size(shares[part]), weights.given[part].all()
        excess = mean_size(residuals[part] / weights.yardsticks[part])
        beyond = given and excess > 1.2 + 2.5 / math.sqrt(len(part))
        patterned = len(names) == 1 and scatter > _VISIBLE and _has_pattern(residuals[part])
        allowed = POOR * (3 if len(part) >= _MANY and len(names) == 1 and not patterned else 1)
        if beyond:
            faults[_BEYOND] |= dict.fromkeys(names, excess)
        if scatter > allowed and (beyond or not given):
            faults[_POOR] |= dict.fromkeys(names, 100 * scatter)
        if patterned:
            faults[_PATTERN] |= dict.fromkeys(names, 0)
    for column in columns:
        if ((column.times > 0) & (column.times < 0.99 * best.histories.steps.times[1])).any():
            faults[_EARLY][column.name] = 0
    return [_text(*fault) for fault in faults.items()], _POOR in faults


def _text(fault: str, sizes: dict[str, float]) -> str:
    names = sorted(sizes, key=lambda name: -sizes[name])
    return f"{listed(names, most=4)}: " + fault.format(float(f"{sizes[names[0]]:.2g}"))


def _groups(columns: Sequence[Column], weights: Weights) -> Iterator[tuple[list[str], np.ndarray]]:
    short: dict[bool, dict[str, np.ndarray]] = defaultdict(dict)
    for column, part in zip(columns, weights.parts, strict=True):
        if len(part) >= _FEW:
            yield [column.name], part
        else:
            short[column.uncertainties is None][column.name] = part
    for parts in short.values():
        yield list(parts), np.concatenate(list(parts.values()))


def _has_pattern(residuals: np.ndarray) -> bool:
    """By signs, so that a few large residuals cannot feign one."""
    alike = np.sign(residuals[1:] * residuals[:-1])
    return bool(alike.sum() > len(alike) * max(0.5, 3 / math.sqrt(len(residuals))))
