"""Multigrid among cells that are far thinner than they are wide."""
