"""Warnings about cells that take their values from data which lie far away."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from poroelastic.case import Case
from poroelastic.case.walking import expressions_in, operations_in, parts_of
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import point_text
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Array, Node
from poroelastic.physics.model import Model
from poroelastic.records.interpolants import Sampled


def data_warnings(model: Model) -> list[str]:
    """One for each [data] table that is asked for values far outside its samples."""
    texts: dict[str, str] = {}
    for expression, points, kind in _uses(model.case, model.domain):
        for call, samples in _data_in(expression).items():
            distances = _distances(expression, call, samples, points)
            far = np.flatnonzero(distances)
            furthest = (distances.max(), *points[distances.argmax()]) if len(far) else (0,)
            found = model.domain.comm.allgather((furthest, len(far), len(points)))
            distance, *point = max(each[0] for each in found)
            if distance:
                name = call.name.partition("#")[0]
                count, total = (sum(each[i] for each in found) for i in (1, 2))
                texts.setdefault(
                    name,
                    f"data.{name}: {count:,} of the {total:,} {kind} of {expression.key} lie far "
                    "outside the data, and take the values at its edge. The furthest, at "
                    f"{point_text(point)}, is {distance:.3g} away. Check the units, the origin and "
                    "`surface`, or extend the data.",
                )
    return list(texts.values())


def _data_in(value: object) -> dict[Node, Sampled]:
    return {
        call: call.operation.function
        for expression in expressions_in(value)
        for call in operations_in(expression.node)
        if call.operation and isinstance(call.operation.function, Sampled)
    }


def _uses(case: Case, domain: Domain) -> Iterator[tuple[Expression, Array, str]]:
    """Each expression with data from a file, and the centres of the cells or facets it is for."""
    for table in case.boundary:
        if _data_in(table):
            centres = domain.faces.centres[domain.faces.select(table, table.key)]
            yield from ((e, centres, "facets") for e in expressions_in(table))
    regions = tuple(case.regions.values())
    for field in _fields((case.solid, case.fluid, case.heat, case.exchange, regions)):
        for cells, value in domain.partition(field, "data"):
            yield from ((e, domain.centres[cells], "cells") for e in expressions_in(value))


def _fields(value: object) -> Iterator[object]:
    """The expressions, and the tables by region, that use data from a file."""
    if isinstance(value, Expression | Mapping):
        yield from [value] if _data_in(value) else []
    else:
        for part in parts_of(value).values():
            yield from _fields(part)


def _distances(expression: Expression, call: Node, samples: Sampled, points: Array) -> Array:
    """0 where the data are near, and where the expression does not depend on them."""
    asked = np.column_stack([Expression("", axis).evaluate(points) for axis in call.operands])
    distances = samples.distance_if_far(asked)
    far = np.flatnonzero(distances)
    if len(far) and expression.variables <= set(tree.COORDINATES):
        # As in where(y > 5, k, 1e-15), which guards against just this.
        low, high = (
            Expression("", _with_number(expression.node, call, value)).evaluate(points[far])
            for value in (-1e300, 1e300)
        )
        actual = expression.evaluate(points[far])
        distances[far[(low == actual) & (high == actual)]] = 0
    return distances


def _with_number(node: Node, call: Node, value: float) -> Node:
    if node == call:
        return tree.number(value)
    return replace(node, operands=tuple(_with_number(each, call, value) for each in node.operands))
