"""Exodus, VTK, XDMF, Abaqus and meshio's formats, laid out as other programs write them."""

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

from poroelastic.errors import InputError
from poroelastic.meshes import MeshData, describe, grid, read_mesh

BRICK = grid([1, 2, 3], [1, 1, 1], "hexahedron")
PLATE = grid([2, 1], [2, 1], "triangle")


def write_exodus(path, mesh, element, *, hdf5=False, **more):
    variables = {f"coord{axis}": x for axis, x in zip("xyz", mesh.points.T, strict=False)}
    variables |= {"eb_prop1": [7], "connect1": mesh.cells + 1, **more}
    with h5py.File(path, "w") if hdf5 else netcdf_file(path, "w") as file:
        for name, given in variables.items():
            values = np.array(given, dtype=float if name.startswith("coord") else None)
            if "name" in name:
                values = values.astype("S33").view("S1").reshape(-1, 33)
            elif values.dtype.kind == "i":
                values = values.astype("i4")
            if hdf5:
                file.create_dataset(name, data=values).attrs["elem_type"] = np.bytes_(element)
                continue
            axes = [f"{name}_{axis}" for axis in range(values.ndim)]
            for axis, length in zip(axes, values.shape, strict=True):
                file.createDimension(axis, length)
            variable = file.createVariable(name, values.dtype, axes)
            variable[:], variable.elem_type = values, element
    return path


@pytest.mark.parametrize("element", ["SHELL", "SHELL3", "SHELL6", "TRISHELL3"])
def test_exodus_shells_of_three_corners(element, tmp_path, tagged):
    points = np.array([[0, 0, 0], [4, 0, 0], [0, 3, 0], [2, 0, 0], [2, 1.5, 0], [0, 1.5, 0]])
    mesh = MeshData(points, np.arange(6 if "6" in element else 3)[None], "triangle")
    sets = {"ss_prop1": [1], "elem_ss1": [1], "side_ss1": [3]}
    mesh = read_mesh(write_exodus(tmp_path / "a.e", mesh, element, **sets))
    assert tagged(mesh, "regions") == {(7, None): 6}
    assert tagged(mesh, "boundaries") == {(1, None): 4}


@pytest.mark.parametrize("hdf5", [False, True])
def test_exodus_side_sets_and_node_sets(hdf5, tmp_path, tagged):
    sets = {"ss_prop1": range(1, 7), "ss_names": ["front", "", "", "", "", ""]}
    for side in range(1, 7):
        sets |= {f"elem_ss{side}": [1], f"side_ss{side}": [side]}
    front, top = (BRICK.boundaries[n].members[0] + 1 for n in (2, 5))
    sets |= {"ns_prop1": [1, 2, 9], "node_ns1": front, "node_ns2": top, "node_ns3": [1]}
    mesh = read_mesh(write_exodus(tmp_path / "a.e", BRICK, "HEX8", hdf5=hdf5, **sets))
    assert tagged(mesh, "regions") == {(7, None): 6}
    centres = [
        mesh.points[tag.members[0]].mean(axis=0) / [0.5, 1, 1.5] - 1 for tag in mesh.boundaries
    ]
    x, y, z = np.eye(3)
    assert np.array(centres) == pytest.approx(np.array([-y, x, y, -x, -z, z, z]))
    assert (mesh.boundaries[0].name, mesh.boundaries[-1].name) == ("front", "nodeset_2")
    assert "shares its number" in mesh.notices[0] and "Node set 9" in mesh.notices[1]


@pytest.mark.parametrize(
    ("cell_type", "element", "side"),
    [("quadrilateral", "SHELL4", 3), ("triangle", "TRI3", 1), ("triangle", "TRISHELL3", 3)],
)
def test_exodus_shells_count_their_edges_from_three(cell_type, element, side, tmp_path, tagged):
    sets = {"ss_prop1": [1], "elem_ss1": [1], "side_ss1": [side]}
    plate = grid([2, 1], [1, 1], cell_type)
    mesh = read_mesh(write_exodus(tmp_path / "a.g", plate, element, **sets))
    assert tagged(mesh, "boundaries") == {(1, None): 2}


