"""A mangled record or case file is read or refused: it never crashes, warns or hangs."""

import io
import os
import random
import re
import time
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from poroelastic.case import load_case
from poroelastic.case.case import physics_of
from poroelastic.errors import InputError

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
MOST_BYTES = 100_000_000
RESET = Path("/proc/self/clear_refs")
pytestmark = pytest.mark.skipif(not RESET.exists(), reason="needs Linux's account of memory")
CURVES = (
    "time [day],p [kPa]\n0,100\n1,200.5\n2,300\n",
    "Site 4\n\nElapsed time (h)   Pore pressure (kPa)\n0 1e2\n# pause\n1 200\n2 -9999\n",
    '"TIMESTAMP","Press"\n"TS","kPa"\n"","Avg"\n"2024-03-01",1\n"2024-03-02 06:00:00","NAN"\n',
    "Datum;Uhrzeit;p_kPa\n13.03.2024;01:00;1.000,5\n14.03.2024;02:00:30;2,5\n",
    "date time p\n1 Mar 2024 1:00 PM CET 1\n2 Mar 2024 2:00 AM +01:00 2\n",
    "timestamp [s]\tp\n1709251200\t1\n1709337600\t2\n",
    "year,month,day,p\n2024,3,1,1\n2024,3,2,2\n",
    "hours since 1900-01-01|p\n1088448|1\n1088449|2\n",
    "Date,Time,ms,tz,p,unit\n3/13/2024,1:00:00 pm,0,EST,1,kPa\n3/14/2024,1:00:00 pm,5,EDT,2,kPa\n",
    "date,hour,p\n20240301,0,1\n20240301,6,2\n",
    "elapsed,p\n0:00:00,1\n36:00:30.5,2\n",
    "well,date (UTC+5.5),level [m NAP]\nA,2024-03-01,1\nB,2024-03-01,5\nA,2024-03-02,2\n",
    "from,to,q\n0,1,5\n1,2,0\n",
)
DATA = (
    "x [m],y [m],k [mD]\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n",
    "y;k\n0;1\n5;2,5\n5;3\n10;\n",
    "~Curve\nY.FT : height\nPERM.MD :\n~A\n0 10\n10 20\n",
    "~V\nWRAP. YES :\n~W\nNULL. -1 :\n~C\nY.F :\nA.G/C3 :\n~A\n0\n10\n1\n-1\n2\n20\n",
    "well,y from,y to,k\nA,0,2,1\nA,2,7,3\nA,8,9,2\n",
    "0 0.5 1\n1 0.2 2\n0.3 1 3\n",
)
PIECES = (
    *'\n\n\r\t  ,,;|"#%()[]/:.-+_0199eTZ=\0é',
    *("1e308", "1e999", "-1e308", "nan", "9" * 30, "0001", "24:00", " since ", "Mar", "time", "x"),
    *("depth", "\n,\n", "\n1\n", "+99:99", "2024-03-01", "UTC", "kPa"),
)
HOLD = {"between": "hold"}
OPTIONS = (
    {},
    {},
    {},
    {"columns": [1, 2]},
    {"columns": [2, 1, 3]},
    {"decimal": ","},
    {"missing": 1},
    {"select": {"1": ["A"]}},
)


def mangled(text, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(text) + 1)
        end = start + chance.choice((0, 0, 1, 1, 3, 10, 1000))
        piece = chance.choice(
            (chance.choice(PIECES), chance.choice(PIECES), "", text[start // 2 : end])
        )
        text = text[:start] + piece * chance.choice((1,) * 20 + (2, 300)) + text[end:]
    return text


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def survives(load, content):
    # Unless it is reset, the peak is that of the greediest test so far.
    RESET.write_text("5")
    began, peak = time.process_time(), peak_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            case = load()
            assert physics_of(case) and case.to_toml()
        except InputError as error:
            assert error.problems, content
        except Exception as error:
            raise AssertionError(repr(content)[:2000]) from error
    assert time.process_time() - began < 5, repr(content)[:2000]
    assert peak_bytes() - peak < MOST_BYTES, repr(content)[:2000]


def test_the_check_of_memory_fails_even_after_a_higher_peak(box):
    np.ones(2 * MOST_BYTES, np.uint8)
    with pytest.raises(AssertionError, match="greedy"):
        survives(lambda: np.ones(3 * MOST_BYTES // 2, np.uint8).any() and box, "greedy")


def test_curves(curve):
    chance = random.Random(1)
    for _ in range(ROUNDS):
        text = mangled(chance.choice(CURVES), chance)
        options = chance.choice(
            (*OPTIONS, {"time_zone": "Europe/Berlin"}, {"day_first": False}, HOLD)
        )
        survives(lambda text=text, options=options: curve(text, **options), (text, options))


def test_data(box, tmp_path):
    chance = random.Random(2)
    for _ in range(ROUNDS):
        text, options = (
            mangled(chance.choice(DATA), chance),
            chance.choice((*OPTIONS, {"surface": 1})),
        )
        (tmp_path / "k.csv").write_text(text)
        changes = {"data.k": {"file": tmp_path / "k.csv", **options}, "fluid.source": "k + 0"}
        survives(lambda changes=changes: box.replace(changes), (text, options))


def test_workbooks(curve):
    book = openpyxl.Workbook()
    for row in (["time [day]", "p"], [0, 1.5], [1, 2]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    whole, chance = zipfile.ZipFile(saved), random.Random(3)
    parts = {name: whole.read(name).decode() for name in whole.namelist()}
    for _ in range(ROUNDS // 10):
        victim = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 20])
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, mangled(text, chance) if name == victim else text)
        data = content.getvalue()[: chance.choice((None, None, None, 2000))]
        survives(lambda data=data: curve(data), victim)


def test_case_files(curve, tmp_path):
    (tmp_path / "k.csv").write_text(DATA[0])
    changes = {"data.k": {"file": tmp_path / "k.csv"}, "curves.c": {"times": [0], "values": [1]}}
    text, chance = curve(CURVES[3], changes, missing=[-1]).to_toml(), random.Random(4)
    for _ in range(ROUNDS):
        (tmp_path / "case.toml").write_text(content := mangled(text, chance))
        survives(lambda: load_case(tmp_path / "case.toml"), content)


@pytest.mark.parametrize(
    "piece", [*' ,"([1\n', "1,", "a ", "1 ", "1:", '"\n', "# (", "a,b\n", ",1\n"]
)
@pytest.mark.parametrize("place", [0, 19, 31])
def test_long_runs_take_little_time_and_memory(curve, piece, place):
    clean = CURVES[0] if place != 19 else CURVES[0].replace(",", " ")
    text = clean[:place] + piece * 20_000 + clean[place:]
    survives(lambda: curve(text), piece)


def test_one_very_wide_row_does_not_widen_all(curve):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="one of its rows has"):
            curve("0,1\n" * 5000 + "1,2" + "," * 15_000 + "\n" + "2,3\n" * 5000)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
