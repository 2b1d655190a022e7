"""Each file holds 100, 200 and 300 kPa at 0, 1 and 2 days, unless its test says otherwise."""

import datetime as dt
import io

import numpy as np
import openpyxl
import pytest

from poroelastic.case.case import physics_of
from poroelastic.errors import InputError
from poroelastic.expressions.units import parse_unit

DAY = 86400
ROWS = "0,100\n1,200\n2,300\n"
SPACED = ROWS.replace(",", " ")
HEAD = "time [day],p [kPa]\n"
TOA5 = (
    '"TOA5","Site1","CR1000","1234","CR1000.Std.32","CPU:p.CR1","5678","Daily"\n'
    '"TIMESTAMP","RECORD","Elapsed","Press"\n"TS","RN","days","kPa"\n"","","Smp","Avg"\n'
    + "".join(f'"2024-03-0{i + 1} 00:00:00",{i},{i},{i + 1}00\n' for i in range(3))
)


def levels(case):
    return [case.fluid[0].source.at_time(days * DAY) for days in (0, 0.5, 1, 2)]


RIGHT = [1e5, 1.5e5, 2e5, 3e5]


@pytest.mark.parametrize(
    "headings",
    [
        "time_days,pressure_kPa\n# sensor P1, recalibrated",
        "days since start,p [kPa]",
        'time [day],"pressure_kPa_avg"',
        "time_in_days,kPa",
        "TimeDays,PressureKPa",
        "time.days.,p..kPa.",
        "t/d,p/kPa",
        "time in days,pressure in kPa",
        "Time from start (days),Pressure in well 2 (kPa)",
        "Zeit [Tage],Druck [kN/m²]",
        "day,p (sensor 1) kPa",
        "elapsed_d_total,p (kPa) (avg)",
        "t (day),p [kPa gauge]",
        "t {d},kPa_sensor_1",
        "time,p\nday,kPa",
        "time,p\n# day,kPa",
        "day,kPa\ntime,p",
        "time [day],p\n,kPa",
        "Elapsed,Pore\ntime,pressure\n(d),(kPa)",
        "time [day],p [kPa]\nlogger,PZ1",
        "Logger,Sensor\ntime [day],p [kPa]",
        "Time zone,UTC\nday,p [kPa]",
        "# time [day],p [kPa]\n# second sensor, recalibrated",
        "% time [day], p [kPa]",
        '"time\n[day]","p\n[kPa]"',
        "sep=,\nSerial,1234\nStart time,10:00\n3,2\n\ntime [day],p [kPa]",
        ",Sensor: A\nElapsed Time,SN#: 100200\nDays,Pressure (kPa)",
        "t = the time, in all\n\n# time [day],p [kPa]",
        "lat,lon,height\n52,13,38\n\ntime [day],p [kPa]",
        "".join(f"Channel {n} gain 2.5 offset 0.1\n" for n in range(2000)) + HEAD,
        "".join(f"# setting {n}: on\n" for n in range(300)) + HEAD,
    ],
    ids=lambda text: text[-40:],
)
def test_headings_over_commas(curve, headings):
    case = curve(f"{headings}\n{ROWS}")
    assert (levels(case), case.notices) == (RIGHT, ())


