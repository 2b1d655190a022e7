"""Each law is stated once: double the statement, and every path acts as for another material."""

import re
from pathlib import Path
from types import FunctionType

import firedrake as fd
import numpy as np
import pytest
from support import at, read_probes

import poroelastic
from poroelastic.physics.stiffness import Stiffness
from poroelastic.physics.terms import coupling, darcy, strain

POINT, FIELDS = [0.3, 0.6], ["strain", "effective_stress", "flux"]
CASE = {
    "mesh": {"shape": "rectangle", "cells": [3, 3]},
    "model": {"geometry": "axisymmetric", "gravity": [0, -10], "initial_state": "equilibrium"},
    "solid": {"lame_lambda": 2e6, "shear_modulus": 1e6, "bulk_density": 0},
    "fluid": [{"biot_coefficient": "0.2 + 0.2*x", "storage": 1e-7, "mobility": 1e-8, "density": 1}],
    "boundary": [{"on": "ymin", "displacement": [0, 0]}, {"on": "xmax", "pressure": "100*y*t"}],
    "time": {"end": 1, "steps": 1, "scheme": "implicit"},
    "solver": {"preset": "direct"},
    "output": {"every": 0},
    "probes": {"a": {"at": POINT, "fields": FIELDS}},
}


def double(function, monkeypatch):
    """In place, so that it reaches every module that has imported the function."""
    copy = FunctionType(function.__code__, function.__globals__, argdefs=function.__defaults__)
    monkeypatch.setitem(function.__globals__, "original", copy)
    twice = eval("lambda *arguments: 2 * original(*arguments)")
    monkeypatch.setattr(function, "__code__", twice.__code__)
    monkeypatch.setattr(function, "__defaults__", None)


def results(case, folder, fields=FIELDS):
    """By the matrices, the frames' cell means, the probes and the variational problem."""
    simulation = poroelastic.Simulation(case)
    old, new = simulation.states()
    found = {name: at(new.field(name), POINT) for name in ("displacement", "pressure", *fields)}
    poroelastic.run(case, folder, overwrite=True)
    columns = read_probes(folder)
    for name in fields:
        found[f"probed {name}"] = [v[-1] for k, v in columns.items() if k.startswith(f"a.{name}")]
    if not case.data["fluid"][0].get("viscosity"):
        problem = simulation.coupled.problem(old.displacement, old.pressure, 1, 1)
        fd.LinearVariationalSolver(problem).solve()
        found["solved displacement"] = at(problem.u.subfunctions[0], POINT)
        found["solved pressure"] = at(problem.u.subfunctions[1], POINT)
    return {name: np.ravel(values) for name, values in found.items()}


def assert_alike(found, expected):
    for name, values in expected.items():
        assert np.abs(values).max() > 0
        assert found[name] == pytest.approx(values, abs=1e-7 * np.abs(values).max()), name


@pytest.mark.parametrize(
    ("law", "formulation", "changes", "fields"),
    [
        (Stiffness.stress, "two-field", {"lame_lambda": 4e6, "shear_modulus": 2e6}, FIELDS),
        (darcy.flux, "two-field", {"mobility": 2e-8}, FIELDS),
        (darcy.flux, "three-field", {"mobility": 2e-8}, FIELDS),
        # ξ then pushes twice as hard, and is twice as large.
        (
            coupling.coupling,
            "total-pressure",
            {"lame_lambda": 8e6, "biot_coefficient": "0.4 + 0.4*x"},
            ["strain", "flux"],
        ),
    ],
    ids=["hooke", "darcy", "darcy-three-field", "coupling"],
)
def test_a_doubled_law_is_another_material(law, formulation, changes, fields, folder, monkeypatch):
    case = poroelastic.make_case(CASE).replace({"model.formulation": formulation})
    keys = {
        f"{'solid' if key in CASE['solid'] else 'fluid'}.{key}": v for key, v in changes.items()
    }
    expected = results(case.replace(keys), folder, fields)
    double(law, monkeypatch)
    assert_alike(results(case, folder, fields), expected)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model.formulation": "total-pressure"},
        {"fluid.permeability": "1e-8*exp(1e5*volumetric_strain)", "fluid.viscosity": 1},
    ],
    ids=["two-field", "total-pressure", "changing-mobility"],
)
@pytest.mark.long_for("total-pressure", "changing-mobility")
def test_a_doubled_strain_halves_the_displacement_alone(changes, folder, monkeypatch):
    case = poroelastic.make_case(CASE).replace(changes | {"probes.a.fields": FIELDS[:2]})
    expected = results(case, folder, FIELDS[:2])
    expected |= {name: values / 2 for name, values in expected.items() if "displacement" in name}
    double(strain.strain_from, monkeypatch)
    assert_alike(results(case, folder, FIELDS[:2]), expected)


def test_only_the_stiffness_knows_lames_lambda():
    """Elsewhere it is a key of the case, in quotes or in its table."""
    package = Path(poroelastic.__file__).parent
    knowing = {
        file.relative_to(package).as_posix()
        for file in package.rglob("*.py")
        if re.search(r'_lambda\b(?!")', file.read_text("utf-8"))
    }
    assert knowing == {"physics/stiffness.py", "case/tables/solid.py"}
