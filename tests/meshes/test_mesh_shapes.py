"""Built-in meshes against their closed-form measures."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from poroelastic import meshes
from poroelastic.errors import InputError
from poroelastic.meshes.geometry import measures
from poroelastic.meshes.topology import Facets, vertex_set_keys


def boundary_measures(mesh):
    return {tag["name"]: tag["measure"] for tag in meshes.describe(mesh)["boundaries"]}


@pytest.mark.parametrize(
    ("cell_type", "size", "parts"),
    [
        ("triangle", [2, 3], 2),
        ("quadrilateral", [2, 3], 1),
        ("tetrahedron", [2, 3, 5], 6),
        ("hexahedron", [2, 3, 5], 1),
    ],
)
def test_a_grid_has_equal_positive_cells_and_tags_its_whole_surface(cell_type, size, parts):
    counts = [3, 1, 2][: len(size)]
    mesh = meshes.grid(size, counts, cell_type)
    volume = math.prod(size)
    assert mesh.cells.dtype == np.int32
    volumes = measures(mesh.points, mesh.cells, len(size))
    assert volumes == pytest.approx(volume / math.prod(counts) / parts)
    for number, tag in enumerate(mesh.boundaries):
        axis, end = divmod(number, 2)
        assert (tag.id, tag.name) == (number + 1, "xyz"[axis] + ("min", "max")[end])
        assert (mesh.points[tag.members, axis] == end * size[axis]).all()
        assert boundary_measures(mesh)[tag.name] == pytest.approx(volume / size[axis])
    facets = Facets(mesh.cells, cell_type)
    tagged = facets.find(np.concatenate([tag.members for tag in mesh.boundaries]))
    assert sorted(tagged) == list(np.flatnonzero(facets.exterior))
    assert not len(facets.overlaps())
    assert json.loads(json.dumps(meshes.describe(mesh)))["extent"] == [[0, s] for s in size]


@pytest.mark.parametrize(
    ("cell_type", "diagonal"),
    [("triangle", {(0, 1), (1, 0)}), ("tetrahedron", {(0, 0, 0), (1, 1, 1)})],
)
def test_simplices_share_the_diagonal_that_firedrake_takes(cell_type, diagonal):
    ones = [1] * len(min(diagonal))
    mesh = meshes.grid(ones, ones, cell_type)
    assert all(diagonal <= set(map(tuple, cell)) for cell in mesh.points[mesh.cells])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: meshes.grid([1, 1], [10**6, 10**6], "triangle"), "mesh.cells: .* at most"),
        (lambda: meshes.square_with_hole(1e-6), "mesh.spacing: .* at least"),
    ],
)
def test_shapes_with_too_many_cells_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_square_with_hole():
    mesh = meshes.square_with_hole(1 / 32)
    assert meshes.describe(mesh)["volume"] == pytest.approx(1 - math.pi / 16, rel=1e-3)
    expected = {"xmin": 1, "xmax": 1, "ymin": 1, "ymax": 1, "hole": math.pi / 2}
    assert boundary_measures(mesh) == pytest.approx(expected, rel=1e-3)
    assert meshes.fingerprint(mesh) == meshes.fingerprint(meshes.square_with_hole(1 / 32))


@pytest.mark.parametrize("radius", [1e-6, 1e4])
def test_sphere_octant(radius):
    mesh = meshes.sphere_octant(radius, radius / 8)
    assert meshes.describe(mesh)["volume"] / radius**3 == pytest.approx(math.pi / 6, rel=0.01)
    areas = {name: area / (math.pi * radius**2) for name, area in boundary_measures(mesh).items()}
    assert areas == pytest.approx({"xmin": 0.25, "ymin": 0.25, "zmin": 0.25, "surface": 0.5}, 0.01)
    assert (mesh.points == 0).all(axis=1).any()


def test_idealised_brain():
    mesh = meshes.idealised_brain(0.015)
    axes = {"skull": (0.07, 0.085, 0.06), "ventricles": (0.015, 0.03, 0.012)}
    volume = 4 / 3 * math.pi * (math.prod(axes["skull"]) - math.prod(axes["ventricles"]))
    (region,) = meshes.describe(mesh)["regions"]
    assert (region["name"], region["measure"]) == ("parenchyma", pytest.approx(volume, rel=0.02))
    assert [tag.name for tag in mesh.boundaries] == list(axes)
    for tag in mesh.boundaries:
        radii = np.linalg.norm(mesh.points[tag.members] / axes[tag.name], axis=-1)
        assert radii == pytest.approx(1, rel=1e-5)


def test_cells_that_share_only_a_vertex_are_separate_pieces():
    mesh = meshes.grid([2, 2], [2, 2], "quadrilateral")
    assert list(mesh.pieces()) == [0, 0, 0, 0]
    assert list(replace(mesh, cells=mesh.cells[[0, 3]]).pieces()) == [0, 1]


def test_keys_of_large_vertex_numbers_do_not_overflow():
    top = 2**31 - 1
    keys = vertex_set_keys(np.array([[0, 8, 9, top], [4, 8, 9, top], [top, 9, 0, 8]]))
    assert keys[0] == keys[2] != keys[1]


def test_the_fingerprint_follows_points_cells_and_tags_but_not_notices():
    mesh = meshes.grid([1, 1], [2, 2], "triangle")
    changes = [{}, {"points": 2 * mesh.points}, {"cells": mesh.cells[::-1]}, {"boundaries": ()}]
    assert len({meshes.fingerprint(replace(mesh, **change)) for change in changes}) == 4
    assert meshes.fingerprint(replace(mesh, notices=("a",))) == meshes.fingerprint(mesh)


def test_a_grid_imports_no_reader_and_gmsh_leaves_the_process_alone():
    script = """
import os, signal, sys
from poroelastic import meshes
meshes.grid([1, 1], [2, 2], "triangle")
assert not {"gmsh", "meshio", "h5py", "scipy"} & set(sys.modules)
signal.signal(signal.SIGTERM, lambda *_: print("caught"))
meshes.square_with_hole(0.5)
os.kill(os.getpid(), signal.SIGTERM)
os.kill(os.getpid(), signal.SIGPIPE)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "caught\n", "")
