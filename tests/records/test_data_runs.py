"""Steady flow through layers in series, whose pressures follow from their resistances."""

import meshio
import numpy as np
import pytest
from support import at, final

import poroelastic
from poroelastic import meshes
from poroelastic.errors import InputError

pytestmark = pytest.mark.two_ranks
LAYERS = np.array([1.0, 4.0, 2.0, 8.0])  # mD, each 1 m thick, from the bottom up
RESISTANCE = np.cumsum(1 / LAYERS)
EXACT = 1e4 * RESISTANCE[:3] / RESISTANCE[-1]
LOG = "depth [m],k [mD]\n" + "".join(f"{n},{k}\n{n + 1},{k}\n" for n, k in enumerate(LAYERS[::-1]))


def column(mesh, table, dimension=2):
    last = "xyz"[dimension - 1]
    return poroelastic.make_case(
        {
            "mesh": mesh,
            "data": {"k": table},
            "solid": {"youngs_modulus": 1e8, "poisson_ratio": 0.25},
            "fluid": {
                "biot_coefficient": 1,
                "storage": 1e-9,
                "permeability": "k",
                "viscosity": 1e-3,
            },
            "boundary": [
                {"on": "all", "displacement": [0] * dimension},
                {"where": f"{last} < 0.001", "pressure": 0},
                {"where": f"{last} > 3.999", "pressure": 1e4},
            ],
            "time": {"end": 1e13, "steps": 2, "scheme": "implicit"},
        }
    )


def grid(dimension):
    size = [1] * (dimension - 1) + [4]
    return {"shape": ["rectangle", "box"][dimension - 2], "size": size, "cells": size}


def between_layers(case, dimension):
    points = [[0.4] * (dimension - 1) + [height] for height in (1, 2, 3)]
    return at(final(case).pressure, *points)


def written(path, comm, write):
    comm.barrier()
    if comm.rank == 0:
        write(path)
    comm.barrier()
    return path


def mesh_file(folder, comm, dimension, layers=LAYERS):
    size = grid(dimension)["size"]
    mesh = meshes.grid(size, size, ["triangle", "tetrahedron"][dimension - 2])
    heights = mesh.points[:, -1]
    values = layers[heights[mesh.cells].mean(axis=1).astype(int)]
    content = meshio.Mesh(
        np.pad(mesh.points, ((0, 0), (0, 3 - dimension))),
        [(["triangle", "tetra"][dimension - 2], mesh.cells)],
        cell_data={"PERM": [np.column_stack([-values, values])]},
        point_data={"head": 2.5 * heights},
    )
    return written(folder / "layers.vtu", comm, content.write)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_log(folder, comm, dimension):
    path = written(folder / "log.csv", comm, lambda path: path.write_text(LOG))
    case = column(grid(dimension), {"file": path, "surface": 4}, dimension)
    assert between_layers(case, dimension) == pytest.approx(EXACT, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_arrays_of_a_refined_mesh_serve_materials_regions_and_boundaries(folder, comm, dimension):
    mesh = {"file": mesh_file(folder, comm, dimension), "refine": 1}
    case = column(mesh, {"array": "PERM", "component": 1, "unit": "mD"}, dimension).replace(
        {
            "data.head": {"array": "head", "unit": "kPa"},
            "boundary.2.pressure": "head",
            "fluid.initial_pressure": "head",
            "regions": {"tight": "k < 1.5e-15", "open": "k >= 1.5e-15"},
            "fluid.permeability": {"tight": "1 mD", "open": "k"},
            "fluid.source": "k*exp(-t*head - 50)",
        }
    )
    assert between_layers(case, dimension) == pytest.approx(EXACT, rel=1e-6)


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ({}, None),
        ({"data.k.surface": 8}, "6 of the 8 cells of fluid[0].permeability lie far outside"),
        ({"data.k.surface": 7, "fluid.permeability": "where(y > 3, k, 1e-15)"}, None),
        (
            {
                "data.k.surface": 7,
                "regions": {"top": "y > 3", "rest": "y <= 3"},
                "fluid.permeability": {"top": "k", "rest": 1e-15},
                "boundary.1.pressure": "1e15*k",
            },
            "1 of the 1 facets of boundary[1].pressure lie far outside",
        ),
    ],
)
def test_cells_far_outside_the_data_draw_a_warning(folder, comm, overrides, warning):
    path = written(folder / "log.csv", comm, lambda path: path.write_text(LOG))
    case = column(grid(2), {"file": path, "surface": 4}).replace(overrides)
    warnings = [
        text for text in poroelastic.run(case, folder / "out")["warnings"] if "data." in text
    ]
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_resuming_notices_changed_data(folder, comm):
    def case(log=LOG, layers=LAYERS):
        path = written(folder / "log.csv", comm, lambda path: path.write_text(log))
        array = {"array": "PERM", "component": 1}
        changes = {"data.e": array, "solid.youngs_modulus": "1e8*e"}
        mesh = {"file": mesh_file(folder, comm, 2, layers)}
        return column(mesh, {"file": path, "surface": 4}).replace(changes)

    poroelastic.run(case(), folder / "out")
    with pytest.raises(InputError, match=r"^fluid\[0\].permeability: was"):
        poroelastic.run(case(log=LOG.replace("8.0", "9.0")), folder / "out", resume=True)
    with pytest.raises(InputError, match=r"^mesh: "):
        poroelastic.run(case(layers=2 * LAYERS), folder / "out", resume=True)
    longer = case(log=f"# saved again\n{LOG}").replace({"time.end": 2e13, "time.steps": 4})
    assert poroelastic.run(longer, folder / "out", resume=True)["steps"] == 4


