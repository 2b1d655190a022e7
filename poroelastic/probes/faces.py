"""What forces and outflows have in common: integrals over the probes' faces."""

from collections.abc import Callable, Iterator

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, vstack

from poroelastic.discretisation.domain import FacetSamples
from poroelastic.discretisation.nodes import Spread
from poroelastic.expressions.expression import Expression
from poroelastic.physics.conditions import Condition
from poroelastic.physics.loading import add_expression
from poroelastic.physics.model import Model
from poroelastic.probes.linear import Terms
from poroelastic.probes.local import LocalFields
from poroelastic.probes.sharing import Sharing
from poroelastic.solvers.loads import Load


class FaceRows:
    """One quantity on each probe's face. Its rows begin at `first`, component after component."""

    def __init__(self, model: Model, sharing: Sharing, first: int = 0) -> None:
        self._model, self._sharing, self._first = model, sharing, first
        self._faces = list(model.probes.faces.values())
        self._rims = [sharing.of_estimates(chosen) for chosen in self._faces]
        self._width = self._rims[0].shape[-1]
        self._near = np.any([*self._faces, *(r.any(axis=(1, 2, 3)) for r in self._rims)], axis=0)

    def residual_weights(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each row, with its weights for the residual at the owned nodes."""
        for k, chosen in enumerate(self._faces):
            matrices = self._sharing.of_residuals(chosen)
            for component in range(self._width):
                yield self._first + k * self._width + component, matrices[:, component]

    def add_estimates(self, terms: Terms, tensor: Callable[[LocalFields], np.ndarray]) -> None:
        """Add the rims' part. The quantity is the integral of `tensor` times the normal."""
        domain = self._model.domain
        for k, rim in enumerate(self._rims):
            facets = np.flatnonzero(rim.any(axis=(1, 2, 3)))
            if not len(facets):
                continue
            samples = domain.facet_samples(domain.facets[facets])
            # Each side of an interior facet has a stress of its own, which acts on all of it.
            weights = samples.weights * np.where(domain.facets.exterior[facets], 1, 2)[:, None]
            factors = np.einsum(
                "nq,nqij,nqd->nqijd", weights, self._along(rim[facets], samples), samples.normals
            )
            local: np.ndarray = np.zeros(1)
            for q, reference in enumerate(samples.reference[samples.sides].swapaxes(0, 1)):
                values = tensor(LocalFields(self._model, samples.cells, reference))
                values = values[..., : self._width, : domain.dimension]
                local = local + np.einsum("nijd,znjd->izn", factors[:, q], values)
            for row, part in enumerate(local, self._first + k * self._width):
                terms.add_local(row, samples.cells, part)

    def add_given(
        self,
        load: Load,
        condition: Condition,
        value: Expression,
        direction: np.ndarray | Callable[[FacetSamples], np.ndarray],
    ) -> None:
        """Add a condition: `value` times `direction`, for each area."""
        domain, identity = self._model.domain, np.eye(self._width)
        facets = np.flatnonzero(condition.mask & self._near)
        if value.constant == 0 or not domain.comm.allreduce(len(facets)):
            return
        samples, blocks = domain.facet_samples(condition.among(self._near)), []
        vectors = samples.weights[..., None] * (
            direction(samples) if callable(direction) else direction
        )
        for chosen, rim in zip(self._faces, self._rims, strict=True):
            taken = chosen[facets, None, None, None] * identity - self._along(rim[facets], samples)
            block = np.einsum("nqij,nqj->inq", taken, vectors)
            blocks.append(csr_array(block.reshape(self._width, samples.weights.size)))
        matrix = csr_array(vstack(blocks))
        rows = slice(self._first, self._first + matrix.shape[0])

        def add(values: np.ndarray, vector: PETSc.Vec) -> None:
            vector.array[rows] += matrix @ values

        add_expression(load, value, Spread(samples.flat_points, add))

    def _along(self, nodal: np.ndarray, samples: FacetSamples) -> np.ndarray:
        """From matrices at the nodes of each facet to those at its quadrature points."""
        traces = self._sharing.nodes.traces(samples.reference)
        own = np.take_along_axis(traces, self._sharing.nodes.on_side[:, None], axis=2)
        return np.einsum("nqk,nkij->nqij", own[samples.sides], nodal)


def row_load(model: Model, name: str, rows: int) -> Load:
    """A load that holds each rank's share of some rows."""
    return Load(name, PETSc.Vec().createMPI((rows, None), comm=model.domain.comm))
