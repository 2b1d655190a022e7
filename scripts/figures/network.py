"""Runs of the paper's network example."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import Any

import poroelastic
from figures.job import WORLD
from poroelastic.cli.main import main
from poroelastic.plots import read_frame


def timed(level: int, scheme: str, preset: str) -> dict[str, Any]:
    """The seconds for h = τ = 2^-level, from meshing to the last step."""
    _warm_up(scheme, preset)
    return _seconds(level, scheme, preset)


@cache
def _warm_up(scheme: str, preset: str) -> None:
    """A process's first run compiles or loads kernels, which is not to be timed."""
    _seconds(2, scheme, preset)


def _seconds(level: int, scheme: str, preset: str) -> dict[str, Any]:
    settings = _sizes(level) | {"time.scheme": scheme, "solver.preset": preset, "output.every": 0}
    with _scratch() as folder:
        return poroelastic.run(poroelastic.example("paper-5-2", settings), folder)["seconds"]


def last_frame(level: int) -> dict[str, Any]:
    settings = _sizes(level) | {"output.every": 10 * 2**level}
    with _scratch() as folder:
        poroelastic.run(poroelastic.example("paper-5-2", settings), folder)
        frame = read_frame(folder)
    return {"points": frame.points, "cells": frame.cells, **frame.point_data, **frame.cell_data}


def converge(refine: str, spacing: float, steps: int, levels: int) -> dict[str, Any]:
    """What `poroelastic converge --json` prints."""
    case = resources.files("poroelastic.examples") / "paper-5-2.toml"
    words = ["converge", str(case), "--refine", refine, "--levels", str(levels), "--json"]
    words += ["--set", f"mesh.spacing={spacing}", f"time.steps={steps}"]
    with _scratch() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        if status := main([*words, "--out", folder]):
            raise SystemExit(status)
    return {"json": printed.getvalue()}


def _sizes(level: int) -> dict[str, Any]:
    return {"mesh.spacing": 2.0**-level, "time.steps": 10 * 2**level}


@contextlib.contextmanager
def _scratch() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield WORLD.bcast(folder)
        WORLD.Barrier()
