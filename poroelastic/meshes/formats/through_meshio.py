"""The formats that meshio reads for us: Salome (.med), Netgen, TetGen, Tecplot, Fluent and more."""

import codecs
import io
import re
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from poroelastic.errors import InputError, shown
from poroelastic.files.decoding import plain_text, to_utf8
from poroelastic.meshes.data import Tag
from poroelastic.meshes.formats.damage import CONVERT, unsupported_cells
from poroelastic.meshes.formats.opening import companion
from poroelastic.meshes.raw import RawMesh

if TYPE_CHECKING:
    import meshio
    from _typeshed import WriteableBuffer

_KINDS = {
    "vertex": "point",
    "line": "line",
    "curve": "line",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "polygon": "polygon",
    "tetra": "tetrahedron",
    "hexahedron": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
    "polyhedron": "polyhedron",
}
_TEXT = ("avsucd", "netgen", "obj", "off", "permas", "su2", "tecplot", "wkt")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_FORTRAN_EXPONENT = re.compile(r"(\.\d+)[dD]([+-]\d+)\b")


def read(path: Path, form: str | None = None) -> RawMesh:
    """`form` is meshio's name for the format, where the extension does not tell it."""
    form = form or _format(path)
    mesh, remarks = _quietly_read(path, form)
    if form == "ugrid" and 0 not in (data := to_utf8(path.read_bytes())):
        # meshio rounds this text to single precision. Seven counts precede the points.
        words = data.split(maxsplit=7 + mesh.points.size)[7 : 7 + mesh.points.size]
        mesh.points = np.array(words, dtype=float).reshape(-1, 3)
    raw = RawMesh(np.asarray(mesh.points), collapses=form == "tecplot")
    if form == "tecplot" and len(re.findall(rb"(?im)^[ \t]*ZONE\b", path.read_bytes())) > 1:
        raw.notices.append(
            "Only the first zone is read. If the others are parts of the body, join them first."
        )
    if remarks:
        raw.notices.append(f"meshio, which read the file, remarks: {remarks}")
    numbers = [_add_block(raw, block) for block in mesh.cells]
    for name, parts in mesh.cell_data.items():
        for elements, values in zip(numbers, parts, strict=True):
            raw.add_cell_data(name, elements, np.asarray(values))
    for name, value in mesh.field_data.items():
        if np.shape(value) == (2,):
            raw.names[int(value[1]), int(value[0])] = name
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            chosen = [
                elements[np.asarray([] if part is None else part, dtype=int)]
                for elements, part in zip(numbers, parts, strict=False)
            ]
            raw.groups.append(Tag(None, name, np.concatenate(chosen)))
    for name, nodes in mesh.point_sets.items():
        raw.node_sets.append(Tag(None, name, np.asarray(nodes, dtype=int)))
    if getattr(mesh, "cell_tags", None) and "cell_tags" in raw.arrays:
        elements, families = map(np.concatenate, zip(*raw.arrays.pop("cell_tags"), strict=True))
        raw.groups += _med_groups(mesh.cell_tags, elements, families)
    if getattr(mesh, "point_tags", None) and "point_tags" in mesh.point_data:
        families = mesh.point_data.pop("point_tags")
        raw.node_sets += _med_groups(mesh.point_tags, np.arange(len(families)), families)
    for name, values in mesh.point_data.items():
        raw.add_point_data(name, np.asarray(values))
    raw.note_unused_points()
    return raw


def _format(path: Path) -> str:
    import meshio

    for extension, forms in meshio.extension_to_filetypes.items():
        if path.name.lower().endswith(extension):
            return str(forms[0])
    raise InputError(f'the extension "{path.suffix}" is of no known mesh format. {CONVERT}')


