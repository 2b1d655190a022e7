"""Histories and profiles: their units, their time axes and their choice of times."""

from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from matplotlib import dates, rc_context

from poroelastic.errors import InputError
from poroelastic.plots import plot_results
from poroelastic.plots.derived_units import derived_units

pytestmark = pytest.mark.filterwarnings("error")
DAY = 86400.0
GROWING_STEPS = np.append(0, np.geomspace(1, 100 * DAY, 80))


def write(folder, columns, case="", name="probes.csv", si_units=True):
    (folder / name).parent.mkdir(exist_ok=True)
    table = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(folder / name, table, delimiter=",", header=",".join(columns), comments="")
    (folder / "summary.json").write_text(f'{{"si_units": {str(si_units).lower()}}}')
    (folder / "case.toml").write_text(case)
    return folder


def tick_at(axis, value):
    axis.figure.draw_without_rendering()
    places = np.flatnonzero(np.isclose(axis.get_majorticklocs(), value, rtol=1e-9, atol=0))
    return float(axis.get_majorticklabels()[places[0]].get_text())


@pytest.mark.parametrize(
    ("case", "axes", "totals"),
    [
        ("", "xy", ["kN/m", "L/day per m", "m³ per m", "W/m", "mL per m"]),
        ('model.geometry = "axisymmetric"', "xy", ["kN", "L/day", "m³", "W", "mL"]),
        ("", "xyz", ["kN", "L/day", "m³", "W", "mL"]),
    ],
)
def test_totals_have_the_units_of_their_geometry(tmp_path, saved, case, axes, totals):
    ramp = np.array([0, 0.5, 1])
    sizes = {"fy": 4e3, "outflow_v.1": 0.004 / DAY, "drained": 4, "heat_outflow": 4}
    sizes |= {"volume_change": 4e-6} | {f"u{axis}": 1 for axis in axes}
    columns = {"time": 10 * DAY * ramp} | {f"a.{name}": size * ramp for name, size in sizes.items()}
    plot_results(write(tmp_path, columns, case))
    panels = saved["probes.png"].axes[len(axes) :]
    words = ["force y", "outflow, v.1", "drained volume", "heat outflow", "volume change"]
    assert [panel.get_ylabel() for panel in panels] == [
        f"{word} ({unit})" for word, unit in zip(words, totals, strict=True)
    ]
    assert tick_at(panels[1].yaxis, 0.004 / DAY) == 4
    assert panels[0].get_xlabel() == "time (days)" and panels[0].get_xlim() == (0, 10)


@pytest.mark.parametrize(
    ("si_units", "labels"),
    [
        (True, ["pressure (kPa)", "temperature (°C)", "stress xy (MPa)", "p_net (kPa)"]),
        (False, ["pressure", "temperature", "stress xy (×10⁶)", "p_net"]),
    ],
)
def test_units_are_named_only_for_a_case_in_si(tmp_path, saved, si_units, labels):
    case = 'heat.reference_temperature = "20 degC"\nderived.p_net = "p - 100"'
    columns = {"a.p_net": [0, 2e3], "a.T": [293.15, 333.15], "a.stress_xy": 3e6, "a.p": 2e3}
    plot_results(write(tmp_path, {"time": [0, 1]} | columns, case, si_units=si_units))
    panels = saved["probes.png"].axes
    assert [panel.get_ylabel() for panel in panels] == labels
    assert not si_units or tick_at(panels[1].yaxis, 313.15) == 40


def test_a_derived_value_has_a_unit_only_where_its_expression_settles_it():
    expressions = {
        "coulomb": "stress_xy + 0.6*(stress_yy + p)",
        "margin": "max(0, -coulomb)",
        "head": "p/9810 + y",
        "warming": "T - 293.15",
        "shadowed": "von_mises + 1",
        "mixed": "p + ux",
        "shear": "sin(dip)^2*(stress_xx - stress_yy)/2",
        "gradient": "p/2",
    }
    units = derived_units(expressions, defined=["von_mises"])
    assert units == dict.fromkeys(expressions, "") | dict.fromkeys(
        ["coulomb", "margin", "shear"], "Pa"
    )


