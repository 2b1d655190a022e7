"""What a draw consists of. All values are SI."""

import math
from dataclasses import dataclass

import numpy as np

from soak.courses import Course

CELLS = ("triangle", "quadrilateral", "tetrahedron", "hexahedron")
VISCOSITY, DENSITY, REFERENCE_TEMPERATURE = 1e-3, 1000.0, 300.0
YEAR = 365.25 * 86400


@dataclass(frozen=True)
class Supply:
    """A well, a source in the lowest layer, or an inflow through the base."""

    kind: str
    #: Volume per time, in all, while the course is 1.
    rate: float
    course: Course
    #: Of a well, in shares of the mesh's size.
    at: tuple[float, ...]
    #: Of a source that moves: the time in which its crest crosses the body along x.
    period: float | None = None


@dataclass(frozen=True)
class Law:
    """A factor exp(power · tanh(variable / scale)) on a mobility; or exp(power · course)."""

    #: "strain", "pressure", "temperature" or "time".
    variable: str
    power: float
    scale: float
    course: Course


@dataclass(frozen=True)
class Network:
    """A fluid; or heat, as p = T - T₀ with its equation divided by T₀. Tuples are by layer."""

    heat: bool
    alpha: float
    storage: tuple[float, ...]
    mobility: tuple[float, ...]
    #: The horizontal mobility over the vertical one.
    anisotropy: float
    initial: float
    #: "sealed", "drained" or "leaky".
    top: str
    outside: float
    outside_course: Course
    leakance: float
    supplies: tuple[Supply, ...]
    law: Law | None = None
    #: Of a fluid beside heat.
    porosity: float = 0.0
    expansion: float = 0.0

    @property
    def greatest_mobility(self) -> float:
        return max(self.mobility) * math.exp(abs(self.law.power) if self.law else 0)


@dataclass(frozen=True)
class Draw:
    """A layered block or cylinder. The last axis points up."""

    seed: int
    cell: str
    cells: tuple[int, ...]
    size: tuple[float, ...]
    formulation: str
    degree: int
    #: Of each layer: its highest row of cells, counted from 1.
    layers: tuple[int, ...]
    youngs_modulus: tuple[float, ...]
    poisson_ratio: float
    gravity: float
    networks: tuple[Network, ...]
    exchange: float
    #: "rollers" on the sides and base, a clamped "base", a rigid "plate" on top, or "confined".
    supports: str
    load: float
    load_course: Course
    start: str
    #: The end of each stage, and its number of steps.
    stages: tuple[tuple[float, int], ...]
    accuracy: float | None
    scheme: str
    order: int
    preset: str
    #: Whether the sweeps get the default tolerance of a large problem, and a small basis.
    as_if_large: bool = False
    axisymmetric: bool = False
    monotone: bool = False
    #: The load is a bell of this width, in shares of the top. It crosses along x between the two
    #: times of its course.
    patch: float | None = None
    #: In shares of the mesh's size: a point probe, and the ends of a line. With them come probes
    #: on faces and in regions.
    probes: tuple[tuple[float, ...], ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def area(self) -> float:
        """Of the base."""
        return math.pi * self.size[0] ** 2 if self.axisymmetric else math.prod(self.size[:-1])

    @property
    def extent(self) -> int:
        """The power of a length that a volume is."""
        return self.dimension + self.axisymmetric

    @property
    def is_loaded(self) -> bool:
        return bool(self.load) and self.supports != "confined"

    @property
    def end(self) -> float:
        return self.stages[-1][0]

    @property
    def output_times(self) -> np.ndarray:
        """Of automatic steps."""
        return self.end * np.array([1e-3, 0.13, 0.4, 0.77, 1])

    @property
    def fluids(self) -> tuple[Network, ...]:
        """Heat, if there is any, follows them."""
        return tuple(network for network in self.networks if not network.heat)

    @property
    def alpha(self) -> np.ndarray:
        return np.array([network.alpha for network in self.networks])

    @property
    def shear_modulus(self) -> np.ndarray:
        return np.array(self.youngs_modulus) / (2 * (1 + self.poisson_ratio))

    @property
    def lame_lambda(self) -> np.ndarray:
        ratio = self.poisson_ratio
        return self.shear_modulus * (2 * ratio / (1 - 2 * ratio) if ratio < 0.5 else 1e12)

    @property
    def bulk_modulus(self) -> np.ndarray:
        return self.lame_lambda + 2 * self.shear_modulus / 3

    @property
    def thermal_expansion(self) -> float:
        return self.networks[-1].alpha / (3 * float(self.bulk_modulus[0]))

    def suffix(self, k: int) -> str:
        """Of a fluid's fields and columns."""
        return f"_n{k}" if len(self.fluids) > 1 else ""

    def groups(self) -> list[list[int]]:
        """The networks, with those that exchange in one list."""
        joined = len(self.fluids) if self.exchange else 1
        return [list(range(joined)), *([k] for k in range(joined, len(self.networks)))]

    def is_open(self, k: int) -> bool:
        """Whether this network's fluid can leave, by itself or through the others."""
        (group,) = (group for group in self.groups() if k in group)
        return any(self.networks[j].top != "sealed" for j in group)

    def stiffness(self) -> np.ndarray:
        """λ + 2μ/d of each layer: no motion stores more fluid than α² p over this."""
        return self.lame_lambda + 2 / self.extent * self.shear_modulus

    def storage(self, yielding: float = 0.0) -> np.ndarray:
        """By layer, the matrix of storage coefficients; plus `yielding` times ααᵀ / (λ + 2μ)."""
        matrices = np.array(
            [np.diag(row) for row in np.array([n.storage for n in self.networks]).T]
        )
        for k, fluid in enumerate(self.fluids if self.networks[-1].heat else ()):
            of_grains = 3 * self.thermal_expansion * (fluid.alpha - fluid.porosity)
            matrices[:, k, -1] = matrices[:, -1, k] = -of_grains - fluid.porosity * fluid.expansion
        compliance = yielding / (self.lame_lambda + 2 * self.shear_modulus)
        return matrices + compliance[:, None, None] * np.outer(self.alpha, self.alpha)

    def coupling(self) -> float:
        """An upper bound on ρ."""
        storage = self.storage()
        if not is_definite(storage):
            return math.inf
        return float((self.alpha @ np.linalg.inv(storage) @ self.alpha / self.stiffness()).max())


def is_definite(matrices: np.ndarray) -> bool:
    """Whatever the units of their rows."""
    roots = np.sqrt(np.einsum("nii->ni", matrices))
    return (
        roots.all() and np.linalg.eigvalsh(matrices / roots[:, None] / roots[..., None]).min() > 0
    )
