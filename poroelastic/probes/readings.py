"""All the probes of a case together. Nothing here touches a file."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from poroelastic.case.names.fields import Component
from poroelastic.case.tables.probes import LineProbe, PointProbe, quantities
from poroelastic.discretisation.points import Points
from poroelastic.physics.model import Model
from poroelastic.probes.forces import Forces
from poroelastic.probes.linear import LinearMap
from poroelastic.probes.means import Means
from poroelastic.probes.outflows import Outflows
from poroelastic.probes.points import PointValues
from poroelastic.solvers.state import State


@dataclass(frozen=True)
class Line:
    name: str
    points: np.ndarray
    quantities: tuple[str, ...]

    @property
    def distances(self) -> np.ndarray:
        return np.linspace(0, np.linalg.norm(self.points[-1] - self.points[0]), len(self.points))


class Probes:
    """`read` gives the values of `columns`, and `profiles` those along `lines`, on every rank.

    All ranks call them together.
    """

    def __init__(self, model: Model) -> None:
        case, places, dimension = model.case, model.probes, model.domain.dimension
        self._relative = case.output.displacement_from == "initial"
        self.columns = [
            f"{name}.{word}"
            for name, probe in case.probes.items()
            if not isinstance(probe, LineProbe)
            for word in quantities(probe, case.output.catalogue, case.fluid, dimension)
        ]
        at_points, self._along = (_wanted(model, kind) for kind in (PointProbe, LineProbe))
        self._points = _values(model, places.points, at_points)
        self._on_lines = _values(model, places.along_lines, self._along)
        self._outflows = Outflows(model) if places.faces else None
        self._forces = Forces(model) if places.faces else None
        means = Means(model) if places.faces or places.regions else None
        # The linear values stand in this order, with those of the outflows last.
        others = [part for part in (means, self._forces, self._outflows) if part]
        rows = [part.rows for part in (self._points, *others) if part]
        self._map = LinearMap(rows, model.domain.comm) if rows else None
        self._lines_map = (
            LinearMap([self._on_lines.rows], model.domain.comm) if self._on_lines else None
        )
        self._order = self._positions(at_points, [c for part in others for c in part.columns])
        self.lines = [
            Line(name, places.lines[name], tuple(columns)) for name, columns in self._along.items()
        ]

    def read(self, state: State) -> np.ndarray:
        """Call it for the state at t = 0, which starts a run anew, and then for every state."""
        if state.formula is None and self._relative:
            self.measure_from(state.u)
        if self._map is None:
            return np.empty(0)
        vectors = {"u": state.u, "p": state.p}
        if self._forces and self._outflows:
            vectors |= self._forces.vectors(state) | self._outflows.vectors(state)
        values = self._map(vectors)
        start = len(self._points.rows.constant) if self._points else 0
        end = len(values) - (len(self._outflows.rows.constant) if self._outflows else 0)
        parts = [values[start:end]]
        if self._points:
            parts.insert(0, self._points.complete(values[:start], state.time).ravel())
        if self._outflows:
            parts.append(self._outflows.advance(values[end:], state.formula))
        return np.concatenate(parts)[self._order]

    def profiles(self, state: State) -> list[np.ndarray]:
        """For each line, a row for each point and a column for each quantity."""
        if not (self._on_lines and self._lines_map):
            return []
        values = self._lines_map({"u": state.u, "p": state.p})
        table, places = self._on_lines.complete(values, state.time), self._on_lines.places
        ends = np.cumsum([len(line.points) for line in self.lines])
        return [
            part[[places[component] for component in columns.values()]].T
            for part, columns in zip(np.hsplit(table, ends), self._along.values(), strict=False)
        ]

    def measure_from(self, origin: PETSc.Vec) -> None:
        """Report displacements and strains relative to these unknowns."""
        for linear in self._map, self._lines_map:
            if linear:
                linear.measure_from(origin)

    def memory(self) -> dict[str, list[float]]:
        """What a restart needs beside the states, as plain numbers."""
        return self._outflows.memory() if self._outflows else {}

    def restore(self, memory: dict[str, list[float]]) -> None:
        if self._outflows:
            self._outflows.restore(memory)

    def _positions(
        self, at_points: dict[str, dict[str, Component]], others: list[str]
    ) -> np.ndarray:
        """Where each column stands among all that the parts give."""
        rows, count = self._points.places if self._points else {}, len(at_points)
        positions = {
            f"{name}.{word}": rows[component] * count + k
            for k, (name, columns) in enumerate(at_points.items())
            for word, component in columns.items()
        }
        positions |= {column: k for k, column in enumerate(others, len(rows) * count)}
        return np.array([positions[column] for column in self.columns], int)


def _wanted(model: Model, kind: type[PointProbe | LineProbe]) -> dict[str, dict[str, Component]]:
    catalogue, dimension = model.case.output.catalogue, model.domain.dimension
    probes = {name: probe for name, probe in model.case.probes.items() if isinstance(probe, kind)}
    return {name: catalogue.columns(probe.fields, dimension) for name, probe in probes.items()}


def _values(
    model: Model, points: Points, wanted: dict[str, dict[str, Component]]
) -> PointValues | None:
    components = [component for columns in wanted.values() for component in columns.values()]
    return PointValues(model, points, components) if components else None
