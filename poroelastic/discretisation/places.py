"""Where the probes of a case lie on its mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from poroelastic.case import Case
from poroelastic.case.tables.probes import FaceProbe, LineProbe, PointProbe, RegionProbe
from poroelastic.discretisation.domain import Domain
from poroelastic.discretisation.faces import Facets
from poroelastic.discretisation.points import Points
from poroelastic.errors import InputError
from poroelastic.process.collective import Problems, anywhere


@dataclass(frozen=True)
class Places:
    """Each kind in the case's order. A face is a mask over facets, and a region over cells."""

    points: Points
    lines: dict[str, np.ndarray]
    along_lines: Points
    faces: dict[str, np.ndarray]
    regions: dict[str, np.ndarray]
    notices: tuple[str, ...]


def locate_probes(case: Case, domain: Domain) -> Places:
    problems, points, lines, faces, regions = Problems(), {}, {}, {}, {}
    for name, probe in case.probes.items():
        key = f"probes.{name}"
        with problems.noting():
            match probe:
                case PointProbe():
                    points[key] = probe.at
                case LineProbe():
                    lines[name] = np.linspace(probe.start, probe.end, probe.points)
                case FaceProbe():
                    faces[name] = domain.faces.select(probe, key)
                case RegionProbe():
                    regions[name] = _cells(case, domain, probe.region, f"{key}.region")
    with problems.noting():
        found = Points(domain, points)
    with problems.noting():
        along_lines = Points(domain, {f"probes.{name}": line for name, line in lines.items()})
    problems.refuse()
    return Places(found, lines, along_lines, faces, regions, tuple(_inner(case, domain, faces)))


def rim(domain: Domain, cells: np.ndarray) -> Facets:
    """The sides of these cells that no other of them has, seen from within."""
    sides = domain.side_points[cells]
    k, side = np.nonzero(np.bincount(sides.ravel())[sides] == 1)
    return Facets(cells[k], side, np.ones(len(k), bool))


def _inner(case: Case, domain: Domain, faces: dict[str, np.ndarray]) -> Iterator[str]:
    """A face within the body, on which nothing acts, may be taken for a section through it."""
    idle = ~domain.facets.exterior
    if not any(anywhere(domain.comm, idle & mask) for mask in faces.values()):
        return
    for table in case.boundary:
        idle &= ~domain.faces.select(table, table.key)
    for name, mask in faces.items():
        if anywhere(domain.comm, idle & mask):
            yield (
                f"probes.{name}: this face lies inside the body. Its means hold, but its force and "
                "outflow leave out what passes through it. For that, ask a line for stress or flux."
            )


def _cells(case: Case, domain: Domain, name: str, key: str) -> np.ndarray:
    names = [*case.regions, *(text for _, text in domain.info.regions.labels if text)]
    if name.lower() == "all" and "all" not in map(str.lower, names):
        return np.ones(domain.size, bool)
    mask = domain.region_mask(name, key)
    if not anywhere(domain.comm, mask):
        raise InputError(
            f'{key}: "{name}" holds no cell. A cell is in a region if its centre is: widen the '
            "region, or refine the mesh."
        )
    return mask
