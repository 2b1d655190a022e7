"""A case, ready to be stepped through from Python."""

import itertools
from collections.abc import Iterator

import firedrake as fd
from mpi4py import MPI

from poroelastic.case import Case
from poroelastic.errors import InputError
from poroelastic.physics.variational.problems import VariationalProblems
from poroelastic.process import garbage
from poroelastic.simulation.engine import Engine
from poroelastic.simulation.stages import Coupled, Elliptic, Parabolic
from poroelastic.simulation.state import State


class Simulation:
    """Builds the mesh and the operators of a case, on `comm` (by default, all ranks)."""

    def __init__(self, case: Case, *, comm: MPI.Comm | None = None) -> None:
        self._engine = Engine(case, comm)
        self.case = case
        self._problems = problems = VariationalProblems(self._engine.model)
        self.elliptic = Elliptic(self._engine, problems)
        self.parabolic = Parabolic(self._engine, problems)
        self.coupled = Coupled(self._engine, problems)
        self._turn = object()

    @property
    def mesh(self) -> fd.MeshGeometry:
        return self._engine.model.domain.mesh

    @property
    def unknowns(self) -> int:
        return self._engine.model.unknowns

    @property
    def scheme(self) -> str:
        """The scheme that will run. Raises InputError if the one asked for would blow up."""
        self._problems.materials.refuse_changes("scheme")
        return self._engine.integration.plan.scheme

    @property
    def coupling_bound(self) -> float:
        self._problems.materials.refuse_changes("coupling_bound")
        return self._engine.model.strength.bound

    def coupling(self) -> float:
        """ρ, to 2%."""
        self._problems.materials.refuse_changes("coupling")
        return self._engine.integration.coupling().value

    def material(self, key: str) -> fd.Function:
        """The Function that the variational problems hold for a key such as "fluid.mobility"."""
        return self._problems.materials.find(key)

    def states(self) -> Iterator[State]:
        """The state at t = 0 and after each step. Each call starts again; nothing is written."""
        engine = self._engine
        self._problems.materials.refuse_changes("states")
        first = engine.start()
        turn = self._turn = object()
        yield State(0, 0.0, engine.fields(first))
        levels = engine.integration.states()
        for number in itertools.count(1):
            if turn is not self._turn:
                raise InputError("states: a later call has restarted this Simulation. Use two.")
            garbage.release(engine.comm)  # the earlier states
            if (level := next(levels, None)) is None:
                break
            self._problems.materials.refuse_changes("states")
            yield State(number, level.time, engine.fields(level))
        # Other options may be meant for the script's own solvers.
        engine.warn_of_unused_options(("elliptic_", "parabolic_", "coupled_"))
