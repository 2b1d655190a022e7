import datetime as dt
import zoneinfo

import pytest

from poroelastic.case import load_case
from poroelastic.case.case import physics_of
from poroelastic.errors import InputError
from poroelastic.records.dates import saved_start
from poroelastic.records.series import read_series

FIRST = dt.datetime(2024, 2, 28, 13, 5)
HOURS = (0, 10.5, 11, 23, 48)  # over a leap day, midnight and noon
MADRID = {"time_unit": "days since 1899-12-30", "time_zone": "Europe/Madrid"}
BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")


def knots(case):
    return case.fluid[0].source.node.operands[0].operation.knots.tolist()


def table(form, heading="date", mark=",", first=FIRST):
    dates = [(first + dt.timedelta(hours=hours)).strftime(form) for hours in HOURS]
    return "\n".join([f"{heading}{mark}p", *(f"{d}{mark}{n}" for n, d in enumerate(dates))])


@pytest.mark.parametrize(
    ("form", "heading", "mark"),
    [
        ("%Y-%m-%dT%H:%M:%S", "timestamp", ","),
        ("%Y-%m-%d %H:%M:%S.000", "time", "\t"),
        ("%Y-%m-%d %H:%M:%S,000", "time", ";"),
        ("%Y/%m/%d %H:%M", "t", "|"),
        ("%d/%m/%Y %H:%M", "Date/Time", ","),
        ("%d.%m.%y %H:%M", "Datum", ";"),
        ("%m/%d/%Y %I:%M:%S %p", "date", ","),
        ("%y/%m/%d %H:%M", "date (yy/mm/dd)", ","),
        ("%d-%b-%Y %H:%M", "date", ","),
        ("%d-%b-%y %H:%M", "date", ","),
        ('"%A, %B %d, %Y %I:%M %p"', "date", ","),
        ("%a %b %d %H:%M:%S %Y", "date", ","),
        ("%Y年%m月%d日 %H:%M", "日時", ","),
        ("%Y%m%dT%H%M%S", "date", ","),
        ("%Y%m%d%H%M", "TIMESTAMP_START", ","),
        ("%d/%m/%Y,%H:%M", "Date,Time", ","),
        ("%H:%M:%S;%d.%m.%Y", "Uhrzeit;Datum", ";"),
        ("%Y-%m-%d,dry,%H:%M", "Date,Weather,Time", ","),
        ("%Y-%m-%d,%H:%M:%S,0.0", "Date,Time,ms", ","),
        ("%Y%m%d,%H:%M", "date,time", ","),
        ("%Y,%m,%d,%H,%M", "year,month,day,hour,minute", ","),
        ("%Y-%m-%d,%H%M", "date,time", ","),
        ("%m/%d/%Y,%I:%M,%p", "date,time,half", ","),
        ("%Y-%m-%d 00:00:00,%H:%M", "date,time", ","),
        ("%Y-%m-%d %H:%M", "date time", " "),
        ("%Y-%m-%d %H:%M", "timestamp", " "),
        ("%d %b %Y %I:%M %p", "date time", " "),
    ],
)
def test_forms(curve, form, heading, mark):
    case = curve(table(form, heading, mark))
    assert (knots(case), case.start) == ([3600 * hours for hours in HOURS], FIRST)
    assert case.notices == () and case.uses_units


@pytest.mark.parametrize("columns", [["Date", "p"], ["Time", "p"], [1, 2, 4]])
def test_either_of_two_columns_names_the_time(curve, columns):
    case = curve(table("%Y-%m-%d,%H:%M,7", "Date,Time,T"), columns=columns)
    assert knots(case)[1] == 37800


