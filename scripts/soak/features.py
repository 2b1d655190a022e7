"""What a plain draw may get in addition. Each feature has its own dice, so it shifts no other."""

import math
from dataclasses import replace

import numpy as np

from soak.courses import KINDS, PULSES, Course
from soak.descriptions import DENSITY, Draw, Law, Network, Supply, is_definite
from soak.dice import Dice, network

#: With too little storage for its expansion, a fluid relies on the solid to yield. A mesh yields
#: to its roughest pressures by only a part of 1/(λ + 2μ), and the draws count on no more than this.
_SURELY_YIELDS = 0.05


def with_features(draw: Draw) -> Draw:
    for name, chance, feature in (
        ("total pressure", 0.5, _total_pressure),
        ("monotone", 0.3, _monotone),
        ("heat", 0.2, _heat_beside_fluids),
        ("pulses", 0.3, _pulses),
        ("moving loads", 0.25, _moving_loads),
        ("laws", 0.2, _laws),
        ("probes", 0.5, _probes),
    ):
        if (dice := Dice(f"{name} {draw.seed}")).chance(chance):
            draw = feature(dice, draw)
    if draw.scheme == "semi-explicit" and draw.coupling() >= (0.9 if draw.order == 1 else 0.3):
        return replace(draw, scheme="auto")
    return draw


def _total_pressure(dice: Dice, draw: Draw) -> Draw:
    if (draw.formulation, draw.degree) != ("two-field", 2):
        return draw
    ratio = dice.choice((draw.poisson_ratio, draw.poisson_ratio, 0.4999, 0.5))
    # At 0.5 the solid stores nothing, cannot expand, and cannot be confined.
    stores = all(min(n.storage) > 0 for n in draw.networks)
    if not (draw.fluids and stores and draw.supports != "confined"):
        ratio = min(ratio, 0.4999)
    new = replace(draw, formulation="total-pressure", poisson_ratio=ratio)
    networks = []
    for old in draw.networks:
        alpha = old.alpha * float(new.bulk_modulus[0] / draw.bulk_modulus[0] if old.heat else 1)
        # The supplies raise the pressure as much as they did.
        share = _capacity(new, replace(old, alpha=alpha)) / _capacity(draw, old)
        supplies = tuple(replace(s, rate=s.rate * share) for s in old.supplies)
        networks.append(replace(old, alpha=alpha, supplies=supplies))
    return replace(new, networks=tuple(networks))


def _capacity(draw: Draw, of: Network) -> float:
    return float(min(of.storage) + of.alpha**2 / draw.stiffness().max())


def _monotone(dice: Dice, draw: Draw) -> Draw:
    return replace(draw, monotone=draw.formulation != "three-field")


def _heat_beside_fluids(dice: Dice, draw: Draw) -> Draw:
    if not draw.fluids or draw.poisson_ratio == 0.5:
        return draw
    # One α = 3K a serves for all layers.
    draw = replace(draw, youngs_modulus=draw.youngs_modulus[:1] * len(draw.layers))
    heat = network(dice, draw, True, 0.0, 1, 1)
    if heat.supplies and dice.chance(0.5):
        heat = replace(heat, supplies=(replace(heat.supplies[0], kind="well"), *heat.supplies[1:]))
    if draw.axisymmetric and draw.formulation == "three-field":
        heat = replace(heat, top="sealed")
    fluids = [
        replace(n, porosity=n.alpha * dice.spread(0.01, 0.9), expansion=dice.spread(1e-5, 1e-3))
        for n in draw.networks
    ]
    draw = replace(draw, networks=(*fluids, heat))
    yields = len(fluids) == 1 and draw.degree == 2 and draw.supports != "confined"
    if yields and is_definite(draw.storage(_SURELY_YIELDS)):
        return draw
    # The storage at which a fluid's expansion takes its share of half the heat capacity.
    least = 2 * len(fluids) * draw.storage()[:, -1].T ** 2 / heat.storage
    fluids = [
        replace(n, storage=tuple(np.maximum(n.storage, values).tolist()))
        for n, values in zip(fluids, least, strict=False)
    ]
    return replace(draw, networks=(*fluids, heat))