def _quietly_read(path: Path, form: str) -> tuple["meshio.Mesh", str]:
    """The mesh, and what meshio printed. When it fails, it prints why and exits."""
    import meshio

    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with _source(path, form) as source:
                mesh = meshio.read(source, form)
    except ImportError as error:
        raise InputError(
            f"this format needs the package {error.name}. Install it, or convert the mesh."
        ) from None
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        # meshio knows only a part of most formats, so the file may well be valid.
        reason = printed.getvalue().partition("Error: Couldn't")[0].strip()
        reason = reason if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"meshio cannot read it as {form}{f' ({shown(reason)[1:-1]})' * bool(reason)}: it is "
            f"incomplete, or uses a part of that format that meshio does not know. {CONVERT}"
        ) from None
    return mesh, " ".join(printed.getvalue().split())


class _EndingFile(io.FileIO):
    """Stops a reader that waits at the end of a truncated file for a line that never comes."""

    _reads_at_end = 0

    def readinto(self, buffer: "WriteableBuffer") -> int | None:
        count = super().readinto(buffer)
        self._reads_at_end = 0 if count else self._reads_at_end + 1
        if self._reads_at_end > 100:
            raise ValueError("it ends early")
        return count


def _source(path: Path, form: str) -> AbstractContextManager[Path | IO]:
    """What to hand to meshio."""
    data = path.read_bytes()
    if form != "tetgen" and (plain := _plain(data, form)) != data:  # TetGen has several files
        return _copy(plain, path.name, form)
    return _guarded(path, form)


def _plain(data: bytes, form: str) -> bytes:
    """Text in UTF-8, with numbers as meshio knows them."""
    if form == "ply" and b"format ascii" in data[:1000]:  # so that it keeps every digit
        data = re.sub(rb"(property\s+)float(?:32)?(\s+[xyz]\s)", rb"\1double\2", to_utf8(data))
    if form not in _TEXT or data.startswith(b"\x1f\x8b") or 0 in (data := to_utf8(data)):
        return to_utf8(data) if data.startswith(_MARKS) else data
    return _FORTRAN_EXPONENT.sub(r"\1e\2", plain_text(data, "", [])).encode()


def _guarded(path: Path, form: str) -> AbstractContextManager[Path | IO]:
    """Some of meshio's readers never return from a truncated file."""
    if form in ("ansys", "ply"):
        return io.BufferedReader(_EndingFile(path))
    if form in ("off", "tecplot"):
        return io.TextIOWrapper(io.BufferedReader(_EndingFile(path)), "utf-8", "replace")
    if form == "wkt" and (text := path.read_bytes()).count(b"(") != text.count(b")"):
        raise ValueError("it ends early")
    if form == "tetgen":
        for suffix in (".node", ".ele"):
            if not re.search(rb"(?m)^\s*\d", companion(path, path.stem + suffix).read_bytes()):
                raise ValueError(f"the {suffix} file holds no numbers")
    return nullcontext(path)


@contextmanager
def _copy(data: bytes, name: str, form: str) -> Iterator[Path | IO]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, name)
        copy.write_bytes(data)
        with _guarded(copy, form) as source:
            yield source


def _add_block(raw: RawMesh, block: "meshio.CellBlock") -> np.ndarray:
    name = block.type.lower().removeprefix("vtk_lagrange_")
    kind = next((kind for start, kind in _KINDS.items() if name.startswith(start)), None)
    if kind is None:
        raise unsupported_cells(f'the cell type "{block.type}"')
    # A polyhedron is a list of faces. It is refused later, where only its count matters.
    return raw.add(kind, np.zeros((len(block), 1)) if kind == "polyhedron" else block.data)


def _med_groups(names: dict[int, list[str]], items: np.ndarray, families: np.ndarray) -> list[Tag]:
    """Salome gives each item a family, and each family the names of all its groups."""
    by_name = defaultdict(list)
    for family, groups in names.items():
        for name in groups:
            by_name[name].append(family)
    return [Tag(None, name, items[np.isin(families, own)]) for name, own in by_name.items()]
