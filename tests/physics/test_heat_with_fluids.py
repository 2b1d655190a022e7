"""Thermo-poroelasticity, against closed forms and the separate problems."""

import numpy as np
import pytest
from support import FORMULATIONS, at, distance, final, grid, largest, read_probes

import poroelastic
from poroelastic.simulation import Engine

both_ranks = pytest.mark.two_ranks
K, MU, ALPHA, POROSITY, OF_SOLID, OF_FLUID, CAPACITY, T0 = (
    4e9,
    2e9,
    0.8,
    0.2,
    1.5e-5,
    4e-4,
    2.4e6,
    300,
)
BETA = 3 * OF_SOLID * (ALPHA - POROSITY) + POROSITY * OF_FLUID
ROLLERS = {"on": ["xmin", "ymin"], "normal_displacement": 0}
WATER = {"biot_coefficient": ALPHA, "storage": 0, "mobility": 1e-16}
WATER |= {"porosity": POROSITY, "volumetric_expansion": OF_FLUID}


def clay(overrides=None, n=4):
    """A block with a heater near one corner, drained and cooled on one face."""
    data = {
        "mesh": grid("triangle", n),
        "solid": {"bulk_modulus": K, "shear_modulus": MU},
        "fluid": [WATER],
        "heat": {
            "thermal_expansion": OF_SOLID,
            "heat_capacity": CAPACITY,
            "conductivity": 1.6,
            "reference_temperature": T0,
        },
        "heater": [{"from": [0.1, 0.2], "to": [0.4, 0.3], "power": "100 W/m"}],
        "boundary": [ROLLERS, {"on": "xmax", "pressure": 0, "temperature": T0}],
        "time": {"end": 1e6, "steps": 5},
    }
    return poroelastic.make_case(data).replace(overrides or {})


def gap(first, second):
    """The largest difference in u, p and T, each over its own change."""
    *_, hot, other = first.pressures[-1], second.pressures[-1]
    of_heat = distance(hot, other) * largest(other) / (largest(other) - T0)
    pairs = zip(first.pressures[:-1], second.pressures, strict=False)
    return max(
        of_heat, distance(first.displacement, second.displacement), *(distance(*p) for p in pairs)
    )


@both_ranks
@pytest.mark.parametrize("formulation", [*FORMULATIONS, "total-pressure"])
@pytest.mark.parametrize("storage", [0, 1e-10])
def test_undrained_heating_of_a_sealed_sample(formulation, storage, caplog):
    """A cylinder that is free of stress. The unknowns are its dilation, p and θ."""
    source, end, thermal = 50, 1e6, 3 * K * OF_SOLID
    matrix = [[K, -ALPHA, -thermal], [ALPHA, storage, -BETA], [thermal, -BETA, CAPACITY / T0]]
    dilation, p, theta = np.linalg.solve(matrix, [0, 0, source * end / T0])
    settings = {"model": {"geometry": "axisymmetric", "formulation": formulation}, "heater": None}
    settings |= {"boundary": [ROLLERS], "heat.source": source, "fluid.storage": storage}
    state = final(clay(settings | {"time": {"end": end}}, n=2))
    assert at(state.pressure, [0.3, 0.4])[0] == pytest.approx(p, rel=1e-6)
    assert at(state.field("temperature"), [0.3, 0.4])[0] - T0 == pytest.approx(theta, rel=1e-6)
    assert at(state.displacement, [1, 1])[0] == pytest.approx([dilation / 3] * 2, rel=1e-6)
    assert largest(state.field("stress")) < 1e-6 * p
    assert not caplog.messages


def test_without_expansion_the_two_problems_are_separate():
    still = {"heat.thermal_expansion": 0, "fluid.volumetric_expansion": 0, "fluid.source": 1e-10}
    both = final(clay(still))
    dry = final(clay(still | {"fluid": None, "boundary.1.pressure": None}))
    cold = {"fluid.source": 1e-10, "heat": None, "heater": None, "boundary.1.temperature": None}
    wet = final(clay(cold))
    assert distance(both.pressures[0], wet.pressure) < 1e-7
    assert distance(both.displacement, wet.displacement) < 1e-7
    assert distance(both.pressures[1], dry.pressure) < 1e-9


