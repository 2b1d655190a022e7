import itertools

import numpy as np
import pytest

from poroelastic.case import load_case
from poroelastic.case.case import check_dimension, physics_of
from poroelastic.errors import InputError

LOG = "depth [m],k [mD]\n0,100\n5,10\n10,1\n"
MILLIDARCY = 9.869232667e-16
CUBE = {"mesh": {"shape": "box", "cells": [1, 1, 1]}}


def at(case, *points):
    return case.fluid[0].source.evaluate(np.array(points, float))


def rows(headings, points, function):
    return "\n".join([headings, *(",".join(map(str, (*p, function(*p)))) for p in points)])


def test_a_log_counts_down_the_last_axis(data):
    options = {"surface": "top"}
    plane = data(LOG, {"constants.top": "1200 cm"}, **options)
    expected = np.array([100, 100, 55, 10, 1]) * MILLIDARCY
    heights = (13, 12, 9.5, 7, 0)
    assert at(plane, *((3, y) for y in heights)) == pytest.approx(expected, rel=1e-9, abs=0)
    cube = plane.replace(CUBE)
    assert at(cube, *((3, 4, z) for z in heights)) == pytest.approx(expected, rel=1e-9, abs=0)
    assert "depth from 0 to 10 m" in plane.information[0] and plane.notices == ()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("y,E\n0,1\n4,5\n4,9\n10,9", {}),
        ("E,y [cm]\n9,1000\n9,400\n5,400\n1,0", {}),
        ("elevation,E\n0,1\n2,\n4,5\n4,9", {}),
        ("0,1\n4,5\n4,9", {"axes": "y"}),
        ("z,E\n0,1\n400,5\n400,9", {"axes": ["height"], "length_unit": "cm"}),
        (
            "Tiefe;qc;E\n0;3;9\n6;3;9\n6;3;5\n8;3;-999,25\n10;3;1",
            {"columns": [1, "E"], "surface": 10, "missing": -999.25},
        ),
    ],
)
def test_a_log_with_a_jump(data, text, options):
    assert at(data(text, **options), (0, 1), (0, 3.5), (0, 4.5)).tolist() == [2, 4.5, 9]


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_grid_gives_a_multilinear_function_exactly_in_any_order(data, dimension):
    def exact(x, y, z=1):
        return 1 + 2 * x - y * z + x * y * z

    random = np.random.default_rng(1)
    points = list(itertools.product(*([0, 1, 3], [-1, 0.5, 2, 4], [0, 2])[:dimension]))
    headings = ",".join([*"xyz"[:dimension], "k"])
    overrides = CUBE if dimension == 3 else {}
    case = data(rows(headings, random.permutation(points), exact), overrides)
    inside = random.uniform(0, 2, (20, dimension))
    assert at(case, *inside) == pytest.approx(exact(*inside.T))
    assert at(case, (9, 9, 9)[:dimension]) == pytest.approx(exact(*(3, 4, 2)[:dimension]))
    assert physics_of(case) == physics_of(data(rows(headings, points, exact), overrides))
    assert physics_of(case) != physics_of(data(rows(headings, points, max), overrides))


def test_scattered_points_give_their_nearest_value(data, tmp_path):
    random = np.random.default_rng(2)
    points, asked = random.uniform(0, 10, (2, 40, 2))
    case = data(rows("Northing,Easting,k", points, lambda y, x: x - y))
    nearest = np.linalg.norm(asked[:, None] - points[:, ::-1], axis=2).argmin(axis=1)
    assert at(case, *asked) == pytest.approx((points[:, 1] - points[:, 0])[nearest])
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert load_case(tmp_path / "case.toml") == case


def test_a_las_log_has_its_units_in_its_preamble(data):
    text = "~Version\nVERS. 2.0 :\n~Curve\nDEPT.FT : depth\nPERM.MD :\n~A DEPT PERM\n0 10\n10 20"
    value = at(data(text, surface=10), (0, 10 - 1.524))
    assert value == pytest.approx(15 * MILLIDARCY, rel=1e-9, abs=0)


def test_a_z_of_zero_fits_a_plane(data):
    assert at(data("x,y,z,k\n0,0,0,1\n1,0,0,2\n0,1,0,3\n1,1,0,4"), (0.5, 0.5)) == 2.5


def test_a_grid_that_lacks_a_point_says_so(data):
    points = list(itertools.product(range(4), range(4)))
    (notice,) = data(rows("x,y,k", points[1:], max)).notices
    assert "lacks 1 of the points of a 4 × 4 grid" in notice


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LOG, {}, 'holds depths. Add .* surface = "12 m"'),
        ("elevation,k\n0,1\n1,2", {"surface": 1}, "`surface` means nothing"),
        ("0,1\n1,2", {}, r'column 1 does not say which coordinate.*axes = \["y"\]'),
        ("x,y,k\n0,0,1\n1,0,nan\n0,1,2", {}, 'line 3: "nan" is not a finite number'),
        ("x,y,k\n0,0,1\n1,0,inf\n0,1,2", {}, 'line 3: "inf" is not a finite number'),
        ("x,y,k\n0,0,1\n,0,3\n0,1,2", {}, "line 3: a coordinate is missing"),
        ("x,y,k\n0 m,0,1\n1 m,1,2", {}, 'line 2: "0 m" is not a number'),
        ("x,y,k\n0,0,1\n1,3,3\n0,0,2", {}, "lines 2 and 4 give different values"),
        ("x,y,k,E\n0,0,1,1\n1,1,2,2", {}, "Choose up to three coordinates"),
        ("x,z,k\n0,0,1\n1,1,2", {}, "has a column z, but the mesh is 2D"),
        ("y [kPa],k\n0,1\n1,2", {}, "which is no length"),
        (LOG, {"array": "PERM"}, "cannot stand beside file"),
    ],
)
def test_refusals(data, text, options, words):
    with pytest.raises(InputError, match=f"^data.k.*{words}"):
        check_dimension(data(text, **options), 2)


def test_the_unit_of_data_is_checked(data):
    with pytest.raises(InputError, match=r'youngs_modulus: "k" has the dimension of m\^2'):
        data(LOG, {"solid.youngs_modulus": "k"}, surface=10)
