"""Sources at points and along lines. In axisymmetry a point is a ring, and has its whole rate."""

from collections.abc import Sequence

import numpy as np

from poroelastic.case import Case
from poroelastic.case.case import network_indices
from poroelastic.case.tables.loads import Source
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.nodes import Nodes
from poroelastic.discretisation.points import Points
from poroelastic.discretisation.segments import along
from poroelastic.expressions.course import Course
from poroelastic.solvers.loads import Load


def add_wells(g: Load, case: Case, nodes: Nodes, scales: Sequence[float]) -> None:
    """Add rate · q(at) for each well and heater, or the rate times the mean of q along its line."""
    m = len(scales)
    sources: list[tuple[str, Source, int]] = [
        (f"well[{k}]", well, network_indices(case, well.fluid)[0])
        for k, well in enumerate(case.well)
    ]
    sources += [(f"heater[{k}]", heater, m - 1) for k, heater in enumerate(case.heater)]
    if not sources:
        return
    rules = dict(_rule(nodes.domain, source, key) for key, source, _ in sources)
    points = Points(nodes.domain, {key: places for key, (places, _) in rules.items()})
    evaluation, first = points.evaluation(nodes, m), 0
    for (_, source, i), (_, weights) in zip(sources, rules.values(), strict=True):
        vector, shares = evaluation.createVecs()
        shares.set(0)
        if shares.getLocalSize():
            shares.array[i::m][first : first + len(weights)] = weights / scales[i]
        evaluation.multTranspose(shares, vector)
        g.terms.append((Course(source.rate), vector))
        first += len(weights)


def _rule(domain: Domain, source: Source, key: str) -> tuple[str, tuple[np.ndarray, np.ndarray]]:
    """The key to blame for a point outside the mesh; and the points, with their weights."""
    if source.start and source.end:
        return key, along(domain, source.start, source.end)
    return f"{key}.at", (np.array([source.at]), np.ones(1))
