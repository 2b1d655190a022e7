"""Turning expressions into loads, with all that does not depend on time done once."""

import numpy as np
from petsc4py import PETSc

from poroelastic.case.values import Field
from poroelastic.discretisation.nodes import Nodes, Spread
from poroelastic.expressions import course, landmarks, tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.passages import Watched
from poroelastic.process.collective import collectively
from poroelastic.solvers.loads import AddTo, Load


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
        _add_inseparable(load, rest, spread)


def add_sampled(load: Load, expression: Expression, spread: Spread, exact: bool = False) -> AddTo:
    """Add it as a part that is evaluated anew at the end of each step.

    `exact` says that the caller also gives the load its integral.
    """
    comm, add_values = load.constant.comm.tompi4py(), spread.add
    values = expression.bind(spread.points)

    def add(t: float, vector: PETSc.Vec) -> None:
        with np.errstate(invalid="ignore"):
            add_values(values(t), vector)
        course.require_finite(vector.sum(), expression.key, t)

    load.inseparable.append(add)
    places = tree.coordinates(spread.points)
    load.watched.append(Watched(expression, places, comm.allgather, exact=exact))
    return add


def _add_inseparable(load: Load, expression: Expression, spread: Spread) -> None:
    comm, add_values = load.constant.comm.tompi4py(), spread.add
    switches = landmarks.switches(expression.node)
    add = add_sampled(load, expression, spread, exact=switches)
    if switches:
        points = spread.points

        def add_integral(start: float, end: float, vector: PETSc.Vec) -> None:
            with collectively(comm):
                integrals = course.integrals_at(expression, points, start, end)
            with np.errstate(invalid="ignore"):
                add_values(integrals, vector)
            course.require_finite(vector.sum(), expression.key, end)

        load.integrals[add] = add_integral


def add_volume_load(
    load: Load, field: Field, key: str, nodes: Nodes, place: tuple[int, int], factor: float = 1.0
) -> None:
    """Add ∫ factor · field · φ. `place` is the vector's width and the column to add to."""
    domain = nodes.domain
    for cells, expression in domain.partition(field, key):
        if expression.constant != 0:
            samples = domain.cell_samples(cells, nodes.load_degree)
            add_expression(load, expression, nodes.integral(samples, *place, factor))
