import pytest

from poroelastic.case import make_case

BOX = {
    "mesh": {"shape": "rectangle", "size": [2, 10], "cells": [2, 5]},
    "solid": {"youngs_modulus": 1e8, "poisson_ratio": 0.25},
    "fluid": [{"biot_coefficient": 1, "storage": 1e-9, "mobility": 1e-10}],
    "boundary": [
        {"on": ["xmin", "xmax", "ymin"], "normal_displacement": 0},
        {"on": "ymax", "pressure": 0},
    ],
    "time": {"end": 172800, "steps": 4},
}


@pytest.fixture(scope="session")
def box():
    return make_case(BOX)


@pytest.fixture
def curve(box, tmp_path):
    """The case whose source is the curve in a file of this text."""

    def load(text, overrides=None, **options):
        path = tmp_path / "load.csv"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        changes = {"curves.load": {"file": path, **options}, "fluid.source": "load(t) + 0"}
        return box.replace(changes | (overrides or {}))

    return load


@pytest.fixture
def data(box, tmp_path):
    def load(text, overrides=None, **options):
        (tmp_path / "k.csv").write_text(text)
        changes = {"data.k": {"file": tmp_path / "k.csv", **options}, "fluid.source": "k + 0"}
        return box.replace(changes | (overrides or {}))

    return load
