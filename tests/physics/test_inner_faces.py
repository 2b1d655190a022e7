"""Faces inside the body, by `interior` and `between`; and `default` in a table by region."""

import numpy as np
import pytest
from support import CELLS, FORMULATIONS, at, dimension_of, grid, read_probes

import poroelastic
from poroelastic.case.case import physics_of
from poroelastic.diagnostics import model_warnings
from poroelastic.physics.conditions import Conditions
from poroelastic.simulation import Engine

pytestmark = pytest.mark.two_ranks
MODULUS, MOBILITY = 4e6, 1e-8  # λ + 2μ
SHEET = {"where": "abs(x - 0.5) < 0.01"}
BORDER = {"on": {"between": ["left", "right"]}}
HELD = {"on": "all", "normal_displacement": 0}


def bar(cell, *boundary, **changes):
    """A unit block between rollers, with no coupling, in a steady state."""
    data = {
        "mesh": grid(cell, 2) | {"cells": [4, 2, 2][: dimension_of(cell)]},
        "model": {"initial_state": "steady"},
        "regions": {"left": "x < 0.5", "right": "x > 0.5"},
        "solid": {"lame_lambda": 2e6, "shear_modulus": 1e6},
        "fluid": [{"biot_coefficient": 0, "storage": 1e-8, "mobility": MOBILITY}],
        "boundary": [HELD, *boundary],
        "time": {"end": 1, "steps": 1, "scheme": "implicit"},
        "output": {"every": 0},
    }
    return poroelastic.make_case(data).replace(changes)


def readings(case, folder, comm):
    poroelastic.run(case, folder / "run", overwrite=True)
    comm.barrier()
    columns = {name: values[-1] for name, values in read_probes(folder / "run").items()}
    comm.barrier()
    return columns


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(
    ("formulation", "face"),
    list(zip(FORMULATIONS, [SHEET | {"interior": True}, BORDER], strict=True)),
)
@pytest.mark.long_for("quadrilateral", "hexahedron")
def test_a_drain_inside_takes_the_flow_from_both_sides(cell, formulation, face, folder, comm):
    probes = {"drain": face, "left": {"region": "left"}}
    ends = {"on": "xmin", "pressure": 100}, {"on": "xmax", "pressure": 300}
    case = bar(cell, *ends, face | {"pressure": 0}, probes=probes)
    found = readings(case.replace({"model.formulation": formulation}), folder, comm)
    assert found["drain.outflow"] == pytest.approx(MOBILITY * (100 + 300) / 0.5)
    assert [found["drain.p"], found["left.p"]] == pytest.approx([0, 50], abs=1e-6)


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
@pytest.mark.parametrize(("regions", "sign"), [(["left", "right"], 1), (["right", "left"], -1)])
@pytest.mark.parametrize("key", ["normal_traction", "normal_displacement", "plate_force"])
def test_the_normal_points_out_of_the_first_region(cell, regions, sign, key, folder, comm):
    """The two halves are springs side by side, each of stiffness (λ + 2μ) / 0.5."""
    face, moved = {"on": {"between": regions}}, 1e3 / (4 * MODULUS)
    load = face | {key: moved if key == "normal_displacement" else 1e3}
    case = bar(cell, {"on": "xmin", "pressure": 0}, load, probes={"middle": face})
    found = readings(case, folder, comm)
    assert [found["middle.ux"], found["middle.fx"]] == pytest.approx([sign * moved, sign * 1e3])


def test_a_region_within_another_has_a_border_with_it(folder, comm):
    regions = {"ground": "x > -1", "pit": "x < 0.5 and y > 0.5"}
    face = {"on": {"between": ["ground", "pit"]}}
    tables = face | {"inflow": 1e-6, "normal_traction": 10}, {"on": "xmax", "pressure": 0}
    probes = {"wall": face, "far": {"on": "xmax"}}
    found = readings(bar("triangle", *tables, regions=regions, probes=probes), folder, comm)
    assert found["far.outflow"] == pytest.approx(1e-6)
    assert [found["wall.fx"], found["wall.fy"]] == pytest.approx([-5, 5])


def test_a_border_in_axisymmetry_has_the_area_of_its_revolution(folder, comm):
    tables = BORDER | {"where": "y < 0.5", "inflow": 1e-6}, {"on": "xmax", "pressure": 0}
    changes = {"model.geometry": "axisymmetric", "probes": {"far": {"on": "xmax"}}}
    found = readings(bar("triangle", *tables, **changes), folder, comm)
    assert found["far.outflow"] == pytest.approx(1e-6 * 2 * np.pi * 0.5 * 0.5)


