"""One field of one frame, in colour."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from poroelastic.errors import InputError, suggest
from poroelastic.plots.frames import Frame
from poroelastic.plots.sections import Section
from poroelastic.plots.style import plain, scale_ticks, value_range, without_noise

# In the order of drawing. A network's name follows "pressure" or "flux" after an underscore.
UNITS = {
    "displacement": "m",
    "pressure": "Pa",
    "temperature": "K",
    "flux": "m/s",
    "heat_flux": "W/m²",
    "von_mises": "Pa",
    "stress": "Pa",
    "effective_stress": "Pa",
    "strain": "",
}
_COMPONENTS = {3: ["x", "y", "z"], 9: [row + column for row in "xyz" for column in "xyz"]}
# A triangle's four quarters, in its corners and then the middles of its edges.
_QUARTERS = ((0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5))


def quantity(name: str) -> str | None:
    """The key of UNITS that a field belongs to."""
    return next((key for key in UNITS if name == key or name.startswith(f"{key}_")), None)


def draw_field(
    axes: Axes, frame: Frame, name: str, component: int | str | None = None
) -> Collection:
    """Draw a field with its title, axis labels and colour bar; in 3D, on a cut through the middle.

    `component` is an index, or "x", "y", "z" of a vector or "xx", "xy", ... of a tensor. With
    none, these show their magnitude. The result's `colorbar` and `set_clim` adjust the picture.
    """
    values = frame.values(name).astype(float)
    values, part = _scalar(np.where(np.isinf(values), np.nan, values), name, component)
    section = frame.section
    smooth = name in frame.point_data
    values = section.at_points(values) if smooth else values[section.cells]
    low, high = value_range(values)
    if low == high:
        colours, limits = "viridis", (low - (abs(low) or 1), low + (abs(low) or 1))
    # White means zero, but only if both signs matter and not for a slight undershoot.
    elif min(-low, high) > 0.1 * max(-low, high):
        colours, limits = "RdBu_r", (-max(-low, high), max(-low, high))
    else:
        colours, limits = "viridis", (low, high)

    finite = np.isfinite(values)
    image = _paint(axes, section, values, smooth)
    image.set(cmap=colours, clim=limits, rasterized=True)
    _frame_axes(axes, frame)

    # An inset keeps the bar as tall as the picture, whatever the shape of the domain.
    thickness = 0.045 * max(1, section.aspect)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1 + thickness, 0, thickness, 1)))
    bar.locator = MaxNLocator(4 if section.aspect < 0.5 else 6, steps=[1, 2, 5, 10])
    if low == high:
        bar.set_ticks([low] if finite.any() else [])
    unit = UNITS.get(quantity(name) or "", "") if frame.si_units else ""
    title = scale_ticks(bar.ax.yaxis, low, high, _title(name, part), unit)
    bar.formatter = bar.ax.yaxis.get_major_formatter()
    axes.set_title(title if finite.all() else f"{title}\nblank: not finite", parse_math=False)
    return image


def _paint(axes: Axes, section: Section, values: np.ndarray, smooth: bool) -> Collection:
    """Even cell data is drawn with Gouraud's shading, which is many times as fast as flat."""
    heights = values[section.triangles] if smooth else values.repeat(3).reshape(-1, 3)
    corners = np.dstack([section.points[section.triangles], heights])
    # That shading blends colours, not values. Only small triangles keep to the colour bar.
    while smooth and len(corners) < 10_000:
        middles = (corners + np.roll(corners, -1, axis=1)) / 2
        corners = np.hstack([corners, middles])[:, _QUARTERS].reshape(-1, 3, 3)
    x, y, heights = corners.reshape(-1, 3).T
    blank = np.isnan(corners).any(axis=(1, 2))
    mesh = Triangulation(x, y, np.arange(len(x)).reshape(-1, 3), mask=blank)
    return axes.tripcolor(mesh, heights, shading="gouraud")


def _scalar(values: np.ndarray, name: str, component: int | str | None) -> tuple[np.ndarray, str]:
    """The numbers to draw, and what they are of the field."""
    if values.ndim == 1:
        if component is not None:
            raise InputError(f'The field "{name}" is a scalar, and has no component {component}.')
        return values, ""
    if component is None:
        return np.hypot.reduce(values, axis=1), "magnitude"
    names = _COMPONENTS.get(values.shape[1], [str(n) for n in range(values.shape[1])])
    part = dict(enumerate(names)).get(component) if isinstance(component, int) else component
    if part not in names:
        raise InputError(f'"{name}" has no component {component}. {suggest(str(component), names)}')
    return without_noise(values[:, names.index(part)], values), part


def _title(name: str, part: str) -> str:
    key = quantity(name)
    if key is None:
        return f"{plain(name)} {part}".strip()
    words = "von Mises stress" if key == "von_mises" else key.replace("_", " ")
    network = plain(name[len(key) + 1 :])
    return f"{words} {part}".strip() + (f", {network}" if network else "")


def _frame_axes(axes: Axes, frame: Frame) -> None:
    section = frame.section
    lows, highs = section.points.min(axis=0), section.points.max(axis=0)
    axes.set(xlim=(lows[0], highs[0]), ylim=(lows[1], highs[1]))
    axes.set_aspect(section.aspect / section.true_aspect)
    unit = "m" if frame.si_units else ""
    shares = (min(1, 1 / section.aspect), min(1, 1.5 * section.aspect))
    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        # Map coordinates have long labels, so fewer of them fit.
        far = max(abs(lows[i]), abs(highs[i])) > 100 * (highs[i] - lows[i])
        count = 2 if far else max(2, round(5 * shares[i]))
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))
        low, high = (0, 0) if far else (lows.min(), highs.max())
        axis.set_label_text(scale_ticks(axis, low, high, section.axes[i], unit))
