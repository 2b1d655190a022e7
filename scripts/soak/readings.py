"""What the probes, a plate and a law must show, given the fields and the loads."""

from collections.abc import Iterator

import numpy as np

from soak.cases import LINE_POINTS
from soak.descriptions import DENSITY, REFERENCE_TEMPERATURE, Draw
from soak.elements import by_cell
from soak.histories import History
from soak.measures import Finding, peaks, stress, tolerance

#: Of the largest term, for two ways to work out one number from the same fields.
_ROUNDING = 1e-9


def values(draw: Draw, run: History) -> Iterator[Finding]:
    """At the point, along the line, over the top and in the lowest layer."""
    if not draw.probes:
        return
    (of_u, of_p), u, axes = run.spaces, run.displacement, "xyz"[: draw.dimension]
    point, start, end = np.array(draw.probes)[:, : draw.dimension] * draw.size
    line, lowest = np.linspace(start, end, LINE_POINTS), of_p.grid.layer == 0
    on_u, on_p = (
        {"point": s.at(point), "line": np.array([s.at(x) for x in line]).T, "top": s.top_mean()}
        for s in run.spaces
    )
    on_p["lowest"] = of_p.integral(lowest) / of_p.integral(lowest).sum()
    if draw.formulation == "three-field":
        del on_p["top"]  # a facet has a pressure of its own, which no field shows

    moved, pressures = peaks(draw, run)
    expected = {
        f"{name}.u{axis}": (u[..., i] @ weights, moved)
        for name, weights in on_u.items()
        for i, axis in enumerate(axes)
    }
    for k, network in enumerate(draw.networks):
        word, offset = ("T", REFERENCE_TEMPERATURE) if network.heat else ("p" + draw.suffix(k), 0)
        for name, weights in on_p.items():
            expected[f"{name}.{word}"] = (
                run.pressures[:, k] @ weights + offset,
                pressures[k] + offset,
            )
    strained = moved / of_u.grid.spacing.min()
    change = np.einsum("tkd,kd->t", u, of_u.integral(lowest, of_u.divergences()))
    expected["lowest.volume_change"] = change, strained * draw.area * draw.size[-1]

    strain, stresses = _tensors(draw, run, point)
    largest = strained * draw.stiffness().max() + draw.alpha @ pressures
    for pair in ("xx", "yy", "zz", "xy", "yz", "xz")[: 2 * draw.dimension]:
        i, j = map("xyz".index, pair)
        expected[f"point.strain_{pair}"] = strain[:, i, j], strained
        if i != j or draw.formulation != "total-pressure":  # nor does any field show ξ
            expected[f"point.stress_{pair}"] = stresses[:, i, j], largest
    for column, (value, size) in expected.items():
        yield Finding(column, np.abs(run.probes[column] - value).max() / (size or 1), _ROUNDING)


def _tensors(draw: Draw, run: History, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The strain and the total stress there, at each time."""
    (of_u, of_p), u, n = run.spaces, run.displacement, draw.dimension
    gradient = np.zeros((len(u), 3, 3))
    gradient[:, :n, :n] = u.swapaxes(1, 2) @ of_u.at(point, gradient=True)
    if draw.axisymmetric:
        gradient[:, 2, 2] = u[..., 0] @ of_u.at(point) / point[0]
    strain, layer = (
        (gradient + gradient.swapaxes(1, 2)) / 2,
        of_u.grid.layer[of_u.grid.cell_of(point)],
    )
    mean = draw.lame_lambda[layer] * np.einsum("tii->t", strain)
    mean -= run.pressures @ of_p.at(point) @ draw.alpha
    return strain, 2 * draw.shear_modulus[layer] * strain + mean[:, None, None] * np.eye(3)


def forces(draw: Draw, run: History) -> Iterator[Finding]:
    """The faces carry the weight, and the top has the load of its time."""
    if not draw.probes:
        return
    axes, volume = "xyz"[: draw.dimension], draw.area * draw.size[-1]
    size, allowed = stress(draw, run) * volume / min(draw.size) or 1, tolerance(draw, run)
    for axis in axes[draw.axisymmetric :]:  # radial forces are summed around, and need not cancel
        weight = 2 * DENSITY * draw.gravity * volume * (axis == axes[-1])
        error = np.abs(run.probes[f"surface.f{axis}"] - weight).max()
        yield Finding(f"surface.f{axis}", error / size, allowed)
    if draw.supports != "confined" and not draw.patch:
        loads = draw.load * draw.area * np.array([draw.load_course.values(t) for t in run.times])
        column = f"top.f{axes[-1]}"
        yield Finding(column, _outside(run.probes[column], loads).max() / size, allowed)


def plate(draw: Draw, run: History) -> Iterator[Finding]:
    if draw.supports == "plate":
        on_top = np.isclose(run.spaces[0].nodes[:, -1] / draw.size[-1], 1)
        bent = np.ptp(run.displacement[:, on_top, -1], axis=1).max()
        yield Finding("flatness of the plate", bent / (peaks(draw, run)[0] or 1), _ROUNDING)


def laws(draw: Draw, run: History) -> Iterator[Finding]:
    """The last mobility of each cell is that of its means."""
    (of_u, of_p), grid = run.spaces, run.spaces[0].grid
    weights = grid.weights / grid.weights.sum(axis=1, keepdims=True)
    for k, network in ((k, n) for k, n in enumerate(draw.networks) if n.law):
        law = network.law
        if law.variable == "time":
            arguments = law.course.values(run.times[-1])[None]
        elif law.variable == "strain":
            u = run.displacement[-1][of_u.of_cells]
            means = np.einsum("nq,nqkd,nkd->n", weights, of_u.divergences(), u)
            arguments = np.tanh(means / law.scale)[:, None]
        else:
            p = run.pressures[-1, k if law.variable == "pressure" else -1][of_p.of_cells]
            means = np.einsum("nq,nqk,nk->n", weights, of_p.basis(grid.every, grid.points), p)
            arguments = np.tanh(means / law.scale)[:, None]
        up = draw.dimension - 1
        found = by_cell(run.states[-1].field("mobility" + draw.suffix(k)))[:, 0, up, up]
        exponents = np.log(found / np.array(network.mobility)[grid.layer])
        # The mean strain is a small difference of large terms where the solid is stiff or thin.
        yield Finding(f"mobility of n{k}", _outside(exponents, law.power * arguments).max(), 1e-6)


def _outside(found: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """How far each value lies outside the range of its row of choices."""
    return np.abs(found - np.clip(found, choices.min(axis=1), choices.max(axis=1)))
