"""The fields that a case can report, and the names of their components."""

import copy
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import EllipsisType

import numpy as np

from poroelastic.case.tables.fluid import Fluid
from poroelastic.case.tables.heat import Heat
from poroelastic.case.tables.solid import Solid
from poroelastic.expressions import parser, tree
from poroelastic.expressions.expression import Expression
from poroelastic.expressions.tree import Array, Node, Operation

#: By rank. The first `_IN_PLANE` of them exist in 2D.
_SUFFIXES = ("",), ("_x", "_y", "_z"), ("_xx", "_yy", "_zz", "_xy", "_yz", "_xz")
_IN_PLANE = 1, 2, 4
_BUILT_IN = {
    "volumetric_strain": "strain_xx + strain_yy + strain_zz",
    "von_mises": (
        "sqrt(((S_xx - S_yy)^2 + (S_yy - S_zz)^2 + (S_zz - S_xx)^2)/2"
        " + 3*(S_xy^2 + S_yz^2 + S_xz^2))"
    ).replace("S", "effective_stress"),
}
# Material values that follow from others, and so exist whichever keys the case gives.
_IMPLIED = {
    Solid: ("lame_lambda", "shear_modulus", "bulk_modulus", "youngs_modulus", "poisson_ratio"),
    Fluid: ("storage", "mobility"),
    Heat: (),
}
_NOT_MATERIAL = ("name", "source", "body_force", "initial_", "reference_")
_TENSORS = ("mobility", "permeability", "hydraulic_conductivity", "conductivity")


def _principal_value(place: int, *entries: Array) -> Array:
    """Of the tensor with these components, counted from the largest."""
    xx, yy, zz, xy, yz, xz = np.broadcast_arrays(*entries)
    tensors = np.stack([xx, xy, xz, xy, yy, yz, xz, yz, zz], axis=-1).reshape(*xx.shape, 3, 3)
    return np.linalg.eigvalsh(tensors)[..., -place]


_PRINCIPAL = {
    f"principal_stress_{k}": Operation(f"principal_{k}", partial(_principal_value, k), 6)
    for k in (1, 2, 3)
}


@dataclass(frozen=True)
class OutputField:
    """A field under its name in files.

    `kind` is displacement, pressure, flux, strain, stress, effective_stress, material, region,
    formula or group.
    """

    name: str
    kind: str
    rank: int = 0
    network: int = 0
    #: Of a material value, as in "fluid[0].mobility".
    key: str = ""
    #: In the variables of `Catalogue.variables`, and in those of any other expression.
    formula: Expression | None = None
    #: The scalar fields that are the components of a group.
    parts: tuple["OutputField", ...] = ()


@dataclass(frozen=True)
class Component:
    field: OutputField
    suffix: str = ""

    @property
    def name(self) -> str:
        return self.field.name + self.suffix

    @property
    def index(self) -> tuple[EllipsisType | int, ...]:
        """Picks it from an array whose last axes are the field's."""
        return (..., *("xyz".index(axis) for axis in self.suffix[1:]))

    @property
    def variable(self) -> str:
        """What expression trees call it. No name of the user's can be the same."""
        return f"field:{self.name}"


def components(field: OutputField, dimension: int = 3) -> list[Component]:
    if field.parts:
        return [Component(part) for part in field.parts]
    suffixes = _SUFFIXES[field.rank][: _IN_PLANE[field.rank] if dimension == 2 else None]
    return [Component(field, suffix) for suffix in suffixes]


def network_names(word: str, fluids: Sequence[Fluid], heat_word: str | None) -> list[str]:
    """A name for each fluid, and then `heat_word` if there is heat."""
    names = [f"{word}_{fluid.name}" if len(fluids) > 1 else word for fluid in fluids]
    return names + ([heat_word] if heat_word else [])


