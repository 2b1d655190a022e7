"""Forces and outflows on coarse meshes: they balance, and they are exact where the solution is."""

import numpy as np
import pytest
from mpi4py import MPI
from support import CELLS, FORMULATIONS, dimension_of, grid, read_probes

import poroelastic

pytestmark = pytest.mark.two_ranks

SOLID = {"lame_lambda": 3e6, "shear_modulus": 2e6}
WATER = {"biot_coefficient": 0.8, "storage": 2e-8, "mobility": 1e-8}


def faces(d):
    return [f"{axis}{end}" for axis in "xyz"[:d] for end in ("min", "max")]


def make(cell, **tables):
    """A unit block with a probe on each face, two on the parts of xmin, and one on the body."""
    probes = {face: {"on": face} for face in faces(dimension_of(cell))}
    probes |= {"low": {"on": "xmin", "where": "y < 0.3"}, "high": {"where": "x < 1e-9 and y > 0.3"}}
    data = {
        "mesh": grid(cell, 3),
        "solid": SOLID,
        "fluid": [WATER],
        "time": {"end": 1, "steps": 2, "scheme": "implicit"},
        "output": {"every": 0},
        "probes": probes | {"body": {"region": "all"}, "skin": {"on": "all"}},
    }
    return poroelastic.make_case({k: v for k, v in (data | tables).items() if v is not None})


def busy(cell, formulation, order, scheme="implicit"):
    """Every kind of face, side by side, with two networks, gravity and an initial stress."""
    d = dimension_of(cell)
    more = [0] * (d - 2)
    fluid = WATER | {"density": 1000, "source": "1e-3*x"}
    return make(
        cell,
        model={
            "formulation": formulation,
            "initial_state": "undrained",
            "gravity": [1, -10, *more],
        },
        solid=SOLID | {"bulk_density": 2000, "initial_stress": np.diag([-1e3, -2e3, 0]).tolist()},
        fluid=[fluid | {"name": "a"}, fluid | {"name": "b", "biot_coefficient": 0.1}],
        exchange=[{"between": ["a", "b"], "rate": 1e-8}],
        curves={"rain": {"times": [0, 0.3, 0.3], "values": [1e-3, 2e-3, 0]}},
        boundary=[
            {"on": "ymin", "displacement": [0, "1e-3*x*t", *more], "pressure": 0, "fluid": "a"},
            {"on": "xmin", "normal_displacement": 0, "pressure": "1e3*y*t", "fluid": "a"},
            {"on": "ymax", "plate_force": "-1e4*(1 + t)", "inflow": "rain(t)", "fluid": "a"},
            {"on": "xmax", "where": "y > 0.3", "traction": ["-3e3*y", "1e3*sin(t*y)", *more]},
            {"on": "xmax", "leakage": {"coefficient": "1e-7*y", "pressure": "5e3*t"}, "fluid": "a"},
            {"on": "ymax", "where": "x > 0.3", "pressure": 1e3, "fluid": "b"},
        ],
        time={"stages": [{"until": 0.6, "steps": 3}, {"until": 1, "steps": 4}], "order": order},
    ).replace({"time.scheme": scheme})


@pytest.mark.parametrize(
    ("cell", "formulation", "order"),
    [
        ("triangle", "two-field", 1),
        ("triangle", "three-field", 2),
        ("quadrilateral", "two-field", 2),
        ("tetrahedron", "two-field", 2),
        ("hexahedron", "three-field", 1),
    ],
)
def test_faces_balance_the_loads_and_the_stored_fluid(run, cell, formulation, order):
    c, d = run(busy(cell, formulation, order)), dimension_of(cell)
    t = c["time"]

    def total(word, names=None):
        return sum(c[f"{face}.{word}"] for face in names or faces(d))

    for axis, weight in zip("xyz"[:d], (2e3, -2e4, 0), strict=False):
        assert total(f"f{axis}") == pytest.approx(-weight, abs=1e-3)
    assert c["ymax.fy"] == pytest.approx(-1e4 * (1 + t))
    assert c["xmax.fx"] == pytest.approx(-1.5e3 * (1 - 1 / 9))
    assert c["xmin.fy"] == pytest.approx(0, abs=1e-3)
    assert c["ymax.fx"] == pytest.approx(0, abs=1e-3)

    stored = 0.9 * c["body.volume_change"] + 2e-8 * (c["body.p_a"] + c["body.p_b"])
    drained = total("drained_a") + total("drained_b")
    assert stored - stored[0] + drained == pytest.approx(1e-3 * t, abs=1e-10)
    assert c["ymax.drained_a"][2:] == pytest.approx(-0.3 * 1.5e-3, rel=1e-9)
    assert not c["ymin.drained_b"].any() and abs(c["ymax.drained_b"][-1]) > 1e-6
    if order == 1:
        summed = np.cumsum(np.diff(t) * c["xmin.outflow_a"][1:])
        assert c["xmin.drained_a"][1:] == pytest.approx(summed)
    for word, size in ("fx", 1e4), ("fy", 1e4), ("outflow_a", 1e-3), ("drained_b", 1e-3):
        assert total(word, ["low", "high"]) == pytest.approx(c[f"xmin.{word}"], abs=1e-10 * size)
        assert total(word) == pytest.approx(c[f"skin.{word}"], abs=1e-10 * size)


