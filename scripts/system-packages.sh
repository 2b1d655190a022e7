#!/usr/bin/env bash
# Install the Debian packages that PETSc, Firedrake and gmsh need, if any is missing.
set -euo pipefail

packages=(build-essential gfortran git pkg-config python3-dev python3-venv zlib1g-dev
    openmpi-bin libopenmpi-dev libopenblas-dev libhdf5-openmpi-dev libmetis-dev
    libmumps-dev libptscotch-dev libscalapack-openmpi-dev libsuitesparse-dev
    libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1) # the last line is for the gmsh wheel

if ! command -v dpkg-query >/dev/null; then
    echo "The automatic build needs Debian 12 or 13. On this system, install Firedrake"
    echo "(https://www.firedrakeproject.org/install.html), activate it, and run make again."
    exit 1
fi

missing=()
for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *" installed" ]] ||
        missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID)); then
    if ! { command -v sudo >/dev/null && sudo true; }; then
        echo "System packages are missing. Ask an administrator to run this, then run make again:"
        echo "    apt-get install --no-install-recommends ${missing[*]}"
        exit 1
    fi
    as_root=(sudo)
fi
echo "Installing system packages: ${missing[*]}"
"${as_root[@]}" apt-get update -qq || true # one unreachable third-party source must not stop us
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qqy --no-install-recommends "${missing[@]}"
