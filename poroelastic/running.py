"""Running a case into a result folder."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from poroelastic.case import Case, load_case
from poroelastic.case.case import with_grid_lines
from poroelastic.errors import InputError, Interrupted
from poroelastic.files.atomic import writing
from poroelastic.process.collective import on_root
from poroelastic.process.failure import ending_together
from poroelastic.results import resuming
from poroelastic.results.checkpoint import Manifest
from poroelastic.results.folder import ResultFolder, default_folder, require_shared
from poroelastic.results.frames import trim_frames
from poroelastic.results.recorder import Recorder
from poroelastic.results.summary import summarise
from poroelastic.simulation import Engine
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.control import AccuracyNotMet

Progress = Callable[[int, int, float], None]


def run(
    case: Case | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    comm: MPI.Comm | None = None,
) -> dict[str, Any]:
    """Do what `poroelastic run` does, and return what it writes to summary.json.

    `progress` is called on rank 0 with the step, the number of steps and the time. With
    automatic steps that number is an estimate, which changes.
    """
    started, comm = time.perf_counter(), MPI.COMM_WORLD if comm is None else comm
    if overwrite and resume:
        raise InputError("resume and overwrite exclude each other. Give one of them.")
    case = case if isinstance(case, Case) else load_case(Path(case))
    folder = ResultFolder(
        default_folder(case.name) if out is None else Path(out), overwrite or resume
    )
    with ending_together(comm), ExitStack() as stack:
        stack.callback(folder.release)
        require_shared(comm, folder.path)
        on_root(comm, lambda: folder.claim(create=False))
        manifest = on_root(comm, lambda: resuming.resumable(folder.path, case)) if resume else None
        # A later end would ask for other boundary layers than the run has.
        engine = Engine(
            with_grid_lines(case, manifest.stepper.get("lines") if manifest else None), comm
        )
        recorder, first, planned = _begin(engine, folder, manifest)
        ready = time.perf_counter()
        last = _loop(engine, recorder, first, planned, progress if comm.rank == 0 else None)
        done = time.perf_counter()

        integration = engine.integration
        norms = engine.fields(integration.state).norms()
        seconds = {"setup": ready - started, "loop": done - ready}
        seconds["total"] = time.perf_counter() - started
        if last > first:
            engine.warn_of_unused_options()
        summary = summarise(engine.model, integration, last, norms, seconds)
        summary["mesh_error"] = engine.watches.mesh_error()
        summary = comm.bcast(summary | {"warnings": engine.warnings})
        recorder.finish(summary)
        return summary


def _begin(
    engine: Engine, folder: ResultFolder, manifest: Manifest | None
) -> tuple[Recorder, int, int | None]:
    """Reach the first state. The folder changes only when nothing is left to refuse."""
    model, integration, comm = engine.model, engine.integration, engine.comm
    plan = integration.plan
    engine.say(
        logging.INFO,
        f"{model.unknowns:,} unknowns on {comm.size} rank{'s' * (comm.size > 1)}. Scheme: "
        f"{plan.scheme}, order {plan.request.order} ({plan.reason}).",
    )
    first, now = (manifest.step, manifest.times[0]) if manifest else (0, 0.0)
    last = None if integration.automatic else first + integration.schedule.count(now)
    recorder = Recorder(folder.path, model, integration, engine.watches, last)
    if manifest:
        mesh = model.domain.info
        resuming.require_same_mesh(
            manifest, mesh.fingerprint, folder.path, mesh.released_fingerprints
        )
        recorder.checkpoints.read(manifest)
        recorder.probes.restore(manifest.stepper.get("probes", {}))
        engine.say(logging.INFO, f"Resuming after step {first}, at t = {now:g}.")
    else:
        engine.start()
    kept = on_root(comm, lambda: recorder.probes.kept(first, now) if manifest else 0)
    integration.prepare()
    if engine.case.output.displacement_from == "initial":
        recorder.probes.measure_from(integration.yardstick.first_u)

    on_root(comm, lambda: folder.claim(create=True))
    with writing(comm, folder.path):
        if comm.rank == 0:
            trim_frames(folder.path, first) if manifest else folder.clear()
            folder.begin(engine.case.to_toml())
    recorder.probes.begin(kept)
    if not manifest:
        recorder.record(0, integration.state, engine.fields)
        recorder.checkpoint(0, integration.state)
    return recorder, first, last


def _loop(
    engine: Engine, recorder: Recorder, first: int, last: int | None, progress: Progress | None
) -> int:
    """Returns the number of the last step."""
    integration, step = engine.integration, first

    def show(state: State) -> None:
        control, total = integration.control, last or step
        if control and not recorder.is_last(state):
            total = max(
                step + 1, round(step / (control.progress(state.time) or 1)), 100 * (not step)
            )
        if progress:
            progress(step, total, state.time)

    def finish_step(state: State, received: list[int]) -> None:
        recorder.record(step, state, engine.fields)
        show(state)
        flags = np.array([max(received, default=0), recorder.checkpoint_due(step, state)])
        engine.comm.Allreduce(MPI.IN_PLACE, flags, MPI.MAX)
        if flags.any():
            recorder.checkpoint(step, state)
        if flags[0] and not recorder.is_last(state):
            raise Interrupted(
                f"Stopped by {signal.Signals(flags[0]).name} after step {step}"
                f"{f' of {last}' if last else ''}, at t = {state.time:g}, with a checkpoint. "
                "Go on with --resume.",
                int(flags[0]),
            )

    with deferred_signals() as received:
        show(integration.state)
        try:
            for state in integration.states():
                step += 1
                finish_step(state, received)
        except AccuracyNotMet:  # so that it can go on from there with less
            recorder.checkpoint(step, integration.state)
            raise
    return step


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Note SIGINT and SIGTERM, so that the loop can stop between two steps."""
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    previous = [signal.signal(n, lambda number, _: received.append(number)) for n in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
