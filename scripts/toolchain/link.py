"""Join a new environment to the Python that runs this:  link.py ENVIRONMENT [MPIEXEC]"""

import os
import shlex
import sys
import sysconfig
from pathlib import Path

_MPIEXEC = """#!/bin/sh
# The mpiexec that this environment's PETSc was built for. Containers often have no user but root.
[ "$(id -u)" = 0 ] && export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
exec {} "$@"
"""


def start_up_lines() -> list[str]:
    defaults = {"OMP_NUM_THREADS": "1"}  # threads fight MPI ranks
    if os.access(sys.prefix, os.W_OK):
        # Firedrake would keep compiled kernels in each environment. Clones share the base's.
        defaults["FIREDRAKE_CACHE_DIR"] = f"{sys.prefix}/.cache"
    lines = [f"import os; os.environ.setdefault{pair!r}" for pair in defaults.items()]
    # Environments do not nest, so link the base's packages in. addsitedir follows their links too.
    folders = [folder for folder in sys.path[1:] if folder.endswith("-packages")]
    return lines + [f"import site; site.addsitedir({folder!r})" for folder in folders]


def write_program(path: Path, text: str) -> None:
    path.write_text(text)
    path.chmod(0o755)


def main(environment: str, mpiexec: str = "") -> None:
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    (packages / "firedrake-base.pth").write_text("\n".join(start_up_lines()) + "\n")
    programs = Path(environment, "bin")
    # Without its own, `pip` would be another Python's.
    write_program(programs / "pip", '#!/bin/sh\nexec "$(dirname "$0")/python" -m pip "$@"\n')
    for name in ("mpiexec", "mpirun") if mpiexec else ():
        write_program(programs / name, _MPIEXEC.format(shlex.quote(mpiexec)))


if __name__ == "__main__":
    main(*sys.argv[1:])