@pytest.mark.parametrize(
    "headings",
    [
        "Elapsed time (day)   Pore pressure (kPa)",
        "Elapsed time (day) Pore pressure (kPa)",
        "Time (day)\tPore pressure (kPa)",
        '"time in days" "pore pressure in kPa"',
        "time days pressure kPa",
        "time pressure\n(day) (kPa)",
        "time pressure\nday kPa\n---- ----",
        "Site A\n# time [day], p [kPa]",
        "Pump test, site A\n# t_d  p [kPa]",
        "time_days pressure_kPa note",
    ],
)
def test_headings_over_spaces(curve, headings):
    case = curve(f"{headings}\n{SPACED}")
    assert (levels(case), case.notices) == (RIGHT, ())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Pore pressure (kPa)   Elapsed time (day)\n100 0\n200 1\n300 2", {}),
        (HEAD + "2,300\n1,200\n0,100", {}),
        (HEAD + "0,100\n" + HEAD + "1,200\n2,300\nEND OF DATA", {}),
        (HEAD + ROWS + "Total,600", {}),
        ("```\n" + HEAD + ROWS + "```", {}),
        ('t [d],p [kPa],note\n0,100,"\n1,200,"\n2,300,"two\nlines"', {}),
        ("t [d] p [kPa]\n0.0D+00 1.0D+02\n1.0D+00 2.0D+02\n2.0D+00 3.0D+02", {}),
        ("t [d],p (x1000) [Pa]\n" + ROWS, {"unit": "kPa"}),
        ("t [d],p [kN/m2]\n" + ROWS, {"unit": "kPa"}),
        ("time (day) and load\n" + ROWS, {"time_unit": "day", "unit": "kPa"}),
        ("t [d],value,unit\n0,100,kPa\n1,200,kPa\n2,300,kPa", {}),
        ("0 d 100 kPa\n1 d 200 kPa\n2 d 300 kPa", {}),
        (TOA5, {"columns": [1, 4]}),
        (TOA5, {"columns": ["elapsed", "Press"]}),
    ],
)
def test_bodies(curve, text, options):
    case = curve(text, **options)
    assert (levels(case), case.notices) == (RIGHT, ())


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Temp_C", 373.15),
        ("T_degF", 310.927778),
        ("level_ft", 30.48),
        ("p_mbar_max", 1e4),
        ("head [mH2O]", 980665),
        ("level [m AOD]", 100),
        ("rate_m3_per_day", 100 / DAY),
        ("Q (L/s)", 0.1),
        ("settlement_in", 2.54),
        ("flow_in", 100),
        ("well_C", 100),
        ("bar_force", 100),
        ("p_min", 100),
        ("K", 100),
        ("pressure [mb]", 1e4),
        ("Temperature (degrees C)", 373.15),
        ("Temp [deg F]", 310.927778),
        ("Stand (cm t.o.v. NAP)", 1),
        ("level (ft below land surface)", 30.48),
        ("Pegel [cm ü. NN]", 1),
        ("level [ft NAVD88]", 30.48),
        ("level [m a.s.l.]", 100),
        ("level [mAOD]", 100),
        ("level (inches below surface)", 2.54),
        ("p (kPa rel. atm)", 1e5),
    ],
)
def test_units_among_words(curve, heading, value):
    assert levels(curve(f"t [d],{heading}\n{ROWS}"))[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,p,T\nJan,100,10\nFeb,200,11", 'line 2: "Jan" in "month"'),
        ("Jan,100,10\nFeb,200,11", 'line 1: "Jan"'),
        ("t,p (x1000) [Pa]\n" + ROWS, "may scale the numbers.*set unit"),
        ("t,load in thousands\n" + ROWS, "may scale the numbers"),
        ("t,Pressure K Pa\n" + ROWS, "may scale the numbers"),
        ("0 d,100,10\n1 d,200,11", '"0 d" is not a number|more than two columns'),
        ("t,value,unit\n0,1,kPa\n1,2,MPa", "has both"),
        ("t,p [kPa] (in 1000s)\n" + ROWS, "may scale the numbers"),
        ("t,rain 1/10 mm\n" + ROWS, "may scale the numbers"),
        ("t,p_kN_m2\n" + ROWS, "has both"),
        ("t,p [kPa] [psi]\n" + ROWS, "has both"),
        ("t,rate_m3_day\n" + ROWS, "may make one unit"),
        ("t,flow_l_s\n" + ROWS, "may make one unit"),
        ("t,rain/day\n" + ROWS, "may be a part of the unit"),
        ("t,p (min)\n" + ROWS, "may be a part of the unit"),
        ("day of year,p\n" + ROWS, "has both"),
        ("time,p\nday,blips\n" + ROWS, '"blips" is not a known unit'),
        ("total pore pressure in kPa time\n" + SPACED, "cannot be shared out"),
        (TOA5, r"columns = \[1, 4\]"),
        (HEAD + "0,100\n1,200\ntime [h],q\n2,300", 'line 4: "time'),
        (HEAD + "0,100\n1,inf\n2,300", "line 3: .* not a finite number"),
        (HEAD + "0,100\n1,1_000\n2,300", "line 3: .* not a number"),
        (HEAD + "0,100\n####,200\n2,300", "line 3: .* not a number"),
        (HEAD + "0,\n1,\n", "holds no reading"),
        (HEAD, "has no rows"),
        (b"\xd0\xcf\x11\xe0 and so on", r"Save it as \.xlsx"),
    ],
)
def test_what_is_not_understood_is_refused(curve, text, words):
    with pytest.raises(InputError, match=f"^curves.load.*({words})"):
        curve(text)


