"""The warning about a coarse mesh: the cell that is most to blame, and the cure."""

from typing import NamedTuple

import numpy as np

from poroelastic.case.tables.mesh import GRIDS
from poroelastic.diagnostics.wording import field_name, in_unit
from poroelastic.errors import point_text
from poroelastic.physics.boundary_layers import first_cell_time, layered_lines
from poroelastic.physics.model import Model

#: The error that a cure aims at; and that up to which it falls in proportion to the cells' size.
_AIM, _PROPORTIONAL = 0.02, 0.2


class Culprit(NamedTuple):
    time: float
    #: What all cells misplaced together.
    among: float
    centre: tuple[float, ...]
    #: Its size along the pressure's fall, and c that way.
    thickness: float
    diffusivity: float
    #: The axis nearest to that way, and the cell's ends on it.
    axis: int
    bounds: tuple[float, float]


def find_culprit(
    model: Model, index: int, misplaced: np.ndarray, p: np.ndarray, when: tuple[float, float]
) -> Culprit:
    """The cell, on any rank, that has misplaced most. `when` has its first two entries."""
    domain, nodes, found = model.domain, model.fluid.nodes, []
    cells = np.argmax(misplaced, keepdims=True) if len(misplaced) else np.zeros(0, int)
    for cell, values in zip(cells, nodes.by_cell(p, cells), strict=True):
        points, corners = domain.positions(cells, nodes.reference)[0], domain.corners(cell)
        slope = np.linalg.lstsq(points - points.mean(axis=0), values - values.mean())[0]
        slope = slope if slope.any() else np.eye(len(slope))[np.ptp(corners, axis=0).argmin()]
        slope /= np.linalg.norm(slope)
        mobility = slope @ model.fluid.networks[index].mobility[cell] @ slope
        diffusivity = float(mobility / max(model.materials.capacity(index)[cell], 1e-100))
        centre, thickness = tuple(corners.mean(axis=0).tolist()), float(np.ptp(corners @ slope))
        axis = int(np.abs(slope).argmax())
        bounds = float(corners[:, axis].min()), float(corners[:, axis].max())
        culprit = Culprit(*when, centre, thickness, diffusivity, axis, bounds)
        found.append((float(misplaced[cell]), culprit))
    return max(each for part in domain.comm.allgather(found) for each in part)[1]


def warning(model: Model, index: int, culprit: Culprit, error: float, probe: str | None) -> str:
    case, what = model.case, "heat" if model.fluid.networks[index].key == "heat" else "fluid"
    return (
        f"mesh: is too coarse for the {field_name(model, index)} near "
        f"{point_text(culprit.centre)}. At t = {in_unit(case, culprit.time, 's')} it changes there "
        "faster than it can cross the "
        f"cells, which are {in_unit(case, culprit.thickness, 'm')} thick. Some {error:.0%} of the "
        f"{what} that {f'passes probes.{probe}' if probe else 'moves'} is misplaced, and results "
        f"may be off by that much or more. {_cure(model, culprit, error)}"
    )


def _cure(model: Model, culprit: Culprit, error: float) -> str:
    case, mesh = model.case, model.case.mesh
    # The flux in a Raviart-Thomas simplex spreads alike in all directions, so its length counts.
    slender = case.model.formulation == "three-field" and model.domain.cell.simplex
    boxes = f'mesh.cell = "{("quadrilateral", "hexahedron")[model.domain.dimension - 2]}"'
    if mesh.shape in GRIDS and _layers_would_divide(model, culprit):
        return f"Set mesh.boundary_layers = true{f' and {boxes}' * slender}."
    if slender and mesh.boundary_layers:
        return f'Set {boxes}: thin simplices are of no use to "three-field".'
    needed = culprit.thickness * _AIM / error
    if error > _PROPORTIONAL:
        needed = min(needed, np.sqrt(culprit.diffusivity * first_cell_time(model.domain)))
    cells = (
        f"cells there {in_unit(case, needed, 'm', 1)} {'every way' if slender else 'thick'}, and "
        "let them grow by at most half from one to the next"
    )
    if mesh.shape not in GRIDS:
        return f"Make the {cells}."
    layers = [] if mesh.boundary_layers else ["mesh.boundary_layers = true", *[boxes] * slender]
    return (
        f"With mesh.ticks, make the {cells}. At a border between materials it is enough to put a "
        f"grid line on it{''.join(f' and set {setting}' for setting in layers)}."
    )


def _layers_would_divide(model: Model, culprit: Culprit) -> bool:
    mesh = model.case.mesh
    if mesh.boundary_layers:
        return False
    lines = layered_lines(model.domain)[culprit.axis]
    low, high = culprit.bounds
    overlaps = np.minimum(lines[1:], high) - np.maximum(lines[:-1], low)
    gaps = np.diff(lines)[overlaps > 1e-6 * (high - low)]
    return bool(gaps.min(initial=np.inf) / 2**mesh.refine < (high - low) / 3)
