"""One field of one frame, in colour."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.tri import Triangulation

from poroelastic.errors import InputError, suggest
from poroelastic.plots.axes import coordinate_name, largest, set_ticks, value_range, without_noise
from poroelastic.plots.colour_scales import colour_regions, colour_values
from poroelastic.plots.frames import Frame
from poroelastic.plots.quantities import Quantity, quantity_of

_COMPONENTS = {3: ["x", "y", "z"], 9: [row + column for row in "xyz" for column in "xyz"]}


def draw_field(
    axes: Axes,
    frame: Frame,
    name: str,
    component: int | str | None = None,
    limits: tuple[float, float] | None = None,
) -> Collection:
    """Draw a field with its title, axis labels and colour bar; in 3D, on the frame's cut.

    `component` is an index, or "x", "y", "z" of a vector or "xx", "xy", ... of a tensor. With
    none, these show their magnitude. `limits` are the least and the greatest value that the
    colours must span, in SI. The result's `colorbar` and `set_clim` adjust the picture.
    """
    section = frame.section
    values = drawn_values(frame, name, component)
    x, y = section.corners.reshape(-1, 2).T
    blank = np.isnan(values).any(axis=1)
    mesh = Triangulation(x, y, np.arange(len(x)).reshape(-1, 3), mask=blank)
    # Even cell data is drawn with Gouraud's shading, which is many times as fast as flat.
    image = axes.tripcolor(mesh, values.ravel(), shading="gouraud", rasterized=True)
    _frame_axes(axes, frame)

    whole = quantity_of(name, frame.units, column=False)
    part = _part(frame.values(name), name, component)
    if part == "zz" and frame.units.geometry == "axisymmetric":
        part = "zz, hoop"
    quantity = Quantity(
        whole.kind, whole.unit, whole.network, part or whole.component, whole.built_in
    )
    if quantity.kind == "region" and quantity.built_in:
        colour_regions(image, np.unique(values), frame.regions, section.aspect)
        title = "region"
    else:
        low, high = limits or drawn_range(frame, name, component)
        scale = colour_values(image, quantity, frame.units, low, high, section.aspect)
        title = scale.label(quantity.words)
    axes.set_title(f"{title}\nblank: not finite" if blank.any() else title, parse_math=False)
    return image


def drawn_values(frame: Frame, name: str, component: int | str | None) -> np.ndarray:
    """The values at the corners of the triangles that are drawn."""
    values = frame.values(name).astype(float)
    values[np.isinf(values)] = np.nan
    part = _part(values, name, component)
    if part == "magnitude":
        values = np.hypot.reduce(values, axis=1)
    elif part:
        chosen = values[:, _component_names(values, name).index(part)]
        is_material = quantity_of(name, frame.units, column=False).is_material
        values = chosen if is_material else without_noise(chosen, largest(values))
    section = frame.section
    return section.from_vertices(values) if name in frame.point_data else section.from_cells(values)


def drawn_range(frame: Frame, name: str, component: int | str | None) -> tuple[float, float]:
    return value_range(drawn_values(frame, name, component))


def _component_names(values: np.ndarray, name: str) -> list[str]:
    if name == "principal_stress":
        return ["1", "2", "3"]
    return _COMPONENTS.get(values.shape[1], [str(n) for n in range(values.shape[1])])


def _part(values: np.ndarray, name: str, component: int | str | None) -> str:
    """What is drawn of the field: a component's name, "magnitude", or "" for a scalar."""
    if values.ndim == 1:
        if component is not None:
            raise InputError(f'The field "{name}" is a scalar, and has no component {component}.')
        return ""
    if component is None:
        return "magnitude"
    names = _component_names(values, name)
    part = dict(enumerate(names)).get(component) if isinstance(component, int) else component
    if part is None or part not in names:
        raise InputError(f'"{name}" has no component {component}. {suggest(str(component), names)}')
    return part


def _frame_axes(axes: Axes, frame: Frame) -> None:
    section = frame.section
    lows, highs = section.bounds
    axes.set(xlim=(lows[0], highs[0]), ylim=(lows[1], highs[1]))
    axes.set_aspect(section.aspect / section.true_aspect)
    shares = (min(1, 1 / section.aspect), min(1, 1.5 * section.aspect))
    for i, axis in enumerate((axes.xaxis, axes.yaxis)):
        # Map coordinates have long labels, so fewer of them fit.
        far = max(abs(lows[i]), abs(highs[i])) > 100 * (highs[i] - lows[i])
        deciding = int((highs - lows).argmax()) if section.aspect == section.true_aspect else i
        scale = frame.units.length_scale(lows[deciding], highs[deciding])
        set_ticks(axis, scale, 2 if far else max(2, round(5 * shares[i])))
        axis.set_label_text(scale.label(coordinate_name(section.axes[i], frame.units)))