@both_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("power", [100, 1e-3])
@pytest.mark.parametrize(
    "solver",
    [
        {"time.scheme": "implicit", "solver.preset": "amg"},
        {"time.scheme": "fixed-stress", "solver.preset": "amg"},
        {"time.scheme": "fixed-stress", "time.tolerance": 1e-5},
    ],
)
def test_neither_field_hides_the_other(formulation, power, solver):
    """The heat has a million times the fluid's energy, or the fluid a million times the heat's."""
    settings = {"model.formulation": formulation, "heater.power": power}
    settings |= {"fluid.mobility": 1e-13} if power > 1 else {"fluid.source": 1e-8}
    if power < 1:
        settings |= {"heat.thermal_expansion": 1e-10, "fluid.volumetric_expansion": 1e-9}
    exact = final(clay(settings | {"time.scheme": "implicit", "solver.preset": "direct"}, 8))
    assert gap(final(clay(settings | solver, 8)), exact) < 1e-4


def test_two_halves_of_a_fluid_act_as_the_whole():
    half = WATER | {"biot_coefficient": ALPHA / 2, "porosity": POROSITY / 2}
    half |= {"storage": 5e-11, "mobility": 5e-17}
    halves = {"fluid": [half | {"name": "a"}, half | {"name": "b"}], "boundary.1.fluid": ["a", "b"]}
    split = final(clay(halves | {"time.scheme": "fixed-stress"}))
    whole = final(clay({"fluid.storage": 1e-10}))
    for k, other in enumerate([0, 0, 1]):
        assert distance(split.pressures[k], whole.pressures[other]) < 1e-4
    with pytest.raises(poroelastic.InputError, match="several fluids"):
        _ = split.pressure


@pytest.mark.parametrize("storage", [0, 1e-12, 1e-11, 2e-9])
def test_the_coupling_is_that_of_the_dense_matrices(storage):
    """β² T₀ / c is 1.4e-12. Below it C is indefinite, and no pressure may be lagged."""
    case = clay({"fluid.storage": storage})
    system, simulation = Engine(case).model.system, poroelastic.Simulation(case)
    u, p = (
        np.setdiff1d(np.arange(size), fixed.indices)
        for size, fixed in zip(
            system.skeleton.D.getSize()[::-1], (system.skeleton.fixed, system.fixed_p), strict=True
        )
    )
    A, C, D, L = (
        matrix.convert("dense", type(matrix)()).getDenseArray()[np.ix_(*rows)]
        for matrix, rows in (
            (system.skeleton.block.rows(), (u, u)),
            (system.C, (p, p)),
            (system.skeleton.D, (p, u)),
            (system.L, (p, p)),
        )
    )
    unit = np.outer(*[np.diag(C + L) ** -0.5] * 2)
    C, L, schur = (unit * matrix for matrix in (C, L, D @ np.linalg.solve(A, D.T)))
    assert np.linalg.eigvalsh(L - schur)[0] > -1e-10
    assert np.linalg.eigvalsh(C + schur)[0] > 0
    rho = np.linalg.eigvals(np.linalg.solve(C, schur)).real.max() if storage > 2e-12 else np.inf
    assert (np.linalg.eigvalsh(C)[0] < 0) == np.isinf(rho)
    assert simulation.coupling() == pytest.approx(rho, rel=0.02)
    assert rho <= simulation.coupling_bound * (1 + 1e-9)
    assert (simulation.scheme == "semi-explicit") == (rho < 0.5)


