"""The names that a case defines for its expressions: [constants], [curves] and [data]."""

import datetime as dt
import graphlib
import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from poroelastic import limits
from poroelastic.case import values
from poroelastic.case.names import curves
from poroelastic.case.names.data import define_data
from poroelastic.case.reading import Context, Reader, subkey
from poroelastic.errors import InputError
from poroelastic.expressions import parser
from poroelastic.expressions.tree import Node, Operation

SECTIONS = ("constants", "curves", "data")
# The keys of a curve or of data whose values may use other names.
_USING_NAMES = ("times", "values", "surface", "component")


class _Definition(NamedTuple):
    section: str
    raw: Any
    key: str


def define_names(
    sections: Mapping[str, dict[str, Any]], start: dt.datetime | None, context: Context
) -> dt.datetime | None:
    """Fill `context.names`, and return the date of t = 0. The order of names is free."""
    pending = _definitions(sections, context)
    context.names = dict.fromkeys(pending)
    drafts = {
        name: draft
        for name, (section, raw, key) in pending.items()
        if section == "curves" and (draft := context.attempt(curves.read_draft, raw, key))
    }
    start = curves.find_start(start, drafts, context)

    def define(name: str) -> Node | Operation | None:
        section, raw, key = pending[name]
        if section != "curves":
            read: Reader[Node] = partial(define_data if section == "data" else _constant, name)
            return context.attempt(read, raw, key)
        if name in drafts:
            return context.attempt(partial(curves.define_curve, name, start), drafts[name], key)
        return None

    needs = {name: _names_in(raw, context) for name, (_, raw, _) in pending.items()}
    order = graphlib.TopologicalSorter(needs)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        key, circle = pending[cycle[0]].key, " → ".join(cycle)
        context.problems.append(f"{key}: is defined by itself ({circle}). Break the circle.")
    while ready := order.get_ready():
        for name in ready:
            context.names[name] = define(name)
        order.done(*ready)
    return start


def _definitions(
    sections: Mapping[str, dict[str, Any]], context: Context
) -> dict[str, _Definition]:
    found: dict[str, _Definition] = {}
    for section, table in sections.items():
        for name, raw in table.items():
            key = subkey(section, name)
            if name in parser.RESERVED or name in found:
                context.problems.append(f"{key}: this name is taken. Choose another.")
            elif not re.fullmatch(parser.NAME, name) or parser.tokens(name) != [name]:
                context.problems.append(
                    f"{key}: an expression cannot use this name. Use letters, digits and _."
                )
            else:
                found[name] = _Definition(section, raw, key)
    return found


def _names_in(raw: object, context: Context) -> list[str]:
    if isinstance(raw, dict):
        raw = [value for name, value in raw.items() if name.strip().lower() in _USING_NAMES]
    if isinstance(raw, list):
        return [name for item in raw for name in _names_in(item, context)]
    if not isinstance(raw, str) or values.split_unit(raw, context):
        return []
    return [t for t in parser.tokens(raw[: limits.EXPRESSION_LENGTH]) if t in context.names]


def _constant(name: str, raw: object, key: str, context: Context) -> Node:
    term = values.term(raw, key, context)
    if term.node.value is not None and not math.isfinite(term.node.value):
        raise InputError(f"{key}: is {term.node.value}, but must be finite.")
    if term.dimension is not None and not term.scaled:
        context.dimensions[name] = term.dimension
    return term.node
