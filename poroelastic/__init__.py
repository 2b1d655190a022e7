"""Linear poroelasticity on Firedrake and PETSc."""

__version__ = "0.1.0"
