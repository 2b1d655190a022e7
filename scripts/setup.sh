#!/usr/bin/env bash
# Make .venv: this project, on top of the active Python's Firedrake or else the cached one.
set -euo pipefail
cd "$(dirname "$(realpath "$0")")/.."

quietly=(--quiet --disable-pip-version-check)
export PIP_ROOT_USER_ACTION=ignore # both environments are our own
active=${PYTHON:-python3}

# An activated .venv is about to be replaced, so look at the Python that it was built on.
if [[ $("$active" -c 'import sys; print(sys.prefix)' 2>/dev/null) -ef .venv ]]; then
    active=$(cat .venv/base-python)
fi

# Ours can be the active one too. It must still be found in the cache, to be given its mpiexec.
if "$active" -c 'import importlib.util as u, os, sys
sys.exit(not u.find_spec("firedrake") or os.path.exists(sys.prefix + "/../stamps"))' 2>/dev/null; then
    base=$("$active" -c 'import sys; print(sys.executable)') launcher=
    echo "Using the Firedrake of $base"
else
    echo "Looking for PETSc and Firedrake in the cache."
    base=$(PYTHON=$active bash scripts/toolchain.sh)
    launcher=$(PATH=$(dirname "$base"):/usr/bin type -P mpiexec)
    # Our own requirements go into the cache too, so that the next clone need not wait for them.
    "$base" scripts/toolchain/requirements.py |
        flock "$(dirname "$base")" "$base" -m pip install "${quietly[@]}" --requirement /dev/stdin
fi

echo "Installing poroelastic into .venv"
if [[ $(cat .venv/base-python 2>/dev/null) != "$base" ]]; then
    "$base" -m venv --clear --without-pip .venv
fi
"$base" scripts/toolchain/link.py .venv "$launcher"
echo "$base" >.venv/base-python
.venv/bin/python -m pip install "${quietly[@]}" --no-compile --editable '.[dev]'
.venv/bin/python -m compileall -q poroelastic solvers preconditioners
# The libraries are not byte-compiled, which would take a minute. This does the part that runs use.
# Where PYTHONDONTWRITEBYTECODE is set, as in many containers, each start would do it anew.
env -u PYTHONDONTWRITEBYTECODE .venv/bin/python -c "
import firedrake, hypothesis, matplotlib.pyplot, meshio, pint, pytest, scipy.optimize
import poroelastic.running"
touch .venv/ready
