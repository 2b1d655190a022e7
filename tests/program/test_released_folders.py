"""Runs that an earlier release left unfinished.

Commit 17117c0 wrote the folders of `interrupted/`, and was stopped by SIGTERM after t = 0.3. It
also wrote each `expected.csv`, in one go: by the factorised implicit scheme, at an accuracy of
2e-5 where the steps are automatic; and for `semi_explicit` by that scheme. Do not renew them.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import read_probes

import poroelastic

FOLDERS = Path(__file__).parent / "interrupted"
#: Of a field's peak: the default accuracy, or the tolerance of the sweeps.
ALLOWED = dict.fromkeys(["one_fluid", "three_field", "total_pressure", "heat"], 1e-3)
ALLOWED |= {"fixed_stress": 1e-4, "semi_explicit": 1e-4}


def field_of(column):
    return column.split(".")[-1].rstrip("xy")


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize("name", ALLOWED)
def test_an_interrupted_run_goes_on_to_the_right_end(name, folder, comm):
    if comm.rank == 0:
        shutil.copytree(FOLDERS / name, folder / name)
    comm.Barrier()
    summary = poroelastic.run(FOLDERS / name / "case.toml", folder / name, resume=True)
    comm.Barrier()
    before, after = read_probes(FOLDERS / name), read_probes(folder / name)
    assert summary["steps"] == len(after["time"]) - 1 and summary["fluid_balance"] < 1e-3
    for column, values in before.items():
        assert np.array_equal(after[column][: len(values)], values), column

    expected = read_probes(FOLDERS / name, "expected.csv")
    rows = np.isin(after["time"], expected["time"])
    for column, values in expected.items():
        field = field_of(column)
        alike = [v for other, v in expected.items() if field_of(other) == field]
        peak = np.abs(np.array(alike) - 300 * (field == "T")).max()
        # Flows are derivatives, which the accuracy does not bound.
        allowed = ALLOWED[name] * peak * (10 if "outflow" in field else 1)
        assert after[column][rows] == pytest.approx(values, rel=0, abs=allowed), column


@pytest.mark.parametrize("name", ["three_field", "heat"])
def test_an_interrupted_run_is_plotted(name, cli, tmp_path):
    shutil.copytree(FOLDERS / name, tmp_path / name)
    assert cli("plot", name)[0] == 0
    assert {"fields.png", "probes.png"} <= {path.name for path in tmp_path.rglob("*.png")}