class Catalogue:
    """A word of `output.fields` stands for one field, or for one field of each fluid."""

    def __init__(self, solid: Solid | None, fluids: Sequence[Fluid], heat: Heat | None) -> None:
        self.words: dict[str, tuple[OutputField, ...]] = {}
        #: What each name means in a [derived] expression.
        self.meanings: dict[str, Node] = {}
        self.variables: dict[str, Component] = {}
        #: The short names of the pressures and the temperature, by network.
        self.pressures = network_names("p", fluids, "T" if heat else None)
        self._add(OutputField("displacement", "displacement", 1))
        for rank, kind, heat_word in (0, "pressure", "temperature"), (1, "flux", "heat_flux"):
            names = network_names(kind, fluids, heat_word if heat else None)
            fields = [OutputField(name, kind, rank, i) for i, name in enumerate(names)]
            self.words[kind] = tuple(fields[: len(fluids) or None])
            for field in fields:
                self._add(field)
        for kind in "stress", "effective_stress", "strain":
            self._add(OutputField(kind, kind, 2))
        self._add_materials(solid, fluids, heat)
        self.words["region"] = (OutputField("region", "region"),)
        long = network_names("pressure", fluids, "temperature" if heat else None)
        short = dict(zip(self.pressures, long, strict=True))
        short |= {f"u{axis}": f"displacement_{axis}" for axis in "xyz"}
        self.meanings |= {name: self.meanings[other] for name, other in short.items()}
        self.meanings |= {k: parser.parse(text, k, self.meanings) for k, text in _BUILT_IN.items()}
        stresses = [self.meanings[part.name] for part in components(self.words["stress"][0])]
        self.meanings |= {name: tree.apply(value, *stresses) for name, value in _PRINCIPAL.items()}
        formulas = {k: Expression(k, v) for k, v in self.meanings.items() if k not in self.words}
        self.words |= _as_words(formulas)
        principal = OutputField(
            "principal_stress", "group", 1, parts=(*self.fields([*_PRINCIPAL]),)
        )
        self.words[principal.name] = (principal,)

    def extended(self, derived: Mapping[str, Expression]) -> "Catalogue":
        larger = copy.copy(self)
        larger.words = self.words | _as_words(derived)
        return larger

    def fields(self, words: Sequence[str]) -> list[OutputField]:
        return list(dict.fromkeys(field for word in words for field in self.words[word]))

    def needs(self, field: OutputField) -> dict[str, Component]:
        """The components that a formula takes, by variable."""
        names = sorted(field.formula.variables) if field.formula else []
        return {name: self.variables[name] for name in names if name in self.variables}

    def columns(self, words: Sequence[str], dimension: int = 3) -> dict[str, Component]:
        """What a point reports: the displacement, the pressures, and then these fields."""
        moves = components(self.words["displacement"][0], dimension)
        usual = {f"u{part.suffix[1:]}": part for part in moves}
        usual |= {name: self.variables[self.meanings[name].text] for name in self.pressures}
        more = [part for field in self.fields(words) for part in components(field, dimension)]
        return usual | {
            part.name: part
            for part in more
            if part not in usual.values() and part.name not in usual
        }

    @property
    def listed(self) -> list[str]:
        """The words to offer in a message: all but those of components, and other spellings."""
        parts = {name for name, node in self.meanings.items() if node.operation is None}
        parts |= set(_PRINCIPAL)
        return [
            word
            for word, fields in self.words.items()
            if "." not in word and not (word in parts and fields[0].formula)
        ]

    @cached_property
    def out_of_plane(self) -> set[str]:
        """The names of the components that a 2D case lacks."""
        lacking = {
            name
            for name, part in self.variables.items()
            if part not in components(part.field, dimension=2)
        }
        return {name for name, node in self.meanings.items() if node.text in lacking}

    def _add(self, field: OutputField) -> None:
        self.words[field.name] = (field,)
        for part in components(field):
            self.variables[part.variable] = part
            mirrored = field.name + part.suffix[:1] + part.suffix[:0:-1]
            self.meanings[part.name] = self.meanings[mirrored] = tree.variable(part.variable)

    def _add_materials(
        self, solid: Solid | None, fluids: Sequence[Fluid], heat: Heat | None
    ) -> None:
        """Of two tables that have a key, the second puts its own name first."""
        sections: dict[str, Sequence[Solid | Fluid | Heat]] = {
            "solid": [solid] if solid else [],
            "fluid": fluids,
            "heat": [heat] if heat else [],
        }
        for section, tables in sections.items():
            found: dict[str, list[OutputField]] = {}
            for i, table in enumerate(tables):
                place = f"fluid[{i}]" if section == "fluid" else section
                for key, rank in _material_keys(table):
                    word = f"{section}_{key}" if key in self.words else key
                    name = network_names(word, fluids, None)[i] if section == "fluid" else word
                    field = OutputField(name, "material", rank, key=f"{place}.{key}")
                    found.setdefault(key, []).append(field)
            for key, fields in found.items():
                self.words.setdefault(key, tuple(fields))
                self.words[f"{section}.{key}"] = tuple(fields)
                for field in fields:
                    self._add(field)


def _as_words(formulas: Mapping[str, Expression]) -> dict[str, tuple[OutputField, ...]]:
    return {name: (OutputField(name, "formula", formula=f),) for name, f in formulas.items()}


def _material_keys(table: Solid | Fluid | Heat) -> Iterator[tuple[str, int]]:
    """Each with its rank: 2 if the case gives a tensor anywhere."""
    given = {entry.name: getattr(table, entry.name) for entry in dataclasses.fields(table)}
    tensors = [given.get(key) for key in _TENSORS]
    entries = [e for t in tensors for e in (t.values() if isinstance(t, dict) else [t])]
    anisotropic = any(isinstance(entry, tuple) for entry in entries)
    for key, value in given.items():
        known = value is not None or key in _IMPLIED[type(table)]
        if known and not key.startswith(_NOT_MATERIAL):
            yield key, 2 * (anisotropic and key in _TENSORS)