@pytest.mark.two_ranks(every=True)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_any_number_of_ranks_agrees(run, tmp_path, comm, formulation):
    if comm.size == 1:
        pytest.skip("compares several ranks with one")
    case = busy("triangle", formulation, 2)
    poroelastic.run(case, tmp_path / f"alone{comm.rank}", comm=MPI.COMM_SELF)
    shared = run(case)
    for name, alone in read_probes(tmp_path / f"alone{comm.rank}").items():
        floor = 1e-4 if ".f" in name else 1e-14
        assert shared[name] == pytest.approx(alone, abs=1e-7 * abs(alone).max() + floor), name


@pytest.mark.parametrize("cell", CELLS)
def test_faces_that_share_nodes_get_their_own_force(run, cell):
    """An oedometer: the base and the walls both hold the nodes of their edge sideways."""
    d = dimension_of(cell)
    walls = [face for face in faces(d) if face[0] != "y"]
    boundary = [
        {"on": "ymin", "displacement": [0] * d},
        {"on": walls, "normal_displacement": 0},
        {"on": "ymax", "normal_traction": -7e3},
    ]
    model = {"initial_state": "equilibrium", "gravity": [0, -10, 0][:d]}
    fluid = [WATER | {"density": 1000, "initial_pressure": "1e4*(1 - y)"}]
    solid = SOLID | {"bulk_density": 2000}
    c = run(make(cell, boundary=boundary, model=model, solid=solid, fluid=fluid))

    def thrust(low, high):
        depth = 1 - (low + high) / 2
        return (high - low) * (3 / 7 * (7e3 + 1.2e4 * depth) + 8e3 * depth)

    expected = {"xmin.fx": thrust(0, 1), "xmax.fx": -thrust(0, 1), "ymin.fy": 2.7e4}
    if cell in ("triangle", "quadrilateral", "hexahedron"):  # whose facets end at y = 1/3
        expected |= {"low.fx": thrust(0, 1 / 3), "high.fx": thrust(1 / 3, 1)}
    for name, value in (expected | {"ymin.fx": 0, "xmin.fy": 0, "ymax.fy": -7e3}).items():
        assert c[name] == pytest.approx(value, abs=1e-4), name
    assert c["ymax.uy"] == pytest.approx(-(7e3 + 6e3) / 7e6)
    assert c["body.volume_change"] == pytest.approx(c["ymax.uy"])
    assert c["body.p"] == pytest.approx(5e3) and c["ymin.p"] == pytest.approx(1e4)


