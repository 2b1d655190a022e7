"""The zones between which the solid's mean stress may jump, because its materials do."""

from collections.abc import Iterator, Mapping

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.case.values import Field
from poroelastic.case.walking import expressions_in, operations_in
from poroelastic.discretisation.nodes import LagrangeNodes
from poroelastic.discretisation.zone_nodes import ZoneNodes
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression
from poroelastic.physics.stiffness import MODULI

_STEPS = {*tree.COMPARISONS, "sign", "floor", "ceil"}
#: Nodes to a vertex. Zones two cells thick have 1.5. Thinner ones are no zones, but samples of
#: something smooth or rough, and a wholly discontinuous linear pressure would be unstable.
_CROWDED = 1.75


def zone_nodes(case: Case, vertices: LagrangeNodes) -> ZoneNodes:
    """Bodies and the regions of a table always count; switches and data if they form zones."""
    domain, fields = vertices.domain, dict(_fields(case))
    zones = _numbered(domain.pieces, domain.comm)
    for key, field in fields.items():
        entries = np.zeros(domain.size, int)
        if isinstance(field, Mapping):
            values = [expression.node for expression in field.values()]
            parts: list[tuple[np.ndarray, Expression]] = domain.partition(field, key)
            for cells, expression in parts:
                entries[cells] = values.index(expression.node)
            zones = _combined(zones, entries, domain.comm)
    nodes = ZoneNodes(vertices, zones)
    for step in _steps(tuple(fields.values())):
        entries = _numbered(np.nan_to_num(step.evaluate(domain.centres)), domain.comm)
        finer = ZoneNodes(vertices, _combined(nodes.zones, entries, domain.comm))
        if finer.starts[-1] <= _CROWDED * vertices.starts[-1]:
            nodes = finer
    return nodes


def _fields(case: Case) -> Iterator[tuple[str, Field]]:
    for name in MODULI:
        if (field := getattr(case.solid, name)) is not None:
            yield f"solid.{name}", field
    for i, row in enumerate(case.solid.initial_stress or ()):
        yield from ((f"solid.initial_stress[{i}][{j}]", entry) for j, entry in enumerate(row))
    for i, fluid in enumerate(case.fluid):
        yield f"fluid[{i}].biot_coefficient", fluid.biot_coefficient
    if case.heat:
        yield "heat.thermal_expansion", case.heat.thermal_expansion


def _steps(fields: tuple[Field, ...]) -> list[Expression]:
    """The parts of these fields that may be piecewise constant: switches, and measured data."""
    found = {
        call: Expression(expression.key, call)
        for expression in expressions_in(fields)
        for call in operations_in(expression.node)
        if call.in_space and (call.name in _STEPS or "#" in call.name)
    }
    return list(found.values())


def _combined(first: np.ndarray, second: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    return _numbered(first * (comm.allreduce(second.max(initial=0), MPI.MAX) + 1) + second, comm)


def _numbered(values: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """Each value's place among the distinct ones of all ranks."""
    return np.searchsorted(np.unique(np.concatenate(comm.allgather(np.unique(values)))), values)
