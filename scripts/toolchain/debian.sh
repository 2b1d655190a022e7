# shellcheck shell=bash disable=SC2154,SC2034
# A recipe for ../toolchain.sh: PETSc from source, on Debian's libraries, MPI and compilers.

bin=$prefix/venv/bin
lib=/usr/lib/$(uname -m)-linux-gnu
source_dir=$prefix/src/petsc-$PETSC_VERSION
against_petsc=(PETSC_DIR="$prefix/petsc" HDF5_PKGCONFIG_NAME=hdf5-openmpi)
petsc_stages=(make_environment configure_petsc compile_petsc)
duration="On two cores this takes 12 to 21 minutes; with micromamba, mamba or conda on the path, 3"

bash "$here/system-packages.sh" >&2

make_environment() {
    "$python" -m venv --clear "$prefix/venv"
    pip install -U pip setuptools wheel
}

configure_petsc() {
    rm -rf "$prefix/src"
    pip download --no-deps --no-binary petsc -d "$prefix/src" "petsc==$PETSC_VERSION"
    tar -C "$prefix/src" -xf "$source_dir.tar.gz"
    cd "$source_dir"
    # Every library is Debian's, because --download-* needs the open internet. hypre is left out:
    # this PETSc does not compile against Debian 12's. GAMG, PETSc's own AMG, is always there.
    "$bin/python" configure --prefix="$prefix/petsc" --with-debugging=0 --with-fortran-bindings=0 \
        --with-x=0 --with-c2html=0 --with-cudac=0 --with-make-np="$cores" --with-make-load=999 \
        --COPTFLAGS=-O3 --CXXOPTFLAGS=-O3 --FOPTFLAGS=-O3 --with-zlib=1 --with-metis=1 \
        --with-blaslapack-lib=-lopenblas --with-scalapack-lib=-lscalapack-openmpi \
        --with-hdf5-include=/usr/include/hdf5/openmpi \
        --with-hdf5-lib="[$lib/hdf5/openmpi/libhdf5_hl.so,$lib/hdf5/openmpi/libhdf5.so]" \
        --with-mumps-include=/usr/include \
        --with-mumps-lib='[-ldmumps,-lzmumps,-lsmumps,-lcmumps,-lmumps_common,-lpord]' \
        --with-ptscotch-include=/usr/include/scotch \
        --with-ptscotch-lib='[-lptesmumps,-lptscotch,-lptscotcherr,-lscotch,-lscotcherr]' \
        --with-suitesparse-include=/usr/include/suitesparse \
        --with-suitesparse-lib='[-lspqr,-lumfpack,-lklu,-lcholmod,-lbtf,-lccolamd,-lcolamd,-lcamd,-lamd,-lsuitesparseconfig]'
}

compile_petsc() {
    make -C "$source_dir" MAKE_NP="$cores" all
    make -C "$source_dir" install
}
