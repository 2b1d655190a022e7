"""Random values, courses and networks, over the ranges that users bring."""

import math
import random

from soak.courses import KINDS, Course
from soak.descriptions import REFERENCE_TEMPERATURE, VISCOSITY, Draw, Network, Supply


class Dice(random.Random):
    def spread(self, low: float, high: float) -> float:
        """Even in the logarithm, with a tenth of the draws at each end. To three digits."""
        share = min(max(self.uniform(-0.125, 1.125), 0), 1)
        return float(f"{low * (high / low) ** share:.3g}")

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def signed(self, size: float) -> float:
        return float(f"{self.choice((-1, 1)) * size * self.spread(0.1, 10):.3g}")

    def place(self) -> tuple[float, ...]:
        """In shares of the mesh's size, and on no facet."""
        return tuple(round(self.uniform(0.02, 0.98), 3) + 1e-4 * math.sqrt(q) for q in (2, 3, 5))

    def course(self, stages: tuple[tuple[float, int], ...], kinds: tuple = KINDS) -> Course:
        """Its times are the ends of steps, but for rounding, or lie anywhere."""
        starts = [0.0, *(end for end, _ in stages)]
        ends = [
            start + (end - start) / count * (k + 1)
            for start, (end, count) in zip(starts, stages, strict=False)
            for k in range(count)
        ]
        if self.chance(0.5):
            first, second = sorted(self.sample(ends, 2))
        else:
            first = self.uniform(0.05, 0.7) * ends[-1]
            second = first + self.spread(1e-3, 0.3) * ends[-1]
        kind = self.choice(kinds)
        return Course("pulse" if kind == "cycle" and ends[-1] > 4 * second else kind, first, second)


def network(dice: Dice, frame: Draw, heat: bool, stress: float, count: int, k: int) -> Network:
    def by_layer(low: float, high: float) -> tuple[float, ...]:
        values = tuple(dice.spread(low, high) for _ in frame.layers)
        return values if dice.chance(0.7) else values[:1] * len(values)

    top = dice.choice(("sealed", "sealed", "drained", "drained" if heat else "leaky"))
    if heat:
        alpha, level = 3 * frame.bulk_modulus[0] * dice.spread(1e-6, 1e-4), dice.spread(0.1, 10)
        storage = tuple(c / REFERENCE_TEMPERATURE for c in by_layer(1e5, 5e6))
        mobility = tuple(c / REFERENCE_TEMPERATURE for c in by_layer(0.02, 400))
    else:
        alpha, level = dice.choice((1.0, 1.0, 0.7, 0.05)) / count, stress
        storage, mobility = by_layer(1e-13, 1e-3), by_layer(1e-22 / VISCOSITY, 1e-8 / VISCOSITY)
        # Without storage, a pressure's level needs a way out or a body that can swell. An
        # undrained start has no way out, and needs a stable pair of elements too.
        swells = k == 0 and frame.supports != "confined"
        settled = (swells and frame.degree == 2) or frame.start == "equilibrium"
        if settled and (swells or top == "drained") and dice.chance(0.3):
            storage = tuple(0.0 if dice.chance(0.8) else value for value in storage)
    capacity = (min(storage) + alpha**2 / frame.stiffness().max()) * math.prod(frame.size)
    kinds = dice.sample(("source", "inflow", "well")[: 3 - heat], dice.choice((0, 1, 1, 2)))
    if k == 0 and not kinds:
        kinds = ["source"]
    supplies = tuple(
        Supply(
            kind,
            dice.signed(level * capacity / frame.end),
            dice.course(frame.stages),
            dice.place(),
        )
        for kind in kinds
    )
    return Network(
        heat=heat,
        alpha=float(alpha),
        storage=storage,
        mobility=mobility,
        anisotropy=dice.choice((1.0, 1.0, 10.0, 1000.0)),
        initial=dice.signed(level) * dice.chance(0.4),
        top=top,
        outside=dice.signed(level) * dice.chance(0.5),
        outside_course=dice.course(frame.stages, KINDS[:-1]),
        leakance=mobility[-1] / frame.size[-1] * dice.spread(1e-6, 1e3),
        supplies=supplies,
    )
