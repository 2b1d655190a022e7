"""Cases and measurements that several test files share."""

import os
import subprocess
import sys
from collections import deque

import firedrake as fd
import numpy as np

import poroelastic

CELLS = ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]
FORMULATIONS = ["two-field", "three-field"]


def dimension_of(cell):
    return 2 if cell in CELLS[:2] else 3


def grid(cell, n):
    d = dimension_of(cell)
    return {"shape": ["rectangle", "box"][d - 2], "cells": [n] * d, "cell": cell}


def block(rho, cell="triangle", n=8, overrides=None):
    """A clamped, drained unit block with a moving source, and α² M / (λ + 2μ) = rho."""
    data = {
        "mesh": grid(cell, n),
        "solid": {"lame_lambda": 2e9, "shear_modulus": 1e9},
        "fluid": [
            {
                "biot_coefficient": 0.8,
                "storage": 0.64 / 4e9 / rho,
                "mobility": 1e-11,
                "source": "1e-4*t*exp(-20*((x - 0.3 - 0.3*t)^2 + (y - 0.6)^2))",
            }
        ],
        "boundary": [{"on": "all", "displacement": [0] * dimension_of(cell), "pressure": 0}],
        "time": {"end": 1, "steps": 8},
    }
    return poroelastic.make_case(data).replace(overrides or {})


def last(states):
    return deque(states, maxlen=1)[0]


def final(case):
    return last(poroelastic.Simulation(case).states())


def at(function, *points):
    """Values at points, by Firedrake's own point evaluation."""
    mesh = function.function_space().mesh()
    return np.array(fd.PointEvaluator(mesh, points).evaluate(function))


def largest(function):
    return max(function.comm.allgather(np.abs(function.dat.data_ro).max(initial=0)))


def distance(first, second):
    """The largest difference of two Functions on equal meshes, relative to the second."""
    share = np.abs(in_order(first) - in_order(second)).max() / largest(second)
    assert np.isfinite(share)  # max() would pass over a NaN, as from two fields of zeros
    return share


def in_order(function):
    """All values, sorted by position: equal meshes need not be partitioned alike."""
    if function.comm.size == 1:
        return function.dat.data_ro
    mesh, element = function.function_space().mesh(), function.ufl_element()
    space = fd.VectorFunctionSpace(mesh, element.family(), element.degree())
    points = fd.Function(space).interpolate(mesh.coordinates)
    points, values = (np.concatenate(f.comm.allgather(f.dat.data_ro)) for f in (points, function))
    return values[np.lexsort(np.round(points + 1e-3 * np.pi, 7).T)]


def orders(errors):
    errors = np.array(errors)
    return np.log2(errors[:-1] / errors[1:])


def read_probes(folder, name="probes.csv"):
    lines = (folder / name).read_text().splitlines()
    return dict(
        zip(lines[0].split(","), np.loadtxt(lines[1:], delimiter=",", ndmin=2).T, strict=True)
    )


def command(*words, ranks=1):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, "-m", "poroelastic", *map(str, words)]


def environment(**more):
    # os.environ lacks what MPI has set in this process since, which would confuse mpiexec.
    return os.environ | {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        # Other tests may be using the cores.
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        **more,
    }


def program(*words, ranks=1, cwd=None, **variables):
    """Run the command line in a process of its own."""
    return subprocess.run(
        command(*words, ranks=ranks),
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=240,
    )
