"""The schemes, their limits, and the choice among them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from poroelastic.errors import InputError, suggest
from poroelastic.solvers.coupling import Estimate

SCHEMES = ("auto", "semi-explicit", "stabilized", "fixed-stress", "implicit")

#: By order: the semi-explicit scheme is stable for ρ below this.
STABILITY_LIMIT = {1: 1.0, 2: 1 / 3}

#: By order: `auto` is semi-explicit up to this ρ. On a smooth solution the lag multiplies the
#: error by 1 + (order + 1) ρ / (1 + ρ), which stays below 1.7, and ringing dies out quickly.
ACCURACY_LIMIT = {1: 0.5, 2: 0.2}


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    scheme: str = "auto"
    order: int = 1
    allow_unstable: bool = False
    #: Of converged sweeps, relative to the step's change.
    tolerance: float = 1e-7
    max_sweeps: int = 500


@dataclass(frozen=True)
class Plan:
    """The scheme that runs, and why."""

    scheme: str
    request: Request
    reason: str
    converge_jumps: bool = False


def choose(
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
    if scheme == "auto":
        return _automatic(request, bounds, measure, converged)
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


def _automatic(
    request: Request,
    bounds: tuple[float, float],
    measure: Callable[[], Estimate],
    converged: Callable[[], str],
) -> Plan:
    limit, (lower, upper) = ACCURACY_LIMIT[request.order], bounds
    if upper <= limit:
        weak, evidence = True, f"ρ ≤ {number(upper)}"
    elif lower > limit:
        weak, evidence = False, "ρ = ∞" if math.isinf(lower) else f"ρ ≳ {number(lower)}"
    else:
        rho = measure()
        weak, evidence = rho.value <= limit, f"ρ = {number(rho.value)}"
    if weak:
        reason = f"{evidence} is weak coupling; steps after a jump in the loads are converged"
        return Plan("semi-explicit", request, reason, converge_jumps=True)
    reason = f"{evidence} is too strong to lag the pressure; the cheapest converged scheme here"
    return Plan(converged(), request, reason)


def number(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:.3g}"
