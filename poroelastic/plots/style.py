"""Type, sizes and number formats that suit a printed page."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter

# The text width of a journal's page, in inches.
PAGE_WIDTH = 7.0
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_SETTINGS: dict[str, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "figure.titlesize": 9,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "agg.path.chunksize": 10_000,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Make and save figures inside this. It overrides the user's own matplotlibrc."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which say so well enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            logger.setLevel(level)


def plain(name: str) -> str:
    """A user's name, on one line and short enough for a label. Draw it with parse_math=False."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= 32 else f"{text[:20]}…{text[-11:]}"


def value_range(values: np.ndarray) -> tuple[float, float]:
    """The least and the greatest finite value, equal if only rounding parts them."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    return (high, high) if high - low <= max(1e-9 * abs(high), 1e-280) else (low, high)


def time_unit(duration: float, si_units: bool) -> tuple[float, str]:
    """The size and the name of a unit in which this time is easy to read."""
    if not si_units:
        return 1, ""
    longer = ((365.25 * 86400, "years"), (86400, "days"))
    return next((unit for unit in longer if duration >= 2 * unit[0]), (1, "s"))


def without_noise(component: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Zeros for a component that is only rounding beside the whole, and would fill the scale."""
    own, largest = (np.abs(part[np.isfinite(part)]).max(initial=0) for part in (component, whole))
    return component * 0.0 if own < 1e-10 * largest else component


def scale_ticks(axis: Axis, low: float, high: float, label: str, unit: str) -> str:
    """Keep an axis's tick labels short, and return its label with the factor: "u (10⁻³ m)".

    A factor in the label cannot collide with a title or a tick, as matplotlib's own does.
    """
    largest = max(abs(low), abs(high))
    power = 0
    if 1e-280 < largest < 1e-2 or largest >= 1e4:
        power = 3 * math.floor(math.log10(2 * largest) / 3)
    axis.set_major_formatter(_ScaledFormatter(10.0**power))
    if power:
        exponent = str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        unit = f"10{exponent} {unit}" if unit else f"×10{exponent}"
    return f"{label} ({unit})" if unit else label


class _ScaledFormatter(Formatter):
    """Tick labels in multiples of a factor, with as many digits as tell them apart."""

    def __init__(self, factor: float) -> None:
        self._factor = factor

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x / self._factor + 0.0:.6g}")

    def format_ticks(self, values: Any) -> list[str]:
        if len(values) < 2:
            return [self(value) for value in values]
        scaled = np.divide(values, self._factor)
        slack = 1e-3 * abs(scaled[1] - scaled[0])
        digits = next((n for n in range(12) if abs(scaled.round(n) - scaled).max() <= slack), 12)
        return [self.fix_minus(f"{value:.{digits}f}") for value in scaled.round(digits) + 0.0]
