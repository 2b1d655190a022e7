"""The fingerprints under which earlier releases knew a mesh file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poroelastic.meshes.data import MeshData
from poroelastic.meshes.summary import fingerprint

_MORE_TAGS_NOW = (".mdpa", ".xml", ".xml.gz")
_MORE_DIGITS_NOW = (".mesh", ".vtk", ".ugrid", ".ply")


def released_fingerprints(mesh: MeshData, file: Path | None, scale: float) -> list[str]:
    """They rounded the text of some formats to single precision. The first dropped all of
    Kratos's tags, and of DOLFIN's all but the regions in a file beside.

    Its runs cannot have used the dropped tags, so they may go on. The exception is a boundary
    called "all", which takes the place of the whole surface.
    """
    name = file.name.lower() if file else ""
    if name.endswith(_MORE_DIGITS_NOW):
        rounded = (mesh.points / scale).astype(np.float32).astype(float) * scale
        return [fingerprint(replace(mesh, points=rounded))]
    if not name.endswith(_MORE_TAGS_NOW):
        return []
    if any((tag.name or "").casefold() == "all" for tag in mesh.boundaries):
        return []
    return [fingerprint(replace(mesh, regions=kept, boundaries=())) for kept in ((), mesh.regions)]
