"""The memory limit, from mock files of the kernel."""

import os
import resource

import pytest
from support import block

from poroelastic.discretisation import case_mesh
from poroelastic.errors import InputError
from poroelastic.process.memory import available_memory

PHYSICAL = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
V1, V1_UNLIMITED = "memory.limit_in_bytes", 2**63 - 4096

# The process's groups, the files under /sys/fs/cgroup, and the limit that they mean.
SYSTEMS = {
    "v2, container": ("0::/", {"memory.max": 5000}, 5000),
    "v2, no limit": ("0::/user", {"user/memory.max": "max"}, PHYSICAL),
    "v2, batch job": (
        "0::/job:7/step/task",
        {
            "job:7/step/task/memory.max": "max",
            "job:7/step/memory.max": 9000,
            "job:7/memory.max": 7000,
            "job:8/memory.max": 1000,
        },
        7000,
    ),
    "v1, container": ("4:memory:/docker/abc\n0::/", {f"memory/{V1}": 3000}, 3000),
    "v1, no limit": ("4:memory:/", {f"memory/{V1}": V1_UNLIMITED}, PHYSICAL),
    "v1, batch job": (
        "5:cpuset:/other\n4:cpu,memory:/job/step\n1:name=systemd:/",
        {f"memory/job/step/{V1}": V1_UNLIMITED, f"memory/job/{V1}": 2000, f"memory/other/{V1}": 1},
        2000,
    ),
    "not mounted": ("0::/user", {}, PHYSICAL),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_limit_holds(tmp_path, system):
    groups, limits, expected = SYSTEMS[system]
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert available_memory(tmp_path) == expected


def test_a_system_without_cgroups_has_its_physical_memory(tmp_path):
    assert available_memory(tmp_path) == PHYSICAL


def test_a_mesh_is_refused_by_the_limit(monkeypatch):
    monkeypatch.setattr(case_mesh, "available_memory", lambda: 2**29)
    with pytest.raises(InputError, match=r"at least 0\.7 GB .* may use 0\.5 GB"):
        case_mesh.mesh_data(block(0.1, n=300), machines=1)


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_ulimit_holds_for_each_rank(tmp_path, monkeypatch, kind, ranks):
    def limits(asked):
        return 5000 if asked == kind else resource.RLIM_INFINITY, resource.RLIM_INFINITY

    monkeypatch.setattr(resource, "getrlimit", limits)
    monkeypatch.setenv("OMPI_COMM_WORLD_LOCAL_SIZE", str(ranks))
    assert available_memory(tmp_path) == 5000 * ranks
