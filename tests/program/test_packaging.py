"""The distributions install, and run outside the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import environment

ROOT = Path(__file__).parents[2]
SOURCES = """poroelastic solvers preconditioners
setup.cfg pyproject.toml README.md CITATION.cff MANIFEST.in"""


def call(*words, cwd, **variables):
    done = subprocess.run(
        words, cwd=cwd, env=environment(**variables), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A git repository of the sources, with an sdist and a wheel made from that."""
    folder = tmp_path_factory.mktemp("sources")
    for name in SOURCES.split():
        if (ROOT / name).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=ignore)
        else:
            shutil.copy(ROOT / name, folder)
    call("git", "init", "-q", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "sources", cwd=folder)
    call(sys.executable, "-m", "build", "--no-isolation", cwd=folder)
    return folder


def test_the_wheel_has_one_import_name(built):
    names = zipfile.ZipFile(next(built.glob("dist/*.whl"))).namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"poroelastic"}
    assert {"poroelastic/py.typed", "poroelastic/solvers/system.py"} <= set(names)


@pytest.mark.parametrize("kind", ["*.whl", "*.tar.gz", "git"])
@pytest.mark.long_for("git", "tar.gz")
def test_an_example_runs_beside_a_users_solvers(kind, built, tmp_path):
    source = f"git+file://{built}" if kind == "git" else next(built.glob(f"dist/{kind}"))
    site = tmp_path / "site"
    install = "-m pip install --no-deps --no-index --no-build-isolation --no-compile --target"
    call(sys.executable, *install.split(), site, source, cwd=tmp_path)
    for name in "solvers.py", "preconditioners.py":
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    script = """
import poroelastic
print(poroelastic.run(poroelastic.example("paper-5-1"))["norms"]["p"])
print(poroelastic.solvers.steps.stepper.__file__)
"""
    norm, module = call(
        sys.executable, "-c", script, cwd=tmp_path, PYTHONPATH=str(site)
    ).splitlines()
    assert float(norm) == pytest.approx(9.372798) and module.startswith(str(site))
    assert call(site / "bin" / "poroelastic", "--version", cwd=tmp_path).startswith(
        "poroelastic 0."
    )


def test_without_firedrake_the_program_says_how_to_get_it(tmp_path):
    script = f"""
import sys
sys.modules["firedrake"] = None
from poroelastic.cli.main import main
sys.exit(main(["run", {str(ROOT / "poroelastic/examples/orbit.toml")!r}]))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2 and "firedrakeproject.org/install" in done.stderr
