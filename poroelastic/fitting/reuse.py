"""What a run of a fit can take over from the one before.

The elliptic solver depends on A alone, and the basis on A and D. Both also serve for a multiple of
A, as when a uniform modulus varies. The matrices decide, so no list of keys has to be kept right.
"""

import numpy as np

from poroelastic.process.collective import anywhere
from poroelastic.simulation import Engine


def take_over(new: Engine, old: Engine) -> None:
    system, earlier = new.model.system, old.model.system
    if new.model.domain.mesh is not old.model.domain.mesh:
        return
    if (ratio := system.skeleton.borrow(earlier.skeleton)) is None:
        return
    other_faces = not np.array_equal(system.fixed_p.indices, earlier.fixed_p.indices)
    if anywhere(system.comm, np.array(other_faces)) or not system.skeleton.D.equal(
        earlier.skeleton.D
    ):
        return
    if (taker := new.integration.sweeping) and (giver := old.integration.sweeping):
        taker.basis.borrow(giver.basis, ratio)
