"""[derived]: expressions of the fields, and the lists of fields that other tables hold."""

import copy
import graphlib
import re
from typing import Any

from poroelastic import limits
from poroelastic.case import reading, values
from poroelastic.case.names.fields import Catalogue
from poroelastic.case.reading import Context, Reader, Table, list_of, subkey
from poroelastic.case.tables.loads import folded
from poroelastic.errors import InputError, shown, suggest
from poroelastic.expressions import parser, tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.units import Unit

# Frames and profiles have these of their own.
_TAKEN = ("region", "time", "distance")


def read_derived(
    raw: Any, key: str, context: Context, *, catalogue: Catalogue
) -> dict[str, Expression]:
    """Entries may use one another in any order. The case's own names win over the fields'."""
    texts = {}
    for name, text in reading.by_name(_text)(raw, key, context).items():
        if fault := _fault_of(name, context, catalogue):
            context.problems.append(f"{subkey(key, name)}: {fault}")
        else:
            texts[name] = text
    inner = copy.copy(context)
    inner.names = {**catalogue.meanings, **context.names, **dict.fromkeys(texts)}
    used = {name: _words(text, inner) for name, text in texts.items()}
    order = graphlib.TopologicalSorter({name: used[name] & set(texts) for name in texts})
    try:
        order.prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        context.problems.append(
            f"{subkey(key, cycle[0])}: is defined by itself ({' → '.join(cycle)}). "
            "Break the circle."
        )
    # One that is refused keeps its name, so that a list of fields does not repeat the complaint.
    derived = {name: Expression(subkey(key, name), tree.ZERO) for name in raw}
    while ready := order.get_ready():
        for name in ready:
            if term := inner.attempt(values.term, texts[name], subkey(key, name)):
                derived[name], inner.names[name] = (
                    Expression(subkey(key, name), term.node),
                    term.node,
                )
                _remark(derived[name], used[name], context, catalogue)
        order.done(*ready)
    context.uses_units |= inner.uses_units
    return derived


def _text(raw: object, key: str, context: Context) -> object:
    """The expression. Its unit is only checked here: pictures read it from the saved case."""
    if not isinstance(raw, dict):
        return raw
    table = Table(raw, key, context, {"value": reading.verbatim, "unit": _unit})
    table.require("value", why='Write it like { value = "p - 1e5", unit = "Pa" }.')
    return table["value"] if table.given("value") else 0


def _unit(raw: object, key: str, context: Context) -> Unit:
    context.uses_units = True
    return context.unit(reading.tag(raw, key, context), key)


def field_list(catalogue: Catalogue) -> Reader[tuple[str, ...]]:
    """The reader of `fields`. It returns the catalogue's words, each once."""
    loose = {_loosely(word): word for word in reversed(catalogue.words)}

    def read_word(raw: object, key: str, context: Context) -> str:
        written = str(raw).strip()
        word = written if written in catalogue.words else loose.get(_loosely(written))
        if word is None:
            raise InputError(
                f"{key}: {shown(raw)} is not a field or a material value of this case, nor in "
                f"[derived]. {suggest(written[:100], catalogue.listed)}"
            )
        if word in catalogue.out_of_plane:
            context.misfits[2].append(f"{key}: there is no {word}, as the mesh is 2D. Remove it.")
        # Heat that stands alone is the case's one network.
        same = [w for w in ("pressure", "flux") if catalogue.words[w] == catalogue.words[word]]
        return same[0] if same else word

    read = list_of(read_word, or_one=True, or_none=True)
    return lambda raw, key, context: tuple(dict.fromkeys(read(raw, key, context)))


def _loosely(word: str) -> str:
    return folded(word).replace("-", "_").replace(" ", "_") if len(word) > 1 else word


def _fault_of(name: str, context: Context, catalogue: Catalogue) -> str | None:
    if name in parser.RESERVED or name in _TAKEN or name in context.names:
        return "this name is taken. Choose another."
    # A user may well have a law for a material value, or write out one of the later fields.
    if name in catalogue.words and not _yields(name, catalogue):
        return "the case has a field of this name already. Use that, or choose another name."
    if not re.fullmatch(parser.NAME, name) or parser.tokens(name) != [name]:
        return "an expression cannot use this name. Use letters, digits and _."
    if len(name) > limits.NAME_LENGTH:
        return f"a name has at most {limits.NAME_LENGTH} characters."
    return None


def _yields(name: str, catalogue: Catalogue) -> bool:
    kinds = {field.kind for field in catalogue.words[name]}
    return kinds == {"material"} or name == "volumetric_strain" or name.startswith("principal_")


def _words(text: object, context: Context) -> set[str]:
    if not isinstance(text, str) or values.split_unit(text, context):
        return set()
    return set(parser.tokens(text[: limits.EXPRESSION_LENGTH]))


def _remark(formula: Expression, words: set[str], context: Context, catalogue: Catalogue) -> None:
    hidden = [w for w in words & set(context.names) if w in catalogue.meanings]
    for word in sorted(hidden):
        if not _yields(word, catalogue):
            context.notices.append(
                f"{formula.key}: {word} means the case's own definition here, not the field of "
                "that name. For the field, rename that definition."
            )
    lacking = (words - set(hidden)) & catalogue.out_of_plane | formula.variables & {"z"}
    for word in sorted(lacking):
        context.misfits[2].append(f"{formula.key}: uses {word}, but the mesh is 2D. Remove it.")
