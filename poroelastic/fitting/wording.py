"""A fit's values for a reader, in the units in which the case has them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from poroelastic.expressions.units import parse_unit
from poroelastic.fitting.parameters import Parameter


def quantity(parameter: Parameter, value: float, digits: int, difference: bool = False) -> str:
    unit = parse_unit(parameter.unit or "1", parameter.key)
    number = (value - (0 if difference else unit.offset)) / unit.factor
    return f"{number:.{digits}g} {parameter.unit}".strip()


def values(parameters: Sequence[Parameter], variables: np.ndarray, digits: int = 5) -> str:
    pairs = zip(parameters, variables, strict=True)
    return ", ".join(f"{p.key} = {quantity(p, p.value(x), digits)}" for p, x in pairs)


def report(parameters: Sequence[Parameter], result: Mapping[str, Any]) -> str:
    rows = [["key", "value", "standard error", "correlations" if len(parameters) > 1 else ""]]
    for k, parameter in enumerate(parameters):
        value, error = result["parameters"][parameter.key].values()
        spread = "not determined" if error is None else quantity(parameter, error, 2, True)
        if error is not None and parameter.scale is None:
            spread += f" ({100 * error / value:.2g}%)" if error < value else ""
        others = result["correlation"][k] if result["correlation"] and rows[0][-1] else []
        correlations = " ".join(f"{correlation:6.3f}" for correlation in others)
        rows.append([parameter.key, quantity(parameter, value, 5), spread, correlations])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    verdict = "Converged" if result["converged"] else "Not converged"
    head = f"{verdict} after {result['evaluations']} runs, with a misfit of {result['misfit']:.3g}."
    return "\n".join([head, *lines])
