"""Turns an assembly into one mesh, with a name for each set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from poroelastic.errors import InputError
from poroelastic.meshes.data import AXISYMMETRIC, Tag
from poroelastic.meshes.elements import CORNERS, DIMENSION
from poroelastic.meshes.formats.abaqus.element_types import faces_of, is_axisymmetric
from poroelastic.meshes.formats.abaqus.part import SPAN, Elements, NamedSet, Part, Surface
from poroelastic.meshes.geometry import ends_first
from poroelastic.meshes.raw import Numbering, RawMesh


@dataclass(frozen=True, eq=False)
class _Found:
    name: str
    instance: str
    members: np.ndarray


class _Known:
    """The numbers that the deck defines, and those of them that the mesh has."""

    def __init__(self, numbers: np.ndarray, left_out: np.ndarray, what: str) -> None:
        self.sorted, self.indices = np.sort(numbers), Numbering(numbers, what)
        self._defined, self._what = np.union1d(numbers, left_out), what

    def members(self, own: NamedSet, notices: list[str]) -> np.ndarray:
        listed = own.listed()
        defined = NamedSet("", pieces=[listed]).among(self._defined)
        if len(missing := np.setdiff1d(listed[listed % SPAN > 0], defined)):
            notices.append(
                f'The set "{own.name}" lists {len(missing)} {self._what}s that are not defined, '
                f"the first being {missing[0] % SPAN}. They are left out."
            )
        return self.indices(own.among(self.sorted))


def raw_mesh(assembly: Part, first_sets: list[str], notices: list[str]) -> RawMesh:
    """The node sets that `first_sets` names come first: checkpoints rely on the tags' order."""
    numbers, points = assembly.node_table()
    blocks = [block for block in assembly.elements if block.kind]
    # Nodes outside the instances are reference points, unless an element of the body uses them.
    own = np.zeros(len(numbers), dtype=bool)
    if assembly.node_sets.offsets and not any((block.numbers < SPAN).any() for block in blocks):
        own = numbers < SPAN
    raw = RawMesh(points[~own], notices=notices, collapses=True)
    nodes = _Known(numbers[~own], numbers[own], "node")
    types = {}
    for block in blocks:
        types[raw.size] = block.type
        _add_elements(raw, block, nodes)
    elements = _known_elements(assembly.elements)
    _note_types(assembly.elements, notices)

    # Abaqus/CAE builds its surfaces from sets of its own, whose names start with an underscore.
    sets = [s for s in assembly.element_sets if not re.fullmatch(r"_.*_S\d", s.name)]
    found = [_Found(s.name, s.instance, elements.members(s, notices)) for s in sets]
    raw.groups += _named(found, "element sets", notices)
    raw.groups += _instances(assembly, elements, {tag.name for tag in raw.groups})
    found = [_Found(s.name, s.instance, nodes.members(s, notices)) for s in assembly.node_sets]
    ranks = {name: rank for rank, name in enumerate(first_sets)}
    found.sort(key=lambda own: ranks.get(own.name.upper(), len(ranks)))
    raw.node_sets += _named(found, "node sets", notices)
    found = []
    for surface in assembly.surfaces:
        if surface.faces is None:
            notices.append(
                f'Surface "{surface.name}" is not a list of element faces, and is not used.'
            )
        else:
            sides = _sides(raw, surface, elements, types)
            found.append(_Found(surface.name, surface.instance, sides))
    raw.groups += _named(found, "surfaces", notices)
    raw.note_unused_points()
    return raw


def _add_elements(raw: RawMesh, block: Elements, nodes: _Known) -> None:
    kind, rows = str(block.kind), block.nodes.copy()
    # An element of variable order has a zero for each node that it lacks.
    middle = rows[:, CORNERS[kind] :]
    middle[:] = np.where(middle % SPAN > 0, middle, rows[:, :1])
    try:
        rows = nodes.indices(rows)
    except ValueError:
        row, column = np.argwhere(~np.isin(rows, nodes.sorted))[0]
        raise block.card.refusal(
            f"element {block.numbers[row] % SPAN} uses node {rows[row, column] % SPAN}, which is "
            "not defined. Define it, or copy the whole deck again."
        ) from None
    raw.add(kind, ends_first(raw.points, rows) if kind == "line" else rows)


