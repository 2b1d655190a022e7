"""What every scheme offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from poroelastic.preconditioners.linear import LinearSolver
from poroelastic.solvers.flow.operator import Flow
from poroelastic.solvers.state import Equation, Outlook, State


class Scheme(ABC):
    #: The solvers that its steps use, by name.
    solvers: Mapping[str, LinearSolver]
    #: Whether each new size of step costs a set-up.
    minds_the_step = True
    #: The scheme that has taken over from it.
    successor: "Scheme | None" = None

    @abstractmethod
    def prepare(self, step: float, flow: Flow, outlook: Outlook) -> None:
        """Have the solvers ready for a formula with this `step`."""

    @abstractmethod
    def step(self, new: State, equation: Equation) -> None:
        """Fill in `new`."""

    @property
    def current(self) -> "Scheme":
        return self.successor or self

    def responses(self, volumes: np.ndarray, step: float) -> list[np.ndarray]:
        """Roughly, the changes of u, p and the content that each row of volumes makes in a step."""
        raise NotImplementedError("Only converged schemes take automatic steps.")

    def memory(self) -> dict[str, Any]:
        """What it carries from step to step, as plain numbers."""
        return {}

    def restore(self, memory: Mapping[str, Any]) -> None:  # noqa: B027
        """Go on from `memory`. At t = 0 that has only "restless": whether the start is a jump."""
