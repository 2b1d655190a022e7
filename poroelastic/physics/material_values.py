"""Material values as a user would type them, for output."""

import numpy as np

from poroelastic.case.names.fields import OutputField
from poroelastic.physics.coefficients import Coefficients, as_matrices


def material_values(materials: Coefficients[np.ndarray], field: OutputField) -> np.ndarray:
    """A scalar or a 3 × 3 tensor for each cell."""
    values = materials.given.get(field.key)
    if values is None:
        values = _implied(materials, field.key)
    if values.ndim == 1:
        return values
    values = as_matrices(values, values.shape[1])
    missing = 3 - values.shape[1]
    return np.pad(values, ((0, 0), (0, missing), (0, missing))) if field.rank else values[:, 0, 0]


def _implied(materials: Coefficients[np.ndarray], key: str) -> np.ndarray:
    table, name = key.split(".")
    if table != "solid":
        return getattr(next(n for n in materials.networks if n.key == table), name)
    return materials.stiffness.modulus(name)
