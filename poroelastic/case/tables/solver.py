"""[solver]: the preset and the PETSc options."""

import re
import shlex
from dataclasses import dataclass

from poroelastic.case import reading
from poroelastic.case.reading import Context, Reader, Table, choice
from poroelastic.errors import InputError, shown

_OPTION = re.compile(r"-{1,2}(?!(?:inf|infinity|nan)$)[A-Za-z_]\S*")


@dataclass(frozen=True)
class Solver:
    """`options` are PETSc's, without the leading dash; a flag has the value None."""

    preset: str
    options: dict[str, str | None]


def read_solver(raw: object, key: str, context: Context) -> Solver:
    readers: dict[str, Reader[object]] = {
        "preset": choice("auto", "amg", "direct"),
        "options": _options,
    }
    table = Table(raw, key, context, readers)
    table.default(preset="auto", options={})
    return Solver(**table.values)


def _options(raw: object, key: str, context: Context) -> dict[str, str | None]:
    if isinstance(raw, dict):
        given = reading.by_name(_option_value)(raw, key, context)
        for name in given:
            if not _OPTION.fullmatch("-" + name.lstrip("-")):
                raise InputError(f"{key}: {shown(name)} is not the name of a PETSc option.")
        return {name.lstrip("-"): value or None for name, value in given.items()}
    if not isinstance(raw, str):
        raise reading.wrong(key, 'text such as "-elliptic_ksp_rtol 1e-10", or a table', raw)
    try:
        words = shlex.split(raw)
    except ValueError as error:
        raise InputError(f"{key}: {error}.") from None
    options: dict[str, str | None] = {}
    waiting = None
    for word in words:
        if _OPTION.fullmatch(word):
            waiting = word.lstrip("-")
            options[waiting] = None
        elif waiting:
            options[waiting], waiting = word, None
        else:
            raise InputError(f"{key}: {shown(word)} follows no option. Options begin with a dash.")
    return options


def _option_value(raw: object, key: str, context: Context) -> str:
    if not isinstance(raw, str | int | float):
        raise reading.wrong(key, "text, a number, true or false", raw)
    return str(raw).lower() if isinstance(raw, bool) else str(raw)
