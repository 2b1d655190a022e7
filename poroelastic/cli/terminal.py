"""What the user sees. Everything is plain text, so that no name can act as markup."""

import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_LAUNCHERS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK")


@cache
def _launched_world() -> Any:
    if not any(name in os.environ for name in _LAUNCHERS):
        return None
    try:
        from mpi4py import MPI
    except ImportError:
        return None
    return MPI.COMM_WORLD


def world() -> Any:
    """All ranks, if there are several. Without mpiexec, MPI is not started for the answer."""
    comm = (
        sys.modules["mpi4py.MPI"].COMM_WORLD if "mpi4py.MPI" in sys.modules else _launched_world()
    )
    return comm if comm is not None and comm.size > 1 else None


def speaks() -> bool:
    return world() is None or world().rank == 0


def say(text: str, error: bool = False) -> None:
    if not speaks():
        return
    stream = sys.stderr if error else sys.stdout
    try:
        print(harmless(text), file=stream, flush=True)
    except BrokenPipeError:  # a reader that leaves, as `head` does, must not end the run
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def harmless(text: str) -> str:
    """Without the control characters by which a name in a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warning = record.levelno >= logging.WARNING
        say(f"{'warning: ' * warning}{record.getMessage()}", error=warning)


@contextmanager
def progress() -> Iterator[Callable[[int, int, float], None]]:
    """A bar on a terminal. Elsewhere a line for each tenth, and at least one a minute."""
    if not _on_a_terminal():
        yield _Lines()
        return
    from rich import progress as rich

    columns = rich.MofNCompleteColumn(), rich.BarColumn(), rich.TextColumn("t = {task.description}")
    bar = rich.Progress(*columns, rich.TimeRemainingColumn(), "left", transient=True)
    with ExitStack() as stack:

        def update(step: int, steps: int, t: float) -> None:
            if not bar.tasks:
                stack.enter_context(bar)
                bar.add_task("", total=steps, completed=step)
            bar.update(bar.task_ids[0], completed=step, description=f"{t:.6g}")

        yield update


def _on_a_terminal() -> bool:
    """mpiexec gives each rank a terminal even when its own output goes to a file, so ask it."""
    if not sys.stdout.isatty() or _launched_world() is None:
        return sys.stdout.isatty()
    return os.path.realpath(f"/proc/{os.getppid()}/fd/1").startswith(("/dev/pts/", "/dev/tty"))


class _Lines:
    def __init__(self) -> None:
        self._first: tuple[int, float] | None = None
        self._last = 0, 0.0

    def __call__(self, step: int, steps: int, t: float) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first = self._last = step, now
        elif 10 * step // steps > 10 * self._last[0] // steps or now > self._last[1] + 60:
            left = (now - self._first[1]) / (step - self._first[0]) * (steps - step)
            say(f"step {step}/{steps}  t = {t:.6g}  {duration(left)} left")
            self._last = step, now


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