def write_plate(path, arrays, **options):
    """The arrays give a value to the two lines of y = 0, and then to the four triangles."""
    cells = [("line", PLATE.boundaries[2].members), ("triangle", PLATE.cells)]
    data = {name: np.split(np.array(values), [2]) for name, values in arrays.items()}
    points = np.pad(PLATE.points, ((0, 0), (0, 1)))
    meshio.write(path, meshio.Mesh(points, cells, cell_data=data), **options)
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {"binary": False}),
        ("a.vtu", {"compression": None}),
        ("a.vtu", {"compression": "zlib", "header_type": "UInt64"}),
        ("a.vtu", {"compression": "lzma"}),
        ("a.xdmf", {}),
        ("a.xdmf", {"data_format": "XML"}),
        ("a.xdmf", {"data_format": "Binary"}),
        ("a.vtk", {}),
        ("a.mesh", {}),
    ],
    ids=str,
)
def test_cell_data_becomes_tags(name, options, tmp_path, tagged, capfd):
    path = write_plate(tmp_path / name, {"ref": [3, 3, 0, 0, 0, 3]}, **options)
    capfd.readouterr()
    mesh = read_mesh(path)
    assert tagged(mesh, "regions") == {(0, None): 1.5, (3, None): 0.5}
    assert tagged(mesh, "boundaries") == {(3, None): 2}
    assert capfd.readouterr() == ("", "")


def test_the_choice_among_arrays(tmp_path, tagged):
    arrays = {"age": [5.0] * 6, "MaterialIDs": [1] * 6, "porosity": [0.3] * 6}
    path = write_plate(tmp_path / "a.vtu", arrays)
    assert tagged(read_mesh(path), "regions") == {(1, None): 2}
    assert '"age"' in read_mesh(path).notices[0]
    assert tagged(read_mesh(path, tags="age"), "regions") == {(5, None): 2}
    for tags, cause in (("materialid", 'mean "MaterialIDs"'), ("porosity", "fractions")):
        with pytest.raises(InputError, match=cause):
            read_mesh(path, tags=tags)


def test_the_pieces_of_a_pvtu_are_joined(tmp_path):
    for rank in range(2):
        points = BRICK.points + np.array([rank, 0, 0])
        meshio.write(tmp_path / f"{rank}.vtu", meshio.Mesh(points, [("hexahedron", BRICK.cells)]))
    (tmp_path / "a.pvtu").write_text(
        '<VTKFile type="PUnstructuredGrid"><Piece Source="0.vtu"/><Piece Source="1.vtu"/></VTKFile>'
    )
    mesh = read_mesh(tmp_path / "a.pvtu")
    assert (len(mesh.points), list(mesh.pieces()), mesh.notices) == (12, [0, 0], ())


def test_xdmf_with_a_grid_for_each_set_of_tags(tmp_path, tagged):
    def item(values):
        shape = " ".join(map(str, np.shape(values)))
        return f'<DataItem Dimensions="{shape}">{" ".join(map(str, np.ravel(values)))}</DataItem>'

    def tags(name, kind, elements, values):
        return (
            f'<Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
            f'<Topology TopologyType="{kind}">{item(elements)}</Topology>'
            f'<Attribute Name="{name}" Center="Cell">{item(values)}</Attribute></Grid>'
        )

    (tmp_path / "a.xdmf").write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n'
        '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid>'
        f'<Topology TopologyType="Triangle">{item(PLATE.cells)}</Topology>'
        f'<Geometry GeometryType="XY">{item(PLATE.points)}</Geometry></Grid>'
        + tags("c", "Triangle", PLATE.cells[::-1], [[1], [2], [2], [2]])
        + tags("f", "PolyLine", PLATE.boundaries[2].members, [[4], [2**64 - 1]])
        + "</Domain></Xdmf>"
    )
    mesh = read_mesh(tmp_path / "a.xdmf")
    assert tagged(mesh, "regions") == {(1, None): 0.5, (2, None): 1.5}
    assert list(mesh.regions[0].members) == [3]
    assert tagged(mesh, "boundaries") == {(4, None): 1}


