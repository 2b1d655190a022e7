"""Files that hold several series, and `select`."""

import numpy as np
import pytest

from poroelastic.case import load_case
from poroelastic.errors import InputError
from poroelastic.records.record import Dialect
from poroelastic.records.series import read_series

WELLS = "well,t [s],level\nP1,0,10\nP2,0,4\nP1,1,10.1\nP2,1,4.1\nP1,2,10.2\nP2,2,4.2\n"
HEAD, *ROWS = WELLS.splitlines()
IN_BLOCKS = "\n".join([HEAD, *sorted(ROWS)])
STAGGERED = "well,t [s],level\nP1,0,10\nP2,0.5,4\nP1,1,10.1\nP2,1.5,4.1\nP1,2,10.2\nP2,2.5,4.2\n"


def levels(case):
    return [case.fluid[0].source.at_time(t) for t in (0, 1, 2)]


@pytest.mark.parametrize(
    ("text", "options", "column", "name"),
    [
        (WELLS, {}, "well", "P1"),
        (IN_BLOCKS, {}, "well", "P1"),
        (STAGGERED, {}, "well", "P1"),
        ("\n".join([HEAD, *ROWS[::-1]]), {}, "well", "P1"),
        (WELLS.replace("well", "Bezeichnung"), {}, "Bezeichnung", "P1"),
        (IN_BLOCKS.replace("well", "Bezeichnung"), {}, "Bezeichnung", "P1"),
        (STAGGERED.replace("well", "Station ID"), {}, "Station ID", "P1"),
        (STAGGERED.replace("P", ""), {"columns": [2, 3]}, "well", 1),
        (WELLS.replace("P", "").replace("well", "depth [m]"), {"columns": [2, 3]}, "depth", 1.0),
        ("\n".join(ROWS), {}, "1", "P1"),
    ],
)
def test_several_series_are_refused_until_one_is_selected(curve, text, options, column, name):
    with pytest.raises(InputError, match=f'select = {{ "?{column}"? = "P?[12]" }}'):
        curve(text, **options)
    case = curve(text, select={column: name})
    assert (levels(case), case.notices) == ([10, 10.1, 10.2], ())


@pytest.mark.parametrize(
    "text",
    [
        STAGGERED.replace("well", "who"),
        "who,t,p\nP1,0,5\nP1,1,5.1\nP2,1,7.1\nP1,2,5\nP2,2,7\nP2,3,7",
        "well,t,p\nP1,0,10\nP1,1,10\nP2,2,4\nP2,3,4",
    ],
)
def test_a_doubt_is_a_warning_that_a_list_ends(curve, text):
    (notice,) = curve(text).notices
    assert "seems to hold 2 series" in notice and "select" in notice
    assert curve(text, select={"1": ["P1", "P2"]}).notices == ()


@pytest.mark.parametrize(
    "text",
    [
        "t,q,pump\n0,0,off\n0,5,on\n1,5,on\n1,0,off\n2,0,off\n2,7,on\n3,7,on\n3,0,off",
        "t,q,pump\n0,5,on\n1,0,off\n2,7,on\n3,0,off\n4,6,on\n5,0,off",
        "t,q,note\n0,5,start\n1,5,end\n1,2,start\n2,2,end\n2,7,start\n3,7,end",
        "t,q,note\n0,0,a\n1,0,b\n1,5,c\n2,5,d\n2,0,a\n3,0,b\n3,6,c\n4,6,d",
        "t,p,quality\n0,1,A\n1,2,P\n2,3,A\n3,4,P\n4,5,A\n5,6,P",
        "t,p,sensor status\n0,1,ok\n1,2,low\n2,3,ok\n3,4,ok",
        "id,t,p\na,0,1\nb,1,2\nc,2,3",
        "well,t,p\nP1,0,1\n,1,2\n,2,3",
    ],
)
def test_states_and_remarks_are_no_series(curve, text):
    assert curve(text).notices == ()


def test_readings_and_counts_under_such_headings_are_still_read(curve):
    assert curve("t,p,sensor\n0,1,2.5\n1,2,2.6\n2,3,2.5\n3,4,2.6", columns=[1, 2]).notices == ()
    assert levels(curve("t,p,id\n0,1,1\n1,2,2\n2,3,1\n3,4,2", columns=[1, 2])) == [1, 2, 3]
    assert levels(curve("t,p,logger\n0,1,A\n1,2,A\n1,2,B\n2,3,B")) == [1, 2, 3]


def test_two_columns_select_and_each_series_has_its_own_unit(curve, tmp_path):
    text = "t [s],site,parameter,unit,value\n" + "".join(
        f"{t},{site},{what},{unit},{first + t}\n"
        for t in range(3)
        for site, first in (("A", 1), ("B", 5))
        for what, unit in (("pressure", "kPa"), ("level", "cm"))
    )
    with pytest.raises(InputError, match=r'select = { site = "B", parameter = "pressure" }'):
        curve(text, select={"site": "B"})
    case = curve(text, {"curves.load.select.parameter": "pressure"}, select={"Site": "B"})
    assert levels(case) == [5e3, 6e3, 7e3]
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert load_case(tmp_path / "case.toml") == case


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ({"well": "P11"}, 'no row with "P11" under "well". Did you mean "P1"'),
        ({"wel": "P1"}, 'has no column "wel"'),
        ("P1", "must be a column and its text"),
    ],
)
def test_a_wrong_selection(curve, select, words):
    with pytest.raises(InputError, match=words):
        curve(WELLS, select=select)


@pytest.mark.parametrize(("cell", "words"), [("", "nothing"), ("p 1", '"p 1"')])
def test_rows_that_may_belong_are_not_dropped_in_silence(curve, cell, words):
    (notice,) = curve(WELLS.replace("P1,1,", f"{cell},1,"), select={"well": "P1"}).notices
    assert f"leaves out the rows with {words}" in notice and "line 4" in notice


def test_boreholes(box, tmp_path):
    (tmp_path / "k.csv").write_text("hole,y,k\nB1,0,1\nB1,4,5\nB2,1,20\nB2,5,30")
    table = {"file": tmp_path / "k.csv"}
    with pytest.raises(InputError, match=r'select = { hole = "B1" }'):
        box.replace({"data.k": table})
    case = box.replace({"data.k": table | {"select": {"hole": "B2"}}, "fluid.source": "k + 0"})
    assert case.fluid[0].source.evaluate(np.array([[0.0, 3]])) == 25


def test_readings(tmp_path):
    (path := tmp_path / "m.csv").write_text(WELLS.replace("level", "a.p"))
    with pytest.raises(InputError, match="select"):
        read_series(path, "m.csv", names=["a.p"])
    series = read_series(path, "m.csv", Dialect(select=(("well", ("P2",)),)), ["a.p"])
    assert series.columns["a.p"].tolist() == [4, 4.1, 4.2]
