"""From a case file to a checked `Case`. This layer needs neither Firedrake nor MPI.

Names in the dataclasses are those of the file, and an optional key that is unset is None.
"""

from poroelastic.case.case import Case, load_case, make_case
from poroelastic.case.overrides import parse_overrides

__all__ = ["Case", "load_case", "make_case", "parse_overrides"]