def test_decimal_commas_do_not_pass_for_chosen_columns(curve):
    with pytest.raises(InputError, match="line 2 has more cells"):
        curve("t,p\n0,5,1,5\n1,5,2,5", columns=[1, 2])


@pytest.mark.parametrize(
    ("mark", "options"),
    [("", {}), ("NaN", {}), ("-9999.0", {"missing": [-9999]}), ("n/a", {"missing": "n/a"})],
)
def test_gaps_are_skipped_with_a_notice(curve, mark, options):
    case = curve(f"{HEAD}0,100\n1,{mark}\n2,300", **options)
    (notice,) = case.notices
    assert levels(case) == RIGHT and "1 of 3 readings" in notice and "line 3" in notice


def test_a_long_gap_at_the_end_leaves_the_separator_alone(curve):
    rows = "0,0\t100\n2,0\t300\n" + "".join(f"{n},5\t\n" for n in range(3, 30))
    assert levels(curve("t [d]\tp [kPa]\n" + rows)) == RIGHT


def test_a_likely_sentinel_draws_a_warning_that_its_cures_end(curve):
    text = f"{HEAD}0,100\n1,-9999\n2,300"
    (notice,) = curve(text).notices
    assert "line 3" in notice and "missing = [-9999]" in notice
    assert curve(text, missing=[]).notices == ()
    assert curve(f"{HEAD}0,-9990\n1,-9999\n2,-10010").notices == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"# pressures in kPa\ntime [d],p\n{ROWS}", '"kPa" above the numbers'),
        (f"UNIT: ft\ntime [d],level\n{ROWS}", '"ft" above the numbers'),
        (f"# these are hours and loads\n{SPACED}", '"hours" above the numbers'),
        ("LEVEL,\ncm,\n,level\n0,1\n1,2", '"cm" above the numbers'),
        (f"t [d],p_mb\n{ROWS}", '"mb" in "p_mb" may be a unit'),
        ("t n p\nday kPa\n0 1 100", "are fewer than the columns"),
        (f"# 100 kPa step, read every 10 minutes\n{SPACED}", None),
    ],
)
def test_a_unit_above_the_table_is_not_lost_in_silence(curve, text, words):
    notices = curve(text, columns=[1, 2]).notices
    assert [words in notice for notice in notices] == [True] * bool(words)


CHANNELS = "LEVEL\n\tUnit\n\t\tcm\nTEMPERATURE\nUNIT: °C\nP = pressure (in 0.1 hPa)\nA\nUNIT: m\n"
CHANNELS += ",Date,Time,100 ms,LEVEL,TEMPERATURE,P,A\n1,2024-03-01,13:00:00,0,9,8,7,6\n"
CHANNELS += "2,2024-03-01,13:00:00,5,9,8,7,6\n"


@pytest.mark.parametrize(
    ("column", "unit"), [("LEVEL", "cm"), ("TEMPERATURE", "°C"), ("P", "0.1 hPa"), ("A", None)]
)
def test_a_unit_above_the_table_belongs_to_its_own_channel(curve, column, unit):
    case = curve(CHANNELS, columns=["Date", column])
    assert [f'"{unit}" above the numbers' in text for text in case.notices] == [True] * bool(unit)
    assert "to 2024-03-01 13:00:00.5" in case.information[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CHANNELS, 'as in columns = [2, 5] for "LEVEL", or columns = [2, 6] for "TEMPERATURE"'),
        (
            "Y = ice 0=no, 1=yes, at the time of reading\n\n# STN,YYYYMMDD,   HH,    P,  Y\n\n"
            "  999,20240301,    1,10100, 0\n  999,20240301,    2,10110, 0\n",
            'as in columns = [2, 4] for "P"',
        ),
        (
            "Logger,test\n\n,,Sensor: A,Sensor: A\n,Elapsed Time,SN#: 100200,SN#: 100200\n"
            "Date and Time,Seconds,Temperature (C),Pressure (kPa)\n3/13/2025 9:00,0,11.2,40\n",
            'as in columns = [1, 3] for "Temperature (C)", or columns = [1, 4] for "Pressure',
        ),
    ],
)
def test_the_advice_on_columns_names_each_reading(curve, text, words):
    with pytest.raises(InputError) as refusal:
        curve(text)
    assert words in str(refusal.value)


