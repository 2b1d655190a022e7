"""[probes], [derived] and [output] as they are read, and the files that they lead to."""

import tomllib

import numpy as np
import pytest
from support import block, grid

import poroelastic
from poroelastic import examples
from poroelastic.physics.material_values import material_values
from poroelastic.probes import Probes
from poroelastic.simulation import Engine

LINE = {"from": [0, 0], "to": [1, 1], "points": 3}


def small(overrides):
    return block(0.15, n=3, overrides={"time.steps": 2} | overrides)


@pytest.mark.parametrize(
    ("overrides", "start"),
    [
        ({"probes.a": {}}, "probes.a: says no place"),
        ({"probes.a": {"regoin": "all"}}, 'probes.a.regoin: unknown key. Did you mean "region"'),
        ({"probes.a": {"at": [0, 0], "on": "xmin"}}, "probes.a.on: cannot stand beside at"),
        ({"probes.a": {"from": [0, 0]}}, "probes.a.to: is missing"),
        ({"probes.a": LINE | {"to": [0, 0]}}, "probes.a.to: is where the line begins"),
        ({"probes.a": LINE | {"points": 1}}, "probes.a.points: must be a whole number from 2"),
        ({"probes": {"../a": LINE}}, "probes.../a: a line's name is that of its file"),
        ({"probes": {"a": LINE, "A": LINE}}, "probes.A: its columns"),
        ({"probes.a": {"on": "xmin", "fields": "flux"}}, "probes.a.fields: is for a point"),
        ({"probes.a": {"at": [0, 0], "fields": "strss"}}, 'probes.a.fields: "strss" is not a'),
        ({"output.fields": ["permeability"]}, 'output.fields[0]: "permeability" is not a'),
        ({"output.fields": ["uz"]}, "output.fields[0]: there is no uz"),
        ({"output.times": [-1]}, "output.times[0]: is -1"),
        ({"derived.a": "stress_xz"}, "derived.a: uses stress_xz, but the mesh is 2D"),
        ({"derived.a": "T", "output.fields": "a"}, 'derived.a: in "T", "T" is unknown'),
        ({"derived.a": "2*stress"}, 'derived.a: in "2*stress", "stress" is unknown'),
        ({"derived": {"a": {"unit": "Pa"}}}, "derived.a.value: is missing"),
        ({"derived": {"a": {"value": "p", "unit": "Paa"}}}, 'derived.a.unit: "Paa" is not'),
        ({"derived": {"a": {"value": "p", "units": "Pa"}}}, "derived.a.units: unknown key"),
        ({"derived": {"a": "b", "b": "a"}}, "derived.a: is defined by itself"),
        ({"derived.stress": "p"}, "derived.stress: the case has a field of this name"),
        ({"derived.time": "p"}, "derived.time: this name is taken"),
        ({"derived.a": "p", "fluid.source": "a"}, 'fluid[0].source: in "a", "a" is unknown'),
        ({"probes.a": {"on": "top"}}, 'probes.a.on: the mesh has no boundary "top"'),
        ({"probes.a": {"where": "x > 2"}}, "probes.a.where: no facet is selected"),
        ({"probes.a": {"region": "clay"}}, 'probes.a.region: the mesh has no region "clay"'),
        ({"probes.a": {"region": "r"}, "regions.r": "x > 2"}, 'probes.a.region: "r" holds no cell'),
        ({"probes.a": LINE | {"to": [0, 2]}}, "probes.a: (0, 2) is outside the mesh"),
    ],
)
def test_one_mistake_gives_one_message(overrides, start):
    with pytest.raises(poroelastic.InputError) as refusal:
        Engine(small(overrides))
    (problem,) = refusal.value.problems
    assert problem.startswith(start)


def test_times_are_sorted_and_distinct():
    assert small({"output.times": ["0.1 s", 0, "100 ms", 0.05]}).output.times == (0, 0.05, 0.1)
    assert small({}).output.times is None


@pytest.mark.two_ranks
def test_without_files_and_with_the_cases_own_names():
    """Its constant T and its curve stress_xx win over the fields."""
    settings = {"constants.T": 5, "curves.stress_xx": {"times": [0, 1], "values": [0, 8]}}
    settings |= {"derived": {"b": "2*a + 1/p", "a": "T*p + stress_xx(t) + x"}}
    probes = {"c": {"at": [0.4, 0.6], "fields": ["b", "p"]}, "d": [0.5, 0.5], "out": {"on": "all"}}
    case = small(settings | {"probes": probes})
    assert "stress_xx means the case's own definition" in case.notices[0]
    engine = Engine(case)
    probes = Probes(engine.model)
    assert probes.columns[:8] == ["c.ux", "c.uy", "c.p", "c.b", "d.ux", "d.uy", "d.p", "out.fx"]
    rows = [probes.read(engine.start()), *map(probes.read, engine.integration.states())]
    c = dict(zip(probes.columns, np.transpose(rows), strict=True))
    assert c["c.b"][0] == np.inf
    p = c["c.p"][1:]
    assert c["c.b"][1:] == pytest.approx(2 * (5 * p + [4, 8] + 0.4) + 1 / p, rel=1e-12)
    assert c["out.drained"][-1] > 0
    assert probes.read(engine.start())[probes.columns.index("out.drained")] == 0


def test_profiles_are_removed_or_cut_back_but_no_other_file(run, folder, profile):
    case, profiles = small({"probes.a": LINE}), folder / "out" / "profiles"
    run(case, "out")
    (profiles / "b.csv").write_text("depth,p\n")
    text = (profiles / "a.csv").read_text()
    (profiles / "a.csv").write_text(text + "1.5,0,0")  # as a kill after the checkpoint leaves it
    run(case, "out", resume=True)
    assert (profiles / "a.csv").read_text() == text
    (profiles / "a.csv").write_text(text[:-30])
    with pytest.raises(poroelastic.InputError, match=r"a\.csv is missing, or has no whole row"):
        run(case, "out", resume=True)
    with pytest.raises(poroelastic.InputError, match="something else is in the way"):
        run(small({"probes.b": LINE}), "out", overwrite=True)
    run(small({"probes.c": LINE, "output.every": 0}), "out", overwrite=True)
    assert sorted(file.name for file in profiles.iterdir()) == ["b.csv", "c.csv"]
    assert list(profile("out", "c")["time"]) == [1, 1, 1]


@pytest.mark.parametrize("name", ["brain", "aquifer", "thermoelastic"])
def test_every_material_key_of_a_case_can_be_shown(name):
    case = poroelastic.make_case(tomllib.loads(examples.text(name)) | {"probes": {}})
    d = case.mesh.dimension
    mesh = grid("triangle" if d == 2 else "tetrahedron", 1)
    tables = {"mesh": mesh, "boundary": [{"on": "all", "displacement": [0] * d}], "well": None}
    materials = Engine(case.replace(tables)).model.materials
    fields = case.output.catalogue.fields(case.output.catalogue.listed)
    found = {f.name: material_values(materials, f) for f in fields if f.kind == "material"}
    E, nu, G = (found[key] for key in ("youngs_modulus", "poisson_ratio", "shear_modulus"))
    assert 2 * G * (1 + nu) == pytest.approx(E) and len(found) >= 8
    assert all(np.isfinite(values).all() for values in found.values())
