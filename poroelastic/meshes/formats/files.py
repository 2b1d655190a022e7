"""What all readers need: a file that is safe to load, its text, and its numbers."""

import codecs
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from poroelastic.errors import InputError

MAX_BYTES = 8 * 2**30


@contextmanager
def refusing_damage(path: Path, cure: str = "Copy or export it again.") -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into an InputError that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None
    except MemoryError:
        raise InputError(
            f"{path}: it needs more memory than there is. Use a coarser mesh, unless the file "
            "is damaged."
        ) from None
    # Parsers meet damage with every kind of exception.
    except Exception as error:
        detail = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise InputError(
            f"{path}: the file is truncated or damaged ({detail[:200]}). {cure}"
        ) from error


def unsupported_cells(what: str) -> InputError:
    return InputError(
        f"{what} is unsupported. Remesh with triangles, quadrilaterals, tetrahedra or hexahedra."
    )


def check_file(path: Path, subject: str = "the file") -> None:
    """Refuse what is missing, unreadable, empty or too large."""
    try:
        if not path.exists():
            raise InputError(f"{subject} does not exist. Check its name and its folder.")
        if not path.is_file():
            raise InputError(f"{subject} is a folder or a device. Name a regular file.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"{subject} cannot be opened ({error.strerror}). Check its name and permissions."
        ) from None
    if path.stat().st_size == 0:
        raise InputError(f"{subject} is empty. Copy or export it again.")
    check_size(path.stat().st_size, subject)


def check_size(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{subject} is too large: {size / 2**30:.3g} GiB, and the limit is "
            f"{MAX_BYTES / 2**30:.3g} GiB. Use a coarser mesh, and mesh.refine."
        )


def companion(path: Path, name: str) -> Path:
    """The checked file that `path` refers to by `name`."""
    given = path.parent / name.replace("\\", "/")
    # Files that have moved together may still name their old folder.
    beside = path.parent / given.name
    found = given if given.exists() or not beside.exists() else beside
    check_file(found, f'its companion file "{name}"')
    return found


def to_utf8(data: bytes) -> bytes:
    """Undo what a text editor may have done: a byte-order mark, or UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    for encoding, zeros in (("utf-16-le", data[1:16:2]), ("utf-16-be", data[0:16:2])):
        if zeros == bytes(8):
            return data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def decode(data: bytes) -> str:
    """Text in UTF-8 or, failing that, in the Western code page of Windows."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def parse_xml(data: bytes) -> ElementTree.Element:
    # The declaration goes, because an editor does not update the encoding that it names.
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", decode(to_utf8(data)))
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is not well formed: {error}") from None


def parse_numbers(text: bytes | str, dtype: type | np.dtype = np.float64) -> np.ndarray:
    """The numbers in a text, which white space separates."""
    if not text or text.isspace():
        return np.empty(0, dtype=dtype)
    with warnings.catch_warnings():
        # Older NumPy only warns, and returns the numbers up to the first mistake.
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return np.fromstring(text, dtype=dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            raise ValueError("a list of numbers holds something else, such as a comma") from None


def like_records(stream: np.ndarray, width: int, columns: Sequence[int]) -> np.ndarray:
    """The leading records of a stream, as rows, that agree with the first in the given columns."""
    if not 0 < width <= len(stream):
        raise ValueError("the list of elements ends early")
    rows = stream[: len(stream) // width * width].reshape(-1, width)
    # Doubling keeps the cost in proportion to the run, not to the stream.
    count = 1
    while count < len(rows):
        ahead = rows[count : 2 * count + 16, columns]
        differs = (ahead != rows[0, columns]).any(axis=1)
        if differs.any():
            return rows[: count + differs.argmax()]
        count += len(ahead)
    return rows
