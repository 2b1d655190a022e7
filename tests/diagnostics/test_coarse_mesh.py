"""`mesh_error`, its warning, and the cure, `mesh.boundary_layers`."""

import re
from pathlib import Path

import numpy as np
import pytest
from coarse.columns import Column
from support import CELLS, dimension_of, read_probes

import poroelastic
from poroelastic.convergence.refinement import refinements
from poroelastic.convergence.study import study
from poroelastic.physics.boundary_layers import with_boundary_layers

both_ranks = pytest.mark.two_ranks
FILES = Path(__file__).parent / "files"
LAYERS, MONOTONE = {"mesh.boundary_layers": True}, {"model.monotone": True}
MIXED = {"model.formulation": "three-field"}
LOAD, MODULUS, MOBILITY, END = 1e3, 1e7, 1e-12, 1e3
#: Terzaghi's early settlement, 2 √(c t/π) times the strain. √(c t) is 0.1, and the cells are 1.
SETTLEMENT = 2 * np.sqrt(MOBILITY * MODULUS * END / np.pi) * LOAD / MODULUS


def clay(settings=None, cell="quadrilateral"):
    d = dimension_of(cell)
    top, faces = "xyz"[d - 1] + "max", [a + end for a in "xyz"[:d] for end in ("min", "max")]
    mesh = {"size": [1] * (d - 1) + [4], "cells": [1] * (d - 1) + [4], "cell": cell}
    data = {
        "mesh": mesh | {"shape": ["rectangle", "box"][d - 2]},
        "model": {"initial_state": "undrained"},
        "solid": {"youngs_modulus": MODULUS, "poisson_ratio": 0},
        "fluid": [{"biot_coefficient": 1, "storage": 0, "mobility": MOBILITY}],
        "boundary": [
            {"on": faces[:-1], "normal_displacement": 0},
            {"on": top, "normal_traction": -LOAD, "pressure": 0},
        ],
        "time": {"end": END, "steps": 16, "order": 2},
        "output": {"every": 0},
        "probes": {"top": {"on": top}},
    }
    return poroelastic.make_case(data).replace(settings or {})


@pytest.fixture
def run(folder):
    def run(case, **flags):
        summary = poroelastic.run(case, folder / "out", **(flags or {"overwrite": True}))
        coarse = "".join(text for text in summary["warnings"] if "too coarse" in text)
        return summary, coarse, read_probes(folder / "out")

    return run


@both_ranks
@pytest.mark.parametrize(
    ("cell", "settings"),
    [*((cell, MONOTONE) for cell in CELLS), ("quadrilateral", {}), ("quadrilateral", MIXED)],
)
def test_a_thin_layer_draws_the_warning_and_its_cure_works(cell, settings, run):
    summary, warning, probes = run(clay(settings, cell))
    assert abs(probes["top.drained"][-1] / SETTLEMENT - 1) > 0.5
    assert summary["mesh_error"]["p"] > 0.5
    assert re.search(r"near \(.*, 3\.\d+\)\..* Set mesh.boundary_layers = true.$", warning)
    assert not any("monotone" in text for text in summary["warnings"])

    summary, warning, probes = run(clay(settings | LAYERS, cell))
    assert probes["top.drained"][-1] == pytest.approx(SETTLEMENT, rel=0.02)
    assert summary["mesh_error"]["p"] < 0.02 and not warning


@pytest.mark.parametrize(("settings", "share"), [(MONOTONE, 1 / 2), ({}, 12**-0.5)])
def test_the_estimate_is_the_share_of_a_cell_that_drains_at_once(settings, share, run):
    """Of a column of 20 cells, which drains fully in the end."""
    stages = [{"until": 1e-3, "steps": 1}, {"until": 1e8, "steps": 8}]
    summary, *_ = run(clay(settings | {"mesh.cells": [1, 20], "time": {"stages": stages}}))
    assert 0.99 < summary["mesh_error"]["p"] / (share / 20) < 1.8


