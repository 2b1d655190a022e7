"""The fields of a run at one time, read back from its result folder."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from poroelastic.errors import InputError, suggest
from poroelastic.meshes.elements import DIMENSION
from poroelastic.meshes.formats.files import check_file, companion, parse_xml, refusing_damage
from poroelastic.meshes.formats.vtu import Piece, read_pieces
from poroelastic.plots.sections import Section, section

CURE = "Run the case again."


@dataclass(frozen=True, eq=False)
class Frame:
    """Points have 2 or 3 coordinates. Vectors always have 3 components, and tensors 9.

    A vertex that several ranks share is listed once for each.
    """

    points: np.ndarray
    cells: np.ndarray
    cell_type: str
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]
    time: float
    si_units: bool = False

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def names(self) -> list[str]:
        return [*self.point_data, *self.cell_data]

    def values(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise InputError(f'The results hold no field "{name}". {suggest(name, self.names)}')
        return self.point_data[name] if name in self.point_data else self.cell_data[name]

    @cached_property
    def section(self) -> Section:
        """What is drawn: the whole of a 2D mesh, or a cut through the middle of a 3D one."""
        return section(self.points, self.cells, self.cell_type)


def read_frame(folder: str | os.PathLike[str], index: int = -1) -> Frame:
    """One of the frames that solution.pvd lists; by default the last."""
    folder = result_folder(folder)
    listed = list_frames(folder)
    if not listed:
        raise InputError(f"{folder}: it holds no fields. Run the case with output.every above 0.")
    if not -len(listed) <= index < len(listed):
        raise InputError(f"{folder}: there is no frame {index}; they are 0 to {len(listed) - 1}.")
    time, name = listed[index]
    with refusing_damage(folder / "solution.pvd", CURE):
        path = companion(folder / "solution.pvd", name)
    si_units = uses_si_units(folder)
    with refusing_damage(path, CURE):
        return _joined(read_pieces(path), time, si_units)


def result_folder(folder: str | os.PathLike[str]) -> Path:
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: there is no such folder. Name the result folder of a run.")
    return Path(folder)


def list_frames(folder: Path) -> list[tuple[float, str]]:
    """The time and the file of each frame."""
    path = folder / "solution.pvd"
    if not path.exists():
        return []
    with refusing_damage(path, CURE):
        check_file(path)
        entries = parse_xml(path.read_bytes()).iter("DataSet")
        return [(float(entry.attrib["timestep"]), entry.attrib["file"]) for entry in entries]


def uses_si_units(folder: Path) -> bool:
    path = folder / "summary.json"
    if not path.exists():
        return False
    with refusing_damage(path, "Remove it to plot without units, or run the case again."):
        return json.loads(path.read_bytes()).get("si_units") is True


def _joined(pieces: list[Piece], time: float, si_units: bool) -> Frame:
    blocks = [block for piece in pieces for block in piece.blocks]
    if len(blocks) != len(pieces) or len({kind for kind, _, _ in blocks}) != 1:
        raise ValueError("it does not hold cells of one type")
    kind = blocks[0][0]
    starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
    points = np.concatenate([piece.points for piece in pieces]).astype(float)
    if not np.isfinite(points).all():
        raise ValueError("its coordinates are not finite")

    def join(data: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: np.concatenate([arrays[name] for arrays in data]) for name in data[0]}

    return Frame(
        points[:, : DIMENSION[kind]],
        np.concatenate([block[1] + start for block, start in zip(blocks, starts, strict=False)]),
        kind,
        join([piece.point_data for piece in pieces]),
        join([piece.cell_data for piece in pieces]),
        time,
        si_units,
    )