def test_both_cells_of_a_facet_agree_on_a_condition_that_rounding_decides(comm):
    face = {"where": "x == 0.3", "interior": True, "inflow": 1}
    mesh = {"shape": "box", "ticks": [[0, 0.1, 0.3, 0.7], [0, 0.3, 0.7, 1], [0, 0.1, 1]]}
    case = bar("tetrahedron", face, {"on": "xmin", "pressure": 0}, mesh=mesh)
    assert Engine(case).model.fluid.supply().at(0.0).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("face", "warns"),
    [
        ({"where": "abs(mod(x + 0.25, 0.5) - 0.25) < 0.01 and y > 0.2"}, True),
        ({"where": "abs(x - 0.5) < 0.3"}, True),
        ({"where": "y > 0.99 or hypot(x - 0.5, y - 0.5) < 0.2"}, True),
        ({"where": "abs(x - 0.5) < 0.3", "interior": False}, False),
        ({"where": "abs(x - 0.5) < 0.3", "on": "ymax"}, False),
        ({"where": "x + y > 0.7"}, False),
        ({"where": "x < 0.5 and y > 0.5"}, False),
        ({"where": "abs(x - 0.5) < 0.3 and y > 0.9"}, False),
    ],
)
def test_a_condition_that_marks_out_a_place_inside_draws_a_warning(face, warns):
    case = bar("triangle", face | {"pressure": 0}, probes={"a": face}, **{"mesh.cells": [8, 8]})
    texts = [text for text in model_warnings(Engine(case).model) if "interior = true" in text]
    assert [text.split(":")[0] for text in texts] == ["boundary[1].where", "probes.a.where"] * warns


@pytest.mark.parametrize(
    ("face", "message"),
    [
        (SHEET, "add interior = true"),
        ({"on": "ymax", "interior": True}, "interior: goes with where"),
        (SHEET | {"on": "ymax", "interior": True}, "interior: has no effect"),
        (SHEET | {"interior": True, "normal_traction": 1}, "no outward normal.*between"),
        ({"on": {"between": ["left"]}}, "two different regions"),
        ({"on": {"among": ["left", "right"]}}, "unknown key"),
        ({"on": ["xmin", BORDER["on"]]}, "a list holds only tags"),
        ({"on": {"between": ["left", "rigth"]}}, 'between: the mesh has no region "rigth"'),
        ({"on": {"between": ["left", "top"]}}, "overlap"),
        ({"on": {"between": ["left", "far"]}}, "share no facet"),
    ],
)
def test_faces_that_make_no_sense_are_refused(face, message):
    regions = {"regions.top": "y > 0.5", "regions.far": "x > 0.75"}
    with pytest.raises(poroelastic.InputError, match=message):
        Engine(bar("triangle", face | {"pressure": 0}, **regions))


def test_opposite_normals_on_one_border_are_compared_as_such():
    def tables(value):
        back = {"on": {"between": ["right", "left"]}, "normal_displacement": value}
        return BORDER | {"normal_displacement": 1e-3, "pressure": 0}, back

    Engine(bar("triangle", *tables(-1e-3)))
    with pytest.raises(poroelastic.InputError, match=r"\[2\].normal_displacement: contradicts"):
        Engine(bar("triangle", *tables(1e-3)))


def test_only_the_new_keys_that_are_set_describe_a_case():
    described = physics_of(bar("triangle", BORDER | {"pressure": 0}))
    assert {key for key in described if key.startswith("boundary")} == {
        *("boundary[0].on", "boundary[0].normal_displacement"),
        *("boundary[1].between", "boundary[1].pressure"),
    }


def test_tables_are_compared_in_proportion_to_their_number(monkeypatch):
    strips = [{"where": f"y > 0.99 and {k}/40 < x < {k + 1}/40", "pressure": k} for k in range(40)]
    same = [{"on": "ymin", "pressure": 0}] * 40
    pairs, compare = [], Conditions._flow_clash
    monkeypatch.setattr(Conditions, "_flow_clash", lambda *a: pairs.append(a) or compare(*a))
    Engine(bar("triangle", *strips, *same, **{"mesh.cells": [40, 1]}))
    assert len(pairs) == 39


@pytest.mark.parametrize(
    ("mobility", "regions", "expected"),
    [
        ({"left": 3e-8, "Default": 1e-8}, {"left": "x < 0.5"}, 25),
        ({"default": [1e-8, 5e-8], "left": 3e-8}, {"left": "x < 0.5"}, 25),
        ({"default": 1e-8}, {}, 50),
        ({"default": 1e-8, "right": 3e-8}, {"default": "x < 0.5", "right": "x > 0.5"}, 75),
    ],
)
def test_default_stands_for_the_other_cells(mobility, regions, expected):
    """Two resistances in series."""
    ends = {"on": "xmin", "pressure": 0}, {"on": "xmax", "pressure": 100}
    case = bar("triangle", *ends, regions=regions, **{"fluid.mobility": mobility})
    state = next(poroelastic.Simulation(case).states())
    assert at(state.pressure, [0.5, 0.3])[0] == pytest.approx(expected)


def test_a_region_called_default_keeps_its_cells():
    changes = {"regions": {"default": "x < 0.5"}, "fluid.mobility": {"default": 1e-8}}
    with pytest.raises(poroelastic.InputError, match="is in none of its regions"):
        Engine(bar("triangle", **changes))


def test_a_plate_has_its_reaction_with_the_total_pressure(folder, comm):
    sides = {"on": ["xmin", "ymin"], "normal_displacement": 0}
    plate = {"on": "ymax", "plate_force": -1e3, "pressure": 0}
    changes = {
        "boundary": [sides, plate],
        "probes": {"base": {"on": "ymin"}, "top": {"on": "ymax"}},
    }
    changes |= {"model.formulation": "total-pressure", "fluid.biot_coefficient": 1}
    found = readings(bar("triangle", **changes), folder, comm)
    assert [found["base.fy"], found["top.fy"]] == pytest.approx([1e3, -1e3])