@pytest.mark.parametrize(
    ("history", "log_time", "scale"),
    [
        (np.log1p, None, "log"),
        (lambda t: np.exp(-t / DAY), None, "log"),
        (lambda t: np.exp(-t / (30 * DAY)), None, "linear"),
        (lambda t: np.sin(t / (10 * DAY)), None, "linear"),
        (lambda t: t > 0, None, "linear"),
        (np.log1p, False, "linear"),
        (np.sqrt, True, "log"),
    ],
)
def test_the_history_decides_the_time_axis(tmp_path, saved, history, log_time, scale):
    folder = write(tmp_path, {"time": GROWING_STEPS, "a.p": history(GROWING_STEPS)})
    plot_results(folder, log_time=log_time)
    assert saved["probes.png"].axes[0].get_xscale() == scale


def test_a_start_date_puts_dates_on_the_axis_by_its_own_clock(tmp_path, saved):
    columns = {"time": GROWING_STEPS, "a.p": np.log1p(GROWING_STEPS)}
    folder = write(tmp_path, columns, "[time]\nstart = 2024-03-01T06:00:00+09:00")
    plot_results(folder)
    ends = dates.date2num([datetime(2024, 3, 1, 6), datetime(2024, 6, 9, 6)])
    assert saved["probes.png"].axes[0].get_xlim() == pytest.approx(ends, abs=1e-6)
    plot_results(folder, log_time=True)
    assert saved["probes.png"].axes[0].get_xlabel() == "time since 2024-03-01 06:00 (days)"


def test_the_first_instant_of_an_outflow_does_not_flatten_the_rest(tmp_path, saved):
    outflow = np.append(1e9, GROWING_STEPS[1:] ** -0.5)
    plot_results(write(tmp_path, {"time": GROWING_STEPS, "a.outflow": outflow}), log_time=False)
    (panel,) = saved["probes.png"].axes
    assert panel.get_ylim()[1] < 0.01 and "off the scale" in panel.get_title()


def profile(folder, direction):
    time, distance = (a.ravel() for a in np.meshgrid(np.arange(41) * DAY, [0, 1, 2], indexing="ij"))
    columns = {"time": time, "distance": distance}
    columns |= {axis: share * distance for axis, share in zip("xyz", direction, strict=False)}
    columns["p"] = distance * np.minimum(time / DAY, 10)
    return write(folder, columns, name="profiles/axis.csv")


@pytest.mark.parametrize(
    ("direction", "labels"),
    [
        ((0, -1), ("pressure (Pa)", "y (m)")),
        ((0, 1, 0), ("y (m)", "pressure (Pa)")),
        ((0.6, 0.8), ("distance (m)", "pressure (Pa)")),
    ],
)
def test_profiles_are_drawn_at_times_between_which_they_change(tmp_path, saved, direction, labels):
    plot_results(profile(tmp_path, direction))
    (panel,) = saved["profiles.png"].axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == labels
    ends = [line.get_data()[labels.index("pressure (Pa)")][-1] for line in panel.lines]
    assert ends == [0, 4, 8, 12, 16, 20]


def test_profiles_take_the_times_that_are_asked_for(tmp_path, saved):
    plot_results(profile(tmp_path, (1, 0)), times=["1 week", "3 day"])
    lines = saved["profiles.png"].axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == [[0, 3, 6], [0, 7, 14]]


def test_a_profile_with_a_missing_row_is_refused_unless_the_run_is_writing_it(tmp_path, saved):
    path = profile(tmp_path, (1, 0)) / "profiles/axis.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"axis\.csv: .* damaged"):
        plot_results(tmp_path)
    (tmp_path / "summary.json").unlink()
    plot_results(tmp_path)
    legend = saved["profiles.png"].subfigs[0].legends[0]
    assert legend.get_texts()[-1].get_text() == "t = 3370000"


def pulse_profile(folder, case=""):
    time, x = (a.ravel() for a in np.meshgrid(np.arange(41) * DAY, [0, 1, 2], indexing="ij"))
    pulse = np.interp(time / DAY, [0, 13, 40], [0, 1, 0])
    columns = {"time": time, "distance": x, "x": x, "y": 0, "ux": 0, "p": x * pulse}
    return write(folder, columns, case, name="profiles/axis.csv")


