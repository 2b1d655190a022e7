"""What a failing draw leaves behind."""

from pathlib import Path

from mpi4py import MPI

from soak.cases import case_of
from soak.checks import failures
from soak.draws import draw
from soak.shrinking import shrunk


def report(seed: int, folder: Path, shrink: bool = False) -> str:
    """Empty if the draw passes. Otherwise its seed and its failures, and its case is written."""
    case = draw(seed)
    if not (found := failures(case)):
        return ""
    if shrink:
        case = shrunk(case)
        found = failures(case)
    file = folder / f"draw-{seed}.toml"
    if MPI.COMM_WORLD.rank == 0:
        folder.mkdir(parents=True, exist_ok=True)
        note = "# The check solves it as it would a large problem.\n" * case.as_if_large
        file.write_text(note + case_of(case).to_toml(), encoding="utf-8")
    return "\n  ".join([f"Seed {seed} fails. Its case is {file}", *found])
