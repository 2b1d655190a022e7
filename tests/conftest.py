import logging
import os
import re
import sys
import zlib
from collections import Counter, defaultdict

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")

from poroelastic.discretisation.seldom_used import SELDOM_USED
from poroelastic.process.startup import import_firedrake

# pytest's own flags are no PETSc options.
import_firedrake([], unneeded=SELDOM_USED)

#: `make test` runs these on one rank, and leaves the run on two to `make test-long`.
LONG_ON_TWO_RANKS = re.compile(r"test_(convergence|paper_values|public_mesh_runs)\.py")


@pytest.fixture(autouse=True)
def _audible_log():
    """The command line keeps the log to itself, and `caplog` would hear nothing in later tests."""
    log = logging.getLogger("poroelastic")
    before = log.level, log.propagate
    yield
    log.setLevel(before[0])
    log.propagate = before[1]


@pytest.fixture
def comm():
    return sys.modules["firedrake"].COMM_WORLD


@pytest.fixture
def folder(tmp_path, comm):
    """A temporary folder that all ranks agree on."""
    return comm.bcast(tmp_path)


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    if sys.modules["firedrake"].COMM_WORLD.rank > 0:
        reporter = config.pluginmanager.getplugin("terminalreporter")
        reporter._tw._file = open(os.devnull, "w")  # noqa: SIM115


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    several = sys.modules["firedrake"].COMM_WORLD.size > 1
    for item in items:
        if several and LONG_ON_TWO_RANKS.search(item.nodeid):
            item.add_marker("long")
        for mark in item.iter_markers("long_for"):
            if any(word in item.callspec.id for word in mark.args):
                item.add_marker("long")
                break
    if several:
        keep_one_parameter(items)


def keep_one_parameter(items):
    """Of each test on two ranks, mark all parameters but one as long.

    The one that stays has the values that its file has used least, so that the dimensions, cells
    and formulations take turns. The choice does not depend on which other files are run.
    """
    tests, used = defaultdict(list), defaultdict(Counter)
    for item in items:
        mark = item.get_closest_marker("two_ranks")
        if mark and not mark.kwargs.get("every") and not item.get_closest_marker("long"):
            tests[item.path, item.originalname].append(item)

    def values(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        return [value for value in parameters.values() if isinstance(value, str | int)]

    def turn(item):
        return sum(used[item.path][v] for v in values(item)), zlib.crc32(item.name.encode())

    for candidates in tests.values():
        chosen, *others = sorted(candidates, key=turn)
        used[chosen.path].update(values(chosen))
        for item in others:
            item.add_marker("long")


def pytest_runtest_logreport(report):
    """The other ranks may be waiting for this one, so a failure has to end them all."""
    comm = sys.modules["firedrake"].COMM_WORLD
    if report.failed and comm.size > 1:
        print(f"\n{report.nodeid}, rank {comm.rank}:\n{report.longreprtext}", file=sys.stderr)
        sys.stderr.flush()
        comm.Abort(1)
