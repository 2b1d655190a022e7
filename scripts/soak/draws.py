"""A small valid case from a seed."""

import math
from dataclasses import replace

from soak.courses import KINDS
from soak.descriptions import CELLS, YEAR, Draw
from soak.dice import Dice, network
from soak.features import with_features


def draw(seed: int) -> Draw:
    return with_features(plain_draw(seed))


def plain_draw(seed: int) -> Draw:
    dice = Dice(seed)
    cell = dice.choices(CELLS, (4, 3, 2, 2))[0]
    dimension = 2 if cell in CELLS[:2] else 3
    most = 2 if dimension == 3 else dice.choice((3, 3, 10))
    cells = (*(dice.randint(2, most) for _ in range(dimension - 1)), dice.randint(3, most + 2))
    height = dice.spread(1e-2, 1e4)
    size = (*(float(f"{height * dice.spread(0.2, 10):.3g}") for _ in cells[1:]), height)
    layers = (*sorted(dice.sample(range(1, cells[-1]), dice.randint(0, 2))), cells[-1])
    modulus, step, count = dice.spread(1e4, 1e10), dice.spread(1e-3, 3e3 * YEAR), dice.randint(3, 6)
    stages = ((step * count, count),)
    if dice.chance(0.25):
        longer = min(step * dice.spread(0.1, 1e6), 3e3 * YEAR)
        stages += ((step * count + 3 * longer, 3),)
    stress, heat = modulus * dice.spread(1e-5, 1e-2), dice.chance(0.15)
    frame = Draw(
        seed=seed,
        cell=cell,
        cells=cells,
        size=size,
        formulation=dice.choice(("two-field", "three-field")),
        degree=dice.choice((1, 2, 2)),
        layers=layers,
        youngs_modulus=tuple(modulus * (1 if heat else dice.spread(0.1, 10)) for _ in layers),
        poisson_ratio=dice.choice((0.0, 0.2, 0.3, 0.45, 0.49)),
        gravity=9.81 * dice.chance(0.3),
        networks=(),
        exchange=0.0,
        supports=dice.choice(("rollers", "rollers", "base", "plate", "confined")),
        load=dice.signed(stress) * dice.chance(0.6),
        load_course=dice.course(stages, KINDS[:-1]),
        start=dice.choice(("equilibrium", "undrained")),
        stages=stages,
        accuracy=None,
        scheme="auto",
        order=dice.choice((1, 2)),
        preset=dice.choice(("auto", "direct", "amg", "amg")),
    )
    count = 1 if heat else dice.choice((1, 1, 1, 2, 3))
    networks = tuple(network(dice, frame, heat, stress, count, k) for k in range(count))
    exchange = dice.spread(1e-4, 1e8) / (modulus * step) if count > 1 and dice.chance(0.7) else 0.0
    case = replace(frame, networks=networks, exchange=exchange)
    # A three-field flux is linear in r w, so its cell means do not give the balance of a part.
    balances = case.formulation == "two-field" or all(n.top == "sealed" for n in networks)
    if dimension == 2 and balances and Dice(f"geometry {seed}").chance(0.3):
        case = _revolved(case)
    return _with_scheme(dice, case)


def _revolved(case: Draw) -> Draw:
    around = math.pi * case.size[0]
    networks = tuple(
        replace(n, supplies=tuple(replace(s, rate=s.rate * around) for s in n.supplies))
        for n in case.networks
    )
    return replace(case, axisymmetric=True, networks=networks)


def _with_scheme(dice: Dice, case: Draw) -> Draw:
    schemes = ["auto", "auto", "fixed-stress", "fixed-stress", "implicit"]
    if case.order == 1:
        schemes.append("stabilized")
    if case.coupling() < (0.9 if case.order == 1 else 0.3):
        schemes += ["semi-explicit"] * 2
    case = replace(case, scheme=dice.choice(schemes), as_if_large=dice.chance(0.6))
    if case.scheme in ("auto", "fixed-stress") and dice.chance(0.12):
        return replace(case, accuracy=dice.choice((1e-2, 3e-3)), order=2)
    return case
