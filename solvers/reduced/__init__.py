"""Converged steps in the span of the pressures that the run has tried."""
