"""`mesh_error`: the fluid that the mesh misplaces, over the fluid that moves, each at its most.

The same ratio is formed for each drained face that has a probe, since what passes there may be a
small part of what moves between the layers.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from poroelastic.case.case import network_indices
from poroelastic.diagnostics.mesh_advice import Culprit, find_culprit, warning
from poroelastic.diagnostics.misplaced import Continuous, Mixed
from poroelastic.physics.model import Model
from poroelastic.process.collective import anywhere
from poroelastic.solvers.state import State, Yardstick

#: An error of 2% should pass, and one of 10% must not. Between those the estimate is up to 1.5
#: times too high. `make coarse-meshes` judges it.
_COARSE = 0.07
#: The cells are looked at once the moved volume has changed by this share of its largest, or after
#: so many steps. A look can cost a fifth of a step, so after the first few they are rationed.
_CHANGE, _STEPS, _FIRST_LOOKS, _STEPS_PER_LOOK = 0.3, 32, 8, 20
#: But a volume this many times any that has been looked at always is.
_UNSEEN = 1.5
#: Of the fluid that the change of pressure would move if it could. Less is the solvers' noise.
_UNDRAINED = 1e-4
#: A drop counts for less below this share of the pressure under which most fluid moves, and so does
#: a face that passes less than this share of the fluid. Far from a load, large cells hold much
#: fluid at pressures that nobody would notice.
_FAINT = 0.01


@dataclass
class _Record:
    """Plain numbers, the same on all ranks, which a checkpoint keeps."""

    #: The largest so far, for the whole body and then for each face.
    moved: list[float]
    misplaced: list[float]
    culprits: list[Culprit | None]
    #: For each face, the volume that has flowed to its nodes.
    arrived: list[float]
    #: The largest so far of volume times pressure.
    work: float = 0.0
    #: The time and the moved volume, at the last step and at the last look.
    stepped: tuple[float, float] = 0.0, 0.0
    looked: tuple[float, float] = 0.0, 0.0
    #: The largest moved volume at any look.
    seen: float = 0.0
    steps: int = 0
    looks: int = 0
    skipped: int = 0


class MeshWatch:
    """For one network."""

    def __init__(
        self, model: Model, index: int, yardstick: Yardstick, inverses: np.ndarray
    ) -> None:
        self._model, self._index, self._yardstick = model, index, yardstick
        self._comm, self._alone = model.domain.comm, model.domain.comm.size == 1
        content, nodes = model.system.new_p(), model.fluid.nodes
        model.system.content(yardstick.first_u, yardstick.first_p, content)
        self._first_content = self._own(content).copy()
        self._first_p = self._own(yardstick.first_p)
        stores = model.materials.capacity(index) * model.domain.volumes
        on_nodes = nodes.values(model.domain.cell.centre[None])[..., None] * stores[:, None, None]
        self._stores = nodes.total(nodes.of_cells, on_nodes)[:, 0]
        stores = stores * ~_at_sources(model, index)
        self._mixed = model.case.model.formulation == "three-field"
        self.estimate = (
            Mixed(model, index, stores, self._first_p)
            if self._mixed
            else Continuous(model, index, stores, self._stores, inverses)
        )
        self._faces = _probed_drains(model, index)
        self._first_at_faces = [yardstick.first_p.array_r[face.near] for face in self._faces]
        n = 1 + len(self._faces)
        self._record = _Record([0.0] * n, [0.0] * n, [None] * n, [0.0] * (n - 1))

    def observe(self, state: State) -> None:
        record, gained = self._record, self._own(state.content) - self._first_content
        moved, sums = np.abs(gained), []
        for face, first in zip(self._faces, self._first_at_faces, strict=True):
            change = state.p.array_r.take(face.near) - first
            sums += [face.conductances.dot(change), gained.take(face.nodes).sum()]
        total, *sums = self._summed(moved.sum(), *sums)
        (before, previous), record.stepped = record.stepped, (state.time, total)
        record.moved[0] = max(record.moved[0], total)
        for k, (rate, kept) in enumerate(zip(sums[::2], sums[1::2], strict=True)):
            record.arrived[k] -= rate * (state.time - before)
            record.moved[k + 1] = max(record.moved[k + 1], abs(record.arrived[k] - kept))

        record.steps, record.skipped = record.steps + 1, record.skipped + 1
        change = abs(total - record.looked[1])
        large = change > _CHANGE * record.moved[0]
        affordable = record.looks < _FIRST_LOOKS + record.steps / _STEPS_PER_LOOK
        affordable |= total > _UNSEEN * record.seen
        last = state.time >= self._model.case.time.end * (1 - 1e-9)
        if last or (affordable and (large or record.skipped >= _STEPS)):
            within = elapsed = state.time - record.looked[0]
            if large and total != previous:  # a load that strikes after a quiet time
                steps = max(change / abs(total - previous), 1)
                within = min(elapsed, steps * (state.time - before))
            self._look(state, moved, elapsed, within)
            record.looked, record.looks, record.skipped = record.stepped, record.looks + 1, 0
            record.seen = max(record.seen, total)

    @property
    def error(self) -> float:
        record, yardstick, i = self._record, self._yardstick, self._index
        offset = self._model.fluid.networks[i].offset
        noise = max(1e6 * yardstick.rounding(yardstick.changes)[i], 1e-8 * offset)
        return max(self._errors()) if record.work > noise * record.moved[0] else 0.0

    def warnings(self) -> list[str]:
        k = int(np.argmax(self._errors()))
        if self.error <= _COARSE or not (culprit := self._record.culprits[k]):
            return []
        probe = self._faces[k - 1].name if k else None
        return [warning(self._model, self._index, culprit, self.error, probe)]

    def memory(self) -> dict[str, Any]:
        return asdict(self._record)

    def restore(self, numbers: dict[str, Any]) -> None:
        self._record = record = _Record(**numbers)
        record.culprits = [each and Culprit(*each) for each in record.culprits]

    def _look(self, state: State, moved: np.ndarray, elapsed: float, within: float) -> None:
        record, p = self._record, self._own(state.p)
        sizes = np.abs(change := p - self._first_p)
        movable, work = self._summed(self._stores @ sizes, moved @ sizes)
        record.moved[0] = max(record.moved[0], _UNDRAINED * movable)
        record.work = max(record.work, work)
        faint = _FAINT * record.work / (record.moved[0] or 1)
        by_cell = self.estimate(change, moved, faint, elapsed, within)
        parts = [by_cell, *(by_cell * face.cells for face in self._faces)]
        for k, total in enumerate(self._summed(*map(np.sum, parts))):
            if total > record.misplaced[k]:
                record.misplaced[k], known = total, record.culprits[k]
                # An error that is small now stays so, since what has moved can only grow.
                if self._errors()[k] > _COARSE and (not known or total > 2 * known.among):
                    # The facets of the three-field formulation have their drop from the start.
                    falling = p if self._mixed else change
                    record.culprits[k] = find_culprit(
                        self._model, self._index, parts[k], falling, (state.time, total)
                    )

    def _errors(self) -> list[float]:
        # The three-field formulation moves too little, and the others too much.
        floor = _FAINT * self._record.moved[0] or 1
        return [
            min(misplaced / max(moved + self._mixed * misplaced, floor), 1.0)
            for misplaced, moved in zip(self._record.misplaced, self._record.moved, strict=True)
        ]

    def _own(self, vector: PETSc.Vec) -> np.ndarray:
        return self._model.system.layout.table(vector.array_r)[:, self._index]

    def _summed(self, *values: float) -> list[float]:
        if self._alone:
            return list(map(float, values))
        sums = np.array(values)
        self._comm.Allreduce(MPI.IN_PLACE, sums)
        return sums.tolist()


@dataclass(frozen=True)
class _Drain:
    """The part of a probe's face on which the pressure is prescribed."""

    name: str
    nodes: np.ndarray
    #: A mask of the cells that touch it.
    cells: np.ndarray
    #: The flow from it into the body is these, times the entries `near` of p.
    conductances: np.ndarray
    near: np.ndarray


