# shellcheck shell=bash disable=SC2154,SC2034
# A recipe for ../toolchain.sh: PETSc, MPI and the compilers ready-built from conda-forge.

bin=$prefix/env/bin
against_petsc=(PETSC_DIR="$prefix/env" HDF5_DIR="$prefix/env")
petsc_stages=(fetch_petsc configure_mpi)
duration="On two cores this takes about 3 minutes"

fetch_petsc() {
    rm -rf "$prefix/env"
    # libsupermesh needs Fortran, cmake and ninja. The last line is for the gmsh wheel.
    CONDA_PKGS_DIRS=$prefix/src "$manager" create --yes --quiet --prefix "$prefix/env" \
        --override-channels --channel conda-forge \
        python=3.11 pip "petsc=$PETSC_VERSION=real*" openmpi \
        c-compiler cxx-compiler fortran-compiler cmake ninja make pkg-config \
        libgl libglu xorg-libxcursor xorg-libxft xorg-libxinerama
}

# Firedrake calls mpicc as it runs, and is to need no activated environment for that.
configure_mpi() {
    local wrappers=$prefix/mpi
    mkdir -p "$wrappers"
    ln -sf "$bin"/{mpicc,mpicxx,mpiexec} "$wrappers"
    # PyOP2 knows a compiler by the first word of its version, and not x86_64-conda-linux-gnu-cc.
    cat >"$("$bin/python" -c 'import site; print(site.getsitepackages()[0])')/toolchain.pth" <<EOF
import os; os.environ.update(OMPI_CC="$bin/gcc", OMPI_CXX="$bin/g++")
import os; os.environ["PATH"] = "$wrappers:" + os.getenv("PATH", os.defpath).removeprefix("$wrappers:")
EOF
    # The default asks for routes, and prints errors on a machine that has none.
    echo "reachable = weighted" >>"$prefix/env/etc/openmpi-mca-params.conf"
}
