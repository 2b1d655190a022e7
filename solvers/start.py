"""The state at t = 0."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from poroelastic.preconditioners.options import Options
from poroelastic.process.collective import anywhere
from poroelastic.solvers.flow.stage import MassSolver
from poroelastic.solvers.loads import Load, Prescribed
from poroelastic.solvers.schemes.scheme import Scheme
from poroelastic.solvers.state import Equation, State
from poroelastic.solvers.steps.formulas import euler
from poroelastic.solvers.system import System

#: Of a pressure: differences below this are what the rounding of an assembled B leaves of rest.
_AT_REST = 1e-11


def strike(system: System, state: State, scheme_for: Callable[[System], Scheme]) -> None:
    """Load a body at rest before any fluid can move: a converged step of no length.

    Prescribed pressures do not act yet.
    """
    idle = np.flatnonzero(system.storage(True).getDiagonal().array_r == 0)
    rest, kept = State.of(system), Load("The initial pressure", state.p)
    state.p.copy(kept.constant), state.p.copy(rest.p)
    state.flow = system.flow
    undrained = system.with_(fixed_p=Prescribed(idle, kept), varying=None)
    equation = Equation(euler(0.0, 0.0), system.C * rest.p, [rest])
    scheme_for(undrained).step(state, equation)
    equation.history.copy(state.content)
    state.stored = None


def complete(system: System, state: State, options: Options) -> None:
    """Give the auxiliary pressures the values that make the flux continuous."""
    layout, p = system.layout, state.p
    if layout.visible is None:
        return
    system.fixed_p.impose(p, 0.0)
    visible = np.flatnonzero(layout.spread(np.ones(len(layout)), auxiliary=0))
    known, change = np.union1d(visible, system.fixed_p.indices), system.new_p()
    MassSolver(system, state.flow.B, known, options).invert(_inflow(system, state, p), change)
    p.axpy(1, change)


def restless(system: System, state: State) -> bool:
    """Whether any fluid moves from the start: by this pressure, its boundary values or g."""
    system.fixed_p.impose(bounded := state.p.copy(), 0.0)
    noise = _AT_REST * system.layout.spread(system.layout.largest(bounded.array_r, auxiliary=True))
    inflow, flow = _inflow(system, state, bounded).array_r, state.flow.B.getDiagonal().array_r
    moves = np.abs(inflow) > flow * noise
    return anywhere(system.comm, moves | (np.abs(bounded.array_r - state.p.array_r) > noise))


def _inflow(system: System, state: State, p: PETSc.Vec) -> PETSc.Vec:
    inflow = system.g.at(0.0).copy()
    system.add_outflow(state.flow, p, -1, inflow)
    inflow.array[system.fixed_p.indices] = 0
    return inflow
