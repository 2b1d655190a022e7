"""The stress at places in given cells. Arrays may have more axes in front."""

from collections.abc import Sequence

import numpy as np

from poroelastic.physics.materials import Materials
from poroelastic.physics.model import Model
from poroelastic.physics.tensors import spherical


def elastic_stress(
    model: Model, cells: np.ndarray, strain: np.ndarray, solid_pressure: np.ndarray | None
) -> np.ndarray:
    """Hooke's, in which ξ may stand for a part. With σ₀, this is the effective stress."""
    stress = model.solid.kept.map(lambda values: values[cells]).stress(strain)
    return stress if solid_pressure is None else stress - spherical(solid_pressure)


def pore_stress(
    materials: Materials, cells: np.ndarray, pressures: Sequence[np.ndarray]
) -> np.ndarray:
    """-Σ αᵢ pᵢ I, with each pressure less its network's offset."""
    pairs = zip(materials.networks, pressures, strict=True)
    return -spherical(np.sum([n.biot_coefficient[cells] * p for n, p in pairs], axis=0))
