"""The stages of -log_view."""

from petsc4py import PETSc

# Registered in one order on all ranks, whichever of them a rank enters first.
_NAMES = "set-up", "elliptic", "parabolic", "coupled", "output"
_STAGES = {name: PETSc.Log.Stage(name) for name in _NAMES}


def logged(name: str) -> PETSc.LogStage:
    """A context whose work counts towards this stage."""
    return _STAGES[name]
