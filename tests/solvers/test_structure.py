"""What docs/architecture.md says of the core's shape."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
CORE = [file for name in ("solvers", "preconditioners") for file in (ROOT / name).rglob("*.py")]
#: Counts, indices, squares, halves, and the base of decades.
PLAIN = {0, 1, 2, 3, 4, 0.5, 10}


def test_no_folder_hides_its_parts():
    for folder in {file.parent for file in (*CORE, *(ROOT / "poroelastic/case").rglob("*.py"))}:
        assert len(list(folder.glob("*.py"))) <= 14, folder


def test_every_constant_has_a_name():
    found = [
        f"{file.name}:{node.lineno}: {node.value}"
        for file in CORE
        for function in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if node.value not in PLAIN
    ]
    assert not found


def test_no_scheme_sees_an_entry_of_the_stiffness_a_formulation_or_a_degree():
    hidden = re.compile(
        r"A|rows|getValues\w*|total|cells|prolongation|degree|formulation|_?support_rows"
    )
    files = [file for file in CORE if file.parent.name in ("schemes", "steps")]
    assert len(files) > 10
    for file in files:
        nodes = ast.walk(ast.parse(file.read_text("utf-8")))
        names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        assert not set(filter(hidden.fullmatch, names)), file


def test_only_the_layout_knows_where_a_network_stands():
    strided = re.compile(r"\[\w+ ?:: ?[\w.]*\bm\]|reshape\(-1, [\w.]*\bm\)|None, [\w.]*\.m\)")
    files = [*CORE, *(ROOT / "poroelastic").rglob("*.py")]
    assert not [file for file in files if strided.search(file.read_text("utf-8"))]
