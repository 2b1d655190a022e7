"""What only a process of its own can show: PETSc's start and exit, and errors on one rank."""

import errno
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import block, environment, program

import poroelastic
from poroelastic.files import atomic
from poroelastic.process import startup
from poroelastic.results.folder import require_shared

SCRIPTS = Path(__file__).parents[2] / "scripts"
SETTINGS = {
    "fluid.source": 1e-5,
    "fluid.mobility": 1e-8,  # or the mesh would be too coarse, and draw a warning
    "time.steps": 2,
    "time.scheme": "semi-explicit",
    "output.every": 0,
}


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text(block(0.1, n=4, overrides=SETTINGS).to_toml())
    return tmp_path / "case.toml"


def script(text, *words, cwd, ranks=1):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    call = [*launcher, sys.executable, "-c", text, *words]
    return subprocess.run(
        call, cwd=cwd, env=environment(), capture_output=True, text=True, timeout=120
    )


def test_an_error_on_one_rank_ends_the_program(case):
    done = program("run", case, "-elliptic_ksp_view", ":missing/view.txt", ranks=2, cwd=case.parent)
    assert done.returncode == 3
    assert "missing/view.txt" in done.stderr and "Traceback" not in done.stderr


def test_a_script_can_catch_an_error_only_if_all_ranks_have_it(case):
    text = """
import poroelastic
from poroelastic.process import failure
failure.PATIENCE = 3
for options in "-elliptic_pc_type nothing", "-elliptic_ksp_view :missing/view.txt":
    try:
        case = poroelastic.load_case("case.toml").replace({"solver.options": options})
        list(poroelastic.Simulation(case).states())
    except Exception as error:
        print("caught", type(error).__name__, flush=True)
"""
    done = script(text, cwd=case.parent, ranks=2)
    assert done.returncode == 3 and "missing/view.txt" in done.stderr
    assert done.stdout.count("caught") == done.stdout.count("InputError") == 2


@pytest.mark.parametrize("first", ["", "import firedrake"])
def test_a_scripts_flags_stay_its_own_and_a_cases_log_is_written(first, case):
    text = f"""{first}
import poroelastic
run = poroelastic.run
from petsc4py import PETSc
case = poroelastic.load_case("case.toml")
summary = run(case.replace({{"solver.options": "-log_view :f.txt:ascii_flamegraph"}}))
print(PETSc.Options().hasName("steps"), summary["solvers"]["elliptic"], summary["warnings"])
"""
    done = script(text, "--steps", "3", "-elliptic_pc_type", "sor", cwd=case.parent)
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "False sor []"), done.stderr
    assert ";elliptic" in (case.parent / "f.txt").read_text()


def test_options_that_petsc_reads_as_it_starts_work_in_a_case(case):
    (case.parent / "more").write_text("-elliptic_ksp_view :view.txt\n")
    options = "solver.options=-log_view :f.txt:ascii_flamegraph -info info:ksp -options_file more"
    done = program("run", case, "--set", options, cwd=case.parent)
    assert (done.returncode, done.stderr) == (0, "")
    assert ";elliptic" in (case.parent / "f.txt").read_text()
    assert (case.parent / "view.txt").exists() and list(case.parent.glob("info*"))


def test_a_flags_values_go_with_it():
    words = ["in.toml", "-a", "--shift", "-3", "4", "-b", "-1e-3", "--c=1", "--", "-d"]
    assert startup.without_own_flags(words) == ["in.toml", "-a", "-b", "-1e-3"]


def test_a_complex_petsc_is_refused(monkeypatch):
    monkeypatch.setattr("petsc4py.PETSc.ScalarType", complex)
    with pytest.raises(startup.MissingFiredrake, match=r"real numbers .* has complex"):
        startup.import_firedrake([])


def test_other_versions_draw_one_notice():
    built = dict(re.findall(r"(?m)^(\w+)_VERSION=([\d.]+)", (SCRIPTS / "toolchain.sh").read_text()))
    found = {"Firedrake": built["FIREDRAKE"], "PETSc": built["PETSC"]}
    assert startup.version_notice(found) is None
    for other in {"Firedrake": "2026.1.0"}, {"PETSc": "3.260.1"}:
        notice = startup.version_notice(found | other)
        assert "tested with Firedrake 2026.10 and PETSc 3.26" in notice
        assert " ".join(*other.items()) in notice


@pytest.mark.two_ranks
def test_ranks_in_different_working_folders_are_refused(folder, comm, monkeypatch):
    if comm.size == 1:
        pytest.skip("needs two ranks")
    own = folder / str(comm.rank)
    own.mkdir()
    monkeypatch.chdir(own)
    require_shared(comm, folder / "new" / "run")
    with pytest.raises(poroelastic.InputError, match="do not share the folder"):
        require_shared(comm, folder / f"run{comm.rank}")
    with pytest.raises(poroelastic.InputError, match="do not share the folder"):
        poroelastic.run(block(0.1, n=4, overrides=SETTINGS))
    comm.Barrier()
    assert not list(own.iterdir())


def test_a_disk_that_cannot_sync_is_no_failure_but_one_that_fails_to_is(case, monkeypatch):
    def fsync(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    number = errno.EINVAL
    assert poroelastic.run(case, case.parent / "out")["steps"] == 2
    number = errno.EIO
    with pytest.raises(OSError, match="Input/output"):
        atomic.replace_text(case, "")
    assert case.read_text()


def test_writing_files_starts_no_mpi(tmp_path):
    text = "import sys, poroelastic.files.atomic, poroelastic.results.folder; print(*sys.modules)"
    modules = script(text, cwd=tmp_path).stdout
    assert "poroelastic.files.atomic" in modules and "mpi4py" not in modules


@pytest.mark.parametrize(
    ("membership", "files", "most"),
    [
        ("0::/job/task", {"job/task/cpu.max": "max 100000"}, 10**6),
        ("0::/job/task", {"job/cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "100000 100000"}, 1),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "1000", "cpu/cpu.cfs_period_us": "1000"}, 1),
    ],
)
def test_the_build_takes_every_core_that_it_may(membership, files, most, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    call = ["bash", SCRIPTS / "cores.sh", tmp_path]
    cores = subprocess.check_output(call, env=environment(OMP_NUM_THREADS="1"))
    assert int(cores) == min(most, len(os.sched_getaffinity(0)))
