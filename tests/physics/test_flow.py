"""Flow against closed forms: layers, tensors, leakage, exchange and conservation."""

import numpy as np
import pytest
from support import CELLS, FORMULATIONS, at, block, dimension_of, final, read_probes

import poroelastic
from poroelastic.simulation import Engine

pytestmark = pytest.mark.two_ranks
STEADY = {"fluid.source": 0, "time.end": 1e12, "time.steps": 2}


def clamp(cell):
    return {"on": "all", "displacement": [0] * dimension_of(cell)}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_layers_and_a_leaky_face_in_series(cell, formulation):
    boundary = [
        clamp(cell),
        {"on": "xmin", "pressure": 7e5},
        {"on": "xmax", "leakage": {"coefficient": 1e-13, "pressure": 1e5}},
    ]
    settings = {"model.formulation": formulation, "boundary": boundary, "solver.preset": "amg"}
    settings |= {"regions": {"sand": "x < 0.5", "clay": "x > 0.5"}}
    settings |= {"fluid.mobility": {"sand": 1e-8, "clay": 1e-14}}
    state = final(block(0.5, cell, 4, STEADY | settings | {"time.scheme": "implicit"}))
    flux = 6e5 / (0.5 / 1e-8 + 0.5 / 1e-14 + 1 / 1e-13)
    point = [0.9, 0.4, 0.3][: dimension_of(cell)]
    assert at(state.field("flux"), point)[0] / flux == pytest.approx(
        np.eye(len(point))[0], abs=1e-4
    )


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_full_tensor_turns_the_flux(formulation):
    tensor = np.array([[3e-11, 1e-11], [1e-11, 2e-11]])
    boundary = [clamp("triangle") | {"pressure": "1e5*(x - 2*y)"}]
    settings = {"model.formulation": formulation, "boundary": boundary, "fluid.mobility": tensor}
    flux = final(block(0.5, n=4, overrides=STEADY | settings)).field("flux").dat.data_ro
    assert np.abs(flux + tensor @ [1e5, -2e5]).max() < 1e-12


def test_a_pressure_on_an_interior_face(folder, comm):
    import meshio

    from poroelastic import meshes

    data = meshes.grid([1, 1], [4, 4], "triangle")
    middle = np.flatnonzero(data.points[:, 0] == 0.5)
    middle = middle[np.argsort(data.points[middle, 1])]
    cells = [("triangle", data.cells), ("line", np.column_stack([middle[:-1], middle[1:]]))]
    tags = {"gmsh:physical": [np.ones(32, int), np.full(4, 9)]}
    tags["gmsh:geometrical"] = tags["gmsh:physical"]
    if comm.rank == 0:
        mesh = meshio.Mesh(np.pad(data.points, ((0, 0), (0, 1))), cells, cell_data=tags)
        meshio.write(folder / "drain.msh", mesh, "gmsh22", binary=False)
    comm.Barrier()
    for formulation in FORMULATIONS:
        for condition in {"pressure": 1e5}, {"inflow": 4e-6}:
            boundary = [clamp("triangle"), {"where": "abs(x - 0.5) > 0.49", "pressure": 0}]
            settings = {
                "model.formulation": formulation,
                "boundary": [*boundary, {"on": 9} | condition],
            }
            settings["mesh"] = {"file": folder / "drain.msh", "refine": 1}
            flux = final(block(0.5, overrides=STEADY | settings)).field("flux")
            assert at(flux, [0.2, 0.3], [0.8, 0.3])[:, 0] == pytest.approx([-2e-6, 2e-6])


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("scheme", ["semi-explicit", "fixed-stress", "implicit"])
def test_uniform_pressures_equalise_at_the_closed_form_rate(formulation, scheme, folder):
    storage, rate = np.array([2e-9, 5e-9]), 3e-9
    fluids = [
        {"name": n, "biot_coefficient": a, "storage": c, "mobility": 1e-10, "initial_pressure": p}
        for n, a, c, p in zip("ab", (0.3, 0.6), storage, (4e5, 1e5), strict=True)
    ]
    settings = {"fluid": fluids, "exchange": [{"between": ["a", "b"], "rate": rate}]}
    settings |= {"boundary": [clamp("triangle")], "probes": {"c": [0.3, 0.4]}, "time.steps": 100}
    settings |= {"model.formulation": formulation, "time.scheme": scheme, "time.order": 2}
    poroelastic.run(block(1, n=4, overrides=settings), folder)
    probes = read_probes(folder)
    decay = 3e5 * np.exp(-rate * (1 / storage).sum() * probes["time"])
    assert probes["c.p_a"] - probes["c.p_b"] == pytest.approx(decay, rel=5e-4)
    assert storage @ [probes["c.p_a"], probes["c.p_b"]] == pytest.approx(storage @ [4e5, 1e5])


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("preset", ["amg", "direct"])
def test_mass_is_conserved_cell_by_cell(cell, preset):
    settings = {"model.formulation": "three-field", "time.scheme": "implicit", "time.steps": 1}
    settings |= {"solver.preset": preset, "fluid.source": 1e-4, "fluid.mobility": "1e-11*exp(4*x)"}
    engine = Engine(block(0.6, cell, 4, settings))
    engine.start()
    (level,) = engine.integration.states()
    fields, fluid = engine.fields(level), engine.model.fluid
    (network,), p = fluid.networks, fluid.nodes.by_cell(level.p.array_r)
    outflows = fluid.formulation.outflows(slice(None), network, p, network.weight)
    dilation = np.trace(fields.named("strain")["strain"].values, axis1=1, axis2=2)
    stored = 0.8 * dilation + 0.64 / 4e9 / 0.6 * fields.pressures[0].dat.data_ro
    defect = stored + outflows.sum(axis=1) / engine.model.domain.volumes - 1e-4
    assert np.abs(0.8 * dilation).max() > 1e-6
    assert np.abs(defect).max() < 1e-4 * (1e-4 if preset == "amg" else 1e-11)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("scheme", "order"), [("auto", 2), ("stabilized", 1), ("implicit", 2)])
def test_the_fluid_balance_closes_unless_the_solves_are_sloppy(formulation, scheme, order, folder):
    boundary = [
        clamp("triangle"),
        {"on": "xmin", "pressure": "1e4*t"},
        {"on": "xmax", "leakage": {"coefficient": 1e-10, "pressure": -1e4}},
        {"on": "ymin", "inflow": "1e-6*x*cos(t)"},
    ]
    settings = {"model.formulation": formulation, "time.scheme": scheme, "time.order": order}
    settings |= {"boundary": boundary, "well": [{"at": [0.5, 0.5], "rate": -1e-6}]}
    case = block(0.15, overrides=settings | {"output.every": 0})
    assert poroelastic.run(case, folder / "exact")["fluid_balance"] < 1e-7
    stage = "coupled" if scheme == "implicit" else "parabolic"
    sloppy = case.replace({"solver.options": f"-{stage}_pc_type jacobi -{stage}_ksp_rtol 0.3"})
    assert poroelastic.run(sloppy, folder / "sloppy")["fluid_balance"] > 1e-5


def test_a_peak_keeps_its_volume():
    peak = "max(0, 1 - 100*((x - 0.53)^2 + (y - 0.48)^2))"
    settings = {"model.formulation": "three-field", "fluid.initial_pressure": peak}
    state = next(poroelastic.Simulation(block(0.5, n=10, overrides=settings)).states())
    volume = state.pressure.comm.allreduce(state.pressure.dat.data_ro.sum()) / 200
    assert volume == pytest.approx(np.pi / 200, rel=0.01)