@pytest.mark.parametrize(
    ("text", "options", "start", "seconds"),
    [
        ("2024-03-01T01:00+01:00,1\n2024-03-01T03:00+02:00,2", {}, "2024-03-01T00:00Z", 3600),
        ("2024-03-01 01:00 CET,1\n2024-03-01 03:00 CEST,2", {}, "2024-03-01T00:00Z", 3600),
        ("2024-03-01 05:30 +0530 1\n2024-03-01 06:30 +0530 2", {}, "2024-03-01T00:00Z", 3600),
        ('"Date, GMT-05:00",p\n2024-03-01,1\n2024-03-02,2', {}, "2024-03-01T05:00Z", 86400),
        ("2024-03-31 01:30,1\n2024-03-31 03:30,2", {"time_zone": "Europe/Berlin"}, None, 3600),
        ("date,hour,p\n2024-03-01,0,1\n2024-03-01,6,2", {}, "2024-03-01", 21600),
        ("Date,Time,ms,p\n3/13/2024,1:00:00 pm,0,1\n3/13/2024,1:00:00 pm,50,2", {}, None, 0.05),
        (
            "agency\tdatetime\ttz_cd\tlevel\tcode\n5s\t20d\t6s\t14n\t10s\n"
            "A\t2024-03-10 01:00\tEST\t1\tP\nA\t2024-03-10 03:00\tEDT\t2\tP",
            {},
            "2024-03-10T06:00Z",
            3600,
        ),
        ("2024-03-01 23:00,1\n2024-03-01 24:00,2", {}, "2024-03-01T23:00", 3600),
        ("2024-03-01,1\n2024-03-01 00:00:01.25,2", {}, "2024-03-01", 1.25),
        ("1. März 2024;1\n1. Okt. 2024;2", {}, "2024-03-01", 214 * 86400),
        ("2024-02,1\n2024-03,2", {}, "2024-02-01", 29 * 86400),
        ("2024-03-02,1\n2024-03-01,2", {}, "2024-03-01", 86400),
        ("01/03/2024,1\n02/03/2024,2", {"day_first": True}, "2024-03-01", 86400),
        ("01/03/2024,1\n02/03/2024,2", {"day_first": False}, "2024-01-03", 31 * 86400),
        ("date (dd/mm/yyyy),p\n01/03/2024,1\n02/03/2024,2", {}, "2024-03-01", 86400),
        ("date,p\n20240301,1\n20240302,2", {}, "2024-03-01", 86400),
        ("timestamp [s],p\n1709251200,1\n1709251260,2", {}, "2024-03-01T00:00Z", 60),
        ("epoch,p\n1709251200000,1\n1709251200500,2", {}, "2024-03-01T00:00Z", 0.5),
        ("hours since 2024-03-01 06:00,p\n0,1\n2,2", {}, "2024-03-01T06:00", 7200),
        ("date,p\n45352,1\n45352.5,2", {"time_unit": "days since 1899-12-30"}, "2024-03-01", 43200),
        ("t,p\n45474.5,1\n45475.5,2", MADRID, "2024-07-01T12:00+02:00", 86400),
        ("t,p\n45381.5,1\n45382.5,2", MADRID, "2024-03-30T12:00+01:00", 23 * 3600),
        ("t,p\n45592.5,2\n45591.5,1", MADRID, "2024-10-26T12:00+02:00", 25 * 3600),
        ("elapsed,p\n0:00:00,1\n36:00:30,2", {}, None, 129630),
        ("elapsed,p\n0:00,1\n1:30,2", {"time_unit": "min"}, None, 90),
    ],
)
def test_two_dates(curve, text, options, start, seconds):
    case = curve(text, **options)
    assert knots(case) == [0, seconds]
    assert start is None or case.start == dt.datetime.fromisoformat(start)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("01/03/2024,1\n02/03/2024,2", {}, 'line 1: "01/03/2024" may have the day.*day_first'),
        ("13/03/2024,1\n03/14/2024,2", {}, "line 2: .* cannot have the day first"),
        ("13/03/2024,1\n14/03/2024,2", {"day_first": False}, "cannot have the month first"),
        ("24/03/01,1\n24/03/02,2", {}, "may begin with the year"),
        ("2024-03-01,1\n2024-03-02T00:00Z,2", {}, "line 1: .* has no time zone"),
        ("2024-03-01 00:00 CST,1\n2024-03-02 00:00 CST,2", {}, "names several.*time_zone"),
        ("2024-03-01 25:00,1\n2024-03-02 00:00,2", {}, "line 1: .* not a date"),
        ("soon,1\n2024-03-02,2\n2024-03-03,2", {}, "line 1: .* not a date"),
        ("date,p\n45352,1\n45353,2", {}, "days since 1899-12-30"),
        ("time,p\n10:00,1\n10:30,2", {}, "may be hours and minutes"),
        ("2024-03-01,1\n2024-03-02,2", {"time_zone": "Mars/Olympus"}, "is not a time zone"),
    ],
)
def test_doubts_are_refused_with_the_cure(curve, text, options, words):
    with pytest.raises(InputError, match=words):
        curve(text, **options)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        *{"UTC + 1": 1, "UTC+5.5": 5.5, "GMT +5,75": 5.75, "UTC+05.30": 5.5, "UTC–3": -3}.items(),
        *{"utc_minus_4": -4, "-03:30": -3.5, "Europe/Berlin": 1, "CET, UTC+1": 1}.items(),
        *dict.fromkeys(("CET/CEST", "UTC+5.2", "UTC+25", "MEZ+2", "UTC1", "UTC+1/UTC+2")).items(),
    ],
)
def test_a_zone_in_a_heading_is_read_whole_or_refused(curve, zone, hours):
    text = f"date ({zone});p\n2024-03-01;1\n2024-03-02;2"
    if hours is None:
        with pytest.raises(InputError, match=r"time zone of .* is unclear.*time_zone"):
            curve(text)
        assert curve(text, time_zone="UTC+5.5").start.utcoffset() == dt.timedelta(hours=5.5)
    else:
        assert curve(text).start.utcoffset() == dt.timedelta(hours=hours)


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_a_clock_repeats(curve, step):
    night = [
        dt.datetime(2024, 10, 26, 23, tzinfo=dt.UTC) + dt.timedelta(minutes=20 * n)
        for n in range(12)
    ]
    text = "\n".join(f"{date.astimezone(BERLIN):%Y-%m-%d %H:%M},1" for date in night[::step])
    with pytest.raises(InputError, match="If the clock was put back"):
        curve(text)
    assert knots(curve(text, time_zone="Europe/Berlin")) == [1200 * n for n in range(12)]


