"""The nodes, elements and sets that one part, one instance or the whole assembly defines."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.meshes.formats.abaqus.cards import Card
from poroelastic.meshes.formats.abaqus.placement import Placement

#: In the assembly, the numbers of the k-th instance are raised by k times this.
SPAN = 2**32


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one type. Those that are left out have no kind and no nodes."""

    card: Card
    type: str
    kind: str | None
    numbers: np.ndarray
    nodes: np.ndarray


@dataclass(frozen=True, eq=False)
class NamedSet:
    """Lists of numbers, and ranges, of which only the numbers that exist count."""

    name: str
    instance: str = ""
    pieces: list[np.ndarray | range] = field(default_factory=list)

    def listed(self) -> np.ndarray:
        return _joined([piece for piece in self.pieces if isinstance(piece, np.ndarray)])

    def among(self, known: np.ndarray) -> np.ndarray:
        """The members that the sorted `known` holds, in the order given."""
        return _joined([_among(piece, known) for piece in self.pieces])


@dataclass(frozen=True, eq=False)
class Surface:
    """Sets of elements, each with a label such as S1; None if it is given in another way."""

    name: str
    card: Card
    faces: list[tuple[NamedSet, str]] | None
    instance: str = ""


class Sets:
    """Sets by name, in any letter case. Those of an instance go by INSTANCE.NAME."""

    def __init__(self) -> None:
        self._sets: dict[tuple[str, str], NamedSet] = {}
        #: What the numbers of each instance are raised by.
        self.offsets: dict[str, int] = {}

    def __iter__(self) -> Iterator[NamedSet]:
        return iter(self._sets.values())

    def extend(self, name: str | None, *pieces: np.ndarray | range, instance: str = "") -> None:
        if name:
            key = instance.upper(), name.upper()
            self._sets.setdefault(key, NamedSet(name, instance)).pieces.extend(pieces)

    def find(self, word: str, instance: str = "") -> NamedSet:
        """The set or the single number that a word names, by default in the given instance."""
        name, instance = word.upper().replace('"', ""), instance.upper()
        prefix, _, rest = name.rpartition(".")
        prefix = prefix if prefix in self.offsets else prefix.partition(".")[2]
        places = [(prefix, rest)] if prefix in self.offsets else [(instance, name), ("", name)]
        if len(self.offsets) == 1:
            places.append((next(iter(self.offsets)), rest))
        for owner, own in places:
            if (owner, own) in self._sets:
                return self._sets[owner, own]
            if own.isdecimal() and len(own) < 10:
                return NamedSet(word, pieces=[np.array([int(own) + self.offsets.get(owner, 0)])])
        raise InputError(f"the set {shown(word)} is not defined before this line. Define it first.")


class Part:
    def __init__(self) -> None:
        self.nodes: list[tuple[np.ndarray, np.ndarray]] = []
        self.elements: list[Elements] = []
        self.node_sets, self.element_sets = Sets(), Sets()
        self.surfaces: list[Surface] = []
        #: The node sets that keep the order in which they were listed, in capitals.
        self.unsorted: set[str] = set()
        #: What the numbers of each instance are raised by, by its name as written.
        self.instances: dict[str, int] = {}
        #: The *SYSTEM in force.
        self.system = Placement()

    def node_table(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and coordinates, in order. A node's last definition counts."""
        numbers = _joined([numbers for numbers, _ in self.nodes])
        points = np.concatenate([np.empty((0, 3)), *(points for _, points in self.nodes)])
        last = np.sort(len(numbers) - 1 - np.unique(numbers[::-1], return_index=True)[1])
        self.nodes = [(numbers[last], points[last])]
        return self.nodes[0]

    def positions(self, wanted: np.ndarray) -> np.ndarray:
        numbers, points = self.node_table()
        for number in np.setdiff1d(wanted, numbers)[:1]:
            raise InputError(f"node {number} is not defined before this line. Define it first.")
        order = np.argsort(numbers)
        return points[order[np.searchsorted(numbers, wanted, sorter=order)]]

    def nodes_of(self, name: str) -> np.ndarray:
        return self.node_sets.find(name).among(np.sort(self.node_table()[0]))

    def elements_of(self, chosen: NamedSet) -> Iterator[Elements]:
        members = chosen.among(np.sort(_joined([block.numbers for block in self.elements])))
        for block in list(self.elements):
            if (held := np.isin(block.numbers, members)).any():
                yield replace(block, numbers=block.numbers[held], nodes=block.nodes[held])

    def include(self, other: "Part", instance: str, place: Placement) -> None:
        """Add a copy of a part. As a named instance, it keeps its numbers and sets apart."""
        offset = SPAN * (len(self.instances) + 1) if instance else 0
        self.instances |= {instance: offset} if instance else {}

        def raised(own: NamedSet) -> list[np.ndarray | range]:
            return [shifted(piece, offset) for piece in own.pieces]

        self.nodes += [(numbers + offset, place(points)) for numbers, points in other.nodes]
        self.elements += [
            replace(block, numbers=block.numbers + offset, nodes=block.nodes + offset)
            for block in other.elements
        ]
        for ours, theirs in (
            (self.node_sets, other.node_sets),
            (self.element_sets, other.element_sets),
        ):
            ours.offsets |= {instance.upper(): offset} if instance else {}
            for own in theirs:
                ours.extend(own.name, *raised(own), instance=instance)
        for surface in other.surfaces:
            faces = [(replace(own, pieces=raised(own)), face) for own, face in surface.faces or ()]
            self.surfaces.append(replace(surface, faces=faces or None, instance=instance))


def shifted(piece: np.ndarray | range, offset: int) -> np.ndarray | range:
    if isinstance(piece, range):
        return range(piece.start + offset, piece.stop + offset, piece.step)
    return piece + offset


def _among(piece: np.ndarray | range, known: np.ndarray) -> np.ndarray:
    if isinstance(piece, range):
        within = known[slice(*np.searchsorted(known, [piece.start, piece.stop]))]
        return within[(within - piece.start) % piece.step == 0]
    if not len(known):
        return known
    return piece[known[np.searchsorted(known, piece).clip(max=len(known) - 1)] == piece]


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype=np.int64), *arrays])
