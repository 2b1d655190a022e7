"""Convergence studies: a case on ever finer meshes and steps, with errors and observed orders."""
