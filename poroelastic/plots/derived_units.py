"""The unit of a [derived] value, as the case states it or as its expression settles it.

A bare number may carry a unit of its own, as in "p/9810", so a product tells nothing, unless
its factor is a sine, a cosine or a tangent, or it is a mean such as (a + b)/2. A sum has the unit
of any term that is known.
"""

import re
from collections.abc import Collection, Mapping

from poroelastic.case.overrides import spelling
from poroelastic.errors import InputError
from poroelastic.expressions import parser, tree
from poroelastic.expressions.tree import Node
from poroelastic.expressions.units import parse_unit
from poroelastic.plots.quantities import quantity_of
from poroelastic.plots.scales import ABSOLUTE_TEMPERATURE, Stated, Units

_KEEPING_THE_UNIT = ("+", "-", "neg", "abs", "min", "max", "hypot", "where")
_RATIOS = ("sin", "cos", "tan")
#: For these a picture chooses a prefix, as it does for the fields.
_SCALED = ("Pa", "m", "m/s", "W/m²")


def derived_units(expressions: Mapping[str, object], defined: Collection[str]) -> dict[str, str]:
    """`defined` has the case's own names, which win over those of the fields."""
    units = dict.fromkeys(expressions, "")
    for name, entry in expressions.items():
        table = entry if isinstance(entry, dict) else {"value": entry}
        text, stated = (table.get(spelling(table, key)) for key in ("value", "unit"))
        settled = _settled(str(text), Units(derived=dict.fromkeys(defined, "") | units))
        units[name] = settled if stated is None else _stated(str(stated).strip(), settled, name)
    return units


def _stated(text: str, settled: str, name: str) -> str:
    unit = parse_unit(text, f"derived.{name}.unit")
    # A sum of stresses is in Pa, though its table may say kPa.
    if settled and parse_unit(settled, name).dimension == unit.dimension:
        return settled
    return next((si for si in _SCALED if unit.is_close(parse_unit(si, name))), Stated(text))


def _settled(text: str, known: Units) -> str:
    words = {word for word in parser.tokens(text) if re.fullmatch(parser.NAME, word)}
    variables = {word: tree.variable(word) for word in words - parser.RESERVED}
    try:
        return _unit(parser.parse(text, "derived", variables), known)
    except InputError:  # it calls a curve
        return ""


def _unit(node: Node, known: Units) -> str:
    if node.operation is None:
        unit = quantity_of(node.text, known).unit
        # "T - 273.15" and "T - T0" cannot be told apart, and only one of them is in kelvin.
        return "" if unit == ABSOLUTE_TEMPERATURE else unit
    if node.name == "*" and (rest := [n for n in node.operands if not _is_ratio(n)]):
        return _unit(rest[0], known) if len(rest) == 1 else ""
    if node.name == "/" and node.operands[1].value in (2, 3):
        return _unit(node.operands[0], known) if node.operands[0].operation else ""
    if node.name not in _KEEPING_THE_UNIT:
        return ""
    operands = node.operands[1:] if node.name == "where" else node.operands
    found = {_unit(operand, known) for operand in operands} - {""}
    return found.pop() if len(found) == 1 else ""


def _is_ratio(node: Node) -> bool:
    return node.name in _RATIOS or (node.name == "^" and _is_ratio(node.operands[0]))