SAND = {
    "regions": {"sand": "y > 3", "clay": "y < 3"},
    "solid.youngs_modulus": {"sand": 1e4 * MODULUS, "clay": MODULUS},
    "fluid.mobility": {"sand": 1e-5, "clay": MOBILITY},
}
KINDS = {
    "under sand": SAND,
    "on a refined line": SAND | {"mesh.cells": [1, 1], "mesh.refine": 2},
    "late": {"boundary.1.normal_traction": f"{-LOAD}*(t > 1e6)", "time": {"end": 1e6 + END}}
    | {"output.times": [END]},
    "leaky": {"boundary.1.pressure": None}
    | {"boundary.1.leakage": {"coefficient": 1e-6, "pressure": 0}},
    "one thin cell": {"mesh": {"shape": "rectangle", "ticks": [[0, 1], [0, 2, 3.999, 4]]}},
    "total pressure": {"model.formulation": "total-pressure"},
    "axisymmetric": {"model.geometry": "axisymmetric", "mesh.size": [np.pi**-0.5, 4]},
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_thin_layers(kind, run):
    assert "Set mesh.boundary_layers = true." in run(clay(KINDS[kind]))[1]
    _, warning, probes = run(clay(KINDS[kind] | LAYERS))
    assert probes["top.drained"][-1] == pytest.approx(SETTLEMENT, rel=0.03) and not warning


def test_three_field_needs_thin_boxes(run):
    assert run(clay(MIXED, "triangle"))[1].endswith('= true and mesh.cell = "quadrilateral".')
    assert 'Set mesh.cell = "quadrilateral"' in run(clay(MIXED | LAYERS, "triangle"))[1]


def test_a_border_between_grid_lines_gets_a_size_that_works(run):
    shifted = SAND | {"regions": {"sand": "y > 2.9", "clay": "y < 2.9"}}
    _, warning, _ = run(clay(shifted))
    assert "Set mesh.boundary_layers" not in warning
    size = float(re.findall(r"make the cells there (\S+) thick", warning)[0])
    depths = np.cumsum(size * 1.5 ** np.arange(40))
    ticks = [[0, 1], [4, 2.9, *(2.9 - depths[depths < 2.8]), 0]]
    _, warning, probes = run(clay(shifted | {"mesh": {"shape": "rectangle", "ticks": ticks}}))
    assert probes["top.drained"][-1] == pytest.approx(SETTLEMENT, rel=0.03) and not warning


def test_each_field_has_its_own_error(run):
    heat = {"thermal_expansion": 0, "heat_capacity": 2e6, "conductivity": 2}
    heat |= {"reference_temperature": 300}
    fluid = {"fluid.mobility": 1e-6, "fluid.porosity": 0.3, "fluid.volumetric_expansion": 0}
    case = clay(fluid | {"heat": heat, "boundary.1.temperature": 301})
    summary, warning, _ = run(case)
    assert summary["mesh_error"]["p"] < 0.01 and summary["mesh_error"]["T"] > 0.5
    assert "for the temperature near" in warning
    assert not run(case.replace(LAYERS))[1]


QUIET = {
    "undrained under a footing": {"mesh.cells": [4, 4], "boundary.1.pressure": None}
    | {"boundary.1.normal_traction": f"{-LOAD}*(x < 0.5)*t/{END}", "fluid.mobility": 1e-22},
    "steady seepage": {
        "mesh.cells": [1, 1],
        "fluid.mobility": 1e-3,
        "boundary.0.on": ["xmin", "xmax"],
    }
    | {"boundary.2": {"on": "ymin", "displacement": [0, 0], "pressure": LOAD}},
    "a well": {"boundary.1": {"on": "ymax", "traction": [0, 0]}, "mesh.cells": [2, 4]}
    | {"well": [{"at": [0.5, 2], "rate": 1e-9}], "fluid.storage": 1e-5},
    "at rest": {"model": {"initial_state": "equilibrium", "gravity": [0, -10]}}
    | {"solid.bulk_density": 2e3, "fluid.density": 1e3, "fluid.initial_pressure": "1e4*(4 - y)"},
}


@pytest.mark.parametrize("settings", [{}, MIXED])
@pytest.mark.parametrize("kind", QUIET)
def test_a_pressure_that_varies_within_cells_need_not_be_wrong(kind, settings, run):
    assert run(clay(QUIET[kind] | settings))[0]["mesh_error"]["p"] < 0.05


@both_ranks
@pytest.mark.parametrize("settings", [{}, MIXED])
def test_a_resumed_run_has_the_error_of_a_whole_one(settings, run):
    """The ramp builds the drop up in both halves, and the layers are those of the first."""
    ramp = {"boundary.1.normal_traction": "-t", "mesh.cells": [2, 12], "time.order": 1}
    case = clay(settings | ramp | {"output.times": []}, "triangle")
    whole, warning, _ = run(case)
    assert warning
    again, repeated, _ = run(case, resume=True)
    assert (again["mesh_error"], repeated) == (whole["mesh_error"], warning)
    run(case.replace({"time.end": END / 2, "time.steps": 8}))
    resumed, *_ = run(case, resume=True)
    assert resumed["mesh_error"] == pytest.approx(whole["mesh_error"], rel=0.03)


def test_a_run_with_layers_can_go_on_to_a_later_end(run):
    run(clay(LAYERS))
    *_, probes = run(clay(LAYERS | {"time.end": 16 * END, "time.steps": 32}), resume=True)
    assert probes["top.drained"][-1] == pytest.approx(4 * SETTLEMENT, rel=0.02)


def test_a_study_halves_the_layers_too(comm):
    case = clay(LAYERS | {"time.steps": 2})
    *_, table = study(refinements(case, "both", 3), "both", comm)
    assert [run.cells / table.runs[0].cells for run in table.runs] == [1, 4, 16]


@both_ranks
def test_layers_keep_the_lines_and_pass_over_smooth_materials(comm):
    case = clay(LAYERS | {"fluid.mobility": "1e-12*exp(3*y)*(1 + 9*(x + y > 2.1))"})
    across, up = with_boundary_layers(case, comm).mesh.lines
    assert across == (0, 1) and up[:3] == (0, 1, 2) and 3 in up and 4 - up[-2] < 0.03 * 4


def test_layers_are_refused_for_other_shapes():
    with pytest.raises(poroelastic.InputError, match=r"mesh\.boundary_layers: is for the shapes"):
        poroelastic.example("cryer", LAYERS)


def test_a_pulse_that_reaches_a_tenth_of_a_millimetre(run):
    case = poroelastic.load_case(FILES / "thin-skin.toml", {"output.every": 0})
    assert "near (0.006, -0.006)" in run(case)[1]
    _, warning, probes = run(case.replace(LAYERS | {"time.accuracy": 0.005}))
    exact = 1e-3 / (2 * np.pi * abs(1e-6 + np.sqrt(1.6e-11 * 3.9e-4 / (2j * np.pi))))
    assert np.ptp(probes["csf.p"][probes["time"] > 3]) / 2 == pytest.approx(exact, rel=0.03)
    assert not warning


@pytest.mark.long
def test_a_reservoir_does_not_drain_its_caprock(run):
    """The volume is that of the three-field formulation, which draws no warning."""
    case = poroelastic.load_case(FILES / "sealed-reservoir.toml", {"output.every": 0})
    assert "Set mesh.boundary_layers = true." in run(case)[1]
    for cure in LAYERS | {"mesh.refine": 0}, MIXED | {"model.monotone": None}:
        _, warning, probes = run(case.replace(cure))
        assert probes["well.drained"][-1] == pytest.approx(1.26e6, rel=0.03) and not warning


def test_the_studys_reference_is_terzaghis():
    layer = [np.array([value, value]) for value in (2, MODULUS, 1, 0, MOBILITY, 1)]
    column = Column(*layer, True, 0.0, False, END, "triangle", "plain")
    drained, heave = column.exact(np.array([END]))[:, 0]
    assert (drained / 0.1, -heave) == pytest.approx((SETTLEMENT, SETTLEMENT), rel=1e-6)
