"""The keys `on`, `where` and `interior`, by which a boundary or a probe chooses its facets."""

from dataclasses import dataclass
from typing import Any

from poroelastic.case import reading, values
from poroelastic.case.reading import Context, Reader, Table, list_of
from poroelastic.errors import InputError
from poroelastic.expressions.expression import Expression


@dataclass(frozen=True)
class Face:
    """The facets that have a tag of `on`, or lie `between` two regions, and satisfy `where`.

    With neither, it is a part of the surface, and with `interior` of the inside too.
    """

    on: tuple[str, ...] | None
    between: tuple[str, ...] | None
    where: Expression | None
    interior: bool | None

    @property
    def text(self) -> str:
        """Checkpoints store it, so it must not change."""
        place = f"on {', '.join(self.on or ['all'])}"
        if self.between:
            place = f"between {' and '.join(self.between)}"
        where = f" where {self.where.node.text}" if self.where else ""
        return place + where + (", inside too" if self.interior else "")


def face_readers(tag: Reader[str] = reading.tag) -> dict[str, Reader[Any]]:
    def read_on(raw: object, key: str, context: Context) -> dict[str, tuple[str, ...]]:
        if isinstance(raw, dict):
            return {"between": _two_regions(raw, key, context)}
        if isinstance(raw, list) and any(isinstance(entry, dict) for entry in raw):
            raise InputError(f"{key}: a list holds only tags. Give each between its own table.")
        return {"on": list_of(tag, or_one=True)(raw, key, context)}

    return {"on": read_on, "where": values.predicate, "interior": reading.boolean}


def face_values(table: Table) -> dict[str, Any]:
    """The fields of a `Face`, from a table that has read them with `face_readers`."""
    found = {"on": None, "between": None, **(table["on"] or {})}
    if table.lacks("where"):
        table.forbid(["interior"], "goes with where. Add that, or remove this key.")
    elif found["on"] not in (None, ("all",)) or (found["between"] and not table["interior"]):
        table.forbid(["interior"], "has no effect, as `on` names the facets. Remove one of them.")
    return found | {"where": table["where"], "interior": table["interior"]}


def _two_regions(raw: object, key: str, context: Context) -> tuple[str, ...]:
    table = Table(raw, key, context, {"between": list_of(reading.tag)})
    table.require("between", why='Write it like { between = ["clay", "sand"] }.')
    if table["between"] is None:
        raise InputError()
    if len(table["between"]) != 2 or len(set(table["between"])) != 2:
        raise InputError(f"{key}.between: must name two different regions.")
    return table["between"]
