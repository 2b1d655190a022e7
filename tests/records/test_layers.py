"""Each file has 20, 3 and 60 MPa, with borders 2 and 7 m below a surface at 8 m."""

import numpy as np
import pytest

from poroelastic.case.case import physics_of
from poroelastic.errors import InputError

ROWS = "0,2,20\n2,7,3\n7,8,60\n"
LAYERS = "depth from [m],depth to [m],E [MPa]\n" + ROWS
HEIGHTS = np.array([[0, y] for y in (9, 7.9, 6.01, 5.99, 1.01, 0.99, -1)])
RIGHT = [2e7, 2e7, 2e7, 3e6, 3e6, 6e7, 6e7]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LAYERS, {"columns": [1, 2, 3]}),
        (LAYERS, {}),
        ("from,to,E [MPa]\n" + ROWS, {"columns": ["from", "to", "E"]}),
        ("GEOL_TOP,GEOL_BASE,E [MPa]\n7,8,60\n0,2,20\n2,7,3", {}),
        ("E [MPa],from,to\n20,0,2\n3,2,7\n60,7,8", {}),
        ("z1,z2,E [MPa]\n" + ROWS, {}),
        (ROWS, {"unit": "MPa", "columns": [1, 2, 3]}),
        ("von [cm];bis;Boden;E [MPa]\n0;200;Sand;20\n200;700;Ton;3,0\n700;800;Sand;60", {}),
        ("top elevation,base elevation,E [MPa]\n8,6,20\n6,1,3\n1,0,60", {"surface": None}),
        ("top,base,E [MPa]\n8,6,20\n6,1,3\n1,0,60", {"surface": None, "axes": "height"}),
    ],
)
def test_each_layer_has_one_value(data, text, options):
    case = data(text, **{"surface": 8} | options)
    assert (case.fluid[0].source.evaluate(HEIGHTS).tolist(), case.notices) == (RIGHT, ())


def test_a_coordinate_and_a_depth_are_no_layers(data):
    case = data("x,depth,E\n" + ROWS, surface=8)
    assert "scattered" in case.information[0]
    assert "scattered" in data(ROWS).information[0]


def test_checkpoints_tell_layers_apart(data):
    texts = LAYERS, LAYERS.replace("60", "61"), LAYERS.replace("7", "6")
    assert len({str(physics_of(data(text, surface=8))) for text in texts}) == 3


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (LAYERS, [1, 3], "lower ends of layers.*columns = [1, 2, 3]"),
        (LAYERS, [2, 3], "upper ends of layers.*columns = [1, 2, 3]"),
        (ROWS, [1, 3], "lower ends of layers.*columns = [1, 2, 3]"),
        ("depth,thickness,E\n0,2,20\n2,5,3\n7,1,60", [1, 3], "one end of layers.*other end"),
        ("top depth,E\n0,20\n2,3\n7,60", [1, 2], "one end of layers.*other end"),
        ("from,to,E\n0,1,20\n3,7,3", [1, 2, 3], "no layer lies between 1 and 3.*nearer"),
        ("a,b,E\n0,1,20\n3,7,3", [1, 2, 3], "no layer lies between 1 and 3"),
        ("0,1,20\n3,7,3", [1, 2, 3], "taken for x, the depth.*If they are layers"),
        ("no,depth below top,E\n1,0,20\n2,1,3\n3,2,60", [2, 3], None),
    ],
)
def test_warnings(data, text, columns, words):
    notices = data(text, surface=8, columns=columns).notices
    found = [all(part in notice for part in words.split(".*")) for notice in notices]
    assert found == [True] * bool(words)


def test_the_nearer_layer_fills_a_gap(data):
    case = data("from,to,E [MPa]\n0,1,20\n1,3,\n3,7,3\n7,8,60", surface=8)
    assert case.fluid[0].source.evaluate(HEIGHTS).tolist() == RIGHT


@pytest.mark.parametrize(
    ("text", "surface", "words"),
    [
        (LAYERS, None, "holds depths"),
        ("from,to,E\n0,3,1\n2,7,2", 8, "lines 2 and 3 overlap"),
        ("from,to,E\n0,2,1\n2,2,2", 8, "line 3: the layer does not end below"),
        ("from,to,E\n0,2,1\n2,,2", 8, "line 3: a coordinate is missing"),
        ("top,base,E\n8,6,1\n6,1,2", 8, r'axes = \["height"\]'),
        ("pit,from,to,E\nA,0,2,1\nA,2,5,2\nB,0,3,1\nB,3,5,2", 8, 'select = { pit = "A" }'),
    ],
)
def test_refusals(data, text, surface, words):
    with pytest.raises(InputError, match=words):
        data(text, surface=surface)
