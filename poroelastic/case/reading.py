"""Read tables key by key, and gather every mistake instead of stopping at the first."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from poroelastic import limits
from poroelastic.errors import InputError, meant, shown, suggest
from poroelastic.expressions.tree import Node, Operation
from poroelastic.expressions.units import Dimension, Unit, parse_unit
from poroelastic.files.locating import locate

T = TypeVar("T")


@dataclass
class Context:
    """What reading one case has found so far."""

    folder: Path
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    #: What the readers took from files. Unlike a notice, it is no cause for concern.
    information: list[str] = field(default_factory=list)
    # What would be wrong on a mesh of each dimension; a mesh file tells its own only later.
    misfits: dict[int, list[str]] = field(default_factory=lambda: {2: [], 3: []})
    names: dict[str, Node | Operation | None] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    #: Key of a [data] table → the name and the component of its array in the mesh file.
    mesh_arrays: dict[str, tuple[str, int | None]] = field(default_factory=dict)
    used_names: set[str] = field(default_factory=set)
    uses_units: bool = False
    has_wells: bool = False

    def unit(self, text: str, key: str, takes: Iterable[str] = ()) -> Unit:
        """A unit that the user wrote, for a key that `takes` these, if that is known."""
        wanted = [parse_unit(each, key).dimension for each in takes]
        if not wanted and not self.has_wells:  # Then nobody counts barrels per minute.
            wanted = [parse_unit("1/s", key).dimension]
        return parse_unit(text, key, self.notices, wanted)

    def attempt(self, read: "Reader[T]", raw: object, key: str) -> T | None:
        """What `read` returns, or None with its problems noted."""
        try:
            return read(raw, key, self)
        except InputError as error:
            self.problems.extend(error.problems)
            return None

    def gather(self, items: Iterable[tuple["Reader[T]", Any, str]]) -> tuple[T, ...]:
        """Attempt every item; fail, with nothing more to say, if any did."""
        values = [self.attempt(*item) for item in items]
        if any(value is None for value in values):
            raise InputError()
        return tuple(value for value in values if value is not None)


# A reader takes the raw value and its key, and returns the checked value or raises InputError.
Reader = Callable[[Any, str, Context], T]


def subkey(key: str, name: str) -> str:
    name = shown(name)[1:-1]
    return f"{key}.{name}" if key else name


def wrong(key: str, wanted: str, raw: object) -> InputError:
    return InputError(f"{key}: must be {wanted}, not {shown(raw)}.")


class Table:
    """A table with fixed keys. A value is None if it is absent or was refused."""

    def __init__(
        self, raw: object, key: str, context: Context, readers: Mapping[str, Reader[Any]]
    ) -> None:
        if not isinstance(raw, dict):
            raise wrong(key, f"a table with keys such as {next(iter(readers))}", raw)
        self.key, self.context = key, context
        self.values: dict[str, Any] = dict.fromkeys(readers)
        self._given: set[str] = set()
        self._misspelt: set[str] = set()
        for written, value in raw.items():
            name = written.strip().lower()
            if name not in readers:
                self.refuse(written, f"unknown key. {suggest(name[:100], readers)}")
                self._misspelt.add(meant(name[:100], readers) or name)
            elif name in self._given:
                self.refuse(name, "is given twice, in different letter case. Keep one.")
            else:
                self._given.add(name)
                self.values[name] = context.attempt(readers[name], value, subkey(key, name))

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def given(self, *names: str) -> list[str]:
        return [name for name in names if name in self._given]

    def lacks(self, *names: str) -> bool:
        """None of `names` is there, not even misspelt: a typo is one mistake, not two."""
        return (self._given | self._misspelt).isdisjoint(names)

    def refuse(self, name: str, reason: str) -> None:
        self.context.problems.append(f"{subkey(self.key, name) if name else self.key}: {reason}")

    def require(self, *names: str, why: str = "") -> None:
        for name in names:
            if self.lacks(name):
                self.refuse(name, f"is missing. {why or 'Add it.'}")

    def forbid(self, names: Iterable[str], reason: str) -> None:
        for name in self.given(*names):
            self.refuse(name, reason)

    def exclude(self, name: str, others: Iterable[str]) -> None:
        if self.given(name):
            rivals = [other for other in others if other != name]
            self.forbid(rivals, f"cannot stand beside {name}. Keep one of them.")

    def one_of(self, first: str, *others: str) -> None:
        self.exclude(first, others)
        if self.lacks(first, *others):
            self.refuse(first, f"is missing. Give it, or {' or '.join(others)}.")

    def default(self, **defaults: Any) -> None:
        self.values |= {name: value for name, value in defaults.items() if not self.given(name)}


def verbatim(raw: object, key: str, context: Context) -> Any:
    return raw


def text(raw: object, key: str, context: Context) -> str:
    if not isinstance(raw, str) or not raw.strip():
        raise wrong(key, "text in quotes", raw)
    return raw.strip()


def tag(raw: object, key: str, context: Context) -> str:
    """A name or a whole number, as text."""
    return str(raw) if type(raw) is int else text(raw, key, context)


def label(raw: object, key: str, context: Context) -> str:
    """A name that is safe as a column heading and on a terminal."""
    name = tag(raw, key, context)
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"{key}: a name has at most {limits.NAME_LENGTH} characters.")
    # Persian and Indic scripts need the two joiners.
    categories = {unicodedata.category(c) for c in name if c not in "\u200c\u200d"}
    if categories & {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}:
        raise InputError(f"{key}: the name {shown(name)} has a control character. Remove it.")
    if unicodedata.normalize("NFKC", name)[0] in "=+-@":
        raise InputError(
            f"{key}: a spreadsheet would take the name {shown(name)} for a formula. "
            "Begin it with a letter or a digit."
        )
    return name


def boolean(raw: object, key: str, context: Context) -> bool:
    word = str(raw).strip().lower()
    if word not in ("true", "false"):
        raise wrong(key, "true or false", raw)
    return word == "true"


def existing_file(raw: object, key: str, context: Context) -> Path:
    return locate(text(raw, key, context), context.folder, key)


def choice(*options: str) -> Reader[str]:
    def folded(word: str) -> str:
        return word.casefold().replace("_", "-").replace(" ", "-")

    def read(raw: object, key: str, context: Context) -> str:
        word = str(raw).strip()
        for option in options:
            if folded(option) == folded(word):
                return option
        raise InputError(f"{key}: {shown(raw)} is not a choice. {suggest(word[:100], options)}")

    return read


def list_of(
    read: Reader[T], *, or_one: bool = False, or_none: bool = False
) -> Reader[tuple[T, ...]]:
    def read_list(raw: object, key: str, context: Context) -> tuple[T, ...]:
        if or_one and not isinstance(raw, list):
            return (read(raw, key, context),)
        if not isinstance(raw, list) or not (raw or or_none):
            raise wrong(key, "a list with at least one entry", raw)
        return context.gather((read, item, f"{key}[{i}]") for i, item in enumerate(raw))

    return read_list


def tables(read: Reader[T], raw: object, key: str, context: Context) -> tuple[T, ...]:
    """The readable ones of an array of tables; a single [table] counts as one [[table]]."""
    items = raw if isinstance(raw, list) else [] if raw is None else [raw]
    values = [context.attempt(read, item, f"{key}[{i}]") for i, item in enumerate(items)]
    return tuple(value for value in values if value is not None)


def by_name(read: Reader[T]) -> Reader[dict[str, T]]:
    """A table whose keys are the user's own names. It leaves out the entries that it refuses."""

    def read_table(raw: object, key: str, context: Context) -> dict[str, T]:
        if not isinstance(raw, dict):
            raise wrong(key, "a table of name = value", raw)
        values = {name: context.attempt(read, raw[name], subkey(key, name)) for name in raw}
        return {name: value for name, value in values.items() if value is not None}

    return read_table
