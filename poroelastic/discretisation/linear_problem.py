"""A Firedrake problem from a form, and from loads and prescribed values that are given by node."""

from collections.abc import Sequence
from dataclasses import dataclass

import firedrake as fd
import numpy as np
import ufl

from poroelastic.discretisation.functions import function_of, overwrite
from poroelastic.discretisation.node_markers import marker_of
from poroelastic.process.collective import anywhere


@dataclass(frozen=True)
class Unknown:
    """One field of a problem. The arrays run over this rank's nodes, then over components."""

    name: str
    space: fd.FunctionSpace
    load: np.ndarray
    #: Where the field is prescribed, and its values there.
    fixed: np.ndarray
    values: np.ndarray


class LinearProblem:
    """The unknowns side by side, in a mixed space if there are several."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self._unknowns, self._mixed = unknowns, len(unknowns) > 1
        spaces = [unknown.space for unknown in unknowns]
        self._space = fd.MixedFunctionSpace(spaces) if self._mixed else spaces[0]
        trial, test = fd.TrialFunction(self._space), fd.TestFunction(self._space)
        self.trials, self.tests = (fd.split(f) if self._mixed else (f,) for f in (trial, test))

    def with_residual(self, residual: ufl.Form) -> fd.LinearVariationalProblem:
        """residual = the unknowns' loads."""
        solution, load = fd.Function(self._space), fd.Cofunction(self._space.dual())
        conditions = []
        for k, unknown in enumerate(self._unknowns):
            (solution.subfunctions[k] if self._mixed else solution).rename(unknown.name)
            overwrite(load.subfunctions[k], unknown.load)
            conditions += _conditions(unknown, self._space.sub(k) if self._mixed else self._space)
        left, right = fd.system(residual)
        return fd.LinearVariationalProblem(left, right + load, solution, bcs=conditions)


def _conditions(unknown: Unknown, space: fd.FunctionSpace) -> list[fd.DirichletBC]:
    """Each has a Function of its own: firedrake.adjoint cannot tape a view of one component.

    Firedrake cannot restrict a space that has conditions on whole vectors and on components, so a
    field gets only one of the two kinds.
    """
    fixed = function_of(unknown.space, unknown.fixed).dat.data_ro_with_halos > 0
    fixed = fixed.reshape(len(fixed), space.block_size)
    parts = [(space, unknown.values, fixed[:, 0])]
    if anywhere(space.mesh().comm, fixed != fixed[:, :1]):
        values = unknown.values.reshape(-1, fixed.shape[1])
        parts = [(space.sub(k), values[:, k], part) for k, part in enumerate(fixed.T)]
    return [
        fd.DirichletBC(where, function_of(where, given), marker_of(unknown.space, mask))
        for where, given, mask in parts
        if anywhere(space.mesh().comm, mask)
    ]
