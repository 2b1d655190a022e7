"""What leaves through faces: by the given inflows, by leakage, and where the pressure is held."""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from poroelastic.case.names.fields import network_names
from poroelastic.discretisation.domain import FacetSamples
from poroelastic.discretisation.facet_functions import FACET_DEGREE
from poroelastic.physics.conditions import Condition
from poroelastic.physics.model import Model
from poroelastic.probes.faces import FaceRows, row_load
from poroelastic.probes.linear import Terms
from poroelastic.probes.sharing import Sharing
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.formulas import Formula

_KEPT = 3  # states; no formula reaches further back


class Outflows:
    """Where the pressure is held, the outflow is what remains of the step's equation.

    The step's formula turns the rates into volumes, as it does the content, so the two balance.
    """

    def __init__(self, model: Model) -> None:
        self._model, case, faces = model, model.case, model.probes.faces
        words = network_names("outflow", case.fluid, "heat_outflow" if case.heat else None)
        self._count, self._fluids = len(words) * len(faces), len(case.fluid) * len(faces)
        words += network_names("drained", case.fluid, None)
        self.columns = [f"{name}.{word}" for word in words for name in faces]
        #: The first half of the rows are rates, and the second the content at the held nodes.
        terms = Terms(model, 2 * self._count)
        #: Where the coefficient depends on t: the row, the leak, and the samples of their facets.
        self._changing: list[tuple[int, Condition, FacetSamples]] = []
        self._leaking = np.zeros(self._count)
        self._given = row_load(model, "The flow through a probe's face", 2 * self._count)
        for index in range(model.fluid.m):
            self._add_network(terms, index)
        terms.add_load("inflows", self._given)
        self.rows = terms.finished()
        self._flow, self._leaving = model.system.new_p(), model.system.new_p()
        self._inflows = self._given.new_vector()
        #: For the latest states, newest first: that content, and the volumes that have left.
        self._history = np.zeros((_KEPT, 2, self._count))

    def vectors(self, state: State) -> dict[str, PETSc.Vec]:
        """The rates are those of the state's formula; without one, those at its time."""
        system, formula = self._model.system, state.formula
        for load, rate in (system.g, self._flow), (self._given, self._inflows):
            if formula is None or load.steady:
                load.at(state.time).copy(rate)
            else:
                rate.axpby(1 / formula.step, 0, load.supplied(formula))
        state.flow.apply(state.p, self._leaving, gravity=True)
        self._flow.axpy(-1, self._leaving)
        if self._changing:
            self._leaking = self._changing_leaks(state)
        return {"flow": self._flow, "inflows": self._inflows, "content": state.content}

    def advance(self, values: np.ndarray, formula: Formula | None) -> np.ndarray:
        """The columns, from the values of the rows. With no formula, the sums start anew."""
        rates, content, history = (
            values[: self._count] + self._leaking,
            values[self._count :],
            self._history,
        )
        if formula is None:
            history[:] = 0
        else:
            stored, left = np.einsum("k,k...", formula.weights, history[: formula.order])
            rates = rates - (content - stored) / formula.step
            history[1:] = history[:-1]
            history[0, 1] = left + formula.step * rates
        history[0, 0] = content
        return np.concatenate([rates, history[0, 1, : self._fluids]])

    def memory(self) -> dict[str, list[float]]:
        """By column, so that the probes may be listed in another order later."""
        by_row = self._history.reshape(-1, self._count).T
        return dict(zip(self.columns, by_row.tolist(), strict=False))

    def restore(self, memory: dict[str, list[float]]) -> None:
        by_row = np.array([memory[column] for column in self.columns[: self._count]])
        self._history = by_row.T.reshape(-1, 2, self._count).copy()

    def _add_network(self, terms: Terms, index: int) -> None:
        model, fluid = self._model, self._model.fluid
        conditions = [c for c in model.conditions.flow if c.index == index]
        first = index * len(model.probes.faces)
        rows = FaceRows(model, self._held_facets(index, conditions), first)
        unit = fluid.networks[index].scale * np.eye(fluid.m)[index]
        for row, weights in rows.residual_weights():
            terms.add_owned(row, "flow", weights * unit)
            terms.add_owned(row + self._count, "content", weights * unit)
        rows.add_estimates(terms, lambda local: local.flux(index)[:, :, None])
        for condition in conditions:
            if condition.kind == "inflow":
                rows.add_given(self._given, condition, condition.scalar, -np.ones(1))
            elif condition.kind == "leakage":
                self._add_leak(terms, rows, condition, first)

    def _add_leak(self, terms: Terms, rows: FaceRows, leak: Condition, first: int) -> None:
        domain, fluid = self._model.domain, self._model.fluid
        if leak.leakage.coefficient.node.in_time:
            for row, chosen in enumerate(self._model.probes.faces.values(), first):
                samples = domain.facet_samples(domain.facets[chosen & leak.mask])
                self._changing.append((row, leak, samples))
            return

        def rate(samples: FacetSamples) -> np.ndarray:
            values = leak.leakage.coefficient.evaluate(samples.flat_points)
            return values.reshape(samples.weights.shape)

        rows.add_given(self._given, leak, leak.leakage.pressure, lambda s: -rate(s)[..., None])
        for row, chosen in enumerate(self._model.probes.faces.values(), first):
            samples = domain.facet_samples(domain.facets[chosen & leak.mask], FACET_DEGREE)
            spread = fluid.nodes.integral(samples, fluid.m, leak.index, rate(samples))
            spread.add(np.ones(len(spread.points)), vector := fluid.nodes.vector(fluid.m))
            terms.add_owned(row, "p", vector.array_r)

    def _changing_leaks(self, state: State) -> np.ndarray:
        """∫ c (p - p₀), for each row."""
        fluid, rates = self._model.fluid, np.zeros(self._count)
        for row, leak, samples in self._changing:
            points, nodes = samples.flat_points, fluid.nodes
            nodal = nodes.by_cell(fluid.layout.split(state.p.array_r)[leak.index])[samples.cells]
            p = np.einsum("nqk,nk->nq", nodes.traces(samples.reference)[samples.sides], nodal)
            drop = p.ravel() - leak.leakage.pressure.evaluate(points, state.time)
            rate = leak.leakage.coefficient.evaluate(points, state.time)
            rates[row] += samples.weights.ravel() @ (rate * drop)
        return self._model.domain.comm.allreduce(rates)

    def _held_facets(self, index: int, conditions: Sequence[Condition]) -> Sharing:
        domain, fluid = self._model.domain, self._model.fluid
        samples = domain.facet_samples(domain.facets, 2)
        held = np.zeros((len(samples.cells), 1, 1))
        for condition in conditions:
            held[condition.mask] += condition.kind == "pressure"
        mobility, normals = fluid.networks[index].mobility[samples.cells], samples.normals
        across = np.einsum("nq,nqi,nij,nqj->n", samples.weights, normals, mobility, normals)
        return Sharing(fluid.nodes, held, across)
