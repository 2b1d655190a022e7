"""The keywords that list nodes, elements, sets and surfaces."""

import re

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.meshes.formats.abaqus.cards import FLATTEN, Card
from poroelastic.meshes.formats.abaqus.element_types import shape_of
from poroelastic.meshes.formats.abaqus.part import SPAN, Elements, Part, Sets, Surface, shifted
from poroelastic.meshes.formats.abaqus.placement import cosine_and_sine, local_system
from poroelastic.meshes.formats.numbers import parse_integer


def system(card: Card, part: Part) -> None:
    card.allow()
    rows = [row for _, row in card.rows(6)]
    if len(rows) > 2:
        raise InputError("it has more than two data lines. Remove the others.")
    turned = len(rows) > 1 or any(len(words) > 3 for _, words in card.lines())
    if len(rows) == 1 and not any(rows[0]):
        turned = False
    part.system = local_system(rows, turned)


def nodes(card: Card, part: Part) -> None:
    card.allow("NSET", "SYSTEM", "INPUT")
    table = card.table()
    if table is None or table.shape[1] > 4:
        _refuse_decimal_commas(card)
    if table is None:
        table = np.array([row for _, row in card.rows(4)]).reshape(-1, 4)
    table = np.pad(table[:, :4], ((0, 0), (0, max(4 - table.shape[1], 0))))
    points, kind = table[:, 1:], card.options.get("SYSTEM", "R").upper()
    if kind == "C":
        points[:, :2] = (points[:, 0] * cosine_and_sine(points[:, 1])).T
    elif kind not in ("R", "RC"):
        raise InputError(f"SYSTEM={shown(kind)[1:-1]} is not read. {FLATTEN}")
    part.nodes.append((labels(table[:, 0]), part.system(points)))
    part.node_sets.extend(card.options.get("NSET"), part.nodes[-1][0])


def _refuse_decimal_commas(card: Card) -> None:
    """The direction of a normal may follow the coordinates."""
    for (place, words), (_, row) in zip(card.lines(), card.rows(7), strict=True):
        if (len(words) == 5 and all(words)) or max(map(abs, row[4:])) > 1.001:
            raise card.refusal(
                "it has more than three coordinates, and the rest is no normal. If they have "
                "decimal commas, export the deck with decimal points.",
                place,
            )


def elements(card: Card, part: Part) -> None:
    card.allow("TYPE", "ELSET", "INPUT")
    name = card.required("TYPE").upper()
    kind, count = shape_of(name) or (None, 0)
    rows = _element_rows(card, 1 + count)
    part.elements.append(Elements(card, name, kind, labels(rows[:, 0]), labels(rows[:, 1:])))
    part.element_sets.extend(card.options.get("ELSET"), rows[:, 0])


def _element_rows(card: Card, width: int) -> np.ndarray:
    """An element may go on over several lines. CalculiX ignores the rest of its last line."""
    if (table := card.table(width)) is not None:
        return table
    rows: list[list[int]] = []
    place = None
    for place, words in card.lines():
        if not rows or len(rows[-1]) == width:
            rows.append([])
        with card.blaming(place):
            rows[-1] += [parse_integer(word or "0") for word in words[: width - len(rows[-1])]]
    if rows and len(rows[-1]) < width:
        raise card.refusal(
            f"element {rows[-1][0]} has {len(rows[-1]) - 1} of its {width - 1} nodes. Check the "
            "TYPE, and whether the file is truncated.",
            place,
        )
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def node_set(card: Card, part: Part) -> None:
    # CalculiX passes over FREQUENCY, which one of its own examples has here.
    card.allow("NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED", "FREQUENCY")
    pieces = _members(card, part, part.node_sets)
    if name := card.options.get("ELSET"):
        chosen = part.element_sets.find(name, card.options.get("INSTANCE", ""))
        pieces += [np.unique(b.nodes[b.nodes % SPAN > 0]) for b in part.elements_of(chosen)]
    if "UNSORTED" in card.options:
        part.unsorted.add(card.required("NSET").upper())
    part.node_sets.extend(card.required("NSET"), *pieces)


def element_set(card: Card, part: Part) -> None:
    card.allow("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED")
    part.element_sets.extend(card.required("ELSET"), *_members(card, part, part.element_sets))


def _members(card: Card, part: Part, sets: Sets) -> list[np.ndarray | range]:
    instance = card.options.get("INSTANCE", "") or _only_instance(part, sets)
    if sets.offsets and instance and instance.upper() not in sets.offsets:
        raise InputError(f"there is no instance {shown(instance)} before this line. Correct it.")
    offset = sets.offsets.get(instance.upper(), 0)
    if "GENERATE" not in card.options and (numbers := card.stream(np.int64)) is not None:
        return [labels(numbers) + offset]
    pieces: list[np.ndarray | range] = []
    for place, words in card.lines():
        with card.blaming(place):
            if "GENERATE" in card.options:
                pieces.append(shifted(_generated(words), offset))
            else:
                pieces += [p for word in words if word for p in sets.find(word, instance).pieces]
    # Sets that hold each other would otherwise double with every card.
    return list({id(piece): piece for piece in pieces}.values())


def _only_instance(part: Part, sets: Sets) -> str:
    """Bare numbers are the assembly's own or, if it has none, those of its only instance."""
    if len(sets.offsets) != 1:
        return ""
    lists = (
        [n for n, _ in part.nodes] if sets is part.node_sets else [b.numbers for b in part.elements]
    )
    return "" if any((numbers < SPAN).any() for numbers in lists) else next(iter(sets.offsets))


def _generated(words: list[str]) -> range:
    first, last, step = (parse_integer(word or "0") for word in [*words, "", ""][:3])
    if not (0 <= first <= (last or first) < SPAN and 0 <= step < SPAN):
        raise InputError("GENERATE takes the first number, the last and a step, all positive.")
    return range(first, (last or first) + 1, step or 1)


def surface(card: Card, part: Part) -> None:
    name, lines = card.options.get("NAME", "surface"), list(card.lines())
    plain = {"COMBINE", "CROP"}.isdisjoint(card.options)
    faces = []
    if plain and all(len(w) == 2 and re.fullmatch(r"[SE][1-6]", w[1], re.I) for _, w in lines):
        instance = _only_instance(part, part.element_sets)
        for place, (word, face) in lines:
            with card.blaming(place):
                faces.append((part.element_sets.find(word, instance), face.upper()))
    part.surfaces.append(Surface(name, card, faces or None))


def labels(numbers: np.ndarray) -> np.ndarray:
    """The numbers of nodes or elements, checked."""
    for number in numbers[~((numbers >= 0) & (numbers < SPAN) & (numbers == np.rint(numbers)))][:1]:
        raise InputError(f"{number:g} cannot be the number of a node or an element. Correct it.")
    return numbers.astype(np.int64)
