"""The point-spread functions of Lu and Cheng's example E (US 7,957,609).

The expected figures come from an exact direct sum for that example.
"""

import numpy as np
import pytest

import axicon
from axicon.simulation import simulate
from tests.scenes import MM, decibels, grid_mm, points, width

pytestmark = pytest.mark.slow

PROBE = axicon.Probe.linear(128, pitch=0.15 * MM, center_frequency=2.5e6)


@pytest.mark.parametrize(
    ("n_waves", "depth", "full_width", "sidelobe"),
    [
        (1, 38, 1.44, -35.5),
        (1, 70, 2.56, -30.4),
        (11, 38, 1.08, -43.6),
        (11, 70, 1.72, -35.0),
        (91, 38, 1.08, -63.7),
        (91, 70, 1.96, -53.4),
    ],
)
def test_width_and_sidelobe(n_waves, depth, full_width, sidelobe, record_property):
    angles = np.radians(np.linspace(-45, 45, n_waves)) if n_waves > 1 else [0]
    setup = axicon.Setup(
        PROBE, axicon.plane_waves(PROBE, angles, 1500), sampling_frequency=10e6, sound_speed=1500
    )
    phantom = points([(0, depth * MM)], sound_speed=1500)
    grid = grid_mm((-20, 20), (depth - 10, depth + 10), 0.04)
    image = axicon.reconstruct(simulate(setup, phantom, n_samples=1300), grid, f_number=0)
    profile = image.envelope[0].max(axis=0)
    outer = (np.abs(grid.x) > 5 * MM) & (np.abs(grid.x) < 20 * MM)
    measured = width(profile, grid.x) / MM, decibels(profile[outer] / profile.max()).mean()
    record_property("width_and_sidelobe", measured)
    assert measured[0] == pytest.approx(full_width, rel=0.1)
    assert measured[1] == pytest.approx(sidelobe, abs=3)
