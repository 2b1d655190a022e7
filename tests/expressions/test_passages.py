"""The times at which a pulse passes the places, against where it is known to be."""

import numpy as np
import pytest

from poroelastic.expressions import tree
from poroelastic.expressions.expression import parse_expression
from poroelastic.expressions.passages import Watched

# It touches one place in 20,000, for about a second.
FLASH = parse_expression("exp(-(t - 3e6 - x)^2 - (1e3*(x - 12345))^2)", "key")


def watched(count, gather):
    points = np.column_stack([np.arange(count), np.zeros(count)])
    found = Watched(FLASH, tree.coordinates(points), gather)
    outlines = found.outlines(1e7, rate=True)
    found.search(1e7, 1e-3)
    return found, outlines


def test_steps_land_on_a_flash_at_one_place_of_many():
    (found, outlines), times = watched(20_000, lambda value: [value]), [0.0]
    while times[-1] < 1e7:
        times.append(found.detail(times[-1], 1e7, 1e-3))
    assert found.sure and len(times) < 40
    assert np.abs(np.array(times) - 3_012_345).min() < 0.6
    assert pytest.approx(3_012_345, abs=1e-3) in outlines[0].times.tolist()


@pytest.mark.two_ranks
def test_a_rank_without_places_learns_of_it(comm):
    found, _ = watched(20_000 * (comm.rank == 0), comm.allgather)
    assert found.detail(3_012_343, 1e7, 1e-3) == pytest.approx(3_012_345, abs=2)
