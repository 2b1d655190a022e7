"""Pictures of a result folder. Needs no display, and nothing of Firedrake or MPI."""

from poroelastic.plots.fields import draw_field
from poroelastic.plots.frames import Frame, read_frame
from poroelastic.plots.pictures import plot_results
from poroelastic.plots.style import journal_style

__all__ = ["Frame", "draw_field", "journal_style", "plot_results", "read_frame"]
