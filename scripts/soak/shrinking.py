"""The simplest draw that still fails as a given one does."""

from collections.abc import Iterator
from dataclasses import replace

from soak.checks import failures
from soak.descriptions import Draw


def shrunk(draw: Draw) -> Draw:
    kinds, tried = _kinds(draw), {draw}
    while True:
        for simpler in _simpler(draw):
            if simpler not in tried and (tried.add(simpler) or _kinds(simpler) & kinds):
                draw = simpler
                break
        else:
            return draw


def _kinds(draw: Draw) -> set[str]:
    return {failure[:12] for failure in failures(draw)}


def _simpler(draw: Draw) -> Iterator[Draw]:
    networks = draw.networks
    for k in range(len(networks)) if len(networks) > 1 else ():
        yield replace(draw, networks=networks[:k] + networks[k + 1 :])
    if draw.dimension == 3:
        yield replace(draw, cell="triangle", cells=draw.cells[1:], size=draw.size[1:])
    for k in range(len(draw.layers)) if len(draw.layers) > 1 else ():
        yield replace(
            draw,
            layers=draw.layers[-1:],
            youngs_modulus=draw.youngs_modulus[k : k + 1],
            networks=tuple(
                replace(n, storage=n.storage[k : k + 1], mobility=n.mobility[k : k + 1])
                for n in networks
            ),
        )
    plain = {"gravity": 0.0, "exchange": 0.0, "load": 0.0, "order": 1, "start": "equilibrium"}
    plain |= {"preset": "direct", "supports": "rollers", "formulation": "two-field", "degree": 2}
    plain |= {"stages": draw.stages[:1], "poisson_ratio": 0.2, "accuracy": None}
    plain |= {"as_if_large": False, "axisymmetric": False, "monotone": False}
    plain |= {"patch": None, "probes": ()}
    plain |= {"size": draw.size[-1:] * draw.dimension}
    yield from (replace(draw, **{name: value}) for name, value in plain.items())
    for k, network in enumerate(networks):
        changes = [{"top": "sealed"}, {"initial": 0.0}, {"outside": 0.0}, {"anisotropy": 1.0}]
        changes += [
            {"law": None},
            {"supplies": network.supplies[:-1]},
            {"supplies": network.supplies[1:]},
        ]
        for change in changes:
            changed = (*networks[:k], replace(network, **change), *networks[k + 1 :])
            yield replace(draw, networks=changed)
