"""The keys to vary, and the measurements."""

import numpy as np
import pytest

from poroelastic import InputError
from poroelastic.fitting.measurements import read_measurements
from poroelastic.fitting.parameters import read_parameters

LAYERS = {
    "regions": {"clay": "y < 0.5", "sand": "y > 0.5"},
    "constants": {"k": "2 mD", "log_k": -13, "fade": 0.5, "load": "5 kPa", "nu": 0.2},
    "fluid.permeability": {"clay": "k*exp(-fade*y)", "sand": "10^log_k"},
    "fluid.viscosity": "1 cP",
    "solid.youngs_modulus": {"clay": "3 MPa", "sand": 5e7},
    "solid.poisson_ratio": "nu",
    "boundary.1.normal_traction": "-load",
}


@pytest.mark.parametrize(
    ("key", "guess", "scale", "ends"),
    [
        ("solid.youngs_modulus.clay", 3e6, None, None),
        ("Fluid[0].viscosity", 1e-3, None, None),
        ("constants.k", 2 * 9.869233e-16, None, None),
        ("constants.log_k", -13, 1 / np.log(10), None),
        ("constants.fade", 0.5, 0.5, None),
        ("constants.load", 5e3, 5e3, None),
        ("boundary.1.normal_traction", -5e3, 5e3, None),
        ("constants.nu", 0.2, 0.25, (-1, 0.5)),
        ("fluid.biot_coefficient", 1, 0.25, (0, 1)),
    ],
)
def test_each_key_gets_its_guess_and_its_variable(quick, key, guess, scale, ends):
    (parameter,) = read_parameters(quick.replace(LAYERS), [key])
    assert parameter.guess == pytest.approx(guess, rel=1e-6, abs=0)
    assert parameter.scale == pytest.approx(scale)
    if ends:
        assert [*map(parameter.value, parameter.bounds)] == pytest.approx(ends, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ([], "at least one"),
        (["fluid.viscosty"], 'Did you mean "fluid.viscosity"'),
        (["solid.youngs_modulus"], "solid.youngs_modulus.clay"),
        (["fluid.permeability.clay"], r"name it in \[constants\]"),
        (["mesh.cells.1"], "cannot be varied"),
        (["mesh.shape"], "not one number"),
        (["time.order"], "setting of the run"),
        (["fluid.storage", "fluid.0.STORAGE"], "are one key"),
        (["fluid.storage=3"], "--set"),
    ],
)
def test_keys_that_cannot_be_varied(quick, keys, words):
    with pytest.raises(InputError, match=words):
        read_parameters(quick.replace(LAYERS), keys)


@pytest.fixture
def read(quick, tmp_path):
    def read(text, changes=None, uncertainty=None, **file_format):
        (tmp_path / "m.csv").write_text(text, "utf-8")
        case = quick.replace(changes or {})
        return read_measurements(case, tmp_path / "m.csv", uncertainty or {}, file_format)

    return read


def test_readings_are_selected_from_a_long_table(read):
    text = "well,time,base.p\nP1,10,1\nP2,10,5\nP1,20,2\nP2,20,6\n"
    with pytest.raises(InputError, match=r"--format select\.COLUMN=TEXT"):
        read(text)
    assert "--format select.COLUMN=TEXT" in read(text.replace("well", "cell")).notices[0]
    for setting in ({"select.well": "P2"}, {"select": {"well": "P2"}}):
        assert read(text, **setting).columns[0].values.tolist() == [5, 6]


def test_a_row_that_is_there_twice_and_the_zeros_at_the_start_do_not_count(read):
    found = read("time,top.uy\n0,0\n1,0\n2,-3\n2,-3\n3,0\n")
    assert (found.columns[0].times.tolist(), found.count) == ([0, 1, 2, 3], 2)


def test_many_columns_are_counted_and_not_named(read):
    probes = {f"probes.p{k}": [0, k / 40] for k in range(40)}
    headings = ",".join(f"p{k}.p,channel{k}" for k in range(40))
    found = read(f"time,{headings}\n1{',2' * 80}\n2{',3' * 80}\n", probes)
    assert "and 37 more" in found.information
    assert len(found.notices) == 1
    assert "and 33 more" in found.notices[0]


def test_dates_units_and_gaps(read):
    text = (
        "Date;top.uy [mm];base.p (kPa);battery\n02/03/2024 11:50;0;0;12\n"
        "02/03/2024 12:10;-0,5;;12\n02/03/2024 12:20;-9999;2,5;12\n02/03/2024 12:30;-1;1;12\n"
    )
    start, stated = {"time.start": "2024-03-02 12:00"}, {"top.uy": "0.1mm", "base.p": "2%"}
    with pytest.raises(InputError, match="--format day_first="):
        read(text, start)
    with pytest.raises(InputError, match=r"--set time\.start=2024-03-02"):
        read(text, day_first=True)
    found = read(text, start, stated, day_first=True, missing=-9999)
    top, base = found.columns
    assert (top.times.tolist(), top.values.tolist()) == ([600, 1800], [-5e-4, -1e-3])
    assert (base.times.tolist(), base.values.tolist()) == ([1200, 1800], [2500, 1000])
    assert [*top.uncertainties, *base.uncertainties] == pytest.approx([1e-4, 1e-4, 50, 20])
    assert "battery" in found.notices[-2]
    assert "1 of its rows lie before t = 0" in found.notices[-1]


@pytest.mark.parametrize(
    ("text", "uncertainty", "words"),
    [
        ("time,top.uy,bse.p\n1,2,3\n2,3,4\n", {}, 'Did you mean "base.p"'),
        ("time,settlement\n1,2\n2,3\n", {}, "no column"),
        ("time,base.p [m]\n1,2\n2,3\n", {}, "the probe gives Pa"),
        ("time [day],base.p\n1,2\n2,3\n", {}, "later time.end"),
        ("time,base.p\n1,2\n2,3\n", {"top.uy": 1}, "no column .* is measured"),
        ("time,base.p\n1,2\n2,3\n", {"base.p": "1 mm"}, "the probe gives Pa"),
        ("time,base.p\n1,2\n2,3\n", {"base.p": 0}, "more than 0"),
    ],
)
def test_measurements_that_are_refused(read, text, uncertainty, words):
    with pytest.raises(InputError, match=words):
        read(text, uncertainty=uncertainty)


def test_readings_are_converted_to_the_unit_that_a_derived_value_states(read):
    case = {
        "derived": {"settlement": {"value": "-1000*uy", "unit": "mm"}},
        "probes.top": {"at": [0, 1], "fields": ["settlement"]},
    }
    found = read("time,top.settlement [cm]\n1,2\n2,3\n", case, {"top.settlement": "0.1 cm"})
    assert found.columns[0].values == pytest.approx([20, 30])
    assert found.columns[0].uncertainties == pytest.approx([1, 1])
    with pytest.raises(InputError, match="the probe gives mm"):
        read("time,top.settlement [kPa]\n1,2\n2,3\n", case)
