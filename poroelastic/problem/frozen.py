"""Noticing that a user has changed a value that was assembled once."""

from collections.abc import Iterator, Mapping, Sequence

import firedrake as fd
import numpy as np
import ufl

from poroelastic.discretisation.functions import values_of, variables
from poroelastic.errors import InputError


class Frozen:
    """The values that these forms, boundary conditions and mesh hold now."""

    def __init__(
        self,
        forms: Mapping[str, ufl.Form | None],
        conditions: Mapping[str, Sequence[fd.DirichletBC]],
        mesh: fd.MeshGeometry,
    ) -> None:
        self._variables = {k: variables(form) for k, form in forms.items() if form is not None}
        self._variables["the mesh"] = [mesh.coordinates]
        self._conditions, self._comm = conditions, mesh.comm
        self._values = [values.copy() for _, values in self._present()]

    def require_unchanged(self) -> None:
        pairs = zip(self._present(), self._values, strict=True)
        changed = [name for (name, now), then in pairs if not np.array_equal(now, then)]
        if names := sorted(set(self._comm.allreduce(changed))):
            raise InputError(
                f"{', '.join(names)}: a Constant or Function has changed since from_forms "
                "assembled it. Make a new Problem for the new value. Only f, g and the boundary "
                "values may change, and only if `time` is given."
            )

    def _present(self) -> Iterator[tuple[str, np.ndarray]]:
        for name, found in self._variables.items():
            yield from ((name, values_of(variable)) for variable in found)
        for name, conditions in self._conditions.items():
            # Asking a condition for its value evaluates its expression anew.
            for value in (condition.function_arg for condition in conditions):
                yield from ((name, values_of(variable)) for variable in variables(value))