def _probed_drains(model: Model, index: int) -> list[_Drain]:
    domain, nodes, found = model.domain, model.fluid.nodes, []
    masks = [c.mask for c in model.conditions.of_kind("pressure") if c.index == index]
    for name, mask in model.probes.faces.items():
        if anywhere(domain.comm, drained := mask & np.any(masks, axis=0)):
            on_face = nodes.total(nodes.of_facets(domain.facets[drained]), np.ones(1))[:, 0] > 0
            ones = model.system.new_p()
            ones.set(0)
            model.system.layout.split(ones.array)[index][:] = on_face
            row = (model.system.flow.B * ones).array
            cells, near = nodes.by_cell(on_face).max(axis=1) > 0, np.flatnonzero(row)
            found.append(_Drain(name, np.flatnonzero(on_face), cells, row[near], near))
    return found


def _at_sources(model: Model, index: int) -> np.ndarray:
    """The cells at wells or heaters. No mesh follows the pressure there, and none needs to."""
    case, found = model.case, np.zeros(model.domain.size, bool)
    wells = [well for well in case.well if network_indices(case, well.fluid) == (index,)]
    if sources := case.heater if index == len(case.fluid) else wells:
        corners = model.domain.corners()
        low, high = corners.min(axis=1), corners.max(axis=1)
        low, high = low - 1e-6 * (high - low), high + 1e-6 * (high - low)
    for source in sources:
        start, end = (np.array(source.at or point) for point in (source.start, source.end))
        with np.errstate(all="ignore"):  # how far along the line it is within each cell's bounds
            enters, leaves = np.sort(
                [(low - start) / (end - start), (high - start) / (end - start)], 0
            )
        found |= np.maximum(enters.max(axis=1), 0) <= np.minimum(leaves.min(axis=1), 1)
    return found
