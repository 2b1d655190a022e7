#!/usr/bin/env bash
# Put PETSc and Firedrake into a per-user cache, by one of the recipes in toolchain/.
# Prints the cache's Python on standard output and its progress on standard error.
# Each stage leaves a stamp, so an interrupted build carries on where it stopped.
set -euo pipefail

PETSC_VERSION=3.26.0 # the version that this Firedrake pins
FIREDRAKE_VERSION=2026.10.0

here=$(dirname "$(realpath "$0")")
python=${PYTHON:-python3}
cores=$(bash "$here/cores.sh")
cache=$(realpath -m "${POROELASTIC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/poroelastic}")
stem=$cache/firedrake$FIREDRAKE_VERSION-petsc$PETSC_VERSION

# What is compiled on Debian is tied to the interpreter and to the system's MPI and HDF5.
debian_prefix() {
    "$python" -c 'import sys; print("%s-py%d.%d" % (sys.argv[1], *sys.version_info[:2]), end="")' "$stem"
    (. /etc/os-release && echo "-$ID${VERSION_ID:-}-$(uname -m)")
}
finished() { [[ -e $1/stamps/check_firedrake ]]; }

# `conda init` leaves only a shell function on the path, and names the program in a variable.
manager=$(type -P micromamba mamba conda "${MAMBA_EXE:-}" "${CONDA_EXE:-}" | head -n 1) || true
prefix=$stem-conda-$(uname -m)
if ! finished "$(debian_prefix 2>/dev/null)" && { [[ $manager ]] || finished "$prefix"; }; then
    recipe=conda
else
    command -v "$python" >/dev/null || bash "$here/system-packages.sh" >&2
    recipe=debian prefix=$(debian_prefix)
fi
# Compilers' wrappers and pkg-config split their paths at these.
if [[ $prefix == *[[:space:]\"\'\\:\$]* ]]; then
    echo "PETSc cannot be built in $cache, whose name has a space, a quote or the like." \
        "Set POROELASTIC_CACHE to another folder, and run make again." >&2
    exit 1
fi
if ! mkdir -p "$prefix/stamps" "$prefix/logs"; then
    echo "Set POROELASTIC_CACHE to a folder that you can write to, and run make again." >&2
    exit 1
fi
exec 9>"$prefix/lock"
flock -n 9 || { echo "Waiting for another build in $prefix" >&2 && flock 9; }

# shellcheck source=toolchain/conda.sh
. "$here/toolchain/$recipe.sh"

pip() {
    env "${against_petsc[@]}" HDF5_MPI=ON CC=mpicc CXX=mpicxx "$bin/python" -m pip --no-cache-dir "$@"
}
wheel() { pip wheel --no-deps --wheel-dir "$prefix/wheels" "$@"; }

install_build_tools() {
    pip install --no-compile setuptools wheel "Cython>=3" numpy mpi4py pkgconfig pybind11 petsctools
}

# These build in isolation (loopy's cgen needs hatchling). The rest must see this PETSc and HDF5.
install_requirements() {
    pip install --no-compile "rtree>=1.2" firedrake-rtree libsupermesh "loopy>2024.1" "islpy<2026.2"
}

install_libraries() { "$bin/python" "$here/toolchain/requirements.py" | pip install -r /dev/stdin; }

# The two Cython wrappers do no arithmetic, and take 12 minutes at their default optimisation.
build_petsc4py() {
    CFLAGS="-O0 -g0" pip install --no-deps --no-build-isolation "petsc4py==$PETSC_VERSION"
}
build_h5py() {
    CFLAGS="-O0 -g0" pip install --no-deps --no-build-isolation --no-binary h5py h5py
}

# Firedrake ships C files that were made for a newer NumPy, and Cython goes by their dates.
build_firedrake() {
    CYTHON_FORCE_REGEN=1 CFLAGS="-O2 -g0" CXXFLAGS="-O2 -g0" \
        wheel --no-build-isolation "firedrake==$FIREDRAKE_VERSION"
}

install_firedrake() { pip install --no-compile "$prefix"/wheels/firedrake-*.whl; }

check_firedrake() {
    OMP_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
        mpiexec --oversubscribe -n 2 "$bin/python" -c "
import firedrake as fd
area = fd.assemble(1 * fd.dx(fd.UnitSquareMesh(4, 4)))
assert abs(area - 1) < 1e-12, area"
    rm -rf "$prefix/src" "$prefix/wheels"
}

# Runs the stages that have no stamp yet, one after the other.
run() {
    local stage log started status
    for stage; do
        [[ -e $prefix/stamps/$stage ]] && continue
        log=$prefix/logs/$stage.log started=$SECONDS
        echo "  ${stage//_/ } ..." >&2
        set +e
        (set -e && PATH=$bin:$PATH "$stage") >"$log" 2>&1 </dev/null
        status=$?
        set -e
        if ((status)); then
            printf '  %s failed.\n%s\nThe whole log is %s. Run make again to retry.\n' \
                "${stage//_/ }" "$(tail -n 25 "$log")" "$log" >&2
            return 1
        fi
        touch "$prefix/stamps/$stage"
        echo "  ${stage//_/ }: done in $((SECONDS - started)) s" >&2
    done
}

# Runs two lists of stages at once. If one fails, the other still ends, and keeps its stamps.
# shellcheck disable=SC2086
side_by_side() {
    (trap - INT && run $1) &
    local first=$! status=0
    (trap - INT && run $2) &
    wait $! || status=$?
    wait $first && return $status
}

if ! finished "$prefix"; then
    echo "Setting up PETSc $PETSC_VERSION and Firedrake $FIREDRAKE_VERSION on $cores core(s), once." \
        "$duration. The logs are in $prefix/logs." >&2
    python=$(type -P "$python") || true
    # The flags of a make that called us would override the number of jobs, and another
    # environment's compilers and libraries must not find their way in.
    unset PETSC_DIR PETSC_ARCH PYTHONPATH MAKEFLAGS MFLAGS MAKELEVEL
    export PYTHONNOUSERSITE=1
    trap 'echo "Interrupted. Run make again to carry on." >&2; exit 130' INT TERM
    run "${petsc_stages[@]}" install_build_tools
    side_by_side build_petsc4py "install_requirements install_libraries"
    side_by_side build_firedrake build_h5py
    run install_firedrake check_firedrake
fi
echo "$bin/python"
