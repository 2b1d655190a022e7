"""LAS logs, the number formats of workbooks, and the formats that are refused by name."""

import gzip
import io

import numpy as np
import openpyxl
import pytest

from poroelastic.errors import InputError

MILLIDARCY = 9.869232667e-16


def las(curves, rows, wrap="NO", null=-9999.25):
    listed = "".join(f"{curve} : a curve\n" for curve in curves.split())
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\nNULL. {null} :\n~C\n{listed}~A\n{rows}\n"


def at_depths(case, *depths):
    return case.fluid[0].source.evaluate(np.array([[0.0, -depth] for depth in depths]))


@pytest.mark.parametrize(
    "text",
    [
        las("DEPT.M A.M E.GPA", "1 5 10\n2 5 -9999.2500\n3 5 30"),
        las("DEPT.M A.M E.GPA", "3 5 30\n2 5 0.0\n1 5 10", null=0),
        las("DEPT.M A.M E.GPA", "1 5.0 10\n2 5.0-9999.25\n3 5.0 30"),
        las("DEPT.M A.M B.M E.GPA", "1\n5 6\n10\n2\n5 6\n-9999.25\n3\n5 6\n30", "YES"),
        las("DEPT.M E.GPA", "1\n10\n2\n-9999.25\n# a remark\n3\n30", "YES"),
        "~Version\nVERS. 3.0 :\nDLM . COMMA :\n~Well\nNULL. -1 :\n~Log_Definition\nDEPT.M : {F}\n"
        "E.GPA : {F}\n~Log_Data | Log_Definition\n1,10\n2,-1\n3,30\n~Tops_Data\nA,1,2\n",
    ],
)
def test_a_las_log_skips_its_own_null(data, text):
    case = data(text, surface=0, columns=["DEPT", "E"])
    (notice,) = case.notices
    assert at_depths(case, 1, 2, 3).tolist() == [1e10, 2e10, 3e10] and "1 of 3" in notice


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *{"G/C3": 1e3, "G/CC": 1e3, "g/cm3": 1e3, "K/M3": 1, "V/V": 1, "PU": 0.01}.items(),
        *{"US/F": 1e-6 / 0.3048, "MD": MILLIDARCY, "MPA": 1e6, "F/S": 0.3048, "%": 0.01}.items(),
    ],
)
def test_the_units_of_a_las_log(data, unit, factor):
    case = data(las(f"DEPT.F A.{unit}", "0 1\n10 3"), surface=0)
    assert at_depths(case, 1.524) == pytest.approx(2 * factor, rel=1e-9, abs=0)
    assert case.notices == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (las("DEPT.M A.M B.M", "1\n5 6\n2\n5\n3\n5 6", "YES"), "line 16: the wrapped values"),
        (las("DEPT.M A.M B.M", "1\n5 6\n2\n5", "YES"), "line 14: the wrapped values"),
        (las("DEPT.M A.M B.M", "1\n5 6\n2\n5 6"), "lists 3 curves, but its rows have 2"),
        (las("DEPT..1IN A.M", "1 5\n2 6"), "may scale the numbers"),
        (2 * las("DEPT.M A.M", "1 5\n2 6"), "several LAS logs"),
    ],
)
def test_a_damaged_las_log(data, text, words):
    with pytest.raises(InputError, match=words):
        data(text, surface=0, columns=[1, 2])


def formatted(heading, value, *codes):
    book = openpyxl.Workbook()
    book.active.append(["t [s]", heading])
    for row, code in enumerate(codes * (2 // len(codes)), 2):
        book.active.append([row, value])
        book.active.cell(row, 2).number_format = code
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("heading", "value", "codes", "options", "right"),
    [
        ("porosity [%]", 0.25, ["0%"], {}, 0.25),
        ("porosity [%]", 25, ["0.0"], {}, 0.25),
        ("porosity", 0.25, ["0.00%", "General"], {}, 0.25),
        ("porosity", 0.25, ["0%"], {"unit": "%"}, 0.25),
        ("porosity", 25, ['0"%"'], {}, 0.25),
        ("rate [%/min]", 0.6, ["0%"], {}, 0.01),
        ("p", 3, ['0.0 "kPa"'], {}, 3e3),
        ("p", 3, [r"#,##0.0\ \k\P\a;[Red]\-0.0"], {}, 3e3),
        ("p [kPa]", 3, ['0 "kN/m²"', "General"], {}, 3e3),
        ("p", 3e6, ['0.0,," MPa"'], {}, 3e6),
        ("T", 20, ['0.0"°C"'], {}, 293.15),
        ("p", 3, ["0.00E+00", '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_)'], {}, 3),
    ],
)
def test_a_number_format_counts(curve, heading, value, codes, options, right):
    case = curve(formatted(heading, value, *codes), **options)
    assert case.fluid[0].source.at_time(2) == pytest.approx(right) and case.notices == ()


def test_number_formats_that_disagree_or_are_unknown(curve):
    with pytest.raises(InputError, match=r"line 2: the number format .* does not say MPa"):
        curve(formatted("p [MPa]", 3, '0 "kPa"'))
    with pytest.raises(InputError, match=r"lines 2 and 3 .* mean different units"):
        curve(formatted("n [%]", 3, "0%", "0"))
    (notice,) = curve(formatted("p", 3, '0 "blips"')).notices
    assert "is not understood" in notice


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('"GROUP","ISPT"\n"HEADING","A","B"\n"UNIT","m",""\n"DATA","1","8"\n', "AGS"),
        ('"**ISPT"\n"*HOLE_ID","*ISPT_TOP","*ISPT_NVAL"\n"B1","1","8"\n', "AGS"),
        ("NCOLS 2\nNROWS 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n", "ESRI ASCII raster"),
        ("DSAA\n2 2\n0 1\n0 1\n1 4\n1 2\n3 4\n", "Surfer grid"),
        ('<?xml version="1.0"?>\n<a>\n0 1\n1 2\n</a>'.encode("utf-16"), "XML"),
        ("<log>\n<row t='0' p='1'/>\n</log>\n", "XML"),
        ("<!DOCTYPE html><html></html>", "HTML"),
        ('[\n{"t": 0, "p": 1},\n{"t": 1, "p": 2}\n]', "JSON"),
        (b"\x89HDF\r\n\x1a\n\0", "netCDF"),
        (gzip.compress(b"0,1\n1,2", mtime=0), "compressed"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(curve, content, name):
    with pytest.raises(InputError, match=f"this is .*{name}"):
        curve(content)


@pytest.mark.parametrize("title", ["<Logger 5>", "[Settings]", "GROUP,A", "~Approximate", "PAR1"])
def test_a_title_is_no_format(curve, title):
    assert curve(f"{title}\nt,p\n0,1\n2,3\n").fluid[0].source.at_time(1) == 2
