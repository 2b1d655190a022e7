"""Checkpoints that any number of ranks can read.

Each rank writes its own values beside a position for each node, which no partition or numbering
changes. A manifest names those files. It is replaced last, in one step, so that a checkpoint is
either the old one or the new one.
"""

import json
import re
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from poroelastic.case.case import physics_of
from poroelastic.errors import InputError
from poroelastic.files.atomic import replace_text, replacing, synchronise, writing
from poroelastic.meshes.neighbours import nearest
from poroelastic.physics.model import Model
from poroelastic.process.collective import collectively
from poroelastic.results.probes import stored_probes
from poroelastic.solvers.integration import Integration

FORMAT = 1


@dataclass(frozen=True)
class Manifest:
    serial: int
    ranks: int
    step: int
    #: Of the states, newest first.
    times: list[float]
    mesh: str
    physics: dict[str, str]
    probes: dict[str, list[float] | str]
    displacement_from: str
    #: What the steps and the probes carry along. A reader takes the entries that it knows.
    stepper: dict[str, Any]


def read_manifest(folder: Path) -> Manifest | None:
    path = folder / "checkpoint" / "checkpoint.json"
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path} has the format {stored['format']}, from a later release. "
                "Upgrade poroelastic."
            )
        if stored["checksum"] != _checksum(stored["content"]):
            raise ValueError("its checksum is wrong")
        return Manifest(**stored["content"])
    except FileNotFoundError:
        return None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path, error) from None


class Watched(Protocol):
    """What the warnings have seen so far: plain numbers, and a row for each cell."""

    def memory(self) -> tuple[dict[str, Any], np.ndarray] | None: ...

    def restore(self, numbers: dict[str, Any], cells: np.ndarray) -> None: ...


class Checkpoints:
    def __init__(
        self, folder: Path, model: Model, integration: Integration, watches: Watched
    ) -> None:
        self._watches = watches
        self._folder, self._model, self._integration = folder / "checkpoint", model, integration
        self._comm, self._serial = model.domain.comm, 0

    def write(self, step: int, probe_memory: dict[str, Any]) -> None:
        model, stepper, comm, case = (
            self._model,
            self._integration.stepper,
            self._comm,
            self._model.case,
        )
        serial, table, states = self._serial + 1, model.fluid.layout.table, stepper.states
        memory, rows = self._integration.memory()
        displacements = stepper.yardstick.first_u, *(state.u for state in states)
        arrays = {
            "solid_nodes": model.solid.nodes.keys,
            "fluid_nodes": model.fluid.nodes.keys,
            "solid": np.stack([model.solid.displacement(u) for u in displacements], 1),
            "fluid": np.stack(
                [table(v.array_r) for state in states for v in (state.p, state.content)]
                + [table(row) for row in rows],
                1,
            ),
        }
        if pressure := model.solid.pressure:
            arrays["total_nodes"] = pressure.nodes.keys
            further = [u.array_r[pressure.blocks.parts[0].stop :] for u in displacements]
            arrays["total"] = np.reshape(further, (len(further), 2, -1)).transpose(2, 0, 1)
        if watched := self._watches.memory():
            memory = memory | {"watches": watched[0]}
            arrays |= {"cells_nodes": model.domain.centres, "cells": watched[1]}
        with writing(comm, self._file(serial, comm.rank)):
            self._folder.mkdir(exist_ok=True)
            with replacing(self._file(serial, comm.rank)) as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
        manifest = Manifest(
            serial,
            comm.size,
            step,
            [state.time for state in states],
            model.domain.info.fingerprint,
            physics_of(case),
            stored_probes(case),
            case.output.displacement_from,
            memory | {"probes": probe_memory, "lines": case.mesh.lines},
        )
        with writing(comm, self._folder / "checkpoint.json"):
            if comm.rank == 0:
                self._commit(asdict(manifest))
        self._serial = serial

    def read(self, manifest: Manifest) -> None:
        """Put the integration back where it was."""
        model, self._serial = self._model, manifest.serial
        solid = self._displacements(manifest)
        fluid = self._gather(manifest, "fluid", model.fluid.nodes.keys)
        for k, state in enumerate(self._integration.stepper.states[: len(manifest.times)]):
            state.time = manifest.times[k]
            state.u.array[:] = solid[k + 1]
            state.p.array[:] = fluid[:, 2 * k].ravel()
            state.content.array[:] = fluid[:, 2 * k + 1].ravel()
        # The pressure at t = 0 may be missing. It serves as a measure of errors only.
        rest = fluid[:, 2 * len(manifest.times) :]
        rows = np.array(
            [row.ravel() for row in (rest if rest.shape[1] else fluid[:, :1]).swapaxes(0, 1)]
        )
        self._integration.restore(manifest.stepper, rows, solid[0])
        if "watches" in manifest.stepper:
            cells = self._gather(manifest, "cells", model.domain.centres)
            self._watches.restore(manifest.stepper["watches"], cells)

    def _displacements(self, manifest: Manifest) -> list[np.ndarray]:
        """The u-vectors at t = 0 and of the states."""
        solid = self._model.solid
        stored = self._gather(manifest, "solid", solid.nodes.keys).swapaxes(0, 1)
        vectors = [solid.unknowns(displacement) for displacement in stored]
        if solid.pressure:
            totals = self._gather(manifest, "total", solid.pressure.nodes.keys).transpose(1, 2, 0)
            for vector, further in zip(vectors, totals, strict=True):
                vector[solid.pressure.blocks.parts[0].stop :] = further.ravel()
        return vectors

    def _commit(self, content: dict[str, Any]) -> None:
        stored = {"format": FORMAT, "checksum": _checksum(content), "content": content}
        synchronise([self._folder])
        replace_text(self._folder / "checkpoint.json", json.dumps(stored, indent=1) + "\n")
        synchronise([self._folder])
        for file in self._folder.iterdir():
            found = re.fullmatch(r"state_(\d+)_\d+\.npz(\.partial)?", file.name)
            if found and int(found[1]) != content["serial"]:
                file.unlink()

    def _gather(self, manifest: Manifest, name: str, own: np.ndarray) -> np.ndarray:
        """The stored rows of this rank's nodes, by their keys. One file at a time is in memory."""
        found = np.zeros(len(own), int)
        reach = 1e-4 * np.ptp(self._model.domain.corners(), axis=1).min(initial=np.inf)
        with collectively(self._comm):
            for rank in range(manifest.ranks):
                path = self._file(manifest.serial, rank)
                try:
                    with np.load(path) as stored:
                        keys, rows = stored[f"{name}_nodes"], stored[name]
                except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
                    raise _damaged(path, error) from None
                if rank == 0:
                    values = np.empty((len(own), *rows.shape[1:]))
                distance, node = nearest(own, keys, reach)
                mine = np.isfinite(distance)
                values[node[mine]] = rows[mine]
                np.add.at(found, node[mine], 1)
            if (found != 1).any():
                raise _damaged(self._folder, "its nodes are not those of the mesh")
        return values

    def _file(self, serial: int, rank: int) -> Path:
        return self._folder / f"state_{serial}_{rank}.npz"


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is damaged ({cause}). The results are untouched. Restore the checkpoint folder "
        "from a copy, or start again in another folder or with --overwrite."
    )
