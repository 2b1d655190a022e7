"""The warning about heat that the flow would carry, which the equations leave out."""

import numpy as np

from poroelastic.physics.model import Model
from poroelastic.physics.varying_flow import VaryingTransport
from poroelastic.solvers.state import State

_PECLET = 1.0
#: The share of its range by which the flow must have had the time to change the temperature. Beside
#: a face that has just begun to drain, the flow is fast but goes nowhere.
_CARRIED = 0.05
#: A state is looked at once the time has grown by this factor, or after this many steps.
_LATER, _STEPS = 1.5, 8


class AdvectionWatch:
    """Pe = ΔT ∫ c |w · ∇T| / ∫ k ∇T · ∇T, which is c w L / k for a linear fall over a length L.

    Flow along the isotherms carries nothing, and does not count.
    """

    def __init__(self, model: Model, first: State) -> None:
        self._model, self._time, self._skipped = model, first.time, 0
        self._carried = np.zeros(model.domain.size)
        #: The largest Péclet number, and its time.
        self._worst = 0.0, 0.0

    def observe(self, state: State) -> None:
        self._skipped += 1
        later = min(_LATER * self._time, self._model.case.time.end * (1 - 1e-9))
        if state.time >= later or self._skipped >= _STEPS:
            self._measure(state)
            self._time, self._skipped = state.time, 0

    def warnings(self) -> list[str]:
        peclet, time = self._worst
        if peclet <= _PECLET:
            return []
        return [
            f"heat: the Péclet number reaches {peclet:.2g} at t = {time:.3g}, so the flow would "
            "carry more heat than conduction does. The equations have conduction alone: the "
            "temperatures, and the pressures and stresses that follow from them, are not reliable."
        ]

    def _measure(self, state: State) -> None:
        model, domain, formulation = self._model, self._model.domain, self._model.fluid.formulation
        *fluids, heat = model.fluid.networks
        by_node = model.fluid.layout.table(state.p.array_r)
        *pressures, theta = by_node.T
        span = model.materials.largest(theta) - model.materials.smallest(theta)
        if span <= 1e-6 * heat.offset:
            return
        if isinstance(varying := model.system.varying, VaryingTransport):
            u = model.solid.displacement(state.u)
            fluids = varying.coefficients(u, by_node, state.time).networks[:-1]
        conducted = formulation.flux(heat, theta)
        slope = np.linalg.solve(heat.mobility, conducted[..., None])[..., 0]
        flux = sum(formulation.flux(n, p) for n, p in zip(fluids, pressures, strict=True))
        rate = np.abs((flux * slope).sum(axis=1))
        self._carried += (state.time - self._time) * rate
        parts = np.array([heat.storage * rate, (conducted * slope).sum(axis=1)])
        advection, conduction = domain.comm.allreduce(parts @ domain.volumes)
        if conduction > 0 and model.materials.largest(self._carried) > _CARRIED * span:
            self._worst = max(self._worst, (float(span * advection / conduction), state.time))
