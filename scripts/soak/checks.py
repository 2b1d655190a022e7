"""What must hold for every draw. Each check gives its error over what is allowed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from soak.balances import balances
from soak.cases import OTHERS
from soak.descriptions import Draw
from soak.histories import History, history
from soak.measures import (
    ITERATED,
    Finding,
    capacities,
    is_nonlinear,
    lags,
    mobility_lags,
    peaks,
    tolerance,
)
from soak.readings import forces, laws, plate, values

#: The accuracy of the reference for automatic steps, over theirs.
_FINER = 0.2
OF_ONE_RUN = balances, values, forces, plate, laws


def findings(draw: Draw) -> list[Finding]:
    run = history(draw)
    allowed, accuracy = tolerance(draw, run), draw.accuracy or 0.0
    found = [f for check in OF_ONE_RUN for f in check(draw, run)]
    unprobed = replace(draw, probes=())
    if (draw.scheme, draw.preset) != ("implicit", "direct"):
        exact = {"scheme": "implicit", "preset": "direct", "as_if_large": False}
        direct = history(replace(unprobed, accuracy=accuracy * _FINER or None, **exact), after=run)
        if run.single_sweeps:
            found.append(_lag(draw, run, direct))
        else:
            both = allowed + ITERATED * is_nonlinear(draw)
            found += _agreement("direct solve", draw, run, direct, both, (1 + _FINER) * accuracy)
    other = history(unprobed, OTHERS[draw.seed % len(OTHERS)], after=run)
    # Each of the two runs has its own error.
    return [*found, *_agreement("other units", draw, other, run, 2 * allowed, 2 * accuracy)]


def failures(draw: Draw) -> list[str]:
    """A valid case that is refused, or that ends in an error, fails too."""
    try:
        return [str(finding) for finding in findings(draw) if not finding.excess <= 1]
    except Exception as error:
        return [f"{type(error).__name__}: {error}"]


def _agreement(
    name: str, draw: Draw, run: History, reference: History, allowed: float, accuracy: float
) -> Iterator[Finding]:
    """At every node and time. Automatic steps may each add their accuracy, at the output times."""
    moved, pressures = peaks(draw, reference)
    names = ["u", *(f"p of n{k}" for k in range(len(pressures)))]
    ours, theirs = ([h.displacement, *h.pressures.swapaxes(0, 1)] for h in (run, reference))
    for field, own, other, peak in zip(names, ours, theirs, [moved, *pressures], strict=True):
        error = np.abs(own[_rows(draw, run)] - other[_rows(draw, reference)]).max()
        change = np.abs(other - other[0]).max() / (peak or 1)
        yield Finding(f"{name}, {field}", error / (peak or 1), allowed + accuracy * change)


def _rows(draw: Draw, run: History) -> np.ndarray | slice:
    if not draw.accuracy:
        return slice(None)
    return np.abs(run.times[:, None] - draw.output_times).argmin(axis=0)


def _lag(draw: Draw, run: History, direct: History) -> Finding:
    """A sweep is the implicit step with a defect of L (p - p*) at most, and L ≤ ρ C.

    Each step's defect enters twice, once with each sign, and the implicit steps do not amplify it.
    A mobility that is off by some share moves the step's pressure by that share at most.
    """
    weights = sum(capacities(draw, run))

    def norm(p: np.ndarray) -> np.ndarray:
        return np.sqrt((weights * p**2).sum(axis=(1, 2)))

    size = norm(peaks(draw, direct)[1][None, :, None])[0] or 1
    behind = norm(np.maximum(lags(draw, run), lags(draw, direct))).sum()
    allowed = 2 * min(draw.coupling(), 1) * behind / size + mobility_lags(draw, run).sum()
    error = norm(run.pressures - direct.pressures).max() / size
    return Finding("direct solve, single sweeps", error, allowed + ITERATED)