def test_slanted_and_curved_faces(run, folder, comm):
    """Under a uniform pressure, each face bears that times its projected area."""
    if comm.rank == 0:
        import meshio

        radii, angles = np.meshgrid([1, 1.4, 2], 0.3 + np.array([0, 0.1, 0.25, 0.7, 1.1]))
        points = np.column_stack(
            [(radii * f(angles)).ravel() for f in (np.cos, np.sin, np.zeros_like)]
        )
        cells = [3 * i + j + np.array([0, 1, 4, 3]) for i in range(4) for j in range(2)]
        meshio.write(folder / "sector.vtu", meshio.Mesh(points, [("quad", cells)]))
    comm.barrier()
    angle, radius = "atan2(y, x)", "hypot(x, y)"
    places = {"first": f"{angle} < 0.301", "last": f"{angle} > 1.399", "inner": f"{radius} < 1.01"}
    places |= {"outer": f"{radius} > 1.9", "arc": f"{radius} > 1.9 and {angle} < 0.55"}
    boundary = [{"where": places[k], "normal_displacement": 0} for k in ("first", "outer")]
    boundary += [{"where": places["inner"], "normal_traction": -1e3}]
    boundary += [{"where": places["last"], "plate_force": -1e3}]
    c = run(
        make(
            "quadrilateral",
            mesh={"file": str(folder / "sector.vtu")},
            model={"initial_state": "equilibrium"},
            solid=SOLID | {"initial_stress": [[-1e3, 0], [0, -1e3]]},
            boundary=boundary,
            probes={name: {"where": where} for name, where in places.items()},
        )
    )
    ends = {
        "first": [(1, 0.3), (2, 0.3)],
        "outer": [(2, 0.3), (2, 1.4)],
        "arc": [(2, 0.3), (2, 0.55)],
    }
    ends |= {"last": [(2, 1.4), (1, 1.4)], "inner": [(1, 1.4), (1, 0.3)]}
    for name, ((r, a), (s, b)) in ends.items():
        force = 1e3j * (s * np.exp(1j * b) - r * np.exp(1j * a))
        assert c[f"{name}.fx"] + 1j * c[f"{name}.fy"] == pytest.approx(force, abs=1e-5), name


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_faces_that_share_nodes_get_their_own_flow(run, cell, formulation):
    """A uniform, slanting flow: 3e-5 along x, and with gravity -8e-5 along y."""
    d, p = dimension_of(cell), "5e3 - 3e3*x - 2e3*y"
    boundary = [
        {"on": "all", "displacement": [0] * d},
        {"on": ["xmin", "ymin"], "pressure": p},
        {"on": "ymax", "inflow": 8e-5},
        {"on": "xmax", "leakage": {"coefficient": 1e-7, "pressure": f"{p} - 300"}},
    ]
    model = {"formulation": formulation, "initial_state": "equilibrium", "gravity": [0, -10, 0][:d]}
    fluid = [WATER | {"density": 1000, "initial_pressure": p}]
    solid = SOLID | {"bulk_density": 2000}
    c = run(make(cell, boundary=boundary, model=model, solid=solid, fluid=fluid))
    rates = {"xmin": -3e-5, "xmax": 3e-5, "ymin": 8e-5, "ymax": -8e-5, "low": -1e-5, "skin": 0}
    for face, rate in rates.items():
        assert c[f"{face}.outflow"] == pytest.approx(rate, abs=1e-12), face
        assert c[f"{face}.drained"] == pytest.approx(rate * c["time"], abs=1e-12), face
    assert c["xmax.p"] == pytest.approx(1e3)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_heat_leaves_in_watts(run, formulation):
    T = "300 + 20*x + 10*y"
    heat = {"thermal_expansion": 1e-5, "heat_capacity": 2, "conductivity": 3}
    heat |= {"reference_temperature": 290, "initial_temperature": T}
    boundary = [
        {"on": "all", "displacement": [0, 0]},
        {"on": ["xmin", "xmax", "ymin"], "temperature": T},
        {"on": "ymax", "heat_inflow": 30},
    ]
    case = make("triangle", fluid=None, heat=heat, boundary=boundary)
    point = {"at": [0.4, 0.45], "fields": "heat_flux"}
    c = run(case.replace({"model.formulation": formulation, "probes.c": point}))
    for face, rate in {"xmin": 60, "xmax": -60, "ymin": 30, "ymax": -30}.items():
        assert c[f"{face}.heat_outflow"] == pytest.approx(rate)
    assert c["body.T"] == pytest.approx(315) and c["xmin.T"] == pytest.approx(305)
    assert c["c.heat_flux_x"] == pytest.approx(-60) and c["c.heat_flux_y"] == pytest.approx(-30)
    assert "xmin.drained" not in c


def test_a_single_sweep_balances_within_its_own_error(run):
    def defect(steps):
        case = busy("triangle", "two-field", 1, "stabilized")
        c = run(case.replace({"time": {"end": 1, "steps": steps, "scheme": "stabilized"}}))
        assert c["skin.fy"] == pytest.approx(2e4)
        stored = 0.9 * c["body.volume_change"] + 2e-8 * (c["body.p_a"] + c["body.p_b"])
        return stored[-1] - stored[0] + c["skin.drained_a"][-1] + c["skin.drained_b"][-1] - 1e-3

    assert 0.8 < np.log2(defect(40) / defect(80)) < 1.2


def test_sums_and_profiles_survive_a_resume(run, folder, profile):
    line = {"from": [0, 0], "to": [1, 1], "points": 5, "fields": "flux"}
    settings = {"probes.line": line, "output.every": 2, "output.displacement_from": "initial"}
    case = busy("triangle", "two-field", 2).replace(settings)

    def until(steps):
        return case.replace({"time": {"end": steps / 10, "steps": steps, "order": 2}})

    whole = run(until(8), "whole")
    run(until(4), "parts")
    reordered = until(8).replace({"probes": {"line": line} | case.data["probes"]})
    for name, values in run(reordered, "parts", resume=True).items():
        floor = 1e-3 if ".f" in name else 1e-14
        assert values == pytest.approx(whole[name], abs=1e-5 * abs(values).max() + floor), name
    rows, expected = profile("parts", "line"), profile("whole", "line")
    assert rows["time"] == pytest.approx(np.repeat(np.arange(5) / 5, 5))
    for name in expected.dtype.names:
        assert rows[name] == pytest.approx(expected[name], abs=1e-5 * abs(expected[name]).max())
    with pytest.raises(poroelastic.InputError, match=r"probes\.low: was on xmin where"):
        run(until(9).replace({"probes.low.where": "y < 0.6"}), "parts", resume=True)