def test_a_unit_of_one_leaves_the_numbers_alone_and_says_so(curve):
    case = curve(HEAD + ROWS, unit="1")
    assert levels(case)[0] == 100 and "taken as they are" in case.notices[0]
    with pytest.raises(InputError, match="the file's heading says kPa"):
        curve(HEAD + ROWS, unit="Pa")


def test_held_values(curve, box):
    listed = {"times": [0, 1, 2, 3, 3, 4], "values": [5, 7, 7, 1, 2, 0], "between": "hold"}
    text = "t,p\n0,5\n1,7\n2,\n3,1\n3,2\n4,0"
    for case in (
        box.replace({"curves.c": listed, "fluid.source": "c(t) + 0"}),
        curve(text, between="hold"),
    ):
        times = -1, 0, 0.99, 1, 1.01, 2.99, 3.01, 3.99, 9
        assert [case.fluid[0].source.at_time(t) for t in times] == [5, 5, 5, 5, 7, 7, 2, 2, 0]
    assert physics_of(curve(text, between="linear")) == physics_of(curve(text))
    assert physics_of(curve(text, between="hold")) != physics_of(curve(text))
    (notice,) = curve("t,q\n5,900\n9,0", between="hold").notices
    assert "begins at 5, and its first value holds before that" in notice


@pytest.mark.parametrize(
    ("second", "between", "warns"), [(1, "linear", True), (2, "hold", True), (1, "hold", False)]
)
def test_the_ends_of_periods_are_not_lost_in_silence(curve, second, between, warns):
    case = curve(f"start time,end time,q\n0,1,5\n{second},3,0", columns=[1, 3], between=between)
    assert ['"end time" seems to end' in notice for notice in case.notices] == [True] * warns


def test_what_was_taken_is_information(curve):
    (line,) = curve(HEAD + ROWS).information
    assert all(part in line for part in ("3 rows", "lines 2 to 4", "in kPa", "0 to 172800 s"))


@pytest.mark.parametrize(
    ("rows", "call", "word"),
    [
        ("3,1\n4,2", "load(t)", "wholly after"),
        ("-3,1\n-1,2", "load(t)", "wholly before"),
        ("3,1\n4,2", "load(t + 200000)", None),
        ("0,0\n0,1", "load(t)", None),
        ("3,1\n4,2", "load(y)", None),
    ],
)
def test_a_curve_outside_the_run_draws_a_warning(curve, rows, call, word):
    notices = curve(f"t [d],p\n{rows}", {"fluid.source": call}).notices
    assert [word in notice for notice in notices] == [True] * bool(word)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_workbooks(curve):
    numbers = [["time [day]", "p [kPa]"], [0, 100], [0.125, 112.5], [2, 300]]
    dated = [["Logger 7"], [], [None, "Date", "Time", "p\n[kPa]"]] + [
        [None, dt.date(2024, 3, 1 + n), dt.time(6, 30), 100 + 100 * n] for n in range(3)
    ]
    assert levels(curve(workbook(notes=[["Site", "A"]], data=numbers))) == RIGHT
    assert levels(curve(workbook(data=numbers), decimal=",")) == RIGHT
    with pytest.raises(InputError, match='Choose one, as in sheet = "a"'):
        curve(workbook(a=numbers, b=dated))
    case = curve(workbook(a=numbers, b=dated), sheet="b")
    assert (levels(case), case.start) == (RIGHT, dt.datetime(2024, 3, 1, 6, 30))


def test_a_curve_keeps_the_digest_that_released_checkpoints_hold(curve):
    case = curve("time [h],p [psi]\n0,0.1\n0.7,14.7\n49,1e-9\n")
    assert physics_of(case)["fluid[0].source"] == "(load#390a3b9c5b77(t) + 0)"


@pytest.mark.parametrize("text", ["mm", "psi", "degF", "mD", "year"])
def test_an_array_converts_as_its_numbers_do(text):
    unit, random = parse_unit(text, ""), np.random.default_rng(0)
    values = random.normal(size=5000) * 10.0 ** random.integers(-25, 25, 5000)
    values = np.concatenate([values, np.arange(-2000, 2000) / 8, 10.0 ** np.arange(-20, 20)])
    assert unit.all_to_si(values).tolist() == [unit.to_si(value) for value in values]
