"""Loading Firedrake."""

import gc
import importlib
import importlib.util
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache

from poroelastic.process.deferral import deferred

#: The release series that the tests run on. scripts/toolchain.sh builds the same.
TESTED = {"Firedrake": "2026.10", "PETSc": "3.26"}
_OPTION = re.compile(r"-+[A-Za-z_].*")


class MissingFiredrake(ImportError):
    pass


def import_firedrake(
    petsc_arguments: Sequence[str] | None = None,
    case_options: Mapping[str, str | None] | None = None,
    unneeded: Sequence[str] = (),
) -> None:
    """Start PETSc with `petsc_arguments`, or else with the script's single-dash options.

    It has to come before any other import of petsc4py, which would start PETSc without options.
    The `unneeded` modules are loaded only when they are called, in the tested Firedrake.
    """
    if not sys.modules.get("firedrake"):
        if importlib.util.find_spec("firedrake") is None:
            raise MissingFiredrake(
                "poroelastic needs Firedrake, which this Python does not have. On Linux, run "
                "`make setup` in a checkout of poroelastic, then `. .venv/bin/activate`. "
                "Elsewhere, follow https://www.firedrakeproject.org/install.html and install "
                "poroelastic beside it."
            )
        with _before_petsc_options(case_options or {}):
            _import(petsc_arguments, unneeded)
        # The kernel compiler says this of some elements. It is nothing that a user could act on.
        warnings.filterwarnings("ignore", "overflow .* scalar negative", module=r".*\.isl_helpers")
    _require_real_doubles()
    _warn_of_versions()


def without_own_flags(words: Sequence[str]) -> list[str]:
    """A script's arguments, less each --flag and the values that follow it."""
    kept, own = [], False
    for word in words:
        if word == "--":
            break
        if _OPTION.fullmatch(word):
            own = word.startswith("--")
        if not own:
            kept.append(word)
    return kept


def version_notice(found: Mapping[str, str]) -> str | None:
    if all(f"{found[name]}.".startswith(f"{series}.") for name, series in TESTED.items()):
        return None
    tested, present = (" and ".join(map(" ".join, pair.items())) for pair in (TESTED, found))
    return (
        f"poroelastic is tested with {tested}, but this Python has {present}. It relies on "
        "Firedrake's internals, so it may fail or give wrong results. `make setup`, run outside "
        "this environment, builds the tested versions; `make verify` checks the present ones."
    )


def _firedrake_version() -> str:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version("firedrake")
    return "of unknown version"


def _is_tested_firedrake() -> bool:
    return f"{_firedrake_version()}.".startswith(f"{TESTED['Firedrake']}.")


def _require_real_doubles() -> None:
    from petsc4py import PETSc

    if (kind := PETSc.ScalarType.__name__) != "float64":
        raise MissingFiredrake(
            f"poroelastic needs a PETSc with real numbers of double precision, but this one has "
            f"{kind}. Leave this environment, and run `make setup` in a checkout of poroelastic."
        )


@cache
def _warn_of_versions() -> None:
    from petsc4py import PETSc

    found = {"Firedrake": _firedrake_version(), "PETSc": ".".join(map(str, PETSc.Sys.getVersion()))}
    if (notice := version_notice(found)) and PETSc.COMM_WORLD.rank == 0:
        logging.getLogger("poroelastic").warning("%s", notice)


@contextmanager
def _before_petsc_options(options: Mapping[str, str | None]) -> Iterator[None]:
    """PETSc reads some options only as it starts. Later ones win, so a case's go first."""
    given = os.environ.get("PETSC_OPTIONS")
    # A missing file would end PETSc's start; the run reads these, and says what is wrong.
    named = {k: v for k, v in options.items() if not k.startswith("options_file")}
    words = [f'-{name} "{value}"' if value else f"-{name}" for name, value in named.items()]
    os.environ["PETSC_OPTIONS"] = " ".join([*words, given or ""])
    try:
        yield
    finally:
        del os.environ["PETSC_OPTIONS"]
        os.environ.update({} if given is None else {"PETSC_OPTIONS": given})


def _import(petsc_arguments: Sequence[str] | None, unneeded: Sequence[str]) -> None:
    arguments, collecting, script = sys.argv, gc.isenabled(), petsc_arguments is None
    # Firedrake loads matplotlib, if it can, for plots that the command line never draws with it.
    hidden = not script and "matplotlib" not in sys.modules
    words = without_own_flags(arguments[1:]) if petsc_arguments is None else petsc_arguments
    sys.argv = [*arguments[:1], *words]  # Firedrake hands these to PETSc
    if hidden:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
    importlib.import_module("numpy")  # `deferred` needs it to be there first
    gc.disable()  # the import makes a million objects, and no garbage
    try:
        with deferred(unneeded if unneeded and _is_tested_firedrake() else ()):
            importlib.import_module("firedrake")
            importlib.import_module("scipy.sparse")  # it takes all of NumPy's submodules
    finally:
        sys.argv = arguments
        if hidden:
            del sys.modules["matplotlib"]
        if not script:
            gc.freeze()  # spares every later collection, the one at exit included
        if collecting:
            gc.enable()
