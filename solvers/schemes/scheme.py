"""What every scheme offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.state import Equation, State


@dataclass(frozen=True)
class Outlook:
    """What is known of a step before it is taken."""

    #: The `step` of the formulas that are likely to follow, and how many of them.
    usual: float
    uses: int
    #: Whether a load jumps or bends in this one.
    abrupt: bool = False


class Scheme(ABC):
    #: The solvers that its steps use, by name.
    solvers: Mapping[str, LinearSolver]
    #: Whether each new size of step costs a set-up.
    minds_the_step = True

    @abstractmethod
    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        """Have the solvers ready for a formula with this `step`."""

    @abstractmethod
    def step(
        self, new: State, equation: Equation, earlier: Sequence[State], outlook: Outlook
    ) -> None:
        """Fill in `new`. The `earlier` states, newest first, stay as they are."""

    @property
    def converged(self) -> "Scheme":
        """The scheme that takes this one's converged steps."""
        return self

    def responses(self, volumes: np.ndarray, step: float) -> list[np.ndarray]:
        """Roughly, the changes of u, p and the content that each row of volumes makes in a step."""
        return self.converged.responses(volumes, step)

    def memory(self) -> dict[str, Any]:
        """What it carries from step to step, as plain numbers."""
        return {}

    def restore(self, memory: Mapping[str, Any]) -> None:  # noqa: B027
        """Go on from `memory`. At t = 0 that has only "restless": whether the start is a jump."""
