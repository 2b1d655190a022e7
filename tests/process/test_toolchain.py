"""How the set-up chooses its toolchain, and fails. A stub stands in for the package manager."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "toolchain.sh"


@pytest.fixture
def toolchain(tmp_path):
    stub = tmp_path / "bin" / "micromamba"
    stub.parent.mkdir()
    stub.write_text(
        f'#!/bin/sh\necho "$@" >>{tmp_path}/calls\necho "nothing provides it"\nexit 1\n'
    )
    stub.chmod(0o755)

    def call(cache="cache"):
        variables = {"PATH": f"{stub.parent}:{os.environ['PATH']}"}
        variables["POROELASTIC_CACHE"] = str(tmp_path / cache)
        return subprocess.run(
            ["bash", SCRIPT], env=os.environ | variables, capture_output=True, text=True
        )

    return call


def test_a_failure_says_why_and_the_next_try_skips_what_is_done(toolchain, tmp_path):
    failed = toolchain()
    assert failed.returncode and not failed.stdout
    assert "fetch petsc failed" in failed.stderr and "nothing provides it" in failed.stderr
    assert "--override-channels --channel conda-forge" in (tmp_path / "calls").read_text()
    (stamps,) = tmp_path.glob("cache/*-conda-*/stamps")
    (stamps / "fetch_petsc").touch()
    again = toolchain()
    assert "fetch petsc" not in again.stderr and "configure mpi failed" in again.stderr


def test_a_cache_that_compilers_cannot_use_is_refused(toolchain):
    assert "Set POROELASTIC_CACHE to another folder" in toolchain("my cache").stderr