@pytest.mark.parametrize("scheme", ["fixed-stress", "stabilized"])
def test_tiny_steps_stay_stable_at_zero_storage(scheme):
    settings = {"time": {"end": 300, "steps": 60, "scheme": scheme}}
    assert (
        gap(final(clay(settings)), final(clay({"time.end": 300, "time.scheme": "implicit"}))) < 0.05
    )


CONFINED = {"on": "all", "normal_displacement": 0}


@both_ranks
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fluid.volumetric_expansion": 0.04}, "volumetric_expansion: no stable material"),
        ({"heat.heat_capacity": 0}, "^heat.heat_capacity: is 0 at"),
        ({"heat.heat_capacity": 1e-6}, "^heat.heat_capacity, .*expansion: no stable material"),
        ({"fluid.storage": 1e-12, "boundary": [CONFINED]}, "storage: is too small"),
        ({"model.displacement_degree": 1}, "displacement_degree: at degree 1"),
        ({"time.scheme": "semi-explicit"}, "ρ = ∞"),
        ({"fluid.porosity": None}, "porosity: is missing"),
        ({"fluid.volumetric_expansion": None}, "volumetric_expansion: is missing"),
        ({"heat": None, "boundary": [ROLLERS]}, r"heater: needs a \[heat\]"),
        ({"heater.power": "100 W"}, "W/m"),
        ({"heater.at": [2, 2]}, r"heater\[0\].at: \(2, 2\) is outside"),
        ({"boundary.1.temperature": None, "model.initial_state": "steady"}, "heat: has no steady"),
    ],
)
def test_what_has_no_solution_is_refused_by_name(settings, message):
    with pytest.raises(poroelastic.InputError, match=message):
        final(clay(settings))


@both_ranks
def test_a_steady_start_sends_the_heaters_power_through_the_cooled_face(tmp_path):
    settings = {"model.initial_state": "steady", "probes": {"face": {"on": "xmax"}}}
    settings |= {"well": [{"at": [0.5, 0.5], "rate": 1e-10}], "output.every": 0}
    folder = poroelastic.Simulation(clay()).mesh.comm.bcast(tmp_path)
    summary = poroelastic.run(clay(settings), folder / "run")
    probes = read_probes(folder / "run")
    assert probes["face.heat_outflow"] == pytest.approx(100, rel=1e-7)
    assert probes["face.outflow"] == pytest.approx(1e-10, rel=1e-6, abs=0)
    assert not summary["warnings"]


@pytest.mark.parametrize("network", [0, 1])
def test_each_balance_sees_its_own_loss(network):
    """A leak of a hundredth of what has moved. In one sum, the heat would dwarf the fluid."""
    engine = Engine(clay())
    engine.start()
    for level in engine.integration.states():
        ledger = engine.integration.stepper.balance.ledgers[network]
        if level.time < 3e5:
            level.content.array[network] += 0.01 * ledger.turnover
    (warning,) = engine.warnings
    assert warning.startswith(f"The {['fluid', 'heat'][network]} balance is off")


@both_ranks
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("peclet", "faces", "end", "warns"),
    [(3, "x", 1e7, True), (0.3, "x", 1e7, False), (30, "y", 1e7, False), (3, "x", 10, False)],
)
def test_heat_that_the_flow_would_carry_draws_a_warning(formulation, peclet, faces, end, warns):
    """Not if the flow is slow, or runs along the isotherms, or has had no time."""
    drop = peclet * 1.6 / CAPACITY / 1e-12
    boundary = [ROLLERS, {"on": ["xmin", "xmax"], "pressure": f"{drop}*x"}]
    boundary += [{"on": [f"{faces}min", f"{faces}max"], "temperature": f"{T0} + 20*{faces}"}]
    settings = {"model": {"initial_state": "steady", "formulation": formulation}, "heater": None}
    engine = Engine(
        clay(settings | {"boundary": boundary, "fluid.mobility": 1e-12, "time.end": end})
    )
    engine.start()
    list(engine.integration.states())
    assert [text[:35] for text in engine.warnings] == [
        "heat: the Péclet number reaches 3 a"
    ] * warns
