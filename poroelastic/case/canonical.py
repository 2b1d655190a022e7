"""The flat text form of a case's physics. Checkpoints store it, so it must not change."""

import dataclasses
import re
from collections.abc import Iterator

from poroelastic.case.walking import parts_of
from poroelastic.expressions.expression import Expression

_LEFT_OUT = re.compile(
    r"mesh\.(file|tag_files|unit|dimension|lines)|boundary\[\d+\]\.key"
    r"|time\.(schedule|allow_unstable|tolerance|max_sweeps|accuracy|end)"
)
_FLOAT = re.compile(r"(?<![\w#.])\d+(?:\.\d+(?:e[+-]\d+)?|e[+-]\d+)")


def flatten(value: object, key: str) -> Iterator[tuple[str, str]]:
    """(key, text) for each value that is set in a table, or in a tuple of tables."""
    if value is None or _LEFT_OUT.fullmatch(key):
        return
    if dataclasses.is_dataclass(value) and not isinstance(value, Expression):
        value = parts_of(value)
    if isinstance(value, dict):
        for name, item in value.items():
            yield from flatten(item, f"{key}.{name}")
    elif isinstance(value, tuple) and not _is_plain(value):
        for index, item in enumerate(value):
            yield from flatten(item, f"{key}[{index}]")
    elif value != ():
        yield key, _text(value)


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, Expression | str | int | float)


def _text(value: object) -> str:
    """Twelve digits hide the rounding in which machines and unit conversions differ."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Expression):
        return _FLOAT.sub(lambda match: _text(float(match[0])), value.node.text)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
