"""The units in which a person would read a run's values: days, mm, kPa."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

DAY = 86400.0
YEAR = 365.25 * DAY
#: Stands for the SI unit of a temperature on the absolute scale. "K" is a difference.
ABSOLUTE_TEMPERATURE = "K (absolute)"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LADDERS = {
    "m": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0, "km": 1e3},
    "m³": {"nL": 1e-12, "µL": 1e-9, "mL": 1e-6, "L": 1e-3, "m³": 1.0},
    "Pa": {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9},
    "N": {"µN": 1e-6, "mN": 1e-3, "N": 1.0, "kN": 1e3, "MN": 1e6, "GN": 1e9},
    "W": {"mW": 1e-3, "W": 1.0, "kW": 1e3, "MW": 1e6},
    "W/m²": {"mW/m²": 1e-3, "W/m²": 1.0, "kW/m²": 1e3, "MW/m²": 1e6},
}
_RATES = {"m/s": "m", "m³/s": "m³"}
# In plane strain these are for each metre across the plane.
_TOTALS = {"N": "/m", "W": "/m", "m³": " per m", "m³/s": " per m"}
# The least time that is given in each unit, its size and its name.
_TIMES = (
    (2 * YEAR, YEAR, "years"),
    (2 * DAY, DAY, "days"),
    (7200, 3600.0, "hours"),
    (300, 60.0, "min"),
    (0.1, 1.0, "s"),
    (1e-4, 1e-3, "ms"),
    (1e-7, 1e-6, "µs"),
)


class Stated(str):
    """The unit that a derived value is in by the case's word. It is shown as it stands."""


@dataclass(frozen=True)
class Scale:
    """A unit for display: a value v in SI is shown as (v - zero) / size."""

    size: float = 1.0
    name: str = ""
    zero: float = 0.0

    def label(self, words: str) -> str:
        return f"{words} ({self.name})" if self.name else words

    def text(self, value: float, digits: int = 4) -> str:
        rounded = float(f"{(value - self.zero) / self.size:.{digits}g}") + 0.0
        return f"{rounded:.12g} {self.name}".strip()


@dataclass(frozen=True)
class Units:
    """What decides the units of a run's pictures. Unless `si` is set, no unit is named."""

    si: bool = False
    #: "plane-strain", "axisymmetric" or "3D"; empty if the folder does not tell.
    geometry: str = ""
    duration: float = 0.0
    start: datetime | None = None
    #: The case itself is written in these, so its author thinks in them.
    celsius: bool = False
    mercury: bool = False
    #: The unit of each derived value; empty if neither stated nor settled by its expression.
    derived: Mapping[str, str] = field(default_factory=dict)

    def scale(self, unit: str, low: float, high: float) -> Scale:
        """The scale for values from `low` to `high` of an SI unit, such as "Pa" or "m³/s"."""
        largest = max(abs(low), abs(high))
        if isinstance(unit, Stated):
            return power_of_ten(largest, {"1": "", "degC": "°C"}.get(unit, unit))
        if not self.si or (unit in _TOTALS and not self.geometry):
            return power_of_ten(largest, "")
        if unit == ABSOLUTE_TEMPERATURE:
            return Scale(1, "°C", 273.15) if self.celsius else Scale(1, "K")
        if unit == "Pa" and self.mercury and 1 < largest < 1e6:
            return Scale(133.322387415, "mmHg")
        across = _TOTALS.get(unit, "") if self.geometry == "plane-strain" else ""
        if unit in _RATES:
            period, name = (DAY, "day") if self.duration >= 2 * DAY else (1.0, "s")
            amount = _from_ladder(largest * period, _RATES[unit])
            return Scale(amount.size / period, f"{amount.name}/{name}{across}")
        found = _from_ladder(largest, unit)
        return Scale(found.size, found.name + across)

    def length_scale(self, low: float, high: float) -> Scale:
        """For coordinates, which stay in metres more readily than displacements do."""
        span = high - low
        if self.si and 0.3 <= span < 5000:
            return Scale(1, "m")
        return self.scale("m", 0, span) if self.si or max(-low, high) < 100 * span else Scale()

    def time_scale(self, time: float) -> Scale:
        if not self.si:
            return Scale()
        found = (Scale(size, name) for least, size, name in _TIMES if abs(time) >= least)
        return next(found, Scale(1, "s"))

    def date(self, time: float) -> datetime | None:
        """None without a start date, and beyond the calendar's last year."""
        try:
            return self.start + timedelta(seconds=time) if self.start else None
        except OverflowError:
            return None

    def moment(self, time: float, digits: int = 4) -> str:
        """A time in words: "t = 5 days", or its date."""
        date = self.date(round(time)) if self.duration >= 60 else None
        if date is None:
            return f"t = {self.time_scale(time).text(time, digits)}"
        text = date.strftime("%Y-%m-%d %H:%M:%S")
        return text[:-3].removesuffix(" 00:00") if text.endswith(":00") or time > 3600 else text

    def moments(self, times: Iterable[float]) -> list[str]:
        """Distinct times in words, with as many digits as tell them apart."""
        values = [float(time) for time in times]
        for digits in (3, 4, 6, 9):
            names = [self.moment(time, digits) for time in values]
            if len(set(names)) == len(names):
                return names
        return [f"t = {time!r}{' s' * self.si}" for time in values]


def power_of_ten(largest: float, unit: str) -> Scale:
    """A factor in the label cannot collide with a title or a tick, as matplotlib's own does."""
    if not (1e-280 < largest < 1e-2 or largest >= 1e4):
        return Scale(1, unit)
    power = 3 * math.floor(math.log10(2 * largest) / 3)
    factor = f"10{str(power).translate(_SUPERSCRIPTS)}"
    return Scale(10.0**power, f"{factor} {unit}" if unit else f"×{factor}")


def _from_ladder(largest: float, unit: str) -> Scale:
    ladder = _LADDERS.get(unit, {})
    if not ladder or not 0.01 * min(ladder.values()) <= largest < 1e4 * max(ladder.values()):
        return power_of_ten(largest, unit)
    fitting = [name for name, size in ladder.items() if size <= largest * (1 + 1e-6)]
    if unit == "m" and 1e-4 <= largest < 1e-3:  # people say 0.5 mm sooner than 500 µm
        fitting.append("mm")
    name = fitting[-1] if fitting else next(iter(ladder))
    return Scale(ladder[name], name)
