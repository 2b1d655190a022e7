"""The sequence of cases. Needs no Firedrake."""

from poroelastic.case import Case
from poroelastic.errors import InputError


def is_all_exact(case: Case) -> bool:
    exact = case.exact
    return bool(exact and exact.displacement and len(exact.pressure) == max(len(case.fluid), 1))


def refinements(case: Case, refine: str, levels: int) -> list[Case]:
    """The case, and then each time with half the h, half the τ, or both.

    Automatic steps are about halved by an accuracy that is 2^order times as tight.
    """
    least = 2 if is_all_exact(case) else 3
    if levels < least:
        why = "" if least == 2 else ", where [exact] does not give every field"
        raise InputError(f"--levels: an order needs {least} runs{why}. Give {least} or more.")
    cases = [case]
    for level in range(1, levels):
        changes = {} if refine == "tau" else _finer_mesh(case, level)
        changes |= {} if refine == "h" else _shorter_steps(case, level)
        try:
            cases.append(case.replace(changes))
        except InputError as error:
            raise too_fine(level, error) from None
    return cases


def too_fine(level: int, error: InputError) -> InputError:
    cure = f"--levels: that is in run {level + 1}. Use fewer levels, or start from a coarser case."
    return InputError(*error.problems, cure)


def _finer_mesh(case: Case, level: int) -> dict[str, object]:
    mesh = case.mesh
    # Twice as many graded cells would not be nested in the coarser ones.
    if mesh.cells and not (mesh.refine or mesh.grading or mesh.boundary_layers):
        return {"mesh.cells": [count * 2**level for count in mesh.cells]}
    # An exact solution belongs to the curved shape, which only a new mesh comes closer to.
    # Differences of runs need nested meshes.
    if mesh.spacing and is_all_exact(case):
        return {"mesh.spacing": mesh.spacing / 2**level}
    return {"mesh.refine": mesh.refine + level}


def _shorter_steps(case: Case, level: int) -> dict[str, object]:
    if case.time.accuracy:
        return {"time.accuracy": case.time.accuracy / 2 ** (case.time.order * level)}
    stages = [{"until": until, "steps": steps * 2**level} for until, steps in case.time.schedule]
    return {"time.stages": stages}
