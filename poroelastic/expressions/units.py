"""Units to SI. Products and powers are read here, so that pint sees single names only."""

import functools
import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from poroelastic import limits
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions.tree import Array
from poroelastic.expressions.unit_list import DEFINED, PHRASES, PINT_NAMES, SECOND_MEANINGS

if TYPE_CHECKING:
    import pint

Dimension = tuple[int, ...]  # The exponents of kg, m, s and K.
_BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K"}
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])


@dataclass(frozen=True)
class Unit:
    dimension: Dimension = (0, 0, 0, 0)
    factor: float = 1.0
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        # Rounding makes "0.1 mm" the very same number as 1e-4.
        return float(f"{value * self.factor + self.offset:.15g}")

    def all_to_si(self, values: Array) -> Array:
        """`to_si` of each value, to the last bit, and fast."""
        with np.errstate(all="ignore"):
            exact = values * self.factor + self.offset
            places = np.nan_to_num(14 - np.floor(np.log10(np.abs(exact)))).clip(0, 22)
            power = _POWERS_OF_TEN[places.astype(int)]
            scaled = np.abs(exact) * power
            rounded = np.copysign(np.rint(scaled) / power, exact)
            # Those powers and whole numbers are exact, so only a tie needs the decimal digits.
            doubtful = (scaled < 1e14) | (scaled >= 1e15) | (scaled % 1 == 0.5)
        doubtful &= exact != 0
        rounded[doubtful] = [float(f"{value:.15g}") for value in exact[doubtful].tolist()]
        return rounded

    @property
    def is_si(self) -> bool:
        return (self.factor, self.offset) == (1, 0)

    def is_close(self, other: "Unit") -> bool:
        """The same but for rounding, as kPa and kN/m² are."""
        same_zero = (self.dimension, self.offset) == (other.dimension, other.offset)
        return same_zero and math.isclose(self.factor, other.factor, rel_tol=1e-12)

    def times(self, other: "Unit", power: int) -> "Unit":
        """A product has no offset: the °C of W/(m °C) is a difference."""
        exponents = zip(self.dimension, other.dimension, strict=True)
        return Unit(tuple(a + power * b for a, b in exponents), self.factor * other.factor**power)


# These describe what the keys expect, which must not need pint.
_SI = {
    "1": Unit(),
    "kg": Unit((1, 0, 0, 0)),
    "m": Unit((0, 1, 0, 0)),
    "s": Unit((0, 0, 1, 0)),
    "K": Unit((0, 0, 0, 1)),
    "N": Unit((1, 1, -2, 0)),
    "Pa": Unit((1, -1, -2, 0)),
    "J": Unit((1, 2, -2, 0)),
    "W": Unit((1, 2, -3, 0)),
}
# Loading pint takes half a second, so the usual units have its very values here.
_USUAL = {
    name: Unit(dimension, factor)
    for dimension, factors in {
        _SI["m"].dimension: {"mm": 1e-3, "cm": 1e-2, "km": 1e3},
        _SI["s"].dimension: {"min": 60.0, "hour": 3600.0, "day": 86400.0, "year": 31557600.0},
        _SI["Pa"].dimension: {"kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "mmHg": 133.322387415},
        _SI["N"].dimension: {"kN": 1e3, "MN": 1e6},
        _SI["W"].dimension: {"kW": 1e3},
        (0, 2, 0, 0): {"darcy": 9.86923266716013e-13, "millidarcy": 9.869232667160131e-16},
        (1, -1, -1, 0): {"cP": 1e-3},
    }.items()
    for name, factor in factors.items()
} | {"degC": Unit(_SI["K"].dimension, 1.0, 273.15)}
_LISTED = {*_SI, *PINT_NAMES, *DEFINED}
# Loggers write in one letter case. Some names must keep theirs: "mpa" could be milli or mega.
_BY_CAPITALS = {name.upper(): name for name in sorted(_LISTED)}
_CASE_MATTERS = {"MPA", "MN", "MW", "MJ", "ML", "MG", "MA", "MY", "MHZ", "NM", "NS", "OF"}
_COMMON = (
    "m mm cm km ft s min hour day year kg Pa kPa MPa GPa bar psi mmHg N kN MN darcy mD cP "
    "K degC degF J kJ MJ W kW mW L mL"
)
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–·⋅.×º˚μ", "0123456789---   *°°µ") | {
    ord("℃"): "°C",
    ord("℉"): "°F",
}
_NAME = r"%|°?[^\W\d]+(?:2[Oo])?|°|1(?![0-9])"
_FACTOR = re.compile(rf"\s*({_NAME}|\(|\))(?:\s*\^\s*\(([+-]?[0-9])\)|(?:\s*\^\s*)?([+-]?[0-9]))?")


def describe(dimension: Dimension) -> str:
    return f"the dimension of {_si_name(dimension)}" if any(dimension) else "no dimension"


def _si_name(dimension: Dimension) -> str:
    for name, unit in _SI.items():
        if unit.dimension == dimension:
            return name
    powers = zip(_BASES.values(), dimension, strict=True)
    return " ".join(b if n == 1 else f"{b}^{n}" for b, n in powers if n)


