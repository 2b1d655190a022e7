"""probes.csv, with a row for t = 0 and for each step, and the profiles beside it."""

from pathlib import Path
from typing import Any

from petsc4py import PETSc

from poroelastic.case import Case
from poroelastic.case.tables.probes import described
from poroelastic.files.atomic import append, writing
from poroelastic.physics.model import Model
from poroelastic.probes import Probes
from poroelastic.process.collective import on_root
from poroelastic.results.growing_table import GrowingTable
from poroelastic.results.profiles import ProfileFile
from poroelastic.solvers.state import State


class ProbeWriter:
    def __init__(self, folder: Path, model: Model) -> None:
        self._probes, self._comm = Probes(model), model.domain.comm
        self._table = GrowingTable(folder / "probes.csv", ["time", *self._probes.columns])
        self._profiles = [ProfileFile(folder, line) for line in self._probes.lines]
        self.path = self._table.path
        self.paths = [self.path, *(profile.path for profile in self._profiles)]
        #: How many times the profiles hold, and the last of them.
        self._frames, self._frame_time = 0, 0.0
        for profile in self._profiles:
            on_root(self._comm, profile.refuse_loss)

    def measure_from(self, origin: PETSc.Vec) -> None:
        """Report displacements relative to these unknowns."""
        self._probes.measure_from(origin)

    def memory(self) -> dict[str, Any]:
        """What a checkpoint keeps, as plain numbers that are the same on all ranks."""
        return {"frames": [self._frames, self._frame_time], "sums": self._probes.memory()}

    def restore(self, memory: dict[str, Any]) -> None:
        self._frames, self._frame_time = memory.get("frames", (0, 0.0))
        self._probes.restore(memory.get("sums", {}))

    def kept(self, step: int, time: float) -> list[int]:
        """The size of each file at this step, which a resumed run keeps. For rank 0."""
        place = f"step {step} at t = {time:g}, where the checkpoint is"
        sizes, then = [self._table.size_through(step + 1, time, place)], self._frame_time
        for profile in self._profiles:
            sizes.append(profile.size_through(self._frames * profile.points, then, f"t = {then:g}"))
        return sizes

    def begin(self, kept: list[int] | int) -> None:
        """Cut the files back to what `kept` gave, or start them anew if that is 0."""
        tables = self._table, *self._profiles
        sizes = kept if isinstance(kept, list) else [0] * len(tables)
        for table, size in zip(tables, sizes, strict=True):
            with writing(self._comm, table.path):
                if self._comm.rank == 0:
                    table.begin(size)

    def write(self, state: State, frame: bool = False) -> None:
        """Every state must be written, in order. `frame` adds it to the profiles too."""
        values = self._probes.read(state).tolist()
        with writing(self._comm, self.path):
            if self._comm.rank == 0:
                append(self.path, ",".join(map(repr, [float(state.time), *values])) + "\n")
        if frame and self._profiles:
            tables = self._probes.profiles(state)
            with writing(self._comm, self._profiles[0].path.parent):
                for profile, table in zip(self._profiles, tables, strict=True):
                    if self._comm.rank == 0:
                        profile.write(state.time, table)
            self._frames, self._frame_time = self._frames + 1, state.time


def stored_probes(case: Case) -> dict[str, list[float] | str]:
    """What a checkpoint keeps of the probes' definitions."""
    return described(case.probes, case.output.catalogue)
