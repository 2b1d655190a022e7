"""The algebra in which a law is stated once, for UFL and for arrays alike.

An array has its vector's or tensor's axes last, after any others.
"""

from typing import TypeVar

import numpy as np
import ufl
from ufl.core.expr import Expr

#: An array with a value for each cell or place, or a UFL expression.
Value = TypeVar("Value", np.ndarray, Expr)


def size(tensor: Value) -> int:
    return (tensor.ufl_shape if isinstance(tensor, Expr) else tensor.shape)[-1]


def trace(tensor: Value) -> Value:
    return ufl.tr(tensor) if isinstance(tensor, Expr) else np.einsum("...ii->...", tensor)


def symmetric(tensor: Value) -> Value:
    return ufl.sym(tensor) if isinstance(tensor, Expr) else (tensor + tensor.swapaxes(-1, -2)) / 2


def scaled(scalar: Value, tensor: Value) -> Value:
    return scalar * tensor if isinstance(tensor, Expr) else scalar[..., None, None] * tensor


def spherical(scalar: Value, n: int = 3) -> Value:
    """The scalar times the n × n identity."""
    return scaled(scalar, ufl.Identity(n) if isinstance(scalar, Expr) else np.eye(n))


def applied(tensor: Value, vector: Value) -> Value:
    if isinstance(tensor, Expr):
        return tensor * vector
    return np.einsum("...ij,...j->...i", tensor, vector)


def padded(tensor: Value, zz: Value | float = 0.0) -> Value:
    """3 × 3. One of a section gets this entry across it."""
    if size(tensor) == 3:
        return tensor
    if isinstance(tensor, Expr):
        return ufl.as_matrix([*([tensor[i, 0], tensor[i, 1], 0] for i in range(2)), [0, 0, zz]])
    whole = np.zeros((*tensor.shape[:-2], 3, 3))
    whole[..., :2, :2], whole[..., 2, 2] = tensor, zz
    return whole


def larger(first: Value, second: Value | float) -> Value:
    maximum = ufl.max_value if isinstance(first, Expr) else np.maximum
    return maximum(first, second)
