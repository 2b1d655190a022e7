"""The mesh on several ranks is the mesh on one."""

import math

import numpy as np
import pytest
from mpi4py import MPI
from support import CELLS, block, dimension_of

from poroelastic.case.tables.faces import Face
from poroelastic.discretisation import case_mesh, distribution
from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError
from poroelastic.meshes import fingerprint, grids
from poroelastic.meshes.grid_parts import own_blocks


def in_order(comm, rows):
    rows = np.round(np.concatenate(comm.allgather(rows)), 11)
    return rows[np.lexsort(rows.T)].tolist()


def outline(case, comm):
    """The centres of the cells and of each face's facets, and what is known of the whole."""
    domain = Domain(case, comm)
    centres = domain.corners().mean(axis=1)
    found = {"cells": in_order(comm, centres), "info": domain.info}
    samples = domain.facet_samples(domain.facets, 1)
    for name in "all", *(name for _, name in domain.info.boundaries.labels):
        chosen = domain.faces.select(Face((name,), None, None, None), "")
        found[name] = in_order(comm, samples.points.mean(axis=1)[chosen])
    found["vertices"] = domain.linear_space.dim()
    return found


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize("refine", [0, 1])
@pytest.mark.parametrize("cell", CELLS)
def test_no_rank_builds_a_whole_grid(cell, refine, comm, monkeypatch):
    d = dimension_of(cell)
    sizes = {"mesh.cells": [5, 7, 3][:d], "mesh.grading": [3, 0.5, 2][:d], "mesh.refine": refine}
    case = block(0.1, cell, overrides=sizes)
    expected = outline(case, MPI.COMM_SELF)
    monkeypatch.setattr(distribution, "_ENOUGH", 2)
    if comm.size > 1:
        monkeypatch.delattr(grids.Grid, "whole")
    assert outline(case, comm) == expected


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize(
    ("cell", "mesh"),
    [
        ("triangle", {"shape": "square-with-hole", "spacing": 0.1, "refine": 1}),
        ("tetrahedron", {"shape": "sphere-octant", "spacing": 0.4, "refine": 2}),
        ("quadrilateral", {"shape": "rectangle", "cells": [1, 1], "refine": 5}),
        ("triangle", {"shape": "rectangle", "ticks": [[-1, 0, 3], [2, 2.5]]}),
    ],
)
def test_refining_after_distributing_gives_the_same_mesh(cell, mesh, comm):
    if comm.size == 1:
        pytest.skip("compares several ranks with one")
    case = block(0.1, cell, overrides={"mesh": mesh | {"cell": cell}})
    assert outline(case, comm) == outline(case, MPI.COMM_SELF)


@pytest.mark.parametrize("cell", CELLS)
def test_a_grid_has_its_fingerprint_without_being_built(cell, monkeypatch):
    monkeypatch.setattr(grids, "_CHUNK", 7)
    grid = grids.Grid([[-1, -0.0, 2, 3], [0, 1, 3, 4, 9], [1, 2, 4]][: dimension_of(cell)], cell)
    assert grid.fingerprint() == fingerprint(grid.whole())


@pytest.mark.parametrize("counts", [(16, 16, 16), (1, 40), (7, 3, 5), (200, 2, 1), (6, 6)])
@pytest.mark.parametrize("ranks", [1, 2, 3, 8, 12, 30, 31])
def test_ranks_share_the_blocks_evenly(counts, ranks):
    shares = [own_blocks(counts, rank, ranks) for rank in range(ranks)]
    assert sorted(np.concatenate(shares)) == list(range(math.prod(counts)))
    assert np.ptp([len(share) for share in shares]) <= 1


def test_eight_ranks_get_the_octants_of_a_cube():
    for rank in range(8):
        places = np.unravel_index(own_blocks((6, 6, 6), rank, 8), (6, 6, 6))
        assert np.ptp(places, axis=1).tolist() == [2, 2, 2]


def test_a_mesh_may_outgrow_one_machine(monkeypatch):
    monkeypatch.setattr(case_mesh, "available_memory", lambda: 10**9)
    large = block(0.1, n=2000)
    assert case_mesh.case_grid(large, machines=100, whole=False).blocks == 2000**2
    with pytest.raises(InputError, match=r"at least 3\.2 GB"):
        case_mesh.case_grid(large, machines=100, whole=True)
    refined = block(0.1, n=2, overrides={"mesh.refine": 10})
    assert len(case_mesh.mesh_data(refined, machines=100).cells) == 8
