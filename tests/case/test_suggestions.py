"""A slip of typing is corrected. Another quantity is never offered in its place."""

import pytest


@pytest.mark.parametrize(
    "key",
    [
        "solid.aggregate_modulus",
        "solid.constrained_modulus",
        "solid.undrained_bulk_modulus",
        "solid.bulk_modulus_u",
        "solid.dry_density",
        "solid.lame_mu",
        "fluid.specific_storage",
        "fluid.storativity",
        "fluid.kinematic_viscosity",
        "fluid.permittivity",
        "fluid.thermal_conductivity",
        "fluid.skempton_coefficient",
        "fluid.velocity",
        "boundary.0.outflow",
    ],
)
def test_another_quantity_gets_the_whole_list(refusal, key):
    (problem,) = refusal({key: 1})
    assert "unknown key. Choose from" in problem


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("solid.young_modulus", "youngs_modulus"),
        ("solid.youngs-modulus", "youngs_modulus"),
        ("solid.youngsmodulus", "youngs_modulus"),
        ("solid.modulus_shear", "shear_modulus"),
        ("solid.poisson", "poisson_ratio"),
        ("fluid.permiability", "permeability"),
        ("time.edn", "end"),
    ],
)
def test_a_slip_is_corrected(refusal, key, meant):
    assert f'Did you mean "{meant}"?' in refusal({key: 1})[0]