def _pulses(dice: Dice, draw: Draw) -> Draw:
    def pulse(course: Course, kinds: tuple[str, ...] = PULSES) -> Course:
        return replace(course, kind=dice.choice(kinds)) if dice.chance(0.7) else course

    def supply(old: Supply) -> Supply:
        # Fixed steps sample a smooth rate, so its volume would not be exact.
        return replace(old, course=pulse(old.course, PULSES if draw.accuracy else PULSES[:-1]))

    networks = tuple(
        replace(n, outside_course=pulse(n.outside_course), supplies=tuple(map(supply, n.supplies)))
        for n in draw.networks
    )
    return replace(draw, load_course=pulse(draw.load_course), networks=networks)


def _moving_loads(dice: Dice, draw: Draw) -> Draw:
    # A wave must cancel between the cells, for the volume to be exact. It does not with the weight
    # 2πr, nor under a rule that lacks the cell's symmetry, as on three-field tetrahedra.
    uneven = draw.axisymmetric or (draw.cell, draw.formulation) == ("tetrahedron", "three-field")

    def supply(old: Supply) -> Supply:
        moves = old.kind == "source" and old.course.kind != "bell" and not uneven
        return replace(old, period=draw.end * dice.spread(0.5, 5)) if moves else old

    networks = tuple(replace(n, supplies=tuple(map(supply, n.supplies))) for n in draw.networks)
    on_the_top = draw.is_loaded and draw.supports != "plate"
    return replace(draw, networks=networks, patch=dice.spread(0.1, 0.5) if on_the_top else None)


def _laws(dice: Dice, draw: Draw) -> Draw:
    """A mobility changes by up to ten times either way, over about the range of its variable."""
    levels, networks = _levels(draw), list(draw.networks)
    stress = draw.alpha @ levels + _outer_stress(draw)
    for k, fluid in enumerate(draw.fluids):
        scales = {"strain": stress / draw.stiffness().min(), "pressure": levels[k], "time": 1.0}
        if draw.poisson_ratio == 0.5:
            del scales["strain"]
        if draw.networks[-1].heat:
            scales["temperature"] = levels[-1]
        variable = dice.choice(list(scales))
        power = dice.choice((-1, 1)) * dice.spread(0.2, 2.3)
        law = Law(
            variable, power, float(f"{scales[variable]:.3g}"), dice.course(draw.stages, KINDS[1:-1])
        )
        if law.scale and (k == 0 or dice.chance(0.5)):
            networks[k] = replace(fluid, law=law)
    return replace(draw, networks=tuple(networks))


def _outer_stress(draw: Draw) -> float:
    return abs(draw.load) * draw.is_loaded + 2 * DENSITY * draw.gravity * draw.size[-1]


def _levels(draw: Draw) -> np.ndarray:
    """The order of each network's pressure, without solving for it."""
    volume, height, levels = draw.area * draw.size[-1], draw.size[-1], []
    for n in draw.networks:
        level = abs(n.initial) + abs(n.outside) * (n.top != "sealed")
        level += DENSITY * draw.gravity * height * (not n.heat)
        for supply in n.supplies:
            spread = abs(supply.rate) * draw.end / (_capacity(draw, n) * volume)
            cells = math.prod(draw.cells) if supply.kind == "well" else draw.cells[-1]
            to_drive = abs(supply.rate) * height / (min(n.mobility) * draw.area)
            level += spread + min(cells * spread, to_drive)
        levels.append(level)
    storage, stiffness = draw.storage(1), draw.stiffness().min()
    # What the loads and the other networks raise while nothing flows.
    pushes = np.abs(storage) @ levels + draw.alpha * _outer_stress(draw) / stiffness
    levels = (pushes / np.einsum("nii->ni", storage)).max(axis=0)
    if draw.exchange:
        levels[: len(draw.fluids)] = levels[: len(draw.fluids)].max()
    return levels


def _probes(dice: Dice, draw: Draw) -> Draw:
    return replace(draw, probes=(dice.place(), dice.place(), dice.place()))
