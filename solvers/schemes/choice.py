"""The schemes, their limits, and the choice among them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from poroelastic.errors import InputError, suggest
from poroelastic.preconditioners import presets
from poroelastic.preconditioners.options import Options
from poroelastic.solvers.coupling import Estimate
from poroelastic.solvers.reduced.enrichment import MOST_RIGIDITY, Stopping
from poroelastic.solvers.system import System

SCHEMES = ("auto", "semi-explicit", "stabilized", "fixed-stress", "implicit")

#: By order: the semi-explicit scheme is stable for ρ below this.
STABILITY_LIMIT = {1: 1.0, 2: 1 / 3}

#: By order: `auto` is semi-explicit up to this ρ. On a smooth solution the lag multiplies the
#: error by 1 + (order + 1) ρ / (1 + ρ), which stays below 1.7, and ringing dies out quickly.
ACCURACY_LIMIT = {1: 0.5, 2: 0.2}

#: Shares that sweeps may leave. Their bound holds in energy. In 450 random cases single nodes
#: reached 1.8 times that, so a fifth of the promised 1e-4 has room for rarer ones. The estimate of
#: automatic steps must not see it.
_OF_THE_PEAK, _OF_THE_ACCURACY = 2e-5, 0.03
#: The paper's scheme converges only the first step of order 2, and its orders are measured to 1e-8.
_EXACT = 1e-9
# As measured on the footing: the elliptic solves of a basis, those that a moving load adds in a
# step, their iterations over those of a lagged step, and the seconds of a step without a sweep.
_BASIS_SOLVES, _MOVING_SOLVES, _EFFORT, _MILD_EFFORT, _IDLE_STEP = 60, 3, 3, 1.6, 1e-3
_TOO_RIGID = (
    "with so little storage, sweeps cannot tell the error of pressures to which linear "
    "displacements do not yield; time.tolerance would make them try"
)


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    scheme: str = "auto"
    order: int = 1
    allow_unstable: bool = False
    #: Of converged sweeps, relative to the step's change. None leaves them their default.
    tolerance: float | None = 1e-7
    max_sweeps: int = 500
    #: Of automatic steps; None for the user's own steps.
    accuracy: float | None = None


@dataclass(frozen=True)
class Plan:
    """The scheme that runs, and why."""

    scheme: str
    request: Request
    reason: str
    converge_jumps: bool = False

    @property
    def may_couple(self) -> bool:
        """Whether sweeps that fail may give way to the coupled solve."""
        return not self.request.tolerance and self.request.max_sweeps == Request.max_sweeps

    @property
    def stopping(self) -> Stopping:
        asked = self.request
        share = _EXACT if asked.scheme == "semi-explicit" else _OF_THE_PEAK
        share = _OF_THE_ACCURACY * asked.accuracy if asked.accuracy else share
        return Stopping(asked.tolerance or share, bool(asked.tolerance), asked.max_sweeps)


def choose(
    system: System,
    request: Request,
    bounds: tuple[float, float],
    measure: Callable[[], Estimate],
    converged: Callable[[], str],
) -> Plan:
    """Settle the scheme, and call `measure` only if the bounds on ρ do not.

    The lower bound need only be typical: it serves to pick a scheme that is safe anyway.
    `converged` names the scheme for strong coupling.
    """
    scheme, order = request.scheme, request.order
    if scheme not in SCHEMES:
        raise InputError(f'time.scheme: "{scheme}" is unknown. {suggest(scheme, SCHEMES)}')
    if order not in STABILITY_LIMIT:
        raise InputError(f"time.order: {order} is not offered. Use 1 or 2.")
    if scheme == "fixed-stress" and not can_sweep(system, request):
        return Plan("implicit", request, _TOO_RIGID)
    if scheme == "auto" and request.accuracy:
        return Plan(converged(), request, "automatic steps are converged, at any coupling")
    if scheme == "auto" and system.varying and system.varying.with_pressure:
        return Plan(converged(), request, "the mobility depends on a pressure or the temperature")
    if scheme == "auto":
        limit, (lower, upper) = ACCURACY_LIMIT[order], bounds
        known = upper if upper <= limit else lower if lower > limit else measure().value
        sign = "≤" if upper <= limit else "≳" if limit < lower < math.inf else "="
        shown = f"ρ {sign} {number(known)}"
        if known <= limit:
            reason = f"{shown} is weak coupling; steps after a jump in the loads are converged"
            return Plan("semi-explicit", request, reason, converge_jumps=True)
        reason = f"{shown} is too strong to lag the pressure; the cheapest converged scheme here"
        return Plan(converged(), request, reason)
    if scheme == "stabilized" and order == 2:
        raise InputError(
            'time.order: "stabilized" is unstable at order 2 when the coupling is strong. '
            'Use order = 1, or scheme = "fixed-stress" or "implicit".'
        )
    limit = STABILITY_LIMIT[order]
    if scheme == "semi-explicit" and not request.allow_unstable and bounds[1] >= limit:
        rho = measure()
        if rho.upper >= limit:
            verdict = "is not below" if rho.value >= limit else "is too close to tell from"
            raise InputError(
                f"time.scheme: semi-explicit would blow up. The coupling ρ = {number(rho.value)} "
                f"{verdict} its stability limit {limit:.3g} at order {order}. Use scheme = "
                '"auto", "fixed-stress" or "implicit", or set allow_unstable = true.'
            )
    return Plan(scheme, request, "as requested")


def can_sweep(system: System, request: Request) -> bool:
    return system.rigidity <= MOST_RIGIDITY or bool(request.tolerance)


def cheapest(system: System, request: Request, options: Options, steps: int, sizes: int) -> str:
    """Of the converged schemes, for so many steps of so many sizes.

    The two stages, unless the user has tuned the coupled solve or it is a faster factorisation.
    """
    if options.users("coupled_") or not can_sweep(system, request):
        return "implicit"
    if request.accuracy or system.varying:
        return "fixed-stress"
    block, flow = system.skeleton.block, system.structure.workload(system.flow.B, steps)
    coupled = block.workload(steps, _EFFORT).joined(flow)
    if presets.method(options, "coupled", coupled) == "amg":
        return "fixed-stress"
    stages = block.workload(*elliptic_work(system, request, "fixed-stress", steps))
    sweeping = min(stages.direct_seconds, stages.amg_seconds) + _IDLE_STEP * steps
    at_once = coupled.direct_seconds + (sizes - 1) * replace(coupled, solves=0).direct_seconds
    return "implicit" if coupled.small or at_once < sweeping else "fixed-stress"


def elliptic_work(system: System, request: Request, scheme: str, steps: int) -> tuple[int, float]:
    """The elliptic solves ahead, and their effort. The coupled solve needs one, for the start."""
    if scheme == "implicit" or not (scheme == "fixed-stress" or request.accuracy):
        return 1 if scheme == "implicit" else steps, 1
    moving = any(load.inseparable for load in system.loads)
    effort = _MILD_EFFORT if system.skeleton.block.structure.mild else _EFFORT
    return _MOVING_SOLVES * steps if moving else _BASIS_SOLVES, effort


def number(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:.3g}"