def parse_unit(
    text: str, key: str, notices: list[str] | None = None, wanted: Collection[Dimension] = ()
) -> Unit:
    """The unit "m^2/(Pa*s)", "m2/Pa/s" or "m²/Pa s": a space binds more tightly than a slash.

    `notices` is told what a name outside the list was taken for. A unit that has two meanings
    gets the one whose dimension is `wanted`.
    """
    try:
        if len(text) <= limits.UNIT_LENGTH:
            unit, doubts = _read(text, tuple(wanted))
            if 1e-200 < unit.factor < 1e200:
                if notices is not None:
                    notices += [f"{key}: {doubt}" for doubt in doubts]
                return unit
    except KeyError as error:
        name = error.args[0]
        raise InputError(
            f"{key}: {shown(name)} is not a known unit. {suggest(name, _COMMON.split())}"
        ) from None
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        f'{key}: cannot read {shown(text)} as a unit. Write it like "m^2/(Pa*s)"; '
        "to use a value with a unit in an expression, put it in [constants]."
    )


@functools.lru_cache(maxsize=256)
def _read(text: str, wanted: tuple[Dimension, ...]) -> tuple[Unit, tuple[str, ...]]:
    """A unit as the user wrote it, and the doubts about it."""
    text = text.translate(_PLAIN).replace("**", "^")
    # Alone, a capital such as H or M is more likely a constant that was never defined.
    capitals = text.isupper() and sum(map(str.isalpha, text)) > 1
    for phrase, plain in PHRASES.items():
        text = re.sub(phrase, plain, text)
    text = text.strip()
    if text.lower() in SECOND_MEANINGS:
        second = _product(SECOND_MEANINGS[text.lower()], _listed)
        if second.dimension in wanted:
            return second, ()
    doubts: dict[str, None] = {}

    def named(name: str) -> Unit:
        if spelling := _spelling(name, capitals):
            if spelling == "bpm" and not wanted:
                doubts['"bpm" is taken for beats per minute. Write "1/min" or "bbl/min".'] = None
            return _listed(spelling)
        full, unit = _from_pint(name)
        value = f"{unit.factor:.6g} {_si_name(unit.dimension)}".removesuffix(" 1")
        doubts[
            f"{shown(name)} is not on the list of units. It is taken for the "
            f"{full.replace('_', ' ')}, which is {value}. To be sure, write the value in SI units."
        ] = None
        return unit

    unit = _product(text, named)
    if unit.dimension[3] and any(PINT_NAMES.get(w) == "degree" for w in re.findall(_NAME, text)):
        raise ValueError(text)  # That degree is no angle.
    return unit, tuple(doubts)


def _spelling(name: str, capitals: bool) -> str | None:
    """The name on the list. Letter case is free, unless it tells two units apart."""
    if name in _LISTED:
        return name
    spelling = _BY_CAPITALS.get(name.upper())
    if not spelling or name.upper() in _CASE_MATTERS:
        return None
    if capitals or spelling.startswith("deg"):
        return spelling
    try:
        _from_pint(name)
    except KeyError:
        return spelling if len(name) > 1 else None
    return None


def _listed(name: str) -> Unit:
    if name in DEFINED:
        factor, text = DEFINED[name]
        return Unit(factor=factor).times(_product(text, _listed), 1)
    name = PINT_NAMES.get(name, name)
    return _SI.get(name) or _USUAL.get(name) or _from_pint(name)[1]


def _product(text: str, named: Callable[[str], Unit]) -> Unit:
    if re.fullmatch(_NAME, text):
        return named(text)
    rest = "1" + text if text.startswith("/") else text
    unit, sign, wanting = Unit(), 1, True
    outer: list[tuple[Unit, int]] = []
    while rest := rest.lstrip():
        if rest[0] in "*/" and not wanting:
            sign, wanting, rest = (1 if rest[0] == "*" else -1), True, rest[1:]
            continue
        match = _FACTOR.match(rest)
        if match is None:
            raise ValueError(text)
        name, power, rest = match[1], int(match[2] or match[3] or 1), rest[match.end() :]
        if rest[:1].isdigit() and name != "(":
            raise ValueError(text)
        if name == "(":
            outer.append((unit, sign))
            unit, sign, wanting, rest = Unit(), 1, True, match.string[match.end(1) :]
            continue
        if name != ")":
            factor = named(name)
        elif outer and not wanting:
            factor, (unit, sign) = unit, outer.pop()
        else:
            raise ValueError(text)
        unit, wanting = unit.times(factor, sign * power), False
    if outer or wanting:
        raise ValueError(text)
    return unit


@functools.lru_cache(maxsize=256)
def _from_pint(name: str) -> tuple[str, Unit]:
    """Its full name, and its value."""
    import pint

    registry = _registry()
    try:
        full = registry.get_name(name)
        if re.fullmatch("[a-z]*barrel", full):  # Mbbl is a thousand in the field, and not a million
            raise KeyError(name)
        unit = registry.Unit(full)
        zero, one = (registry.Quantity(value, unit).to_base_units() for value in (0.0, 1.0))
    except (pint.PintError, AttributeError, TypeError, ValueError):
        raise KeyError(name) from None
    exponents = [float(one.dimensionality.get(base, 0).real) for base in _BASES]
    if set(one.dimensionality) - set(_BASES) or any(n != int(n) for n in exponents):
        raise KeyError(name)
    # The subtraction of a temperature's offset costs three digits.
    factor = float(f"{one.m - zero.m:.12g}") if zero.m else float(one.m)
    return full, Unit(tuple(map(int, exponents)), factor, float(zero.m))


@functools.cache
def _registry() -> "pint.UnitRegistry":
    import pint

    return pint.UnitRegistry()
