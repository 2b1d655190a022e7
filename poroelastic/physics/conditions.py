"""The [[boundary]] tables on the mesh, and the check that no two contradict each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from poroelastic.case import Case
from poroelastic.case.case import network_indices
from poroelastic.case.tables.faces import Face
from poroelastic.case.tables.loads import THERMAL, Boundary, Leakage
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets
from poroelastic.errors import InputError
from poroelastic.expressions import tree
from poroelastic.expressions.expression import Expression
from poroelastic.process.collective import Problems, anywhere

_NEED_A_NORMAL = ("normal_displacement", "normal_traction", "plate_force")
Statement = Expression | tuple[Expression, ...] | Leakage
_FLOW_KINDS = {
    "pressure": "pressure",
    "temperature": "pressure",
    "inflow": "inflow",
    "heat_inflow": "inflow",
    "leakage": "leakage",
}


@dataclass(frozen=True, eq=False)
class Condition:
    """One statement on some facets. `index` is the axis of a component, or the network."""

    key: str
    kind: str
    value: Statement
    index: int
    mask: np.ndarray
    facets: Facets

    def among(self, mask: np.ndarray) -> Facets:
        """Those of its facets that are in this mask too."""
        return self.facets[mask[self.mask]]

    @property
    def scalar(self) -> Expression:
        """The value of any kind but the next two."""
        return cast(Expression, self.value)

    @property
    def vector(self) -> tuple[Expression, ...]:
        """The value of a traction."""
        return cast(tuple[Expression, ...], self.value)

    @property
    def leakage(self) -> Leakage:
        return cast(Leakage, self.value)

    @property
    def holds_on_axis(self) -> bool:
        """Whether symmetry already says this of the axis."""
        if self.kind == "traction":
            return all(part.constant == 0 for part in self.vector)
        radial = self.kind == "component" and self.index == 0
        implied = radial or self.kind in ("normal_displacement", "inflow")
        return implied and self.scalar.constant == 0


class Conditions:
    """`solid` has the kinds component, normal_displacement, plate_force, traction (with all its
    components) and normal_traction; `flow` has pressure, inflow and leakage.
    """

    def __init__(self, case: Case, domain: Domain) -> None:
        self._domain, self._times = domain, np.linspace(0, case.time.schedule[-1][0], 8)
        self.solid: list[Condition] = []
        self.flow: list[Condition] = []
        problems = Problems()
        for table in case.boundary:
            with problems.noting():
                self._add(case, table)
        for condition in self.solid:
            needs_one = condition.kind in _NEED_A_NORMAL and condition.facets.sense is None
            if needs_one and anywhere(domain.comm, ~condition.facets.exterior):
                problems.add(
                    f"{condition.key}: this face lies inside the body, where there is no outward "
                    "normal. Give displacement or traction as a vector, or name the regions on its "
                    "two sides: on = { between = [first, second] }."
                )
        for group, clash in (self.solid, self._solid_clash), (self.flow, self._flow_clash):
            for first, second in self._overlapping(group):
                if anywhere(domain.comm, clash(first, second, first.mask & second.mask)):
                    problems.add(
                        f"{second.key}: contradicts {first.key} on the facets that they share. "
                        "Narrow `on` or `where` so that each facet gets one of them."
                    )
        problems.refuse()
        if anywhere(domain.comm, axis := domain.on_axis):
            zero = Expression("model.geometry", tree.number(0))
            self.solid.append(Condition(zero.key, "component", zero, 0, axis, domain.facets[axis]))

    @property
    def clamped(self) -> bool:
        """Whether the displacement is prescribed in full on the whole boundary."""
        fixed = np.zeros((self._domain.dimension, len(self._domain.facets.cells)), bool)
        for condition in self.of_kind("component"):
            fixed[condition.index] |= condition.mask
        surface = self._domain.facets.exterior & ~self._domain.on_axis
        return not anywhere(self._domain.comm, surface & ~fixed.all(axis=0))

    def of_kind(self, kind: str) -> list[Condition]:
        return [condition for condition in self.solid + self.flow if condition.kind == kind]

    def _add(self, case: Case, table: Boundary) -> None:
        domain = self._domain
        mask = domain.faces.select(table, table.key) & ~domain.on_axis
        facets = domain.faces.oriented(table, table.key)[mask]

        def condition(word: str, kind: str, value: Statement, index: int = 0) -> Condition:
            return Condition(f"{table.key}.{word}", kind, value, index, mask, facets)

        solid, flow = [], []
        for axis, value in enumerate(table.displacement or ()):
            solid.append(condition("displacement", "component", value, axis))
        for axis, word in enumerate(("displacement_x", "displacement_y", "displacement_z")):
            if (value := getattr(table, word)) is not None:
                solid.append(condition(word, "component", value, axis))
        for word in "traction", *_NEED_A_NORMAL:
            if (value := getattr(table, word)) is not None:
                solid.append(condition(word, word, value))
        for word, kind in _FLOW_KINDS.items():
            if (value := getattr(table, word)) is not None:
                indices = (
                    [len(case.fluid)] if word in THERMAL else network_indices(case, table.fluid)
                )
                flow += [condition(word, kind, value, i) for i in indices]
        empty = not anywhere(domain.comm, mask)
        if empty or self._names_the_axis(table):
            _refuse_on_axis(solid + flow)
        if not empty:
            self.solid += solid
            self.flow += flow

    def _names_the_axis(self, table: Boundary) -> bool:
        domain = self._domain
        faces = (Face((name,), None, None, None) for name in table.on or ())
        return domain.axisymmetric and not all(
            anywhere(domain.comm, domain.faces.select(face, table.key) & ~domain.on_axis)
            for face in faces
        )

    def _overlapping(self, group: list[Condition]) -> Iterator[tuple[Condition, Condition]]:
        """Each condition, after the last one of each sort on any of its facets.

        Those before the last agree with it or are refused, so they need no comparison of their own.
        """
        latest: dict[tuple[str, int], np.ndarray] = {}
        for k, condition in enumerate(group):
            own = np.flatnonzero(condition.mask)
            met = np.unique([holders[own] for holders in latest.values()]).tolist()
            for earlier in sorted(set(self._domain.comm.allreduce(met)) - {-1}):
                yield group[earlier], condition
            sort = condition.kind, condition.index
            if sort not in latest:
                latest[sort] = np.full(len(condition.mask), -1)
            latest[sort][own] = k

    def _flow_clash(self, first: Condition, second: Condition, shared: np.ndarray) -> np.ndarray:
        everywhere = np.ones(shared.sum(), bool)
        if first.index != second.index:
            return ~everywhere
        if first.kind == second.kind == "pressure":
            return self._differ(*(self._history(c.scalar, shared) for c in (first, second)))
        # Leakage and an inflow add up, as rain on a river bed does.
        return everywhere & ({first.kind, second.kind} != {"inflow", "leakage"})

    def _solid_clash(self, first: Condition, second: Condition, shared: np.ndarray) -> np.ndarray:
        first, second = sorted((first, second), key=lambda condition: "traction" in condition.kind)
        everywhere = np.ones(shared.sum(), bool)
        if "plate_force" in (first.kind, second.kind):
            return everywhere
        if "traction" in first.kind:  # a traction and a normal traction add up
            return everywhere & (first.kind == second.kind)
        held = self._direction(first, shared)
        if second.kind == "traction":  # its part along a held direction would have no effect
            force = np.stack([self._history(value, shared) for value in second.vector], axis=-1)
            return (np.abs((force * held).sum(-1)) > 0.1 * np.linalg.norm(force, axis=-1)).any(0)
        alignment = (held * self._direction(second, shared)).sum(axis=-1)
        given = self._history(second.scalar, shared)
        expected = 0 if second.kind == "normal_traction" else self._history(first.scalar, shared)
        return (np.abs(alignment) > 1 - 1e-9) & self._differ(given, alignment * expected)

    def _direction(self, condition: Condition, shared: np.ndarray) -> np.ndarray:
        if condition.kind == "component":
            return np.tile(np.eye(self._domain.dimension)[condition.index], (shared.sum(), 1))
        samples = self._domain.facet_samples(condition.among(shared), 1)
        return samples.mean(samples.normals)

    def _history(self, value: Expression, shared: np.ndarray) -> np.ndarray:
        """The value at the facets' centres, at several times."""
        centres = self._domain.faces.centres[shared]
        return np.array([value.evaluate(centres, t) for t in self._times])

    @staticmethod
    def _differ(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return ~np.isclose(first, second, rtol=1e-8, atol=0, equal_nan=True).all(axis=0)


def _refuse_on_axis(conditions: list[Condition]) -> None:
    if keys := dict.fromkeys(c.key for c in conditions if not c.holds_on_axis):
        raise InputError(
            *(
                f"{key}: is given on the axis, which has no area and needs no condition. Leave the "
                "axis out. For a borehole or a drain, let the mesh begin at its radius, or use a "
                "[[well]]."
                for key in keys
            )
        )
