"""What the name of a field or a column means: its words, and its SI unit."""

import re
from dataclasses import dataclass

from poroelastic.plots.scales import ABSOLUTE_TEMPERATURE, Units
from poroelastic.plots.style import plain

# In the order of drawing. A network's name, and then a component, follow after underscores.
_RESULTS = {
    "displacement": "m",
    "pressure": "Pa",
    "temperature": ABSOLUTE_TEMPERATURE,
    "force": "N",
    "outflow": "m³/s",
    "drained": "m³",
    "heat_outflow": "W",
    "volume_change": "m³",
    "flux": "m/s",
    "heat_flux": "W/m²",
    "von_mises": "Pa",
    "principal_stress": "Pa",
    "stress": "Pa",
    "effective_stress": "Pa",
    "strain": "",
    "volumetric_strain": "",
}
_MATERIALS = {
    "region": "",
    "youngs_modulus": "Pa",
    "poisson_ratio": "",
    "shear_modulus": "Pa",
    "bulk_modulus": "Pa",
    "fluid_bulk_modulus": "Pa",
    "lame_lambda": "Pa",
    "bulk_density": "kg/m³",
    "biot_coefficient": "",
    "biot_modulus": "Pa",
    "storage": "1/Pa",
    "porosity": "",
    "mobility": "m²/(Pa s)",
    "permeability": "m²",
    "hydraulic_conductivity": "m/s",
    "viscosity": "Pa s",
    "density": "kg/m³",
    "thermal_expansion": "1/K",
    "volumetric_expansion": "1/K",
    "heat_capacity": "J/(m³ K)",
    "conductivity": "W/(m K)",
}
_UNITS = _RESULTS | _MATERIALS
_WORDS = {
    "drained": "drained volume",
    "von_mises": "von Mises stress",
    "youngs_modulus": "Young's modulus",
    "poisson_ratio": "Poisson's ratio",
    "lame_lambda": "Lamé's λ",
    "biot_coefficient": "Biot coefficient",
    "biot_modulus": "Biot modulus",
}
_SHORT = {"p": "pressure", "T": "temperature"}
_SHORT |= {f"u{axis}": f"displacement_{axis}" for axis in "xyz"}
_SHORT |= {f"f{axis}": f"force_{axis}" for axis in "xyz"}
_VECTORS = ("displacement", "force", "flux", "heat_flux")
TENSORS = ("stress", "effective_stress", "strain")
_DIRECTED = (*TENSORS, "mobility", "permeability", "hydraulic_conductivity", "conductivity")


@dataclass(frozen=True)
class Quantity:
    """`kind` is a key such as "pressure". A derived or unknown value is of its own kind."""

    kind: str
    unit: str = ""
    network: str = ""
    component: str = ""
    built_in: bool = False

    @property
    def words(self) -> str:
        stem = _WORDS.get(self.kind, self.kind.replace("_", " ")) if self.built_in else self.kind
        return f"{plain(stem)} {self.component}".strip() + (
            f", {plain(self.network)}" if self.network else ""
        )

    @property
    def is_material(self) -> bool:
        return self.built_in and self.kind in _MATERIALS

    @property
    def order(self) -> int:
        return list(_UNITS).index(self.kind) if self.built_in else len(_RESULTS)


def quantity_of(name: str, units: Units, *, column: bool = True) -> Quantity:
    """Of a column such as "flux_x", without its probe's name, or of a whole field of a frame."""
    if name in units.derived:
        return Quantity(name, units.derived[name])
    full = re.sub(r"^p_", "pressure_", _SHORT.get(name, name))
    kind = next((key for key in _UNITS if full == key or full.startswith(f"{key}_")), None)
    if kind is None:
        return Quantity(name)
    rest, component = full[len(kind) :], ""
    letters = 1 if kind in _VECTORS else 2 if kind in _DIRECTED else 0
    if kind == "principal_stress" or (
        column and letters and re.search(rf"_[xyz]{{{letters}}}$", rest)
    ):
        rest, _, component = rest.rpartition("_")
    return Quantity(kind, _UNITS[kind], rest[1:], component, built_in=True)


def split_heading(heading: str, units: Units) -> tuple[str, str]:
    """The probe and the column's own name. The names of probes and networks may both hold dots."""
    probe, _, name = heading.rpartition(".")
    if name in units.derived or quantity_of(name, units).built_in:
        return probe, name
    found = re.fullmatch(r"(.*)\.((?:p|outflow|drained|flux)_.*)", heading, re.DOTALL)
    return (found[1], found[2]) if found else (probe, name)
