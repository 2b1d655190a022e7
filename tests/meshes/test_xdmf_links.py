"""Cell data follows the list of cells that its grid links to, whatever stands between."""

import re

import pytest

from poroelastic.errors import InputError
from poroelastic.meshes import read_mesh

BOTH = "*[self::Topology or self::Geometry]"
K = [1.5, 99.5]


@pytest.fixture
def relinked(samples, from_text):
    """The file whose tags list the cells backward, with another link in the grid of k."""
    text = (samples / "include_permuted.xdmf").read_text()
    return lambda link: from_text("a.xdmf", re.sub(r"<xi:include[^>]*self::[^>]*>", link, text))


def below_and_above(mesh):
    """k on either side of the diagonal."""
    x, y = mesh.points[mesh.cells].mean(axis=1).T
    return [mesh.cell_arrays["k"][side].item() for side in (y < x, y > x)]


def include(path):
    return f'<xi:include xpointer="xpointer({path})"/>'


@pytest.mark.parametrize("name", ["include_permuted.xdmf", "dolfinx_order.xdmf"])
def test_as_dolfinx_writes_them(name, samples):
    assert below_and_above(read_mesh(samples / name)) == K


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (include(f"//Grid[@Name='mesh']/{BOTH}"), K),
        (include(f"/Xdmf/Domain/Grid[@Name='cell_tags'][1]/{BOTH}"), K[::-1]),
        (include("/Xdmf/Domain/Grid[@GridType='Uniform'][last()]/Topology"), K[::-1]),
        ('<xi:include xpointer="element(/1/1/1/1)"/>', K),
        ('<Topology Reference="/Xdmf/Domain/Grid[1]/Topology"/>', K),
        ('<Topology Reference="XML">/Xdmf/Domain/Grid[2]/Topology</Topology>', K[::-1]),
        (f'<Topology Type="Triangle">{include("//Grid[1]/Topology/DataItem")}</Topology>', K),
        ('<xi:include href="parts/cells.xml"/>', K),
    ],
)
def test_other_links(link, expected, relinked, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/cells.txt").write_text("0 1 2 0 2 3")
    (tmp_path / "parts/cells.xml").write_text(
        '<Topology Type="Triangle" xmlns:xi="http://www.w3.org/2001/XInclude">'
        '<DataItem Dimensions="2 3"><xi:include href="cells.txt" parse="text"/></DataItem>'
        "</Topology>"
    )
    assert below_and_above(relinked(link)) == expected


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("", "which of its lists of cells"),
        (include("//Topology"), "which of its lists of cells"),
        (include(f"//Grid[@Name='other']/{BOTH}"), "leads nowhere"),
        (include("//Grid[position()&lt;2]/Topology"), "not understood"),
        (include("/Xdmf/Domain"), "run in a circle"),
        ('<xi:include href="lost.xml"/>', '"lost.xml" does not exist'),
    ],
)
def test_a_doubtful_link_is_refused(link, words, relinked):
    with pytest.raises(InputError, match=words):
        relinked(link)


def test_a_polyline_has_all_its_edges(samples, from_text, tagged):
    text = (samples / "dolfinx_order.xdmf").read_text()
    text = text.replace('Elements="3" NodesPerElement="2"', 'Elements="2" NodesPerElement="3"')
    text = text.replace("0 1 2 3 1 2", "0 1 2 2 3 0").replace('"3 1"', '"2 1"')
    mesh = from_text("a.xdmf", text.replace(">1 2 3<", ">1 2<"))
    assert tagged(mesh, "boundaries") == {(1, None): 2, (2, None): 2}
