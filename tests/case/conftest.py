import pytest

from poroelastic.case import make_case
from poroelastic.errors import InputError


@pytest.fixture(scope="session")
def column():
    """A small valid case, which tests change with `replace`."""
    return make_case(
        {
            "mesh": {"shape": "rectangle", "cells": [2, 4]},
            "solid": {"youngs_modulus": 1e8, "poisson_ratio": 0.25},
            "fluid": [{"name": "water", "biot_coefficient": 1, "storage": 1e-9, "mobility": 1e-10}],
            "boundary": [{"on": "ymin", "displacement": [0, 0]}, {"on": "ymax", "pressure": 0}],
            "time": {"end": 10, "steps": 5},
        }
    )


@pytest.fixture(scope="session")
def refusal(column):
    """The problems with the column after some overrides."""

    def problems(overrides, case=column):
        with pytest.raises(InputError) as caught:
            case.replace(overrides)
        return caught.value.problems

    return problems