@pytest.mark.parametrize(
    "start", [dt.date(2024, 2, 28), dt.datetime(2024, 2, 28), "28 Feb 2024", "2024-02-28T00:00Z"]
)
def test_the_start_shifts_a_curve_and_so_changes_the_physics(curve, tmp_path, start):
    text = table("%Y-%m-%d %H:%M")
    case = curve(text, {"time.start": start})
    assert knots(case)[0] == 13 * 3600 + 300
    assert physics_of(case) != physics_of(curve(text))
    assert physics_of(curve(text, {"time.start": FIRST})) == physics_of(curve(text))
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert load_case(tmp_path / "case.toml") == case
    assert saved_start(tmp_path / "case.toml").replace(tzinfo=None) == dt.datetime(2024, 2, 28)


def test_the_start_is_the_first_date_of_all_curves(curve, box, tmp_path):
    listed = {"times": [dt.date(2024, 2, 27), "2024-02-29"], "values": [0, 2]}
    case = curve(table("%Y-%m-%d %H:%MZ"), {"curves.c": listed, "boundary.1.pressure": "c(t)"})
    assert knots(case)[0] == 37 * 3600 + 300 and case.boundary[1].pressure.at_time(86400) == 1
    assert [notice.partition(" as")[0] for notice in case.notices] == [
        "curves.c: its dates have no time zone,"
    ]
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert saved_start(tmp_path / "case.toml") == dt.datetime(2024, 2, 27, tzinfo=dt.UTC)
    assert physics_of(box.replace({"time.start": FIRST})) == physics_of(box)
    with pytest.raises(InputError, match=r"time\.start: .* leaves day and month in doubt"):
        box.replace({"time.start": "01/03/2024"})


def test_measurements(tmp_path):
    (tmp_path / "m.csv").write_text(
        "Date;Bar.p [kPa];top.uy_mm;day.p;battery;note\n"
        "14.03.2024;2,5;;3;12;wet\n13.03.2024;1,5;-4;3;12;\n15.03.2024;NaN;-6;3;11;\n"
    )
    series = read_series(tmp_path / "m.csv", "m.csv", names=["bar.p", "top.uy", "day.p", "top.ux"])
    assert series.times.since(dt.datetime(2024, 3, 12)).tolist() == [86400, 172800, 259200]
    assert {name: str(values.tolist()) for name, values in series.columns.items()} == {
        "bar.p": "[1500.0, 2500.0, nan]",
        "top.uy": "[-0.004, nan, -0.006]",
        "day.p": "[3.0, 3.0, 3.0]",
    }
    assert series.left_out == ("battery",)
