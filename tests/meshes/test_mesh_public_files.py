"""Files from other projects, against the table that comes with them."""

import csv
import json
import re

import numpy as np
import pytest
from public_meshes import FOLDER

from poroelastic.errors import InputError
from poroelastic.meshes import describe, read_mesh

if not (FOLDER / "SOURCES.tsv").exists():
    pytest.skip("the public meshes are not beside the checkout", allow_module_level=True)
SOURCES = list(csv.DictReader((FOLDER / "SOURCES.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("row", SOURCES, ids=lambda row: row["file"])
def test_cells_extent_and_tags(row):
    mesh = read_mesh(FOLDER / row["file"])
    facts = describe(mesh)
    assert facts["cells"] == int(row["cells"])
    box = [json.loads(interval) for interval in row["bounding box"].split(" x ")]
    assert facts["extent"] == pytest.approx(np.array(box[: mesh.dimension]), rel=1e-5)
    for tags, role in ((mesh.regions, "region"), (mesh.boundaries, "boundary")):
        listed = re.findall(r"(?:^| )(\d+):([^,]+)", row[f"{role} groups (id:name)"])
        assert [tag.id for tag in tags] == [int(number) for number, _ in listed]
        if row["format"].startswith(("Gmsh", "Exodus")):
            assert [tag.name for tag in tags] == [name for _, name in listed]


def test_facets_listed_twice_count_once():
    mesh = read_mesh(FOLDER / "mri2fem_left_hemisphere.xdmf", scale=1e-3)
    assert len(mesh.boundaries[0].members) == 45560
    assert describe(mesh)["volume"] == pytest.approx(537449e-9, rel=1e-6)


@pytest.mark.parametrize("name", ["pylith_magma_quad.exo", "pylith_magma_tri.msh"])
def test_a_cut_file_is_refused(name, tmp_path):
    data = (FOLDER / name).read_bytes()
    for length in range(100, len(data) - 100, len(data) // 17):
        (tmp_path / name).write_bytes(data[:length])
        with pytest.raises(InputError, match="truncated"):
            read_mesh(tmp_path / name)
