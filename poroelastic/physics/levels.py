"""Pressure levels that the flow alone leaves open."""

from collections.abc import Iterator

import numpy as np

from poroelastic.discretisation.domain import Domain
from poroelastic.errors import InputError, point_text
from poroelastic.physics.coefficients import Network
from poroelastic.physics.fluid import Fluid
from poroelastic.process.collective import anywhere
from poroelastic.solvers.system import System

# Sources and sinks that cancel to this share count as balanced; quadrature leaves as much.
_BALANCED = 1e-6


def steady_levels(fluid: Fluid, system: System) -> list[tuple[np.ndarray, np.ndarray]]:
    """The levels that a steady flow leaves open, for `SteadyFlow`. Refuses any that drifts."""
    domain, supply, levels, problems = fluid.nodes.domain, system.g.at(0.0).array_r, [], []
    for piece, groups in floating_levels(fluid, system, steady=True):
        volumes = fluid.formulation.mass(np.ones(domain.size)).sum(axis=1)
        for group in groups:
            members = np.outer(fluid.nodes.pieces == piece, group).ravel()
            weights = volumes.repeat(fluid.m) * members
            levels.append((weights / domain.comm.allreduce(weights.sum()), members))
            net, gross = (domain.comm.allreduce(g[members].sum()) for g in (supply, abs(supply)))
            if abs(net) > _BALANCED * gross:
                networks = [fluid.networks[i] for i in np.flatnonzero(group)]
                problems.append(_no_steady_state(networks, body_text(domain, piece), net))
    if problems:
        raise InputError(*problems)
    return levels


def _no_steady_state(networks: list[Network], body: str, net: float) -> str:
    names = ", ".join(f'{n.key} ("{n.name}")' if n.name else n.key for n in networks)
    outlet = "a temperature" if networks[0].key == "heat" else "a pressure or leakage"
    return (
        f'{names}: has no steady state for model.initial_state = "steady". At t = 0, {body} '
        f"{'gains' if net > 0 else 'loses'} {abs(net) * networks[0].scale:.3g} per unit of time, "
        f"and no face makes up for it. Give {outlet} on some face, let the sources begin after "
        't = 0, or start from "equilibrium".'
    )


def floating_levels(
    fluid: Fluid, system: System, steady: bool = False
) -> Iterator[tuple[int, list[np.ndarray]]]:
    """The bodies where the flow alone leaves a level open, with masks of the networks on each."""
    domain, m = fluid.nodes.domain, fluid.m
    anchors = fluid.leakage.array_r > 0
    anchors[system.fixed_p.indices] = True
    for piece in range(domain.info.pieces):
        inside = fluid.nodes.pieces == piece
        anchored = domain.comm.allreduce(fluid.layout.table(anchors)[inside].sum(axis=0)) > 0
        if not steady:
            cells = domain.pieces == piece
            anchored |= [anywhere(domain.comm, n.storage[cells] > 0) for n in fluid.networks]
        if anchored.all():
            continue
        from scipy.sparse.csgraph import connected_components  # slow to load, and seldom needed

        links = np.zeros((m, m))
        for i, j, rate in fluid.materials.exchange:
            links[i, j] = anywhere(domain.comm, rate[domain.pieces == piece] > 0)
        group = connected_components(links, directed=False)[1]
        if floating := [group == g for g in np.unique(group) if not anchored[group == g].any()]:
            yield piece, floating


def body_text(domain: Domain, piece: int) -> str:
    if domain.info.pieces == 1:
        return "the body"
    (point, *_) = domain.comm.allreduce(domain.centres[domain.pieces == piece][:1].tolist())
    return f"the part of the mesh around {point_text(point)}, which is not joined to the rest,"
