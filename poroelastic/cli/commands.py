"""One function for each command. Each imports what it needs late: a typo must not wait for it."""

import json
import shlex
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import TypeVar

from poroelastic import examples
from poroelastic.case import Case, load_case, parse_overrides
from poroelastic.cli import reports, terminal
from poroelastic.cli.terminal import say
from poroelastic.discretisation.seldom_used import SELDOM_USED
from poroelastic.errors import ComputationError
from poroelastic.process.collective import collectively, on_root
from poroelastic.process.startup import import_firedrake
from poroelastic.results.folder import default_folder

T = TypeVar("T")


def run(arguments: Namespace) -> None:
    case = _case(arguments)
    from poroelastic import running

    folder = arguments.out or default_folder(case.name)
    with terminal.progress(case.time.accuracy is not None) as progress:
        summary = running.run(
            case, folder, overwrite=arguments.overwrite, resume=arguments.resume, progress=progress
        )
    say(reports.closing(summary))
    for name, what in ("solution.pvd", "fields, for ParaView"), ("probes.csv", "probe histories"):
        if (folder / name).exists() and (case.probes or name != "probes.csv"):
            say(f"  {folder / name}  {what}")
    say(f"  {folder / 'summary.json'}  norms, timings and iterations")
    say(f"For pictures: poroelastic plot {shlex.quote(str(folder))}")


def check(arguments: Namespace) -> None:
    case = _case(arguments)
    from poroelastic.results.summary import finite
    from poroelastic.simulation import Engine

    engine = Engine(case)
    model, integration = engine.model, engine.integration
    facts = {
        "unknowns": model.unknowns,
        "cells": int(engine.comm.allreduce(model.domain.size)),
        "steps": None if integration.automatic else integration.schedule.count(),
        "coupling": integration.coupling().value,
        "coupling_bound": model.strength.bound,
        "weak_coupling": model.strength.weak_coupling,
        "small_exchange": model.strength.small_exchange,
    }
    if not arguments.json:
        say(reports.coupling(case, facts))
    plan = integration.plan
    if arguments.json:
        numbers = {key: value and finite(value) for key, value in facts.items()}
        _print_json(
            numbers | {"scheme": plan.scheme, "order": case.time.order, "reason": plan.reason}
        )
    else:
        say(f"Scheme: {plan.scheme}, order {case.time.order} ({plan.reason}).")


def converge(arguments: Namespace) -> None:
    case = _case(arguments)
    from mpi4py import MPI

    from poroelastic.convergence import files, refinement, study

    cases = refinement.refinements(case, arguments.refine, arguments.levels)
    folder = arguments.out or default_folder(f"{case.name}-convergence")
    paths = _once(lambda: files.reserve(folder))
    try:
        for table in study.study(cases, arguments.refine, MPI.COMM_WORLD):
            say(reports.study_progress(table, len(cases)), error=arguments.json)
            _once(partial(files.write, table, paths))
    finally:
        if terminal.speaks():
            files.release(paths)
    if arguments.json:
        facts = {key: getattr(table, key) for key in ("refine", "time", "references", "norms")}
        _print_json(facts | {"levels": table.rows(), "csv": str(paths[0]), "png": str(paths[1])})
    else:
        say("\n".join([reports.study(table), *(f"  {path}" for path in paths)]))


def fit(arguments: Namespace) -> None:
    uncertainty, file_format = map(parse_overrides, (arguments.uncertainty, arguments.format))
    case = _case(arguments)
    from poroelastic.fitting import files
    from poroelastic.fitting.fit import fit

    folder = arguments.out or default_folder(f"{case.name}-fit")
    result = fit(
        case,
        arguments.measured,
        arguments.vary,
        folder,
        uncertainty=uncertainty,
        format=file_format,
        overwrite=arguments.overwrite,
    )
    contents = "the case with these values", "the numbers, in SI", "readings, fit and residuals"
    for name, what in zip(files.NAMES, contents, strict=True):
        say(f"  {folder / name}  {what}")
    if not result["converged"]:
        raise ComputationError("The fit has not converged. The files hold its best point.")


def mesh(arguments: Namespace) -> None:
    from poroelastic import meshes

    read = partial(meshes.read_mesh, tags=arguments.tags, tag_files=arguments.tag_files)
    facts = _once(lambda: meshes.describe(read(arguments.file)))
    for notice in facts["notices"]:
        say(f"warning: {notice}", error=True)
    if arguments.json:
        _print_json(facts)
    else:
        say(reports.mesh(facts))


def example(arguments: Namespace) -> None:
    if arguments.name is None:
        width = max(map(len, examples.names()))
        for name in examples.names():
            say(f"{name:{width}}  {examples.text(name).splitlines()[0].removeprefix('# ')}")
        say("\nTo use one: poroelastic example NAME > case.toml")
    elif (text := examples.text(arguments.name)) and terminal.speaks():
        sys.stdout.buffer.write(text.encode())  # TOML is UTF-8, whatever the terminal is


def plot(arguments: Namespace) -> None:
    from poroelastic.plots import plot_results

    draw = partial(
        plot_results,
        arguments.folder,
        times=arguments.time,
        window=arguments.window,
        cut=arguments.cut[0] if arguments.cut else None,
        log_time=arguments.log_time,
        movie=arguments.movie,
        tell=partial(say, error=True),  # the standard output lists the files alone
    )
    for path in _once(draw):
        say(str(path))


def _case(arguments: Namespace) -> Case:
    """Read the case, and only then start Firedrake, with the PETSc options."""
    with collectively(world) if (world := terminal.world()) else nullcontext():
        case = load_case(arguments.case, parse_overrides(arguments.set))
    import_firedrake(arguments.petsc, case.solver.options, SELDOM_USED)
    # PETSc takes these two for crashes.
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return case


def _once(work: Callable[[], T]) -> T:
    return on_root(world, work) if (world := terminal.world()) else work()


def _print_json(facts: Mapping[str, object]) -> None:
    say(json.dumps(facts, indent=2))
