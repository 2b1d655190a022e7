"""Turning expressions into loads, with all that does not depend on time done once."""

import numpy as np
from petsc4py import PETSc

from poroelastic.case.values import Field
from poroelastic.discretisation.nodes import Nodes, Spread
from poroelastic.expressions import course, landmarks, tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.passages import Watched
from poroelastic.process.collective import collectively
from poroelastic.solvers.loads import Load


def add_expression(load: Load, expression: Expression, spread: Spread) -> None:
    comm = load.constant.comm.tompi4py()
    with collectively(comm):
        expression.checked(spread.points)
    products, rest = expression.separate()
    for in_space, in_time in products:
        vector = load.new_vector()
        spread.add(in_space.evaluate(spread.points), vector)
        if in_time.constant is None:
            load.terms.append((course.Course(in_time), vector))
        else:
            load.constant.axpy(in_time.constant, vector)
    if rest is not None:
        add_inseparable(load, rest, spread)


def add_inseparable(
    load: Load, expression: Expression, spread: Spread, sampled: bool = False
) -> None:
    """Add it as a part that is evaluated anew at each time. If `sampled`, never integrate it."""
    comm, add_values, points = load.constant.comm.tompi4py(), spread.add, spread.points
    values, switches = expression.bind(points), landmarks.switches(expression.node)

    def add_checked(found: np.ndarray, t: float, vector: PETSc.Vec) -> None:
        with np.errstate(invalid="ignore"):
            add_values(found, vector)
        course.require_finite(vector.sum(), expression.key, t)

    def add(t: float, vector: PETSc.Vec) -> None:
        add_checked(values(t), t, vector)

    def add_integral(start: float, end: float, vector: PETSc.Vec) -> None:
        with collectively(comm):
            if switches:
                integrals = course.integrals_at(expression, points, start, end)
            else:
                integrals = course.smooth_integrals(values, start, end)
        add_checked(integrals, end, vector)

    load.inseparable.append(add)
    if not sampled:
        load.integrals[add] = add_integral, switches
    exact = switches and not sampled
    load.watched.append(Watched(expression, tree.coordinates(points), comm.allgather, exact=exact))


def add_volume_load(
    load: Load, field: Field, key: str, nodes: Nodes, place: tuple[int, int], factor: float = 1.0
) -> None:
    """Add ∫ factor · field · φ. `place` is the vector's width and the column to add to."""
    domain = nodes.domain
    for cells, expression in domain.partition(field, key):
        if expression.constant != 0:
            samples = domain.cell_samples(cells, nodes.load_degree)
            add_expression(load, expression, nodes.integral(samples, *place, factor))
