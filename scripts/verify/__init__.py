"""Compares the solver with closed forms. `make verify` runs it, and so do tests/benchmarks."""
