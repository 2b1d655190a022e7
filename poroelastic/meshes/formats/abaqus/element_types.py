"""What the name of an Abaqus or CalculiX element says about its shape."""

import re

from poroelastic.errors import InputError, shown
from poroelastic.meshes.elements import DIMENSION, FACETS

_SOLID = re.compile(r"(?:DCC|DC|AC|EMC|EC|FC|QC|Q|C)3D(\d+)|(?:SC|CSS|F3D)([68])")
_PLANE = re.compile(
    r"(?:CPEG|CPE|CPS|CGAX|CAX|DCC?AX(?!2)|ACAX|DCC?2D|AC2D|EMC2D|M3D|R3D|SFM3D|DS|S|STRI)([34689])"
)
_LINE = re.compile(r"(?:T[23]D|RB?2D|RB3D|RAX|DCC?1D|DCCAX|AC1D)([23])|(?:SF)?MG?AX([12])")
# Here the digit is the order. Cubic beams have two nodes.
_BEAM = re.compile(r"(?:B[23]|PIPE[23]|D?SAX|ELBOW3)([123])")
_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "prism"}
_SOLIDS |= {15: "prism", 8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}
# Springs, masses, connectors, contact, pipe networks and infinite elements: no part of the body.
_ATTACHED = re.compile(
    r"SPRING|DASHPOT|MASS|ROTARYI|HEATCAP|CONN[23]D|JOINT|D?GAP|DCOUP|IT[ST]|ISL|IRS|INTER|FLINK"
    r"|FPC?[23]D|PSI|DRAG|FRAME|A?CIN|ASI|F2D2|FAX2|D$"
)
_SHELL = re.compile(r"(?:M3D|R3D|SFM3D|DS|S|STRI)[34689]")
_AXISYMMETRIC = re.compile(r"(?:C|CG|DCC?|AC)AX")

# The place in FACETS of the faces S1, S2 and so on, where the two differ.
_FACES = {
    "tetrahedron": (3, 0, 1, 2),
    "hexahedron": (4, 5, 0, 1, 2, 3),
    "prism": (3, 4, 0, 1, 2),
    "pyramid": (4, 0, 1, 2, 3),
}


def shape_of(name: str) -> tuple[str, int] | None:
    """The kind and the number of nodes, or None for an element that is left out."""
    if (match := _SOLID.match(name)) and (count := int(match[1] or match[2])) in _SOLIDS:
        return _SOLIDS[count], count
    if match := _PLANE.match(name):
        return "triangle" if match[1] in "36" else "quadrilateral", int(match[1])
    if match := _LINE.match(name):
        return "line", int(match[1]) if match[1] else int(match[2]) + 1
    if match := _BEAM.match(name):
        return "line", 3 if match[1] == "2" else 2
    if _ATTACHED.match(name):
        return None
    if name.startswith(("COH", "GK")):
        raise InputError(
            f"the cohesive or gasket element {shown(name)} is not read, and leaving it out would "
            "cut the body. Mesh the layer with continuum elements, or merge its two sides."
        )
    raise InputError(
        f"the element type {shown(name)} is not read. Give these elements the continuum type of "
        "their shape, such as CPE4 or C3D8, or remove them."
    )


def faces_of(name: str, kind: str) -> dict[str, int | None]:
    """For each label in a surface, the place in FACETS, or None for the element itself."""
    if kind not in FACETS:
        return {f"{letter}{n}": None for letter in "SE" for n in range(1, 7)}
    places = _FACES.get(kind, range(len(FACETS[kind])))
    edges = {f"E{n}": place for n, place in enumerate(places, 1) if DIMENSION[kind] == 2}
    # Abaqus has only E for the edges of a shell. CalculiX counts its two faces first.
    sides = (None, None, *places) if _SHELL.match(name) else places
    return {f"S{n}": place for n, place in enumerate(sides, 1)} | edges


def is_axisymmetric(name: str) -> bool:
    return bool(_AXISYMMETRIC.match(name))
