"""The outcome of a study: relative errors and observed orders, run by run."""

import math
from dataclasses import dataclass, field
from typing import Any

# A relative error below this is rounding, and has no order.
_ROUNDING = 1e-11


@dataclass
class Run:
    """`h` is the edge of a cube with a cell's mean volume, and `step` the longest step."""

    cells: int
    unknowns: int
    h: float
    steps: int
    step: float
    scheme: str
    seconds: float
    #: Absolute. Without an exact solution, an error is known only after the next run.
    errors: dict[str, float] = field(default_factory=dict)


@dataclass
class Table:
    """`references` says of each quantity whether it is measured against "exact" or "next run"."""

    name: str
    refine: str
    time: float
    references: dict[str, str]
    runs: list[Run] = field(default_factory=list)
    #: Of the best solution known. One norm serves all runs, so that it cannot bias an order.
    norms: dict[str, float] = field(default_factory=dict)

    def error(self, run: Run, name: str) -> float | None:
        """Relative, unless the solution is zero."""
        return run.errors[name] / (self.norms[name] or 1) if name in run.errors else None

    def size(self, run: Run) -> float:
        return run.step if self.refine == "tau" else run.h

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for k, run in enumerate(self.runs):
            row = {name: value for name, value in vars(run).items() if name != "errors"}
            for name in self.references:
                row[f"error_{name}"] = self.error(run, name)
                row[f"order_{name}"] = self._order(self.runs[k - 1], run, name) if k else None
            rows.append(row)
        return rows

    def _order(self, coarse: Run, fine: Run, name: str) -> float | None:
        before, after = self.error(coarse, name) or 0, self.error(fine, name) or 0
        ratio = self.size(coarse) / self.size(fine)
        if min(before, after) < _ROUNDING or math.isclose(ratio, 1):
            return None
        return math.log(before / after) / math.log(ratio)
