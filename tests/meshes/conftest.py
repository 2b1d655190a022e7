import pytest

from poroelastic.meshes import describe


@pytest.fixture
def tagged():
    """The measure of each region or boundary of a mesh, by its number and name."""

    def measures(mesh, role):
        return pytest.approx({(t["id"], t["name"]): t["measure"] for t in describe(mesh)[role]})

    return measures
