"""Files whose faces, digits or types of cells are easily mistaken."""

import meshio
import numpy as np
import pytest
from support import block

import poroelastic
from poroelastic.errors import InputError
from poroelastic.meshes import describe, read_mesh

MAP = np.array([500000.1, 5400000.2, 0])
CORNER = np.array([[0, 0, 0], [1, 0, 0], [0, 0.7, 0], [0, 0, 6]])


@pytest.mark.parametrize(
    ("element", "label", "length"),
    [
        ("S4", "S3", 4),
        ("S4R", "S5", 3),
        ("M3D4", "S6", 1),
        ("S3", "S4", 2**0.5),
        ("S4", "E1", 4),
        ("CPS4", "S3", 3),
    ],
)
def test_the_edges_of_shells(element, label, length, samples, from_text, tagged):
    text = (samples / "calculix_shell.inp").read_text().replace("1, S3", f"1, {label}")
    mesh = from_text("a.inp", text.replace("TYPE=S4", f"TYPE={element}").replace(", NSET=NALL", ""))
    assert tagged(mesh, "boundaries") == {(None, "BASE"): length}


def test_the_face_of_a_shell_is_no_edge(samples, from_text):
    mesh = from_text("a.inp", (samples / "calculix_shell.inp").read_text().replace(", S3", ", S1"))
    assert [tag.name for tag in mesh.boundaries] == ["NALL"]
    assert "S3 to S6" in mesh.notices[0]


def test_a_skin_is_a_face_and_an_edge_of_a_solid_is_none(from_text, tagged):
    mesh = from_text(
        "a.inp",
        "*Node\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,6\n*Element,type=C3D4\n1,1,2,3,4\n"
        "*Element,type=S3\n2,1,2,4\n*Surface,name=skin\n2,S2\n*Surface,name=edge\n1,E1\n",
    )
    assert tagged(mesh, "boundaries") == {(None, "skin"): 3}
    assert '"edge" lists edges' in mesh.notices[0]


def test_medit_keeps_its_digits(samples):
    assert describe(read_mesh(samples / "utm.mesh"))["volume"] == pytest.approx(0.7)


@pytest.mark.parametrize("suffix", ["vtk", "vtu", "ply", "ugrid"])
def test_text_keeps_its_digits(suffix, tmp_path):
    flat, path = suffix == "ply", tmp_path / f"a.{suffix}"
    cells = [("triangle", np.int32([[0, 1, 2]]))] if flat else [("tetra", [[0, 1, 2, 3]])]
    if suffix == "ugrid":
        path.write_text(f"4 0 0 1 0 0 0\n{' '.join(map(str, (MAP + CORNER).flat))}\n1 2 3 4\n")
    else:
        meshio.write_points_cells(path, MAP + CORNER, cells, binary=False)
        path.write_text(path.read_text().replace("double", "float").replace("Float64", "Float32"))
    assert describe(read_mesh(path))["volume"] == pytest.approx(0.35 if flat else 0.7, rel=1e-4)


@pytest.mark.parametrize("suffix", ["vtk", "vtu", "xdmf"])
@pytest.mark.parametrize("far", [False, True])
def test_digits_that_the_file_has_lost_draw_a_notice(suffix, far, tmp_path):
    points, path = np.float32(far * MAP + CORNER), tmp_path / f"a.{suffix}"
    meshio.write_points_cells(path, points, [("tetra", [[0, 1, 2, 3]])])
    assert ("single precision" in " ".join(read_mesh(path).notices)) == far


def test_a_run_on_rounded_coordinates_still_resumes(tmp_path):
    """Earlier releases read 0.7 as the nearest number in single precision."""
    text = "MeshVersionFormatted 1\nDimension 2\nVertices 4\n0 0 0\n1 0 0\n1 Y 0\n0 Y 0\n"
    text += "Triangles 2\n1 2 3 1\n1 3 4 1\nEnd\n"
    file, out = tmp_path / "a.mesh", tmp_path / "out"
    file.write_text(text.replace("Y", repr(float(np.float32(0.7)))))
    case = block(0.1, overrides={"mesh": {"file": str(file), "refine": 2}, "time.step": 0.25})
    poroelastic.run(case.replace({"time.end": 0.5}), out)
    file.write_text(text.replace("Y", "0.7"))
    resumed = poroelastic.run(case, out, resume=True)["norms"]
    assert resumed == pytest.approx(poroelastic.run(case, out, overwrite=True)["norms"], rel=1e-5)


@pytest.mark.parametrize(
    ("code", "words"),
    [(16, "hexagonal prism"), (15, "pentagonal prism"), (12, "has 12 points"), (60, "type 60")],
)
def test_a_cell_is_refused_by_its_type(code, words, samples, from_text):
    text = (samples / "hexagonal_prism.vtk").read_text()
    with pytest.raises(InputError, match=words):
        from_text("a.vtk", text.replace("TYPES 1\n16", f"TYPES 1\n{code}"))
