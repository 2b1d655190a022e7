"""Forms as PETSc's matrices and NumPy's arrays."""

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc

from poroelastic.discretisation.functions import values_of


def matrix_of(form: ufl.Form) -> PETSc.Mat:
    return fd.assemble(form, mat_type="aij").petscmat


def array_of(form: ufl.Form) -> np.ndarray:
    """A linear form's values at the owned nodes."""
    return values_of(fd.assemble(form))


class KeptMatrix:
    """For coefficients that change: to build a matrix anew costs as much as to assemble it."""

    def __init__(self, form: ufl.Form) -> None:
        self._form, self._matrix = form, fd.assemble(form, mat_type="aij")

    def assembled(self) -> PETSc.Mat:
        """The next call overwrites it."""
        return fd.assemble(self._form, tensor=self._matrix).petscmat
