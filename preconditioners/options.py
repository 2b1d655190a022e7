"""PETSc options: the command line beats PETSC_OPTIONS, which beats the case, then the preset."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from petsc4py import PETSc

from poroelastic.errors import InputError, suggest

OptionSet = Mapping[str, object]
PRESETS = ("auto", "amg", "direct")

# PETSc reads these only as it shuts down, so they stay in its database and never look used.
_READ_AT_EXIT = ("log_view", "options_left", "options_view", "memory_view", "citations")


def prefixed(prefix: str, options: OptionSet) -> dict[str, object]:
    return {prefix + name: value for name, value in options.items()}


class Options:
    """The preset and the options of one run.

    They enter PETSc's global database only while a solver reads them, so that one run leaves
    nothing behind for the next one in the same process.
    """

    def __init__(self, preset: str = "auto", given: OptionSet | None = None) -> None:
        if preset not in PRESETS:
            raise InputError(f'preset: "{preset}" is unknown. {suggest(preset, PRESETS)}')
        self.preset = preset
        self._given = {name.lstrip("-"): value for name, value in (given or {}).items()}
        self._used: set[str] = set()
        for name in _READ_AT_EXIT:
            if name in self._given and name not in PETSc.Options().getAll():
                PETSc.Options()[name] = self._given[name]
                if name == "log_view":
                    PETSc.Log.begin()

    def users(self, prefix: str) -> dict[str, object]:
        """What the user has set under `prefix`, by any route, without the prefix."""
        merged = {**self._given, **PETSc.Options().getAll()}
        return {k.removeprefix(prefix): v for k, v in merged.items() if k.startswith(prefix)}

    @contextmanager
    def applied(self, defaults: OptionSet) -> Iterator[None]:
        """Fill the gaps in PETSc's database from the case and then from `defaults`."""
        database = PETSc.Options()
        present = database.getAll()
        missing = {k: v for k, v in {**defaults, **self._given}.items() if k not in present}
        for name, value in missing.items():
            database[name] = value
        try:
            yield
        finally:
            for name in missing:
                if database.used(name):
                    self._used.add(name)
                database.delValue(name)

    def unused(self, given_only: bool = False) -> list[str]:
        """The user's options that nothing has read. A script's own flags are among PETSc's too."""
        database = PETSc.Options()
        present = database.getAll()
        names = [name for name in present if not (given_only or database.used(name))]
        names += [name for name in self._given if name not in present and name not in self._used]
        return sorted(name for name in names if name not in _READ_AT_EXIT)
