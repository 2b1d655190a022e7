"""The warning about a coarse mesh, judged on random layered columns."""
