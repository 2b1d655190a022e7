"""The grammar of the command line."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from poroelastic import __version__
from poroelastic.errors import InputError

_PETSC_HELP = """\
PETSc options, with one dash, may follow. Their prefixes are -elliptic_, -parabolic_ and -coupled_:

    mpiexec -n 2 poroelastic run case.toml -elliptic_pc_type gamg -parabolic_ksp_monitor -log_view
"""
_REFINE_SYNONYMS = {"space": "h", "time": "tau", "τ": "tau"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The result has PETSc's words in `petsc`."""
    own, petsc = _split(words)
    parser = _parser()
    arguments = parser.parse_args(own or ["--help"])
    if petsc and not hasattr(arguments, "case"):
        parser.error(f"{arguments.command} takes no PETSc option such as {petsc[0]}")
    for word in petsc:
        if word in ("-out", "-set", "-resume", "-overwrite", "-json", "-refine", "-levels"):
            parser.error(f"{word} needs two dashes: -{word}")
    arguments.petsc = petsc
    return arguments


def _split(words: Sequence[str]) -> tuple[list[str], list[str]]:
    own: list[str] = []
    petsc: list[str] = []
    takes_value = False
    for word in words:
        is_option = bool(re.match(r"-[A-Za-z]", word)) and word != "-h"
        is_value = takes_value and not re.fullmatch(r"--.*|-h|.*\.toml", word, re.IGNORECASE)
        if is_option or is_value:
            petsc.append(word)
        elif own and "=" in own[-1] and re.fullmatch(r"[^=]*\.toml", word, re.IGNORECASE):
            own.insert(1, word)  # --set would take the case for one more setting
        else:
            own.append(word)
        takes_value = is_option
    return own, petsc


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="poroelastic",
        description="Linear poroelasticity on Firedrake and PETSc.",
        epilog="Exit status: 0 done, 2 input refused, 3 the computation failed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"poroelastic {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, on_case: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_PETSC_HELP if on_case else None,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if on_case:
            sub.add_argument("case", type=Path, metavar="CASE.toml")
            sub.add_argument(
                "--set",
                action="extend",
                nargs="+",
                default=[],
                metavar="KEY=VALUE",
                help="replace a key of the case, as in time.steps=64",
            )
        return sub

    run = command("run", "solve a case and write its results", on_case=True)
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="default: results/ and the case's name"
    )
    again = run.add_mutually_exclusive_group()
    again.add_argument("--resume", action="store_true", help="go on from the checkpoint in DIR")
    again.add_argument("--overwrite", action="store_true", help="replace the run in DIR")

    check = command("check", "validate a case; report its size, coupling and scheme", on_case=True)
    converge = command("converge", "refine a case; report errors and observed orders", on_case=True)
    converge.add_argument(
        "--refine",
        type=lambda word: _REFINE_SYNONYMS.get(word.lower(), word.lower()),
        choices=("h", "tau", "both"),
        default="both",
        help="halve the cells (h, or space), the steps (tau, or time), or both (the default)",
    )
    converge.add_argument(
        "--levels", type=int, default=3, metavar="N", help="the number of runs; default: 3"
    )
    converge.add_argument(
        "--out", type=Path, metavar="DIR", help="default: results/NAME-convergence"
    )

    mesh = command("mesh", "list a mesh file's cells, extent and tags")
    mesh.add_argument("file", type=Path, metavar="FILE")
    mesh.add_argument("--tags", metavar="ARRAY", help="the cell data that holds the tags")
    for sub in check, converge, mesh:
        sub.add_argument("--json", action="store_true", help="print one JSON object")

    example = command("example", "list the shipped cases, or print one")
    example.add_argument("name", nargs="?", metavar="NAME")

    plot = command("plot", "draw a result folder's fields and probe histories as PNGs")
    plot.add_argument("folder", type=Path, metavar="DIR")
    return parser
