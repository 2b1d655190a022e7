"""Opens a mesh file of any format, and words whatever goes wrong."""

import math
import os
from collections.abc import Callable
from pathlib import Path

from poroelastic.errors import InputError
from poroelastic.meshes.assembly import assemble
from poroelastic.meshes.data import MeshData
from poroelastic.meshes.formats import exodus, msh, others
from poroelastic.meshes.formats.files import check_file, to_utf8
from poroelastic.meshes.raw import RawMesh


def read_mesh(
    path: str | os.PathLike[str], *, scale: float = 1.0, tags: str | None = None
) -> MeshData:
    """Read and check a mesh, and multiply its coordinates by `scale`.

    `tags` names the cell-data array that holds the tags, for a file that has several.
    """
    path = Path(path)
    try:
        if not 0 < scale < math.inf:
            raise InputError(f"the scale must be positive and finite, not {scale}.")
        check_file(path)
        return assemble(_reader(path)(path), scale, tags)
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None
    except MemoryError:
        raise InputError(
            f"{path}: it needs more memory than there is. Use a coarser mesh or, if the file "
            "is damaged, export it again."
        ) from None
    # Parsers meet damage with every kind of exception.
    except Exception as error:
        detail = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise InputError(
            f"{path}: the file is truncated or damaged ({detail[:200]}). Copy or export it again."
        ) from error


def _reader(path: Path) -> Callable[[Path], RawMesh]:
    """The reader that the file's first bytes call for, or else its extension."""
    with path.open("rb") as file:
        head = file.read(4096)
    text = to_utf8(head).lstrip()
    suffix = path.suffix.lower()
    if text.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the mesh. Fetch it with `git lfs pull`.")
    if text.startswith(b"$") and b"$MeshFormat" in text:
        return msh.read
    if head.startswith(b"CDF") or exodus.EXTENSION.fullmatch(suffix):
        return exodus.read
    # Fluent uses the extension .msh too, for lists in parentheses.
    if suffix == ".geo" or (suffix == ".msh" and not text.startswith(b"(")):
        raise InputError(
            "it does not begin with $MeshFormat, so it is no Gmsh mesh of format 2 or 4. If it is "
            "a geometry script, mesh it first: gmsh -3 FILE.geo"
        )
    if suffix in (".h5", ".hdf5"):
        raise InputError("it holds only arrays. Name the .xdmf file that describes them.")
    return others.read