def test_a_missing_or_cut_h5_is_named(tmp_path):
    path = write_plate(tmp_path / "a.xdmf", {})
    (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:999])
    with pytest.raises(InputError, match=r'a\.h5" is truncated'):
        read_mesh(path)
    (tmp_path / "a.h5").unlink()
    with pytest.raises(InputError, match=r'a\.h5" does not exist'):
        read_mesh(path)


def test_abaqus_sets_and_surfaces(tmp_path, tagged):
    nodes = "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(BRICK.points, start=11))
    (tmp_path / "nodes.inp").write_text(f"*Node\n{nodes}")
    a, b, *rest = BRICK.cells[0] + 11
    (tmp_path / "a.inp").write_text(
        "*Heading\n** comment\n*Part, name=P\n*Include, input=nodes.inp\n"
        f"*Element, type=C3D8P, elset=Soil\n5, {a}, {b},\n{', '.join(map(str, rest))}\n*End Part\n"
        "*Assembly\n*Instance, name=P-1, part=P\n*End Instance\n"
        "*Nset, nset=left, instance=P-1, generate\n11, 14, 1\n"
        "*Elset, elset=_top_S2, internal, instance=P-1\n5,\n"
        "*Surface, type=ELEMENT, name=top\n_top_S2, S2\n*Surface, name=front\nP-1.SOIL, S3\n"
    )
    mesh = read_mesh(tmp_path / "a.inp")
    assert tagged(mesh, "regions") == {(None, "Soil"): 6}
    assert tagged(mesh, "boundaries") == {(None, "top"): 2, (None, "front"): 3, (None, "left"): 6}
    assert (mesh.points[mesh.boundaries[0].members, 2] == 3).all()
    assert describe(mesh)["notices"] == []


@pytest.mark.parametrize("suffix", ["vtu", "xdmf", "vtk", "mesh", "meshb", "ply", "mdpa"])
def test_a_cut_file_is_refused_quietly(suffix, tmp_path, capfd):
    path = write_plate(tmp_path / f"a.{suffix}", {})
    capfd.readouterr()
    data = path.read_bytes()
    for length in range(1, len(data) // 2, 11):
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "options"), [("a.mesh", {}), ("a.vtu", {"binary": False})])
def test_a_byte_order_mark_changes_nothing(name, options, encoding, tmp_path, tagged):
    path = write_plate(tmp_path / name, {"ref": [1] * 6}, **options)
    path.write_text(path.read_text(), encoding)
    assert tagged(read_mesh(path), "regions") == {(1, None): 2}


def test_an_array_that_numbers_the_cells_is_not_taken_for_tags(tmp_path):
    plate = grid([1, 1], [60, 60], "triangle")
    data = {"number": [np.arange(len(plate.cells))]}
    meshio.Mesh(plate.points, [("triangle", plate.cells)], cell_data=data).write(
        tmp_path / "a.xdmf"
    )
    mesh = read_mesh(tmp_path / "a.xdmf")
    assert mesh.regions == () and "7200 different values" in mesh.notices[0]


@pytest.mark.parametrize("hdf5", [False, True])
def test_exodus_variables_are_arrays(hdf5, tmp_path):
    values = {"name_elem_var": ["PERM"], "vals_elem_var1eb1": [[1.5, 2, 3, 4], [0, 0, 0, 0]]}
    values |= {"name_nod_var": ["x"], "vals_nod_var1": PLATE.points[None, :, 0]}
    mesh = read_mesh(write_exodus(tmp_path / "a.e", PLATE, "TRI3", hdf5=hdf5, **values))
    assert mesh.cell_arrays["PERM"].ravel().tolist() == [1.5, 2, 3, 4]
    assert (mesh.point_arrays["x"] == mesh.points[:, :1]).all()