def test_profiles_include_the_worst_time_and_name_what_stays_zero(tmp_path, saved):
    plot_results(pulse_profile(tmp_path))
    (panel,) = saved["profiles.png"].axes
    assert len(panel.lines) == 6 and max(line.get_ydata()[-1] for line in panel.lines) == 2
    assert saved["profiles.png"].subfigs[0].get_supxlabel() == "zero throughout: displacement x"


@pytest.mark.parametrize(("last", "curves"), [('"3 week"', 5), ('"1 year"', 6), ('"2*stop"', 6)])
def test_profiles_are_drawn_at_the_times_that_the_case_lists(tmp_path, saved, last, curves):
    plot_results(pulse_profile(tmp_path, f'output.times = [86400, "2 day", {last}]'))
    names = [text.get_text() for text in saved["profiles.png"].subfigs[0].legends[0].get_texts()]
    assert len(names) == curves
    assert curves == 6 or names[1:4] == ["t = 24 hours", "t = 2 days", "t = 21 days"]


def test_a_history_that_stays_zero_is_named_and_not_drawn(tmp_path, saved):
    columns = {"time": [0, 1], "a.p": [0, 1], "a.outflow": 0, "a.stress_xx": [0, np.inf]}
    plot_results(write(tmp_path, columns))
    assert len(saved["probes.png"].axes) == 2
    assert saved["probes.png"].get_supxlabel() == "zero throughout: outflow"


@pytest.mark.parametrize("days", [0.2, 1, 5, 10, 59, 170])
def test_dates_do_not_touch_in_narrow_panels(tmp_path, saved, days):
    columns = {"time": [0, days * DAY]} | {f"a.{name}": [0, 1] for name in ("ux", "uy", "p")}
    plot_results(write(tmp_path, columns, "[time]\nstart = 2025-03-14T08:00:00"))
    saved["probes.png"].draw_without_rendering()
    boxes = [label.get_window_extent() for label in saved["probes.png"].axes[0].get_xticklabels()]
    assert len(boxes) >= 2
    assert all(right.x0 - left.x1 > 4 for left, right in pairwise(boxes))


@pytest.mark.parametrize(
    ("entry", "label", "shown"),
    [
        ('value = "p/9810", unit = "m"', "head (km)", 4),
        ('value = "0.5*p", UNIT = "N/m^2"', "head (kPa)", 4),
        ('value = "1000*uy", unit = "mm"', "head (mm)", 4000),
        ('value = "p + stress_xx", unit = "MPa"', "head (kPa)", 4),
        ('value = "T - 273.15", unit = "degC"', "head (°C)", 4000),
        ('value = "2*p", unit = "N"', "head (N)", 4000),
        ('value = "p + 1"', "head (kPa)", 4),
    ],
)
def test_a_derived_value_may_state_its_unit(tmp_path, saved, entry, label, shown):
    case = f"mesh.cells = [1, 1]\nderived.head = {{ {entry} }}"
    plot_results(write(tmp_path, {"time": [0, 1], "a.head": [0, 4e3]}, case))
    (panel,) = saved["probes.png"].axes
    assert (panel.get_ylabel(), tick_at(panel.yaxis, 4e3)) == (label, shown)


def test_the_users_time_zone_does_not_shift_the_dates(tmp_path, saved):
    folder = write(tmp_path, {"time": [0, 7200], "a.p": [0, 1]}, "time.start = 2025-03-14T08:00:00")
    with rc_context({"timezone": "Asia/Tokyo"}):
        plot_results(folder)
        saved["probes.png"].draw_without_rendering()
        assert saved["probes.png"].axes[0].get_xticklabels()[0].get_text() == "08:00"


def test_a_name_keeps_its_leading_hash(tmp_path, saved):
    plot_results(write(tmp_path, {"time": [0, 1], "#1.p": [0, 1], "1.p": [0, 2]}))
    assert [text.get_text() for text in saved["probes.png"].legends[0].get_texts()] == ["#1", "1"]


@pytest.mark.parametrize(("force", "panels"), [(1e-15, 3), (1e-6, 4)])
def test_forces_that_are_all_rounding_get_no_panel(tmp_path, saved, force, panels):
    sizes = {"ux": 1e-5, "uy": 1e-5, "p": 1e3, "fy": force}
    plot_results(write(tmp_path, {"time": [0, 1]} | {f"a.{k}": [0, v] for k, v in sizes.items()}))
    assert len(saved["probes.png"].axes) == panels
