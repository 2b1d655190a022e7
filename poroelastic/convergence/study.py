"""The errors of a study's runs at the last time."""

from collections.abc import Iterator, Sequence

from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.case.case import with_grid_lines
from poroelastic.convergence import norms
from poroelastic.convergence.refinement import too_fine
from poroelastic.convergence.solving import solve
from poroelastic.convergence.table import Table
from poroelastic.errors import InputError
from poroelastic.expressions.expression import Expression
from poroelastic.physics.boundary_layers import with_boundary_layers
from poroelastic.process import garbage


def study(cases: Sequence[Case], refine: str, comm: MPI.Comm) -> Iterator[Table]:
    """The table after each run.

    A field with no exact solution is compared with the next run. Such differences fall at the
    same rate as the errors, whereas errors against one finest run fall too fast near it.
    """
    case, previous = cases[0], None
    table = Table(case.name, refine, case.time.schedule[-1][0], {})
    # Shorter steps would ask for thinner boundary layers.
    lines = with_boundary_layers(case, comm).mesh.lines
    for level, refined in enumerate(cases):
        try:
            solved = solve(with_grid_lines(refined, lines), comm, warn=level == 0)
        except InputError as error:
            if level == 0:
                raise
            raise too_fine(level, error) from None
        garbage.release(comm, cycles=True)  # the next run needs the memory

        run, solution, offset = solved.run, solved.last, solved.offset
        exact = _exact(case, list(solution.fields))
        for name in "u", norms.GRADIENT, *solution.fields:
            known = ("u" if name == norms.GRADIENT else name) in exact
            table.references[name] = "exact" if known else "next run"
        measured = []
        if exact:
            measured.append((run, norms.from_exact(solution, exact, table.time, offset, comm)))
        if previous and (rest := [name for name in solution.fields if name not in exact]):
            measured.append((table.runs[-1], norms.between(previous, solution, rest, comm)))
        last = {}
        for owner, distances in measured:
            for name, (distance, norm) in distances.items():
                is_noise = not solved.peaks[name] and table.references[name] != "exact"
                owner.errors[name], last[name] = distance, 0.0 if is_noise else norm
        table.measure_against(last, solved.peaks)
        table.runs.append(run)
        previous = solution
        yield table


def _exact(case: Case, names: list[str]) -> dict[str, Sequence[Expression]]:
    if case.exact is None:
        return {}
    known: dict[str, Sequence[Expression]] = {}
    if case.exact.displacement:
        known["u"] = case.exact.displacement
    return known | {names[1 + i]: [pressure] for i, pressure in case.exact.pressure.items()}
