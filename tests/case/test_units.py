"""Units as the field writes them. The values are those of NIST SP 811, appendix B."""

import pytest

from poroelastic.expressions import units
from poroelastic.expressions.unit_list import DEFINED, PINT_NAMES

GALLON, BARREL, DAY = 3.785412e-3, 0.1589873, 86400


def constant(case, text):
    """The value of a constant, and the warnings."""
    case = case.replace({"constants.given": text, "fluid.source": "given + 0"})
    return case.fluid[0].source.constant, case.notices


MEANINGS = {
    "1.5e-5 /deg C": 1.5e-5,
    "1.64 W/(m deg C)": 1.64,
    "1.64 W/m°C": 1.64,
    "1.64 W/mK": 1.64,
    "1 Btu/hr-ft-deg F": 1.730735,
    "1e-5 per degree Fahrenheit": 1.8e-5,
    "20 degrees C": 293.15,
    "20 degrees centigrade": 293.15,
    "68 Deg. F": 293.15,
    "300 deg K": 300,
    "180 deg": 3.141593,
    "1 cycle/s": 1,
    "60 rpm": 1,
    "60 rev/min": 1,
    "72 bpm": 1.2,
    "2 cpd": 2 / DAY,
    "1/2.2e9": 1 / 2.2e9,
    "0.3 / 2.2e9": 0.3 / 2.2e9,
    "1/(2E9 + 2e8)": 1 / 2.2e9,
    "1/2.2 /GPa": 1 / 2.2e9,
    "1e-5 /C°": 1e-5,
    "20 degrees of Celsius": 293.15,
    "9.81 ms^-2": 9.81,
    "18 kNm-3": 18000,
    "1 mm-1": 1000,
    "2 bar(g)": 2e5,
    "1 US gal": GALLON,
    "0.5 %/day": 0.005 / DAY,
    "1 pcf": 157.0875,
    "1 tsf": 95760.52,
    "1 ppg": 119.8264,
    "1 stb": BARREL,
    "1 STB/D": BARREL / DAY,
    "1 gpd/sq ft": GALLON / DAY / 0.09290304,
    "1 MGD": 1e6 * GALLON / DAY,
    "1 ML/d": 1e3 / DAY,
    "1 acre-ft": 4046.873 * 0.3048,
    "1 cfm": 4.719474e-4,
    "1013 mb": 101300,
    "1 m H2O": 9806.65,
    "1 mH2O": 9806.65,
    "1 mm Hg": 133.3224,
    "1 cp": 1e-3,
    "1 MPA.S": 1e-3,
    "1 Nm": 1,
    "30 Min": 1800,
    "2.1 G/CC": 2100,
    "1 FT": 0.3048,
    "1 Kpa": 1000,
}


@pytest.mark.parametrize(("text", "value"), MEANINGS.items())
def test_the_meanings_of_the_field(column, text, value):
    assert constant(column, text) == (pytest.approx(value, rel=1e-6, abs=0), ())


@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("2 furlong", 402.3368, "the furlong, which is 201.168 m."),
        ("1 ton/m2", 907.1847, "the ton, which is 907.185 kg."),
        ("1 Mm3", 1e18, "the megameter, which is 1e+06 m."),
        ("1 Mbar", 1e11, "the megabar, which is 1e+11 Pa."),
        ("1 turn", 6.283185, "the turn, which is 6.28319."),
    ],
)
def test_any_other_unit_works_and_is_spelt_out(column, text, value, words):
    for _ in range(2):  # A cache must not swallow the warning.
        found, (notice,) = constant(column, text)
        assert found == pytest.approx(value, rel=1e-6)
        assert notice.startswith("constants.given: ") and words in notice


def test_each_place_that_takes_a_unit_warns(column, tmp_path):
    (tmp_path / "a.csv").write_text("time [fortnight],p [barye]\n0,1\n1,2\n")
    curves = {
        "a": {"file": str(tmp_path / "a.csv")},
        "b": {"times": [0, 1], "values": [0, 1], "time_unit": "century"},
    }
    case = column.replace({"curves": curves, "boundary.1.pressure": "a(t) + b(t)"})
    assert len(case.notices) == 3
    assert all(name in " ".join(case.notices) for name in ("fortnight", "barye", "century"))


def test_the_key_chooses_between_two_meanings(column):
    case = column.replace(
        {
            "solid.bulk_density": "1 pcf",
            "solid.body_force": ["1 ppg", "1 pcf"],
        }
    )
    found = [each.constant for each in (case.solid.bulk_density, *case.solid.body_force)]
    assert found == pytest.approx([16.01846, 119.8264 * 9.80665, 157.0875], rel=1e-6)
    well = {"at": [0, 0, 0], "rate": "6 bpm"}
    box = {"mesh": {"shape": "box", "cells": [1, 1, 1]}, "boundary.0.displacement": [0, 0, 0]}
    case = column.replace(box | {"well": [well]})
    assert (case.well[0].rate.constant, case.notices) == (pytest.approx(BARREL / 10), ())
    assert '"bbl/min"' in constant(case, "6 bpm")[1][0]


@pytest.mark.parametrize(
    "text", ["1/12 year", "1 1/16 in", "1d-9", "1.0D0", "2 H", "1 deg/C", "1/0 /Pa", "5 mpa"]
)
def test_what_only_looks_like_a_unit_is_refused(refusal, text):
    assert refusal({"constants.given": text})[0].startswith("constants.given: ")


def test_every_spelling_can_be_read():
    assert all(units.parse_unit(name, name).factor > 0 for name in (*PINT_NAMES, *DEFINED))


def test_the_usual_units_have_the_very_values_of_pint():
    assert {name: units._from_pint(name)[1] for name in units._USUAL} == units._USUAL
