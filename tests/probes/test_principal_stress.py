"""A uniform stress whose principal values are known."""

import numpy as np
import pytest
from support import at, block, dimension_of, final

pytestmark = pytest.mark.two_ranks


def sheared(cell, **settings):
    """u_x = γ y with 2με_xy = 2000, and a pressure that takes 800 off each normal stress."""
    d = dimension_of(cell)
    faces = [{"on": "all", "displacement": ["2e-6*y"] + [0] * (d - 1), "pressure": 1000}]
    given = {"boundary": faces, "fluid.source": 0, "model.initial_state": "steady", "time.steps": 1}
    given["solid.initial_stress"] = [[3000, 0, 0], [0, 0, 0], [0, 0, -5000]]
    return block(0.5, cell, 2, given | settings)


EXPECTED = np.array([1500 + 2500, 1500 - 2500, -5000]) - 800  # Mohr's circle in the plane


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_probes_and_fields_have_the_principal_stresses_in_order(cell, run):
    point = [0.3] * dimension_of(cell)
    case = sheared(
        cell,
        probes={"a": {"at": point, "fields": ["principal_stress", "tresca"]}},
        derived={"tresca": "principal_stress_1 - principal_stress_3"},
        output={"fields": ["principal_stress", "principal_stress_2"]},
    )
    columns = run(case)
    assert [columns[f"a.principal_stress_{k}"][-1] for k in (1, 2, 3)] == pytest.approx(EXPECTED)
    assert columns["a.tresca"][-1] == pytest.approx(9000)
    assert at(final(case).field("principal_stress"), point)[0] == pytest.approx(EXPECTED)


@pytest.mark.parametrize("name", ["principal_stress", "principal_stress_1"])
def test_a_case_keeps_its_own_field_of_that_name(name, run):
    probes = {"a": {"at": [0.3, 0.3], "fields": [name]}}
    case = sheared("triangle", probes=probes, derived={name: "2*p"})
    assert run(case)[f"a.{name}"][-1] == pytest.approx(2000)
