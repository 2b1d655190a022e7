"""The manual's commands and code, taken from its pages."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import support

import poroelastic
from poroelastic.cli.main import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(page):
    return (DOCS / page).read_text("utf-8")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```$", text(page), re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no {language} block"
    return found


def subprocess_output(*words):
    done = subprocess.run(
        words, env=support.environment(), capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout, done.stderr


def shell(page, capsys):
    """Run the page's commands, but for those that set up or test the checkout."""
    printed = ""
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program in ("make", "."):
            continue
        target = None
        if ">" in words:
            *words, _, target = words
        if program == "python":
            out, err = subprocess_output(sys.executable, *words)
        elif any(re.match(r"-[a-z]", word) for word in words):  # PETSc reads these as it starts
            out, err = subprocess_output(*support.command(*words))
        else:
            assert program == "poroelastic"
            status = main(words)
            out, err = capsys.readouterr()
            assert status == 0, f"{line}\n{err}"
        assert "warning:" not in err, line
        if target:
            Path(target).write_text(out, "utf-8")
        printed += out
    return printed


def python(page):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)
    return names


def keys_under(heading, page="results.md"):
    section = text(page).split(f"## `{heading}`\n")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_readme(capsys):
    shell("../README.md", capsys)
    assert Path("results/column/fields.png").stat().st_size > 0


def test_tutorial(capsys):
    shutil.copytree(DOCS / "tutorial", ".", dirs_exist_ok=True)
    assert blocks("tutorial.md", "toml") == [text("tutorial/footing.toml")]
    assert blocks("tutorial.md", "geo")[0] in text("tutorial/footing.geo")
    printed = shell("tutorial.md", capsys)
    for excerpt in blocks("tutorial.md", "text"):
        assert excerpt in printed
    assert "Scheme: implicit" in printed
    for name in "solution.pvd", "fields.png", "probes.png":
        assert Path("results/footing", name).stat().st_size > 0

    probes, stiff = (support.read_probes(Path("results", name)) for name in ("footing", "stiff"))
    rows = [0, 28]
    assert probes["time"][[*rows, -1]] / 86400 == pytest.approx([0, 100, 300])
    assert probes["footing.uy"][rows] == pytest.approx([-0.010, -0.018], abs=1e-3)
    assert probes["clay.p"][rows] == pytest.approx([20e3, 4e3], abs=1e3)
    assert probes["footing.uy"][-1] < probes["footing.uy"][28] < stiff["footing.uy"][28] < 0


def test_schemes_and_the_keys_of_check(capsys):
    assert "coupling ρ" in shell("schemes.md", capsys)
    assert main(["check", "column.toml", "--json"]) == 0
    assert set(json.loads(capsys.readouterr().out)) == keys_under("check --json")


def test_petsc(capsys):
    assert "Linear coupled_ solve converged" in shell("petsc.md", capsys)


def test_python_and_the_keys_of_the_summary():
    names = python("python.md")  # its blocks hold their own assertions
    assert {*names["summary"], "coupling"} == keys_under("summary.json")
    assert names["stress"].ufl_shape == (3, 3)
    for name in poroelastic.__all__:
        assert re.search(rf"`{name}\b", text("python.md")), name


def test_the_keys_of_mesh(capsys):
    file = ROOT / "tests/program/format_1/fields/step_000000.vtu"
    assert main(["mesh", str(file), "--json"]) == 0
    assert set(json.loads(capsys.readouterr().out)) == keys_under("poroelastic mesh", "meshes.md")


def test_case_file():
    Path("case.toml").write_text(blocks("case-file.md", "toml")[0], "utf-8")
    assert poroelastic.Simulation(poroelastic.load_case("case.toml")).scheme == "implicit"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in slugs, link
