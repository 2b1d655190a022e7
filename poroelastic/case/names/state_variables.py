"""The names by which a mobility depends on the state: the strain, the pressures and T."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from poroelastic import limits
from poroelastic.case.reading import Context, Reader
from poroelastic.case.walking import expressions_in, parts_of
from poroelastic.errors import suggest
from poroelastic.expressions import parser, tree

T = TypeVar("T")

STRAIN = "volumetric_strain"
_STATE = re.compile(rf"{STRAIN}|p|p_\w+|T")


def with_state(reader_for: Callable[[tuple[str, ...]], Reader[T]]) -> Reader[T]:
    """The reader that also takes t and the state. The case's own names win over these."""

    def read(raw: object, key: str, context: Context) -> T:
        own = context.names
        state = {STRAIN, *filter(_STATE.fullmatch, _words(raw))} - set(own)
        context.names = own | {name: tree.variable(name) for name in state}
        try:
            return reader_for((*tree.VARIABLES, *sorted(state)))(raw, key, context)
        finally:
            context.names = own

    return read


def state_in(value: object) -> set[str]:
    """The variables other than x, y and z, in any expression of a table or a field."""
    return {name for each in expressions_in(value) for name in each.variables} - {*tree.COORDINATES}


def unknown_state(fluids: object, pressures: Sequence[str]) -> Iterator[str]:
    """A problem for each pressure or temperature that is named, but that the case lacks."""
    for expression in expressions_in(fluids):
        for name in sorted(state_in(expression) - {"t", STRAIN, *pressures}):
            cure = (
                "Add [heat], or define it in [constants]."
                if name == "T"
                else suggest(name, pressures)
            )
            yield f"{expression.key}: this case has no {name}. {cure}"


def _words(raw: object) -> Iterator[str]:
    if isinstance(raw, str):
        yield from parser.tokens(raw[: limits.EXPRESSION_LENGTH])
    for part in raw if isinstance(raw, list) else parts_of(raw).values():
        yield from _words(part)
