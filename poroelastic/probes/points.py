"""Any fields at some points: those of the point probes, or those along the lines."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from poroelastic.case.names.fields import Component
from poroelastic.discretisation.points import Points
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Node
from poroelastic.physics.model import Model
from poroelastic.probes.linear import Rows, Terms
from poroelastic.probes.local import LocalFields

_CHUNK = 2048  # points at a time; each takes about 10 kB


class PointValues:
    """`complete` turns the values of the linear `rows` into a table, with a column for each point.

    `places` says which of its rows holds each of the wanted components.
    """

    def __init__(self, model: Model, points: Points, wanted: Iterable[Component]) -> None:
        catalogue, count = model.case.output.catalogue, len(points.coordinates)
        wanted = list(dict.fromkeys(wanted))
        formulas = {part: part.field.formula for part in wanted if part.field.formula}
        needed = [need for part in formulas for need in catalogue.needs(part.field).values()]
        linear = list(dict.fromkeys(part for part in wanted + needed if part not in formulas))
        self.places = {part: row for row, part in enumerate([*linear, *formulas])}
        self.rows = _linear_rows(model, points, linear)
        self._points, self._comm = points, model.domain.comm
        self._table, self._time = np.empty((len(self.places), count)), np.zeros(())
        self._linear = self._table[: len(linear)].ravel()
        #: Where the values of each variable or part of a formula are, and the calls that fill them.
        self._arrays = {part.variable: self._table[self.places[part]] for part in linear}
        self._arrays["t"] = self._time
        self._calls: list[Callable[[], object]] = []
        for part, formula in formulas.items():
            values = self._compile(formula.node)
            self._calls.append(partial(np.copyto, self._table[self.places[part]], values))

    def complete(self, values: np.ndarray, time: float) -> np.ndarray:
        """The next call overwrites the table."""
        self._linear[:], self._time[...] = values, time
        with np.errstate(all="ignore"):
            for call in self._calls:
                call()
        return self._table

    def _compile(self, node: Node) -> np.ndarray:
        """Walking the trees at every step would cost more than all the linear probes together."""
        if node.text in self._arrays:
            return self._arrays[node.text]
        self._arrays[node.text] = out = np.full(self._table.shape[1], -np.inf)
        if node.value is not None:
            out[:] = node.value
        elif node.operation is None or node.variables <= set(tree.COORDINATES):
            # Only a rank whose cell holds a point is sure to have the mesh's data there.
            own = self._points.numbers
            out[own] = Expression("", node).evaluate(self._points.coordinates[own])
            out[:] = np.max(self._comm.allgather(out), axis=0)
        else:
            function, operands = node.operation.function, list(map(self._compile, node.operands))
            if isinstance(function, np.ufunc):
                self._calls.append(partial(function, *operands, out=out))
            else:
                self._calls.append(lambda: np.copyto(out, function(*operands)))
        return out


def _linear_rows(model: Model, points: Points, components: Sequence[Component]) -> Rows:
    count = len(points.coordinates)
    terms = Terms(model, len(components) * count)
    for start in range(0, max(model.domain.comm.allgather(len(points.cells))), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        local = LocalFields(model, points.cells[chunk], points.reference[chunk])
        for k, part in enumerate(components):
            rows = k * count + points.numbers[chunk]
            terms.add_local(rows, points.cells[chunk], points.shares[chunk] * local.of(part))
    moving = [part.field.kind in ("displacement", "strain") for part in components]
    terms.moving[:] = np.repeat(moving, count)
    return terms.finished()
