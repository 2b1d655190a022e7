"""`make benchmark`."""
