"""The two ways in which the product says no. Every layer may import this module."""

import difflib
import re
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """The input is refused (exit status 2). Each problem names its key or file, and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ComputationError(RuntimeError):
    """A run that had started cannot go on (exit status 3). What it wrote is kept."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, after a checkpoint."""

    def __init__(self, message: str, signal: int) -> None:
        super().__init__(message)
        self.signal = signal


def meant(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that differs by a slip of typing, or the only one that begins so.

    Mere likeness is not enough: oedometer_modulus is like shear_modulus, and another quantity.
    """
    valid = list(valid)
    slips = [each for each in valid if _is_slip(name, each)]
    begun = [each for each in valid if len(name) > 2 and each.startswith(name)]
    likely = slips or (begun if len(begun) == 1 else [])
    return next(iter(difflib.get_close_matches(name, likely, n=1, cutoff=0)), None)


def _is_slip(name: str, valid: str) -> bool:
    """At most two letters of either are wrong, and no word is added or exchanged."""
    ours, theirs = (re.findall(r"[^\W_]+", text) for text in (name, valid))
    if sorted(ours) == sorted(theirs):
        return True
    pairs = [("".join(ours), "".join(theirs))]
    if len(ours) > len(theirs) and pairs[0][0] != pairs[0][1]:
        return False
    for a, b in [*pairs, *(zip(ours, theirs, strict=True) if len(ours) == len(theirs) else ())]:
        same = sum(
            block.size for block in difflib.SequenceMatcher(None, a, b).get_matching_blocks()
        )
        if max(len(a), len(b)) - same > min(2, (max(len(a), len(b)) + 1) // 3):
            return False
    return True


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name that `name` is a slip for, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in valid}
    if nearest := meant(name.casefold(), by_folded):
        return f'Did you mean "{by_folded[nearest]}"?'
    return f"Choose from: {', '.join(by_folded.values())}." if by_folded else "There are none."


def listed(names: Sequence[str], most: int | None = None) -> str:
    """As "a, b and c". Of more than `most`, the rest are only counted."""
    if most and len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def point_text(point: Iterable[float], digits: int = 6) -> str:
    """A place for a message, without rounding noise such as the 6e-17 of cos(π/2).

    Map coordinates keep their centimetres, or the place would lie somewhere else.
    """
    values = [float(x) for x in point]
    noise = max(1e-7 * min(max(map(abs, values), default=0), 1e3), 1e-11)
    kept = (0.0 if abs(x) < noise else x for x in values)
    texts = (f"{round(x, 2):.12g}" if abs(x) >= 1e4 else f"{x:.{digits}g}" for x in kept)
    return f"({', '.join(texts)})"


def shown(value: object) -> str:
    """A user's value for a message: short, and free of control characters."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:61])
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text
