"""The Functions that the variational problems hold for the case's material values."""

import re

import firedrake as fd

from poroelastic.case.tables.loads import folded
from poroelastic.discretisation.functions import values_of
from poroelastic.errors import InputError, suggest
from poroelastic.physics.coefficients import Coefficients
from poroelastic.physics.model import Model
from poroelastic.process.collective import anywhere


class MaterialFunctions:
    """Each is made when it is first asked for, and is the same one from then on."""

    def __init__(self, model: Model) -> None:
        self._model, self._given = model, model.materials.given
        self._functions: dict[str, fd.Function] = {}

    def find(self, key: str) -> fd.Function:
        """`key` is as in --set."""
        spellings = {name: known for known in self._given for name in self._spellings(known)}
        wanted = folded(re.sub(r"\[([^\]]*)\]", r".\1", str(key)).replace('"', "").strip())
        for name, known in spellings.items():
            if folded(name) == wanted:
                return self._function(known)
        usual = [self._spellings(known)[0] for known in self._given]
        raise InputError(f'material: the case gives no "{key}". {suggest(str(key), usual)}')

    def coefficients(self) -> Coefficients:
        functions = {key: self._function(key) for key in self._given}
        return Coefficients(self._model.case, functions, self._model.domain.dimension)

    def refuse_changes(self, caller: str) -> None:
        """For all that runs on the matrices, which would ignore a change."""
        for key, function in self._functions.items():
            if anywhere(self._model.domain.comm, values_of(function) != self._given[key]):
                name = self._spellings(key)[0]
                raise InputError(
                    f'{caller}: material("{name}") has been changed, but the matrices hold the '
                    "case's values. Solve the stages' problem() instead, or make a Simulation of "
                    f'case.replace({{"{name}": …}}).'
                )

    def _function(self, key: str) -> fd.Function:
        if key not in self._functions:
            self._functions[key] = self._model.domain.cell_function(self._given[key])
            self._functions[key].rename(self._spellings(key)[0])
        return self._functions[key]

    def _spellings(self, key: str) -> list[str]:
        """The usual one first. The only table of its kind needs no name or number."""
        match = re.fullmatch(r"(\w+)\[(\d+)\]\.(\w+)", key)
        if match is None:
            return [key]
        section, number, word = match.groups()
        tables = getattr(self._model.case, section)
        labels = filter(None, (getattr(tables[int(number)], "name", None), number))
        named = [f"{section}.{label}.{word}" for label in labels]
        return [f"{section}.{word}", *named] if len(tables) == 1 else named
