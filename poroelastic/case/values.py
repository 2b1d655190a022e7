"""Readers of physical values: numbers, units, expressions, tables by region, vectors, tensors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from poroelastic import limits
from poroelastic.case.reading import Context, Reader, T, by_name, list_of, wrong
from poroelastic.errors import InputError, shown
from poroelastic.expressions import parser, tree, units
from poroelastic.expressions.expression import FINITE, POSITIVE, Expression, Range
from poroelastic.expressions.parser import NAME, NUMBER
from poroelastic.expressions.tree import Node
from poroelastic.expressions.units import Dimension

# A quotient may stand before a slash, as in "1/2.2e9 /Pa". "1/2.2 GPa" could mean two things.
_WITH_UNIT = re.compile(rf"(?s)([+-]?\s*{NUMBER})(?:\s*/\s*({NUMBER})(?=\s*/|\s+1\s*/))?(.*)")
_ONE_NAME = re.compile(rf"[+-]?(?:({NUMBER})\*)?({NAME})(?:\([^()]*\))?([*/]{NUMBER})?")


# A dict gives the value region by region, by name or by number.
Field = Expression | dict[str, Expression]
# A scalar, a diagonal, or the rows of a matrix.
TensorValue = Expression | tuple[Expression, ...] | tuple[tuple[Expression, ...], ...]
Tensor = TensorValue | dict[str, TensorValue]


def split_unit(text: str, context: Context) -> tuple[float, str] | None:
    """The number and the unit of "12 GPa"; None for an expression."""
    if len(text) > limits.EXPRESSION_LENGTH:
        return None
    match = _WITH_UNIT.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        return None
    unit, divisor = match[3].strip(), float(match[2] or 1)
    words = [word for word in parser.tokens(unit) if re.fullmatch(NAME, word)]
    if (
        unit.lstrip("/ ").lower() in (*tree.VARIABLES, "pi")
        or re.match("%[^/]", unit)
        or not divisor
    ):
        return None
    if unit.startswith("/"):  # "1e-5 /K" has a unit, and "1/depth" has none
        known = (w in context.names or (w in parser.RESERVED and w != "min") for w in words)
        if not words or any(known) or "," in unit:
            return None
    elif not re.match(r"[^\W\d²³]|[°º℃%]|1\s*/", unit) or words[:1] in (["and"], ["or"]):
        return None
    return float("".join(match[1].split())) / divisor, unit


@dataclass(frozen=True)
class Term:
    """A value before its key has judged it. `scaled`: a bare number multiplies what has a unit."""

    node: Node
    dimension: Dimension | None = None
    scaled: bool = False


def term(raw: object, key: str, context: Context, takes: Sequence[str] = ()) -> Term:
    if isinstance(raw, int | float) and not isinstance(raw, bool):
        return Term(tree.number(raw))
    if not isinstance(raw, str):
        raise wrong(key, 'a number, a number with a unit ("12 GPa") or an expression', raw)
    if quantity := split_unit(raw, context):
        magnitude, unit_text = quantity
        context.uses_units = True
        if re.fullmatch(rf"\s*[+-]?{NUMBER}[dD][+-]?[0-9]+\s*", raw):  # Fortran's 1d-9
            raise wrong(key, "written with e for a power of ten, or a space before a unit", raw)
        try:
            unit = context.unit(unit_text, key, takes)
        except InputError as error:
            if unit_text in context.names:
                raise wrong(key, f'written "{magnitude:g}*{unit_text}"', raw) from None
            if unit_text.startswith("/"):
                parser.parse(raw, key, context.names)  # More likely a misspelt constant.
            raise error
        return Term(tree.number(unit.to_si(magnitude)), unit.dimension)
    words = parser.tokens(raw[: limits.EXPRESSION_LENGTH])
    context.used_names.update(words)
    node = parser.parse(raw, key, context.names)
    if alone := _ONE_NAME.fullmatch("".join(words)):
        return Term(node, context.dimensions.get(alone[2]), bool(alone[1] or alone[3]))
    return Term(node)


@dataclass(frozen=True)
class Quantity:
    """The reader of a scalar: its SI unit, its range, and the variables that it may have."""

    unit: str = "1"
    range: Range = FINITE
    variables: Sequence[str] = "xyz"
    unit_in_2d: str | None = None

    def __call__(self, raw: object, key: str, context: Context) -> Expression:
        value = term(raw, key, context, (self.unit, self.unit_in_2d or self.unit))
        if value.dimension is not None:
            self._check_unit(value.dimension, value.scaled, f"{key}: {shown(raw)}", context)
        expression = Expression(key, value.node, self.range)
        if extra := sorted(expression.variables - set(self.variables)):
            allowed = f"depend on {', '.join(self.variables)} only" if self.variables else ""
            raise InputError(
                f"{key}: depends on {', '.join(extra)}, but must {allowed or 'be a constant'}."
            )
        if expression.constant is not None and not self.range.holds(expression.constant):
            raise expression.refusal(expression.constant)
        if "z" in expression.variables:
            context.misfits[2].append(f"{key}: uses z, but the mesh is 2D. Use x and y.")
        return expression

    def _check_unit(self, found: Dimension, scaled: bool, subject: str, context: Context) -> None:
        wanted = {2: self.unit_in_2d or self.unit, 3: self.unit}
        misfits = [d for d in wanted if units.parse_unit(wanted[d], "").dimension != found]
        message = f"{subject} has {units.describe(found)}, but this key takes "
        if len(misfits) == 2:
            unit = f"{wanted[2]} (2D) or {self.unit} (3D)" if self.unit_in_2d else self.unit
            message += "a pure number." if unit == "1" else f"a unit like {unit}."
            if not scaled:
                raise InputError(message)
            # In "9810*depth" the number rightly carries a unit of its own.
            context.notices.append(f"{message} The factor is taken to make up the rest, in SI.")
        elif misfits and not scaled:
            context.misfits[misfits[0]].append(
                f"{message}a unit like {wanted[misfits[0]]} on a {misfits[0]}D mesh."
            )


def number(unit: str = "1", within: Range = FINITE) -> Reader[float]:
    quantity = Quantity(unit, within, variables="")
    return lambda raw, key, context: quantity(raw, key, context).at_time(0)


def integer(low: int, high: int) -> Reader[int]:
    def read(raw: object, key: str, context: Context) -> int:
        value = number()(raw, key, context) if type(raw) in (int, float, str) else None
        if value is None or not value.is_integer() or not low <= value <= high:
            span = f"{low} or {high}" if high == low + 1 else f"a whole number from {low} to {high}"
            raise wrong(key, span, raw)
        return int(value)

    return read


def predicate(raw: object, key: str, context: Context) -> Expression:
    expression = Quantity()(int(raw) if isinstance(raw, bool) else raw, key, context)
    if expression.constant not in (0, 1) and not re.search("[<>=]", expression.node.text):
        raise wrong(key, 'a condition such as "y > 0.5"', raw)
    return Expression(key, tree.apply("!=", expression.node, tree.ZERO))


def by_region(read: Reader[T]) -> Reader[T | dict[str, T]]:
    def read_field(raw: object, key: str, context: Context) -> T | dict[str, T]:
        if not isinstance(raw, dict):
            return read(raw, key, context)
        if not raw:
            raise InputError(f"{key}: names no region. Write it like {{ clay = 1, sand = 2 }}.")
        values = by_name(read)(raw, key, context)
        if len(values) < len(raw):
            raise InputError()
        return values

    return read_field


def field(unit: str, within: Range = FINITE, variables: Sequence[str] = "xyz") -> Reader[Field]:
    return by_region(Quantity(unit, within, variables))


def vector(read: Reader[T]) -> Reader[tuple[T, ...]]:
    def read_vector(raw: object, key: str, context: Context) -> tuple[T, ...]:
        if not isinstance(raw, list) or len(raw) not in (2, 3):
            raise wrong(key, "a list with an entry for each axis, 2 in 2D and 3 in 3D", raw)
        other = 5 - len(raw)
        context.misfits[other].append(
            f"{key}: has {len(raw)} entries, but the mesh is {other}D. Give {other}."
        )
        return list_of(read)(raw, key, context)

    return read_vector


point = vector(number("m"))


def square(raw: object, key: str) -> int:
    """The number of rows of a matrix."""
    rows = raw if isinstance(raw, list) else []
    size = len(rows)
    if size not in (2, 3) or any(not isinstance(row, list) or len(row) != size for row in rows):
        raise wrong(key, "a 2×2 or 3×3 matrix, written as a list of rows", raw)
    return size


def tensor(unit: str, variables: Sequence[str] = "xyz") -> Reader[Tensor]:
    """A positive scalar, a diagonal or a matrix, or a table of them by region."""
    diagonal, other = Quantity(unit, POSITIVE, variables), Quantity(unit, FINITE, variables)

    def read_value(raw: object, key: str, context: Context) -> TensorValue:
        if not isinstance(raw, list):
            return diagonal(raw, key, context)
        if not any(isinstance(row, list) for row in raw):
            return vector(diagonal)(raw, key, context)
        size = square(raw, key)
        context.misfits[5 - size].append(f"{key}: is {size}×{size}, but the mesh is {5 - size}D.")
        entries = context.gather(
            (diagonal if i == j else other, raw[i][j], f"{key}[{i}][{j}]")
            for i in range(size)
            for j in range(size)
        )
        return tuple(entries[i * size : (i + 1) * size] for i in range(size))

    def read(raw: object, key: str, context: Context) -> Tensor:
        if isinstance(raw, list) and (regions := _regions_in(raw)):
            raw = {region: _in_region(raw, region, key) for region in regions}
        return by_region(read_value)(raw, key, context)

    return read


def _regions_in(raw: object) -> list[str]:
    if isinstance(raw, list):
        return list(dict.fromkeys(region for entry in raw for region in _regions_in(entry)))
    return list(raw) if isinstance(raw, dict) else []


def _in_region(raw: object, region: str, key: str) -> object:
    if isinstance(raw, list):
        return [_in_region(entry, region, key) for entry in raw]
    if isinstance(raw, dict) and region not in raw:
        raise InputError(
            f"{key}: only some entries name the region {shown(region)}. Add it to all."
        )
    return raw[region] if isinstance(raw, dict) else raw
