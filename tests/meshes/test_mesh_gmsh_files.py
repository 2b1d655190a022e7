"""Gmsh files, as Gmsh writes them and as editors save them."""

import pytest

from poroelastic.errors import InputError
from poroelastic.meshes import describe, fingerprint, read_mesh
from poroelastic.meshes.gmsh_session import gmsh_model

SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "côté bas"
2 1 "clay"
$EndPhysicalNames
$Nodes
5
10 0 0 0
20 2 0 0
30 2 1 0
40 0 1 0
50 9 9 9
$EndNodes
$Elements
5
1 1 2 1 0 10 20
2 1 2 7 0 20 40
3 1 2 8 0 10 30
4 2 2 1 0 10 20 30
5 2 2 2 0 10 40 30
$EndElements
"""


def write_box(path, *, groups=True, order=1, partitions=0, **options):
    """A 1 × 2 × 3 box whose volume, and whose face x = 0, are each in two groups."""
    import gmsh

    settings = {f"Mesh.{name}": value for name, value in options.items()}
    with gmsh_model({"General.Terminal": 0, "Mesh.MeshSizeMin": 1, **settings}) as model:
        model.occ.addBox(0, 0, 0, 1, 2, 3)
        model.occ.synchronize()
        if groups:
            model.addPhysicalGroup(3, [1], 1, "rock")
            model.addPhysicalGroup(3, [1], 2)
            model.addPhysicalGroup(2, [1], 1, "left")
            model.addPhysicalGroup(2, [1, 2], 5, "both ends")
            model.addPhysicalGroup(1, [1], 6, "edge")
            model.addPhysicalGroup(0, [1], 7, "corner")
        model.mesh.generate(3)
        model.mesh.setOrder(order)
        if partitions:
            model.mesh.partition(partitions)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "Binary": 1, "order": 2},
        {"MshFileVersion": 4.0},
        {"MshFileVersion": 4.1, "order": 3},
        {"Binary": 1},
        {"SaveAll": 1, "SaveParametric": 1},
        {"partitions": 3, "PartitionCreateGhostCells": 1},
        {"partitions": 2, "Binary": 1},
    ],
    ids=str,
)
def test_every_format_keeps_overlapping_groups(options, tmp_path, tagged):
    mesh = read_mesh(write_box(tmp_path / "box.msh", **options))
    assert describe(mesh)["volume"] == pytest.approx(6)
    assert tagged(mesh, "regions") == {(1, "rock"): 6, (2, None): 6}
    assert tagged(mesh, "boundaries") == {(1, "left"): 6, (5, "both ends"): 12}
    notices = " ".join(mesh.notices)
    assert '6 "edge"' in notices and '7 "corner"' in notices
    assert ("corners" in notices) == ("order" in options)


def test_a_file_without_groups_has_no_tags(tmp_path):
    mesh = read_mesh(write_box(tmp_path / "box.msh", groups=False))
    assert mesh.regions == mesh.boundaries == mesh.notices == ()


def test_groups_that_save_all_loses_are_reported(tmp_path):
    mesh = read_mesh(write_box(tmp_path / "box.msh", MshFileVersion=2.2, SaveAll=1))
    assert "SaveAll" in mesh.notices[0] and '"rock"' in mesh.notices[1]


def test_interior_stray_and_clockwise_elements(tmp_path, tagged):
    (tmp_path / "a.msh").write_bytes(SQUARE.encode())
    mesh = read_mesh(tmp_path / "a.msh", scale=10)
    assert mesh.points.shape == (4, 2)
    assert tagged(mesh, "regions") == {(1, "clay"): 100, (2, None): 100}
    assert tagged(mesh, "boundaries") == {(1, "côté bas"): 20, (8, None): 500**0.5}
    (notice,) = mesh.notices
    assert "tagged 7 are no facet" in notice


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_editor_changes_nothing(encoding, tmp_path):
    (tmp_path / "a.msh").write_bytes(SQUARE.encode())
    (tmp_path / "b é.MSH").write_bytes(SQUARE.replace("\n", " \r\n").encode(encoding))
    clean, saved = (fingerprint(read_mesh(tmp_path / name)) for name in ("a.msh", "b é.MSH"))
    assert saved == clean


def test_no_script_runs(tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\n'
    (tmp_path / "a.msh").write_bytes(SQUARE.encode())
    for name in ("a.msh.opt", "b.msh"):
        (tmp_path / name).write_text(script)
    read_mesh(tmp_path / "a.msh")
    with pytest.raises(InputError, match="geometry script"):
        read_mesh(tmp_path / "b.msh")
    assert not (tmp_path / "ran").exists()


def test_every_truncation_is_refused(tmp_path):
    data = SQUARE.encode().rstrip()
    for length in range(len(data)):
        (tmp_path / "a.msh").write_bytes(data[:length])
        with pytest.raises(InputError, match=r"a\.msh"):
            read_mesh(tmp_path / "a.msh")
