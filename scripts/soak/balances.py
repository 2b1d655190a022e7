"""The change of each network's content, against the exact supplies and what has left."""

import math
from collections.abc import Iterator

import numpy as np

from soak.descriptions import REFERENCE_TEMPERATURE, Draw, Supply
from soak.elements import by_cell
from soak.histories import History
from soak.measures import Finding, capacities, lags, mobility_lags, peaks, tolerance

#: By the degree of the displacement: the θ of `model.monotone`.
_LUMPING = {1: 2.0, 2: 1.0}


def balances(draw: Draw, run: History) -> Iterator[Finding]:
    """If fluid can leave by the top, the balance is weighted by ψ = 1 - height / size.

    What leaves there then does not count, and the flux w brings ∫ w · ∇ψ. The probes of the faces
    report what has left, so with them the balance must also hold unweighted.
    """
    (_, L), (moved, pressures) = capacities(draw, run), peaks(draw, run)
    grid = run.spaces[1].grid
    storage = np.einsum("n,nij->ij", grid.weights.sum(axis=1), np.abs(draw.storage()[grid.layer]))
    face = draw.area * draw.size[-1] / min(draw.size)
    for group in draw.groups():
        networks, names = [draw.networks[k] for k in group], "+".join(f"n{k}" for k in group)
        slope = draw.is_open(group[0]) / draw.size[-1]
        supplies = [supply for network in networks for supply in network.supplies]
        volumes = np.array([[s.rate * s.course.integral(t) for t in run.times] for s in supplies])
        volumes = volumes.reshape(len(supplies), len(run.times))
        shares = np.array([_share(draw, run, supply, slope) for supply in supplies])

        # What an error of each field's whole peak would store, and would drive in unit time.
        size = (storage[group] @ pressures).sum() + draw.alpha[group].sum() * moved * face
        size += np.abs(shares[:, None] * volumes).max(initial=0)
        flow = [n.greatest_mobility for n in networks] @ pressures[group] * draw.area * slope
        driven = flow * np.diff(run.times).max()
        allowed, lagged, late = tolerance(draw, run), 0.0, 0.0
        if run.single_sweeps:
            # The u that is reported answers to p, and that of the sweep to p*.
            lag = np.sqrt((L * lags(draw, run) ** 2).sum(axis=(1, 2))).max()
            lagged = 3 * lag * math.sqrt(L[group].sum())
            late = mobility_lags(draw, run).max()

        kept = _content(draw, run, group, slope) - shares @ volumes
        if slope:
            gained = -slope * sum(_upward_flux(draw, run, k) for k in group)
            errors = {"volume": (_step_defects(draw, run, kept, gained), size, driven)}
        else:
            errors = {"volume": (kept - kept[0], size, 0.0)}
        if draw.probes:
            kept = _content(draw, run, group, 0.0) - volumes.sum(axis=0)
            size += np.abs(volumes).max(initial=0)
            leaving = _summed(draw, run, group, "top.outflow")
            errors["top.outflow"] = _step_defects(draw, run, kept, -leaving), size, driven
        if draw.probes and not networks[0].heat:
            entered = volumes[[supply.kind == "inflow" for supply in supplies]].sum(axis=0)
            top, base, surface = (
                _summed(draw, run, group, f"{name}.drained") for name in ("top", "base", "surface")
            )
            errors["top.drained"] = kept - kept[0] + top, size, flow * draw.end
            errors["base.drained"] = base + entered, size, 0.0
            errors["surface.drained"] = surface - top - base, size, flow * draw.end
        for name, (defects, stored, flowed) in errors.items():
            scale = stored + flowed or 1
            error, beside = np.abs(defects).max() / scale, (lagged + late * flowed) / scale
            yield Finding(f"{name} of {names}", error, allowed + beside)


def _content(draw: Draw, run: History, group: list[int], slope: float) -> np.ndarray:
    """∫ ψ (α div u + C p) at each time, with ψ in the space of the pressures."""
    of_u, of_p = run.spaces
    grid, nodal = of_p.grid, 1 - slope * of_p.nodes[:, -1]
    psi = np.einsum("nqk,nk->nq", of_p.basis(grid.every, grid.points), nodal[of_p.of_cells])
    swelling = np.einsum("tkd,kd->t", run.displacement, of_u.integral(psi, of_u.divergences()))
    content = draw.alpha[group].sum() * swelling
    plain, lumped = (
        draw.storage(theta)[grid.layer][:, group].sum(axis=1).T
        for theta in (0, _LUMPING[draw.degree])
    )
    for k, (coefficient, moved) in enumerate(zip(plain, lumped * draw.monotone, strict=True)):
        weights = of_p.integral((coefficient - moved)[:, None] * psi) + nodal * of_p.integral(moved)
        content += run.pressures[:, k] @ weights
    return content


def _share(draw: Draw, run: History, supply: Supply, slope: float) -> float:
    """The weight that ψ gives it."""
    if supply.kind == "well":
        space, point = run.spaces[1], np.multiply(supply.at[: draw.dimension], draw.size)
        return 1 - slope * space.at(point) @ space.nodes[:, -1]
    middle = draw.size[-1] * draw.layers[0] / draw.cells[-1] / 2
    return 1 - slope * middle * (supply.kind == "source")


def _upward_flux(draw: Draw, run: History, k: int) -> np.ndarray:
    """Its integral over the body, at each time."""
    heat, volumes = draw.networks[k].heat, run.spaces[1].grid.weights.sum(axis=1)
    name = "heat_flux" if heat else "flux" + draw.suffix(k)
    flows = np.array([volumes @ by_cell(state.field(name))[:, 0, -1] for state in run.states])
    return flows / REFERENCE_TEMPERATURE if heat else flows


def _summed(draw: Draw, run: History, group: list[int], column: str) -> np.ndarray:
    if draw.networks[group[0]].heat:
        return run.probes[column.replace(".", ".heat_")] / REFERENCE_TEMPERATURE
    return sum(run.probes[column + draw.suffix(k)] for k in group)


def _step_defects(draw: Draw, run: History, kept: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Of Euler's formula or, if less, of BDF2's."""
    rates, steps, gains = rates[1:], np.diff(run.times), np.diff(kept)
    defects = np.abs(gains - steps * rates)
    if draw.order == 2:
        ratio = steps[1:] / steps[:-1]
        second = gains[1:] - (ratio**2 * gains[:-1] + (1 + ratio) * steps[1:] * rates[1:]) / (
            1 + 2 * ratio
        )
        defects[1:] = np.minimum(defects[1:], np.abs(second))
    return defects
