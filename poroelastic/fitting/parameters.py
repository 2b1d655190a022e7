"""The keys that a fit varies, and the variables in which it searches for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from poroelastic.case import Case, values
from poroelastic.case.names import definitions
from poroelastic.case.overrides import spelling, value_at
from poroelastic.case.reading import Context
from poroelastic.case.walking import expressions_in
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions import tree
from poroelastic.expressions.expression import FINITE, Expression, Range
from poroelastic.expressions.unit_list import SECOND_MEANINGS
from poroelastic.process.collective import Problems

_SETTINGS = ("time", "solver", "output", "exact")
_NUDGE = 1e-6
#: Of a variable: how far it stays from an end that is not part of the range.
_MARGIN = 1e-7


@dataclass(frozen=True)
class Parameter:
    """Its variable is 0 at the guess, and a change of 1 in it is a large but sensible one."""

    key: str
    guess: float
    range: Range
    #: The value's change for each unit of the variable. None: the variable is the logarithm.
    scale: float | None
    #: As the case has the guess, if that has a unit.
    unit: str = ""

    def value(self, variable: float) -> float:
        if self.scale is None:
            return self.guess * math.exp(min(variable, 700))
        return min(max(self.guess + self.scale * float(variable), self.range.low), self.range.high)

    def slope(self, variable: float) -> float:
        return self.value(variable) if self.scale is None else self.scale

    @property
    def bounds(self) -> tuple[float, float]:
        """Of the variable."""
        if self.scale is None:
            return -math.inf, math.inf
        margin = 0 if self.range.closed else _MARGIN
        low, high = ((end - self.guess) / self.scale for end in (self.range.low, self.range.high))
        return min(low + margin, 0), max(high - margin, 0)

    @property
    def lacks_size(self) -> bool:
        """Whether neither the guess nor the range tells what a large change would be."""
        return self.guess == 0 and math.isinf(self.range.high)


def settings(parameters: Sequence[Parameter], point: np.ndarray) -> dict[str, float]:
    return {p.key: p.value(variable) for p, variable in zip(parameters, point, strict=True)}


def read_parameters(case: Case, keys: Sequence[str]) -> list[Parameter]:
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InputError("--vary: name at least one key, as in fluid.mobility.")
    problems, parameters = Problems(), []
    for key in keys:
        with problems.noting():
            parameters.append(_parameter(case, key.strip()))
    problems.refuse()
    for k, parameter in enumerate(parameters):
        nudged = _nudged(parameter)
        data = case.replace({parameter.key: nudged}).data
        for other in parameters[:k]:
            if value_at(data, other.key) != value_at(case.data, other.key):
                raise InputError(f"--vary: {other.key} and {parameter.key} are one key. Keep one.")
    return parameters


def _parameter(case: Case, key: str) -> Parameter:
    guess, unit = _guess(case, key)
    plain = Parameter(key, guess, FINITE, abs(guess) or 1.0, unit)
    nudged, uses = _uses(case, plain)
    direct = [new.range for _, new in uses if new.constant == nudged]
    within = max(direct, key=lambda r: (-r.high, r.low, not r.closed), default=FINITE)
    if math.isfinite(within.high):
        return replace(plain, range=within, scale=min(within.high - within.low, 1.0) / 4)
    if within.low == 0 and guess == 0:
        raise InputError(
            f"{key}: the guess is 0, but a positive value varies by factors. Give a guess of "
            f"roughly the right size, as in --set {key}=VALUE."
        )
    if within.low == 0 or (guess > 0 and _must_be_positive(case, plain, uses)):
        return replace(plain, range=Range(low=0, closed=within.closed), scale=None)
    # An exponent, as in "10^log_k", moves by what changes its power by a factor e.
    ratios = [
        abs(math.log(_sample(new) / _sample(old)))
        for old, new in uses
        if old.range.low == 0 and _sample(old) > 0 and _sample(new) > 0
    ]
    steepest = max(ratios, default=0) / abs(nudged - guess)
    return replace(plain, scale=min(abs(guess) or 1.0, 1 / steepest if steepest else math.inf))


def _guess(case: Case, key: str) -> tuple[float, str]:
    """In SI, and the unit in which it is written."""
    if "=" in key:
        raise InputError(f"--vary: {shown(key)} is not a key. Give a guess with --set KEY=VALUE.")
    if key.partition(".")[0].strip().lower() in _SETTINGS:
        raise InputError(f"{key}: is a setting of the run, not a property of the model. Remove it.")
    raw = value_at(case.data, key)
    if raw is None:
        raise InputError(
            f"{key}: is not in the case, which must hold the first guess. {_nearest(case, key)} "
            f"To add it, use --set {key}=VALUE."
        )
    if isinstance(raw, dict | list):
        parts = list(raw if isinstance(raw, dict) else range(len(raw)))
        raise InputError(
            f"{key}: holds several values. Name one, as in {key}.{parts[0] if parts else 0}, or "
            "write them with a constant and vary that."
        )
    context = Context(case.folder)
    constants = case.data.get(spelling(case.data, "constants"), {})
    definitions.define_names({"constants": constants}, None, context)
    try:
        value = values.term(raw, key, context).node.value
    except InputError:
        value = None
    if value is None:
        raise InputError(
            f"{key}: is {shown(raw)}, which is not one number. To vary a number in an expression, "
            "name it in [constants], and vary constants.NAME."
        )
    written = values.split_unit(raw, context) if isinstance(raw, str) else None
    if written and written[1].lower() in SECOND_MEANINGS:
        raise InputError(f"{key}: {written[1]} has two meanings. To vary it, use another unit.")
    return value, written[1] if written else ""


def _nearest(case: Case, key: str) -> str:
    def keys(table: object, path: str) -> list[str]:
        if isinstance(table, dict):
            return [k for name, part in table.items() for k in keys(part, f"{path}.{name}")]
        if isinstance(table, list) and all(isinstance(part, dict) for part in table):
            return keys(table[0] if len(table) == 1 else dict(enumerate(table)), path)
        return [path[1:]]

    model = {name: part for name, part in case.data.items() if name.lower() not in _SETTINGS}
    return suggest(key[:100], keys(model, ""))


def _nudged(parameter: Parameter) -> float:
    """Towards 0, which is inside most ranges."""
    return parameter.guess * (1 - _NUDGE) or _NUDGE


def _uses(case: Case, parameter: Parameter) -> tuple[float, list[tuple[Expression, Expression]]]:
    """A value next to the guess, and each expression that it changes, before and after."""
    nudged = _nudged(parameter)
    try:
        changed = case.replace({parameter.key: nudged})
    except InputError as error:
        raise InputError(
            f"{parameter.key}: cannot be varied, as the case refuses the least change of it. "
            f"Vary a constant that keeps the case valid. {error.problems[0]}"
        ) from None
    pairs = zip(expressions_in(case), expressions_in(changed), strict=True)
    return nudged, [(old, new) for old, new in pairs if old.node.text != new.node.text]


def _must_be_positive(
    case: Case, parameter: Parameter, uses: list[tuple[Expression, Expression]]
) -> bool:
    """Whether the opposite of a constant would make a key negative that cannot be."""
    try:
        opposite = case.replace({parameter.key: -parameter.guess})
    except InputError:
        return True
    positive = {old.key for old, _ in uses if old.range.low == 0}
    return any(not _sample(e) > 0 for e in expressions_in(opposite) if e.key in positive)


def _sample(expression: Expression) -> float:
    """Its value somewhere; NaN if that takes the mesh."""
    try:
        with np.errstate(all="ignore"):
            at = dict.fromkeys(expression.variables, np.array([1e-3]))
            return float(np.ravel(tree.compute(expression.node, at))[0])
    except (InputError, RuntimeError, TypeError):
        return math.nan
