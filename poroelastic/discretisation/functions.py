"""Between Firedrake's Functions and arrays over this rank's cells or nodes."""

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type


def function_of(
    space: fd.FunctionSpace, values: np.ndarray, name: str | None = None
) -> fd.Function:
    """The Function with these values at the nodes that this rank owns."""
    function = fd.Function(space, name=name)
    overwrite(function, values)
    return function


def overwrite(function: fd.Function | fd.Cofunction, values: np.ndarray) -> None:
    """From the values at the owned nodes. Those of a mixed space follow each other."""
    parts = [part.data_wo for part in function.dat]
    ends = np.cumsum([data.size for data in parts])
    for data, own in zip(parts, np.split(values.ravel(), ends[:-1]), strict=True):
        data[:] = own.reshape(data.shape)


def values_of(function: fd.Function | fd.Cofunction | fd.Constant) -> np.ndarray:
    """At the owned nodes, not to be written to. Those of a mixed space follow each other."""
    data = function.dat.data_ro
    return np.concatenate([part.ravel() for part in data]) if isinstance(data, tuple) else data


def variables(expression: ufl.Form | ufl.core.expr.Expr) -> list[fd.Constant | fd.Function]:
    """The Constants and Functions in it. `Form.constants` misses Firedrake's Constants."""
    return list(extract_type(expression, (fd.Constant, fd.Function)))


def function_by_cell(space: fd.FunctionSpace, values: np.ndarray) -> fd.Function:
    """The Function of a discontinuous space, from values by cell and node of the cell."""
    function = fd.Function(space)
    function.dat.data_wo[cell_nodes(space)] = values
    return function


def values_by_cell(function: fd.Function) -> np.ndarray:
    """With axes (cell, node of the cell, component)."""
    space, data = function.function_space(), function.dat.data_ro_with_halos
    return data.reshape(len(data), space.value_size)[cell_nodes(space)]


def cell_nodes(space: fd.FunctionSpace) -> np.ndarray:
    """The local node numbers of each cell that this rank owns. They index data with halos."""
    return space.cell_node_list[: space.mesh().cell_set.size]


def owned_nodes(space: fd.FunctionSpace) -> int:
    return space.node_set.size
