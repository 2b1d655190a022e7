"""Only discretisation/ may depend on what Firedrake and PyOP2 do not promise to keep."""

import ast
from pathlib import Path

import poroelastic

PACKAGE = Path(poroelastic.__file__).parent
ATTRIBUTES = {
    *("cell_closure", "cell_node_list", "cell_node_map", "cell_set", "dm", "dof_dset"),
    *("exterior_facet_node_map", "exterior_facets", "interior_facet_node_map", "interior_facets"),
    *("dat", "petscmat", "_shared_data"),
    *("finat_element", "node_set", "topological", "topology", "topology_dm"),
}
LIBRARIES = {"pyop2", "finat", "FIAT", "tsfc", "gem", "loopy", "pyadjoint"}
BENEATH = "firedrake.", "ufl.algorithms"


def internals(source):
    """Those that this text reaches. A name that it imports from the package is the package's."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    ours = {a.name for i in imports if (i.module or "").startswith("poroelastic") for a in i.names}
    modules = [node.module or "" for node in imports]
    modules += [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    found = {m for m in modules if m.split(".")[0] in LIBRARIES or m.startswith(BENEATH)}
    # A module may also be named in quotes, to import it or to replace it.
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
    found |= {text for text in texts if text.startswith((*BENEATH, *(f"{m}." for m in LIBRARIES)))}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None)
            private = owner == "fd" and (node.attr == "mesh" or node.attr.startswith("_"))
            if private or (node.attr in ATTRIBUTES and owner not in ours):
                found.add(node.attr)
    return found


def test_only_the_discretisation_touches_internals():
    folders = [path for path in PACKAGE.iterdir() if path.is_dir()]  # two of them are links
    files = [*PACKAGE.glob("*.py"), *(file for f in folders for file in f.rglob("*.py"))]
    found = {file.relative_to(PACKAGE): internals(file.read_text("utf-8")) for file in files}
    assert Path("solvers/system.py") in found
    assert "cell_node_list" in found[Path("discretisation/functions.py")]
    assert not {f: names for f, names in found.items() if names and f.parts[0] != "discretisation"}
