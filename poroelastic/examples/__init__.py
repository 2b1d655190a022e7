"""The shipped cases. The first line of each file is a comment that says what it is."""

import tomllib
from collections.abc import Mapping
from importlib import resources

from poroelastic.case import Case, make_case
from poroelastic.errors import InputError, suggest


def names() -> list[str]:
    files = (file.name for file in resources.files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def text(name: str) -> str:
    stem = name.lower().removesuffix(".toml")
    if stem not in names():
        raise InputError(f'example: there is none named "{name}". {suggest(stem, names())}')
    return resources.files(__name__).joinpath(f"{stem}.toml").read_text("utf-8")


def example(name: str, overrides: Mapping[str, object] | None = None) -> Case:
    """A shipped case, with keys replaced as by `--set`."""
    case = make_case(tomllib.loads(text(name)), name=name.lower().removesuffix(".toml"))
    return case.replace(overrides) if overrides else case
