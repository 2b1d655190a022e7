"""Checkpoints, signals, full disks, and folders that must not lose anything."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import FORMULATIONS, block, command, environment, program, read_probes

import poroelastic

FIXTURE = Path(__file__).parent / "format_1"
LOADED = {
    "boundary": [
        {"on": ["xmin", "ymin"], "normal_displacement": 0},
        {"on": "ymax", "plate_force": "-1e4*(1 + t + (t > 0.4))"},
        {"on": "xmax", "pressure": "1e3*t"},
    ],
    "model.initial_state": "undrained",
    "output.displacement_from": "initial",
    "probes.c": [0.4, 0.6],
}


def frames(folder):
    entries = list(ElementTree.parse(folder / "solution.pvd").iter("DataSet"))
    assert all((folder / entry.get("file")).is_file() for entry in entries)
    return [float(entry.get("timestep")) for entry in entries]


def same_history(folder, reference, rel=2e-5):
    """A resumed run sweeps on a new basis, so it agrees to half their tolerance."""
    ours, expected = read_probes(folder), read_probes(reference)
    for name, column in expected.items():
        assert ours[name] == pytest.approx(column, abs=rel * np.abs(column).max()), name
    assert frames(folder) == pytest.approx(frames(reference))


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.two_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("scheme", "order"), [("auto", 2), ("stabilized", 1), ("implicit", 2)])
def test_a_later_end_extends_a_run(formulation, scheme, order, folder):
    settings = {"model.formulation": formulation, "time.scheme": scheme, "time.order": order}
    case = block(0.1, overrides=LOADED | settings | {"time.step": 0.05})
    whole = poroelastic.run(case, folder / "whole")
    for end in 0.35, 0.5, 1, 1:
        summary = poroelastic.run(case.replace({"time.end": end}), folder / "parts", resume=True)
    same_history(folder / "parts", folder / "whole")
    assert summary["steps"] == 20 and summary["fluid_balance"] < 1e-5
    assert summary["norms"] == pytest.approx(whole["norms"])


def test_a_later_end_may_change_the_step(tmp_path):
    stages = [{"until": 1, "steps": 8}, {"until": 1.2, "steps": 1}, {"until": 2.4, "steps": 4}]
    poroelastic.run(block(0.1, overrides=LOADED | {"time.stages": stages}), tmp_path / "whole")
    poroelastic.run(block(0.1, overrides=LOADED), tmp_path / "parts")
    poroelastic.run(
        block(0.1, overrides=LOADED | {"time.end": 2.4}), tmp_path / "parts", resume=True
    )
    same_history(tmp_path / "parts", tmp_path / "whole")


def test_a_byte_order_mark_and_empty_rows_lose_nothing(tmp_path):
    case = block(0.1, overrides=LOADED | {"time.step": 0.25})
    poroelastic.run(case, tmp_path / "whole")
    poroelastic.run(case.replace({"time.end": 0.5}), tmp_path / "parts")
    probes = tmp_path / "parts" / "probes.csv"
    probes.write_text(probes.read_text().replace("\n", "\r\n\r\n"), "utf-8-sig")
    poroelastic.run(case, tmp_path / "parts", resume=True)
    probes.write_text(probes.read_text("utf-8-sig"))
    same_history(tmp_path / "parts", tmp_path / "whole")


def started(words, folder, rows):
    """The process, once it has written that many rows."""
    process = subprocess.Popen(
        words, env=environment(), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    probes = folder / "probes.csv"
    while not (probes.exists() and probes.read_text().count("\n") > rows):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


def test_signals_and_a_change_of_ranks(write_case, cli, tmp_path):
    settings = {"time.steps": 600, "time.order": 2, "model.formulation": "three-field"}
    case, folder = write_case(LOADED | settings | {"output.every": 7}), tmp_path / "r"
    words = "run", case, "--out", folder, "--resume"

    process = started(command(*words), folder, 50)
    assert "another run is writing" in cli(*words[:-1], "--overwrite")[2]
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 128 + signal.SIGTERM and b"--resume" in process.stderr.read()
    stored = json.loads((folder / "checkpoint" / "checkpoint.json").read_text())["content"]
    assert stored["times"][0] == read_probes(folder)["time"][-1] < 1

    # Late, since three ranks that share two cores with other tests take long over each step.
    process = started(command(*words, "--set", "output.checkpoint_every=1"), folder, 540)
    process.kill()
    assert process.wait() == -signal.SIGKILL

    assert program(*words, ranks=3).returncode == 0
    poroelastic.run(case, tmp_path / "whole")
    same_history(folder, tmp_path / "whole")


class Killed(BaseException):
    pass


@pytest.mark.parametrize("fault", [Killed(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.long_for("fault1")
def test_a_fault_in_any_write(fault, tmp_path, monkeypatch):
    """The n-th renaming or appending fails, for each n. A kill leaves half a row behind."""
    settings = {"time.steps": 3, "output.checkpoint_every": 2, "model.displacement_degree": 1}
    case = block(0.1, n=2, overrides=LOADED | settings)
    poroelastic.run(case, tmp_path / "whole")
    replace, pwrite = Path.replace, os.pwrite
    for n in range(1, 100):
        calls = iter(range(n - 1, -100, -1))

        def failing_replace(*arguments, calls=calls):
            if next(calls) == 0:
                raise fault
            return replace(*arguments)

        def failing_write(descriptor, data, offset, calls=calls):
            if next(calls) == 0:
                pwrite(descriptor, data[: len(data) // 2], offset)
                raise fault
            return pwrite(descriptor, data, offset)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing_replace)
            patch.setattr(os, "pwrite", failing_write)
            try:
                poroelastic.run(case, tmp_path / str(n))
                break
            except (Killed, poroelastic.ComputationError) as error:
                assert error is fault or "No space left" in str(error)
        if isinstance(fault, OSError) and (tmp_path / str(n) / "solution.pvd").exists():
            frames(tmp_path / str(n))
        poroelastic.run(case, tmp_path / str(n), resume=True)
        same_history(tmp_path / str(n), tmp_path / "whole")
    assert 15 < n < 99


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("fluid.mobility=2e-11", "mobility: was 1e-11"),
        ("mesh.cells=[9, 8]", "mesh.cells: was"),
        ("time.end=0.5", "time.end"),
        ("probes.c=[0.1, 0.1]", "probes.c: was"),
    ],
)
def test_a_changed_case_is_refused_with_the_difference(change, message, cli, write_case, tmp_path):
    cli("run", write_case())
    before = snapshot(tmp_path)
    status, _, err = cli("run", "case.toml", "--resume", "--set", change)
    assert status == 2 and message in err
    assert snapshot(tmp_path) == before


def test_a_changed_mesh_file_is_refused(cli, write_case, tmp_path):
    import meshio

    def write(top):
        points = [[0, 0, 0], [1, 0, 0], [1, top, 0], [0, 1, 0]]
        meshio.write(
            "m.vtu", meshio.Mesh(np.array(points, float), [("triangle", [[0, 1, 2], [0, 2, 3]])])
        )

    write(1)
    assert cli("run", write_case({"mesh": {"file": tmp_path / "m.vtu", "refine": 1}}))[0] == 0
    write(1.1)
    assert "mesh: its points" in cli("run", "case.toml", "--resume")[2]


@pytest.mark.parametrize(
    ("pattern", "damage", "message"),
    [
        ("checkpoint/*.npz", lambda data: data[:-99], "damaged"),
        ("checkpoint/*.npz", lambda data: data[:9000] + b"12345678" + data[9008:], "damaged"),
        ("checkpoint/*.json", lambda data: data.replace(b'"step": 8', b'"step": 7'), "damaged"),
        ("checkpoint/*.json", lambda data: b"", "damaged"),
        (
            "checkpoint/*.json",
            lambda data: data.replace(b'"format": 1', b'"format": 2'),
            "later release",
        ),
        ("checkpoint/*.json", None, "no checkpoint"),
        ("probes.csv", lambda data: data[:200], "no whole row for step"),
        ("probes.csv", lambda data: data.replace(b"\n", b"\n9\n", 1), "no whole row"),
        ("probes.csv", lambda data: data.replace(b",", b";"), "spreadsheet"),
    ],
)
def test_damage_is_named_and_harms_nothing(pattern, damage, message, cli, write_case, tmp_path):
    cli("run", write_case())
    (path,) = (tmp_path / "results" / "case").glob(pattern)
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    before = snapshot(tmp_path)
    status, _, err = cli("run", "case.toml", "--resume", "--set", "time.end=2")
    assert status == 2 and message in err
    assert snapshot(tmp_path) == before


def test_only_our_own_files_are_overwritten_and_only_when_asked(cli, write_case, tmp_path):
    folder = tmp_path / "results" / "case"
    cli("run", write_case())
    theirs = [
        folder / "notes.txt",
        folder / "fields" / "mine.vtu",
        folder / "checkpoint" / "old.npz",
    ]
    for path in theirs:
        path.write_text("keep")
    before = snapshot(tmp_path)
    assert "holds a run" in cli("run", "case.toml")[2]
    assert cli("run", "case.toml", "--overwrite", "--set", "probes.c=[5, 5]")[0] == 2
    assert snapshot(tmp_path) == before
    assert "case.toml is not from a run" in cli("run", "case.toml", "--out", ".", "--overwrite")[2]

    assert cli("run", "case.toml", "--overwrite", "--set", "output.every=0")[0] == 0
    assert not list(folder.rglob("step_*")) and not (folder / "solution.pvd").exists()
    assert [path.read_text() for path in theirs] == ["keep"] * 3


def test_a_folder_of_format_1_still_opens(cli, tmp_path):
    shutil.copytree(FIXTURE, tmp_path / "old")
    assert cli("plot", "old")[0] == 0
    for words in ("--out", "old", "--resume"), ("--out", "new"):
        assert cli("run", FIXTURE / "case.toml", "--set", "time.end=2", *words)[0] == 0
    same_history(tmp_path / "old", tmp_path / "new", rel=1e-5)


@pytest.mark.long
def test_memory_stays_flat_on_two_ranks(tmp_path):
    script = f"""
import resource, poroelastic
from support import block
sizes = {{}}
settings = {LOADED!r} | {{"time.steps": 5000, "solver.preset": "amg", "output.every": 20}}
settings |= {{"output.checkpoint_every": 500, "output.fields": ["displacement", "flux"]}}
def note(step, steps, t):
    sizes[step] = step % 1000 or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
poroelastic.run(block(0.1, n=8, overrides=settings), "r", progress=note)
if sizes:
    print(sizes[5000] - sizes[1000])
"""
    done = subprocess.run(
        ["mpiexec", "-n", "2", sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(Path(__file__).parents[1])),
        capture_output=True,
        check=True,
    )
    assert int(done.stdout) < 3000  # kB
