"""Timing whole processes."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import poroelastic


@dataclass(frozen=True)
class Run:
    seconds: float
    #: The peak of the largest process, in bytes.
    memory: float
    summary: dict[str, Any]

    @property
    def per_step(self) -> float:
        return self.summary["seconds"]["loop"] / self.summary["steps"]

    @property
    def iterations(self) -> str:
        return ", ".join(f"{count:.1f}" for count in self.summary["iterations"].values() if count)


def product(example: str, settings: dict[str, Any], ranks: int = 1) -> Run:
    """A shipped case through the command line, with its probes and, unless asked, no fields."""
    with tempfile.TemporaryDirectory() as folder:
        case, out = Path(folder, "case.toml"), Path(folder, "out")
        case.write_text(poroelastic.example(example, {"output.every": 0} | settings).to_toml())
        launcher = ["mpiexec", "-n", ranks] if ranks > 1 else []
        words = [*launcher, sys.executable, "-m", "poroelastic", "run", case, "--out", out]
        seconds, memory, _ = _timed(words)
        return Run(seconds, memory, json.loads((out / "summary.json").read_text()))


def output_share(example: str, settings: dict[str, Any]) -> float:
    """The time in the stage `output` of PETSc's log, as a share of the loop's."""
    with tempfile.NamedTemporaryFile("r") as log:
        run = product(example, settings | {"solver.options": f"-log_view :{log.name}"})
        (seconds,) = re.findall(r"^ *\d+: +output: +(\S+)", log.read(), re.MULTILINE)
    return float(seconds) / run.summary["seconds"]["loop"]


def script(name: str, *arguments: object) -> Run:
    seconds, memory, output = _timed([sys.executable, Path(__file__).with_name(name), *arguments])
    return Run(seconds, memory, json.loads(output))


def medians(repeats: int, *contenders: Callable[[], Run]) -> list[Run]:
    """Each one's run of median length. They take turns, so that noise hits all alike."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [
        next(run for run in runs if run.seconds == statistics.median_low(r.seconds for r in runs))
        for runs in zip(*rounds, strict=True)
    ]


def _timed(words: list[Any]) -> tuple[float, float, str]:
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(list(map(str, words)), stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{' '.join(map(str, words))} failed.")
        output.seek(0)
        return seconds, 1024 * usage.ru_maxrss, output.read()
