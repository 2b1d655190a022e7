"""PETSc options: the command line beats PETSC_OPTIONS, which beats the case, then the preset."""

import ctypes
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from petsc4py import PETSc

from poroelastic.errors import InputError, suggest

OptionSet = Mapping[str, object]
PRESETS = ("auto", "amg", "direct")

# PETSc reads these as it shuts down, so those of a case have to stay in its database.
_READ_AT_EXIT = re.compile(r"log_view.*|options_(left|view)|citations")
# It has read these as it started, before anything could watch.
_READ_AT_START = re.compile(
    r"log_view.*|log_(sync|trace|exclude)|options_(left|view|file|monitor).*|citations|info"
    r"|malloc.*|memory_view|on_error_.*|fp_trap|.*_debugger|help|version|history|no_signal_handler"
)


def prefixed(prefix: str, options: OptionSet) -> dict[str, object]:
    return {prefix + name: value for name, value in options.items()}


class Options:
    """The preset and the options of one run.

    They enter PETSc's global database only while a solver reads them, so that one run leaves
    nothing behind for the next one in the same process. `warn` gets the notices of fall-backs.
    """

    def __init__(
        self,
        preset: str = "auto",
        given: OptionSet | None = None,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        if preset not in PRESETS:
            raise InputError(f'preset: "{preset}" is unknown. {suggest(preset, PRESETS)}')
        self.preset, self.warn = preset, warn or _log_warning
        #: The method that has replaced a solver that stalled, by the solver's name.
        self.fallbacks: dict[str, str] = {}
        # PETSc's names ignore case.
        self._given = _with_files({k.lstrip("-").lower(): v for k, v in (given or {}).items()})
        self._used: set[str] = set()
        self._watched: list[str] = []
        self._filled: set[str] = set()
        present = self._global()
        for name in list(filter(_READ_AT_EXIT.fullmatch, self._given)):
            value = self._given.pop(name)
            if name not in present:
                PETSc.Options()[name] = value
                if name == "log_view":
                    _begin_log(str(value))
        # The command line has started PETSc with these, so they have had their effect.
        self._used.update(filter(_READ_AT_START.fullmatch, present))

    def users(self, prefix: str) -> dict[str, object]:
        """What the user has set under `prefix`, by any route, without the prefix."""
        present = {k: v for k, v in self._global().items() if k not in self._filled}
        merged = {**self._given, **present}
        return {k.removeprefix(prefix): v for k, v in merged.items() if k.startswith(prefix)}

    @contextmanager
    def applied(self, defaults: OptionSet) -> Iterator[None]:
        """Fill the gaps in PETSc's database from the case and then from `defaults`."""
        database, present = PETSc.Options(), self._global()
        missing = {k: v for k, v in {**defaults, **self._given}.items() if k not in present}
        for name, value in missing.items():
            database[name] = value
        self._watched += missing
        self._filled.update(missing)
        try:
            yield
        finally:
            self._note_use()
            self._filled.difference_update(missing)
            for name in missing:
                database.delValue(name)

    def unused(self) -> list[str]:
        """The user's options that nothing has read."""
        names = {name for name in self._global() if not _READ_AT_START.fullmatch(name)}
        return sorted((names | set(self._given)) - self._used)

    def _global(self) -> dict[str, str]:
        """PETSc's database. Listing it marks every option as used, which is undone here."""
        self._note_use()
        database = PETSc.Options()
        # The list also has a script's own --flags, without their dashes, if Firedrake came first.
        entries = {k.lower(): v for k, v in database.getAll().items() if database.hasName(k)}
        self._watched = [name for name in entries if not _READ_AT_START.fullmatch(name)]
        for name in set(self._watched) - self._used:
            value = database.getString(name, "")
            database.delValue(name)
            database[name] = value or None
        return entries

    def _note_use(self) -> None:
        self._used.update(filter(PETSc.Options().used, self._watched))


def _with_files(given: dict[str, object]) -> dict[str, object]:
    """With what `-options_file` and its YAML twin hold, in their place."""
    options: dict[str, object] = {}
    for name, value in given.items():
        if name not in ("options_file", "options_file_yaml"):
            options[name] = value
            continue
        if not Path(str(value)).is_file():
            raise InputError(f"-{name}: there is no file {value}.")
        database = PETSc.Options().create()
        database.insertString(f'-{name} "{value}"')
        options |= {k.lower(): database.getString(k, "") or None for k in database.getAll()}
        database.destroy()
    return options


def _begin_log(viewers: str) -> None:
    """Start the handlers that `-log_view VIEWERS` will ask for at exit."""
    for viewer in viewers.lower().split(","):
        if "ascii_xml" in viewer or "ascii_flamegraph" in viewer:
            # petsc4py does not wrap this one. Its own library leads to PETSc's.
            ctypes.CDLL(PETSc.__file__).PetscLogNestedBegin()
        else:
            PETSc.Log.begin()


def _log_warning(message: str) -> None:
    if PETSc.COMM_WORLD.rank == 0:
        logging.getLogger("poroelastic").warning("%s", message)
