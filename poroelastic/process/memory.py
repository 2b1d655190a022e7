"""How much memory the run may use on this machine."""

import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def available_memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or less where a container or a batch job sets a limit.

    What is in use is not subtracted, so that a choice made by this figure can be repeated.
    """
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for file in _limit_files(root):
        with suppress(OSError, ValueError):  # a group without a limit has no file, or says "max"
            limits.append(int(file.read_text()))
    # `ulimit -v` and `ulimit -d`, which hold for each process.
    for kind in resource.RLIMIT_AS, resource.RLIMIT_DATA:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit * _ranks_here())
    return min(limits)


def _ranks_here() -> int:
    """On this machine, by the launcher's word. Asking MPI would take all ranks at once."""
    for name in "OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE":
        if count := re.match("[1-9][0-9]*", os.environ.get(name, "")):
            return int(count[0])
    return 1


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's cgroups, of version 1 or 2, and of all groups above them.

    Slurm limits the job, some levels above the task. A container may see its own group at the top.
    """
    try:
        memberships = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        yield from (root / mount / folder / name for folder in (group, *group.parents))