def _known_elements(blocks: list[Elements]) -> _Known:
    kept, left_out = (
        np.concatenate([np.empty(0, int), *(b.numbers for b in blocks if bool(b.kind) == used)])
        for used in (True, False)
    )
    ordered = np.sort(kept)
    for number in ordered[1:][np.diff(ordered) == 0][:1]:
        card = [block.card for block in blocks if number in block.numbers][-1]
        raise card.refusal(f"element {number % SPAN} is defined twice. Renumber or remove one.")
    return _Known(kept, left_out, "element")


def _note_types(blocks: list[Elements], notices: list[str]) -> None:
    if left_out := dict.fromkeys(block.type for block in blocks if block.kind is None):
        notices.append(
            f"The elements of type {', '.join(left_out)} are no part of the body, and are left "
            "out, with any stiffness, mass or flow that they carry."
        )
    dimensions = [DIMENSION[block.kind] for block in blocks if block.kind]
    if max(dimensions, default=0) < 2 and blocks:
        listing = ", ".join(Counter(block.type for block in blocks))
        raise InputError(
            f"it holds no 2D or 3D cells, only elements of type {listing}. Mesh the body with "
            "continuum elements, such as CPE4 or C3D8."
        )
    if max(dimensions, default=0) == 2 and any(is_axisymmetric(block.type) for block in blocks):
        notices.append(AXISYMMETRIC)


def _sides(raw: RawMesh, surface: Surface, elements: _Known, types: dict[int, str]) -> np.ndarray:
    """`types` names the elements of each block, by the number of its first."""
    faces = surface.faces or []
    parts = [elements.indices(own.among(elements.sorted)) for own, _ in faces]
    if any(not len(part) for part in parts):
        raw.notices.append(f'Surface "{surface.name}" lists elements that the mesh does not have.')
    members = np.concatenate(parts)
    labels = np.repeat([face for _, face in faces], [len(part) for part in parts])
    sides, whole = np.zeros(len(members), dtype=int), np.zeros(len(members), dtype=bool)
    for block, within in raw.locate(members):
        places = faces_of(types[block.start], block.kind)
        for label in np.unique(labels[within]):
            chosen = within & (labels == label)
            if label[0] == "E" and DIMENSION[block.kind] == 3:
                raw.notices.append(f'Surface "{surface.name}" lists edges, which are left out.')
                sides[chosen] = -1
            elif label not in places:
                raise surface.card.refusal(f"a {block.kind} has no face {label}. Correct it.")
            elif (place := places[label]) is not None:
                sides[chosen] = place
            elif DIMENSION[block.kind] < max(DIMENSION[each.kind] for each in raw.blocks):
                whole |= chosen
            else:
                raw.notices.append(
                    f'Surface "{surface.name}" lists {label}, a face of a shell, which is left '
                    "out: the boundary of a 2D mesh is made of edges, and those are S3 to S6."
                )
                sides[chosen] = -1
    kept = ~whole & (sides >= 0)
    return np.concatenate([members[whole], raw.add_sides(members[kept], sides[kept])])


def _instances(assembly: Part, elements: _Known, taken: set[str | None]) -> list[Tag]:
    """Of several instances, each is a region."""
    tags = []
    for name, offset in assembly.instances.items():
        whole = NamedSet(name, pieces=[range(offset, offset + SPAN)]).among(elements.sorted)
        if len(whole) and name not in taken:
            tags.append(Tag(None, name, elements.indices(whole)))
    return tags if len(tags) > 1 else []


def _named(sets: Iterable[_Found], what: str, notices: list[str]) -> list[Tag]:
    """A set of an instance is called INSTANCE.NAME if another with its name differs from it."""
    namesakes = defaultdict(list)
    for own in sets:
        namesakes[own.name.upper()].append(own)
    tags, renamed = [], []
    for first, *others in namesakes.values():
        if all(np.array_equal(np.unique(first.members), np.unique(o.members)) for o in others):
            tags.append(Tag(None, first.name, first.members))
            continue
        for own in first, *others:
            name = f"{own.instance}.{own.name}" if own.instance else own.name
            tags.append(Tag(None, name, own.members))
            renamed += [f'"{name}"'] * bool(own.instance)
    if renamed:
        notices.append(
            f"Different {what} share a name, so those of parts have their instance's name in "
            f"front: {', '.join(renamed)}."
        )
    return tags
