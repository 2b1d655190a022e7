"""A draw as a case, in any system of units."""

import math
from dataclasses import dataclass

import poroelastic
from soak.courses import Course
from soak.descriptions import DENSITY, REFERENCE_TEMPERATURE, VISCOSITY, Draw, Network


@dataclass(frozen=True)
class Units:
    """The size of each unit in SI."""

    length: float = 1.0
    time: float = 1.0
    stress: float = 1.0
    temperature: float = 1.0

    def of(self, network: Network) -> float:
        return self.temperature if network.heat else self.stress


LINE_POINTS = 4
SI = Units()
OTHERS = (Units(1e-3, 86400.0, 1e6, 1 / 1.8), Units(1e3, 3.15576e7, 1e9), Units(0.3048, 1e-3, 1e-3))


def case_of(draw: Draw, units: Units = SI) -> poroelastic.Case:
    return poroelastic.make_case(_Writer(draw, units).data, name=f"draw-{draw.seed}")


class _Writer:
    def __init__(self, draw: Draw, units: Units) -> None:
        self._draw, self._units, self._axes = draw, units, "xyz"[: draw.dimension]
        self._up, self._curves = self._axes[-1], {}
        self._height = draw.size[-1] / units.length
        levels = [self._height * row / draw.cells[-1] for row in (0, *draw.layers)]
        self.data = {
            "mesh": {
                "shape": ("rectangle", "box")[draw.dimension - 2],
                "size": [extent / units.length for extent in draw.size],
                "cells": list(draw.cells),
                "cell": draw.cell,
            },
            "regions": {
                f"layer{k}": f"{levels[k]!r} < {self._up} < {levels[k + 1]!r}"
                for k in range(len(draw.layers))
            },
            "model": {
                "formulation": draw.formulation,
                "displacement_degree": draw.degree,
                "initial_state": draw.start,
            },
            "solid": {
                "youngs_modulus": self._by_layer(draw.youngs_modulus, units.stress),
                "poisson_ratio": draw.poisson_ratio,
            },
            "boundary": self._supports(),
            "curves": self._curves,
            "time": {"scheme": draw.scheme, "order": draw.order, **self._steps()},
            "solver": {"preset": draw.preset},
        }
        if draw.axisymmetric:
            self.data["model"]["geometry"] = "axisymmetric"
        if draw.monotone:
            self.data["model"]["monotone"] = True
        if draw.probes:
            self.data["probes"] = self._probes()
        if draw.accuracy:
            self.data["output"] = {"times": (draw.output_times / units.time).tolist()}
        self._density = units.stress * units.time**2 / units.length**2
        if draw.gravity:
            down = -draw.gravity * units.time**2 / units.length
            self.data["model"]["gravity"] = [0] * (draw.dimension - 1) + [down]
            self.data["solid"]["bulk_density"] = 2 * DENSITY / self._density
        for k, network in enumerate(draw.networks):
            (self._add_heat if network.heat else self._add_fluid)(network, f"n{k}")
            if k and draw.exchange and not network.heat:
                rate = draw.exchange * units.stress * units.time
                self._append("exchange", between=[f"n{k - 1}", f"n{k}"], rate=rate)

    def _steps(self) -> dict:
        draw, second = self._draw, self._units.time
        if draw.accuracy:
            return {"end": draw.end / second, "accuracy": draw.accuracy}
        return {"stages": [{"until": end / second, "steps": count} for end, count in draw.stages]}

    def _probes(self) -> dict:
        point, start, end = map(self._position, self._draw.probes)
        return {
            "point": {"at": point, "fields": ["strain", "stress"]},
            "line": {"from": start, "to": end, "points": LINE_POINTS},
            "top": {"on": f"{self._up}max"},
            "base": {"on": f"{self._up}min"},
            "surface": {"on": "all"},
            "lowest": {"region": "layer0"},
        }

    def _position(self, shares: tuple[float, ...]) -> list[float]:
        return [a * b / self._units.length for a, b in zip(shares, self._draw.size, strict=False)]

    def _supports(self) -> list[dict]:
        draw, units, base, top = self._draw, self._units, f"{self._up}min", f"{self._up}max"
        sides = [axis + end for axis in self._axes[:-1] for end in ("min", "max")]
        if draw.supports == "confined":
            return [{"on": "all", "normal_displacement": 0}]
        if draw.supports == "plate":
            area = draw.area / units.length ** (draw.extent - 1)
            force = self._timed(draw.load * area / units.stress, draw.load_course, "load")
            rollers = {"on": [*sides[::2], base], "normal_displacement": 0}
            return [rollers, {"on": top, "plate_force": force}]
        traction = self._timed(draw.load / units.stress, draw.load_course, "load")
        if draw.patch:
            a, b = (t / units.time for t in (draw.load_course.first, draw.load_course.second))
            away = f"x/{draw.size[0] / units.length!r} - (t - {a!r})/{b - a!r}"
            traction = f"{draw.load / units.stress!r}*exp(-(({away})/{draw.patch!r})^2)"
        held = {"on": [*sides, base], "normal_displacement": 0}
        if draw.supports == "base":
            held = {"on": base, "displacement": [0] * draw.dimension}
        return [held, {"on": top, "normal_traction": traction}]

    def _add_fluid(self, network: Network, name: str) -> None:
        units, draw = self._units, self._draw
        head = DENSITY * draw.gravity * units.length / units.stress
        table = {
            "name": name,
            "biot_coefficient": network.alpha,
            "storage": self._by_layer(network.storage, 1 / units.stress),
            "permeability": self._tensor(network, units.length**2 / VISCOSITY),
            "viscosity": VISCOSITY / (units.stress * units.time),
            "initial_pressure": f"{network.initial / units.stress!r} + "
            f"{head!r}*({self._height!r} - {self._up})",
        }
        if draw.gravity:
            table["density"] = DENSITY / self._density
        if draw.networks[-1].heat:
            table["porosity"] = network.porosity
            table["volumetric_expansion"] = network.expansion * units.temperature
        if network.law:
            law = self._law(network, name)
            table["permeability"] = {
                layer: [f"{value!r}*{law}" for value in diagonal]
                for layer, diagonal in table["permeability"].items()
            }
        self._append("fluid", **table | self._supplies(network, name, 1.0))
        outside = self._timed(network.outside / units.stress, network.outside_course, f"{name}_top")
        if network.top == "drained":
            self._append("boundary", on=f"{self._up}max", fluid=name, pressure=outside)
        elif network.top == "leaky":
            coefficient = network.leakance * units.stress * units.time / units.length
            if network.law and network.law.variable == "time":
                coefficient = f"{coefficient!r}*{law}"
            leakage = {"coefficient": coefficient, "pressure": outside}
            self._append("boundary", on=f"{self._up}max", fluid=name, leakage=leakage)

    def _law(self, network: Network, name: str) -> str:
        law, units = network.law, self._units
        if law.variable == "time":
            return f"exp({self._timed(law.power, law.course, f'{name}_law')})"
        variable, unit = {
            "strain": ("volumetric_strain", 1.0),
            "pressure": ("p" + self._draw.suffix(self._draw.networks.index(network)), units.stress),
            "temperature": (
                f"(T - {REFERENCE_TEMPERATURE / units.temperature!r})",
                units.temperature,
            ),
        }[law.variable]
        return f"exp({law.power!r}*tanh({variable}/{law.scale / unit!r}))"

    def _add_heat(self, network: Network, name: str) -> None:
        units, T0 = self._units, REFERENCE_TEMPERATURE
        degree, capacity = units.temperature, units.stress / units.temperature / T0
        self.data["heat"] = {
            "thermal_expansion": self._draw.thermal_expansion * degree,
            "heat_capacity": self._by_layer(network.storage, capacity),
            "conductivity": self._tensor(network, capacity * units.length**2 / units.time),
            "reference_temperature": T0 / degree,
            "initial_temperature": (T0 + network.initial) / degree,
            **self._supplies(network, name, T0 / units.stress),
        }
        if network.top == "drained":
            rise = self._timed(network.outside / degree, network.outside_course, "heater")
            self._append("boundary", on=f"{self._up}max", temperature=f"{T0 / degree!r} + {rise}")

    def _supplies(self, network: Network, name: str, scale: float) -> dict:
        """Adds the wells and inflows, and returns the network's own keys."""
        draw, units, keys = self._draw, self._units, {}
        area = draw.area
        measures = {
            "well": units.length**draw.extent,
            "inflow": area * units.length,
            "source": area * draw.size[-1] * draw.layers[0] / draw.cells[-1],
        }
        for supply in network.supplies:
            rate = float(supply.rate * scale * units.time / measures[supply.kind])
            text = self._timed(rate, supply.course, f"{name}_{supply.kind}")
            if supply.period:
                # A whole wave along x adds nothing, nor does its quadrature on two or more cells.
                width, period = draw.size[0] / units.length, supply.period / units.time
                text += f"*(1 + cos({2 * math.pi!r}*(x/{width!r} - t/{period!r})))"
            if supply.kind == "source":
                keys["source"] = {f"layer{k}": 0 if k else text for k in range(len(draw.layers))}
            elif supply.kind == "well" and network.heat:
                self._append("heater", at=self._position(supply.at), power=text)
            elif supply.kind == "well":
                self._append("well", at=self._position(supply.at), rate=text, fluid=name)
            elif network.heat:
                self._append("boundary", on=f"{self._up}min", heat_inflow=text)
            else:
                self._append("boundary", on=f"{self._up}min", inflow=text, fluid=name)
        return keys

    def _timed(self, value: float, course: Course, name: str) -> str | int:
        return f"{value!r}*{course.text(name, self._units.time, self._curves)}" if value else 0

    def _by_layer(self, values: tuple[float, ...], unit: float) -> dict:
        return {f"layer{k}": value / unit for k, value in enumerate(values)}

    def _tensor(self, network: Network, unit: float) -> dict:
        return {
            layer: [value * network.anisotropy] * (self._draw.dimension - 1) + [value]
            for layer, value in self._by_layer(network.mobility, unit).items()
        }

    def _append(self, name_of_table: str, /, **keys: object) -> None:
        self.data.setdefault(name_of_table, []).append(keys)