def settling(folder, comm, rows, dimension):
    path = written(folder / "E.csv", comm, lambda path: path.write_text("from,to,E [MPa]\n" + rows))
    top = "xyz"[dimension - 1] + "max"
    sides = [f"{axis}{end}" for axis in "xyz"[:dimension] for end in ("min", "max")]
    size = [1] * (dimension - 1) + [8]
    case = {
        "mesh": grid(dimension) | {"size": size, "cells": size},
        "data": {"E": {"file": path, "columns": ["from", "to", "E"], "surface": 8}},
        "model": {"initial_state": "equilibrium"},
        "solid": {"youngs_modulus": "E", "poisson_ratio": 0},
        "fluid": {"biot_coefficient": 1, "storage": 1e-10, "mobility": 1e-9},
        "boundary": [
            {"on": sides[:-1], "normal_displacement": 0},
            {"on": top, "normal_traction": -1e5, "pressure": 0},
        ],
        "time": {"end": 1e6, "steps": 1},
        "probes": {"top": {"on": top}},
    }
    return poroelastic.run(poroelastic.make_case(case), folder / "out")


def probes(folder):
    return np.genfromtxt(folder / "out" / "probes.csv", delimiter=",", names=True)


@pytest.mark.parametrize("dimension", [2, 3])
def test_layers_settle_as_springs_in_series(folder, comm, dimension):
    assert settling(folder, comm, "0,2,20\n2,7,3\n7,8,60", dimension)["warnings"] == []
    exact = 1e5 * (2 / 20e6 + 5 / 3e6 + 1 / 60e6)
    assert probes(folder)["topu" + "xyz"[dimension - 1]][-1] == pytest.approx(-exact, rel=1e-6)


def test_a_layer_between_the_centres_of_cells_draws_a_warning(folder, comm):
    (warning,) = settling(folder, comm, "0,2.1,20\n2.1,2.3,1\n2.3,8,20", 2)["warnings"]
    assert "does not resolve a layer" in warning and "0.2 thick" in warning


@pytest.mark.parametrize("steps", [None, 3])
def test_a_pump_log_gives_its_volume(folder, comm, steps):
    """A sealed, rigid tank of 4 m² with a storage of 1e-3 /Pa keeps all that is pumped."""
    log = "date,rate [m2/day]\n2024-01-01,0\n2024-02-01,900\n2024-02-11,0\n"
    log += "2024-06-01,300\n2024-07-01,0"
    path = written(folder / "log.csv", comm, lambda path: path.write_text(log))
    case = {
        "mesh": grid(2),
        "curves": {"q": {"file": path, "between": "hold"}},
        "solid": {"youngs_modulus": 1e8, "poisson_ratio": 0.25},
        "fluid": {"biot_coefficient": 0, "storage": 1e-3, "mobility": 1e-2},
        "well": {"at": [0.5, 2], "rate": "q(t)"},
        "boundary": {"on": "all", "displacement": [0, 0]},
        "time": {"end": "200 day", "steps": steps},
        "probes": {"all": {"region": "all"}},
    }
    poroelastic.run(poroelastic.make_case(case), folder / "out")
    rows = probes(folder)
    assert 4e-3 * rows["allp"][-1] == pytest.approx(900 * 10 + 300 * 30, rel=1e-6)
    assert steps or {31, 41, 152, 182} <= set(rows["time"] / 86400)
