"""The warning about a pressure that overshoots beside a face that has just begun to drain.

It takes two findings that agree. The drop across a cell at the face has built up faster than the
pressure can cross that cell. And a node of that cell lies beyond all that its neighbourhood would
have held so far with lumped storage. So the crest of a wave that runs inwards does not count.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from poroelastic.case.tables.mesh import GRIDS
from poroelastic.diagnostics.coarse_mesh import MeshWatch
from poroelastic.diagnostics.wording import field_name, in_unit
from poroelastic.discretisation.cell_means import Fetch
from poroelastic.errors import point_text
from poroelastic.physics.model import Model
from poroelastic.preconditioners.sparse import from_local_rows
from poroelastic.process.collective import anywhere
from poroelastic.solvers.state import State, Yardstick

#: Of the field's largest change in the run.
_NOTICEABLE = 0.03
#: A node acts as a drain if it relaxes this many times as fast as another of its cell: at a leaky
#: face, or on the border of a permeable layer.
_FASTER = 30
#: No overshoot exceeds this share of the drop that causes it.
_MOST = 0.5
#: Lumping ends the overshoot, but multiplies the fluid that the mesh misplaces by this. So it is
#: advised only where that stays slight.
_LUMPED, _SLIGHT = 3**0.5, 0.02
_SIGNS = np.array([[1], [-1]])


@dataclass(frozen=True, order=True)
class _Finding:
    size: float = 0.0
    time: float = 0.0
    crossing: float = 0.0
    place: tuple[float, ...] = ()


class OvershootWatch:
    """For one network, of a continuous pressure."""

    def __init__(
        self, model: Model, index: int, first: State, yardstick: Yardstick, mesh: MeshWatch
    ) -> None:
        self._mesh = mesh
        self._model, self._index, self._yardstick = model, index, yardstick
        self._nodes, self._comm = model.fluid.nodes, model.domain.comm
        self._capacity = model.materials.capacity(index)
        rows = model.fluid.formulation.mass(self._capacity)
        self._mass = from_local_rows(rows, self._nodes.owned, self._comm)
        self._lumped = np.maximum(rows.sum(axis=1), 1e-200)
        self._vector, self._image = self._mass.createVecs()
        drains = self._drains()
        self._cells = np.flatnonzero(drains.any(axis=1) & ~drains.all(axis=1))
        self._inner = inner = ~drains[self._cells]
        #: Of the corners' values, these give the drop across each cell.
        self._weights = np.where(inner, 1 / inner.sum(1)[:, None], -1 / (~inner).sum(1)[:, None])
        self._crossing = self._crossing_times()
        self._active = anywhere(self._comm, self._crossing > 0)
        corners = self._nodes.of_cells[self._cells]
        self._probed = np.isin(corners, self._probed_nodes())
        self._at_corners = Fetch(self._nodes, corners.ravel())
        self._watched = np.flatnonzero(self._nodes.total(corners[inner], np.ones(1)))
        self._time, self._drop = first.time, self._drop_of(self._change(first))
        #: The part of the drop that has not yet had the time to cross its cell.
        self._recent = np.zeros(len(self._cells))
        #: The highest values so far of the change with lumped storage, and of its negative.
        self._extremes = np.zeros((2, self._nodes.owned))
        #: The highest of those around each node, when they were last looked at. They only rise.
        self._ceilings = np.zeros_like(self._extremes)
        self._scale, self._worst = float(yardstick.changes[index]), _Finding()

    def observe(self, state: State) -> None:
        if not self._active:
            return
        change = self._change(state)
        self._vector.array[:] = change
        self._mass.mult(self._vector, self._image)
        np.maximum(self._extremes, _SIGNS * self._image.array_r / self._lumped, out=self._extremes)
        drop = self._drop_of(change)
        decay = np.exp(-(state.time - self._time) / np.maximum(self._crossing, 1e-200))
        self._recent = (self._recent + drop - self._drop) * decay
        self._time, self._drop = state.time, drop
        possible = _MOST * np.abs(self._recent) * (np.abs(self._recent) > 0.5 * np.abs(drop))
        beyond = _SIGNS * change[self._watched] - self._ceilings.take(self._watched, axis=1)
        largest = np.array([a.max(initial=0) for a in (np.abs(change), possible, beyond)])
        self._comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        self._scale = max(self._scale, largest[0])
        if largest[1:].min() > max(self._worst.size, _NOTICEABLE * self._scale):
            self._worst = max(self._worst, self._measure(change, possible, state.time))

    def warnings(self) -> list[str]:
        worst, network = self._worst, self._model.fluid.networks[self._index]
        noise = 1e6 * self._yardstick.rounding(self._yardstick.changes)[self._index]
        if worst.size <= max(_NOTICEABLE * self._scale, noise, 1e-8 * network.offset):
            return []
        case = self._model.case
        key, cure = "model.monotone", "Set model.monotone = true"
        if _LUMPED * self._mesh.error > _SLIGHT:
            key, cure = "mesh", "Make the cells there thinner"
            if case.mesh.shape in GRIDS and not case.mesh.boundary_layers:
                cure += ", as mesh.boundary_layers = true does"
        return [
            f"{key}: at t = {in_unit(case, worst.time, 's')} the "
            f"{field_name(self._model, self._index)} near {point_text(worst.place)} overshoots by "
            f"some {worst.size / self._scale:.0%} of its largest change, or more. The mesh cannot "
            f"follow a change at a face until about {in_unit(case, worst.crossing / 3, 's', 2)} "
            f"after it. {cure}, or report only later times."
        ]

    def _measure(self, change: np.ndarray, possible: np.ndarray, time: float) -> _Finding:
        nodes = self._nodes
        self._ceilings[:] = [nodes.largest(nodes.by_cell(e).max(axis=1)) for e in self._extremes]
        above, below = map(self._by_cell, _SIGNS * change - self._ceilings)
        excess = np.minimum(np.where(self._drop[:, None] > 0, above, below), possible[:, None])
        excess *= self._inner & (self._probed | self._shows_fields(time))
        found = _Finding()
        if excess.size:
            k, corner = np.unravel_index(excess.argmax(), excess.shape)
            place = tuple(self._model.domain.corners(self._cells[k])[corner].tolist())
            found = _Finding(float(excess[k, corner]), time, float(self._crossing[k]), place)
        return max(self._comm.allgather(found))

    def _shows_fields(self, time: float) -> bool:
        """An automatic step that has no frame is seen only by the probes."""
        case, output = self._model.case, self._model.case.output
        if case.time.accuracy is None or time in (output.times or ()) or time >= case.time.end:
            return True
        return bool(output.fields and (output.every or (output.every is None and not output.times)))

    def _change(self, state: State) -> np.ndarray:
        split = self._model.fluid.layout.split
        return (
            split(state.p.array_r)[self._index]
            - split(self._yardstick.first_p.array_r)[self._index]
        )

    def _drop_of(self, change: np.ndarray) -> np.ndarray:
        return np.einsum("nk,nk->n", self._weights, self._by_cell(change))

    def _by_cell(self, values: np.ndarray) -> np.ndarray:
        return self._at_corners(values).reshape(self._inner.shape)

    def _drains(self) -> np.ndarray:
        """For each corner of each cell."""
        system = self._model.system
        flow = system.flow.B.getDiagonal().array
        flow[system.fixed_p.indices] = np.inf
        rates = self._nodes.by_cell(system.layout.split(flow)[self._index] / self._lumped)
        return np.isinf(rates) | (rates > _FASTER * rates.min(axis=1, keepdims=True))

    def _crossing_times(self) -> np.ndarray:
        """h²/c, with h measured away from the drained corners."""
        domain, cells = self._model.domain, self._cells
        gradients = domain.geometry.gradients(domain.cell.centre)
        jacobians = gradients.T @ domain.corners(cells)
        slope = np.linalg.solve(jacobians, (self._inner @ gradients)[..., None])[..., 0]
        mobility = self._model.fluid.networks[self._index].mobility[cells]
        speed = np.einsum("ni,nij,nj->n", slope, mobility, slope)
        return self._capacity[cells] / np.where(speed > 0, speed, np.inf)

    def _probed_nodes(self) -> np.ndarray:
        points = self._model.probes.points
        weighs = self._nodes.values(points.reference) > 0.1
        return np.concatenate(self._comm.allgather(self._nodes.of_cells[points.cells][weighs]))
