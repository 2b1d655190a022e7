"""The aquifer, the bimetal strip and the brain, against what can be said of them exactly."""

from itertools import islice

import firedrake as fd
import numpy as np
import pytest
from verify.closed_forms import Material
from verify.comparisons import histories

import poroelastic

MMHG = 133.322387415


@pytest.mark.two_ranks
def test_the_aquifer_subsides_as_its_layers_in_series_do(folder):
    """Averaged over the width, the steady problem is one-dimensional."""
    line = {f"probes.x{i}": [x, 100] for i, x in enumerate(np.arange(6.25, 500, 12.5).tolist())}
    run = histories(poroelastic.example("aquifer", line), folder)
    flux, drawdown, expected = 0.5 / 86400 / 500, 0, 0
    # From the surface down. Below the well, the mean flux is zero.
    for thickness, modulus, mobility in [
        (30, 80e6, 1e-9),
        (30, 20e6, 1e-12),
        (20, 200e6, 1e-10),
        (20, 200e6, np.inf),
    ]:
        loss = flux * thickness / mobility
        stiffness = Material(modulus, 0.3, 1, 0, mobility).stiffness(1)
        expected -= (drawdown + loss / 2) * thickness / stiffness
        drawdown += loss
    surface = np.array([run[f"x{i}.uy"] for i in range(len(line))])
    assert surface[:, 0] == pytest.approx(0, abs=1e-12)
    assert surface[:, -1].mean() == pytest.approx(expected, rel=0.01)
    assert run["surface.uy"][-1] < expected < run["surface_far.uy"][-1]
    assert run["aquifer.p"][0] == pytest.approx(9810 * 80)


@pytest.mark.two_ranks
def test_the_bimetal_strip_takes_the_curvature_of_beam_theory(folder):
    run = histories(poroelastic.example("thermoelastic"), folder)
    # Plane strain turns E into E / (1 - ν²), and the expansion into (1 + ν) times itself.
    ratio = (70 / (1 - 0.33**2)) / (200 / (1 - 0.3**2))
    mismatch = 100 * (1.33 * 23e-6 - 1.3 * 12e-6)
    expected = 24 * mismatch / (0.01 * (14 + ratio + 1 / ratio))
    curvature = (run["near.uy"] - 2 * run["middle.uy"] + run["far.uy"]) / 0.01**2
    assert curvature[-1] == pytest.approx(expected, rel=0.01)
    assert run["tip.T"][[0, -1]] == pytest.approx([293.15, 393.15], abs=0.2)


def test_the_brain_pulsates_and_its_capillaries_keep_what_they_exchange():
    # Half a beat is enough.
    states = list(islice(poroelastic.Simulation(poroelastic.example("brain")).states(), 11))
    assert np.abs(states[0].displacement.dat.data_ro).max() < 1e-9

    # At the peak of the pulse, the base of the skull has 1.5 times the mean amplitude.
    assert states[5].pressures[0].dat.data_ro.max() == pytest.approx(85 * MMHG, rel=2e-3)

    means = [[fd.assemble(p * fd.dx) for p in state.pressures] for state in states]
    arterial, capillary, venous, interstitial = np.transpose(means)
    dilation = np.array([fd.assemble(fd.div(state.displacement) * fd.dx) for state in states])
    content = 5e-6 * capillary + 0.03 * dilation
    supply = 1.6e-6 * (arterial - capillary)
    gain = supply + 4e-6 * (venous - capillary) + 1e-7 * (interstitial - capillary)
    # The capillaries are sealed, so this is their whole balance, in the example's BDF2.
    rate = (3 * content[2:] - 4 * content[1:-1] + content[:-2]) / (2 * 0.05)
    assert rate == pytest.approx(gain[2:], abs=1e-3 * np.abs(gain).max())
    assert np.ptp(gain) > 0.1 * supply.mean()
