"""The Nyquist limit, the velocity along each beam, and speeds past the limit."""

import numpy as np
import pytest

import axicon
from axicon.simulation import Vessel, simulate
from tests.moving import PATCH, WAVELENGTH, Drift, causes, drift
from tests.scenes import MM, grid_mm, make_setup
from tests.vessels import PROBES


@pytest.mark.parametrize("mode", ["color", "vector"])
@pytest.mark.parametrize(
    ("vz", "band"), [(0.7, (5.5e6, 7.5e6)), (1.0, None), (-1.3, None), (1.3, (2.5e6, 4.5e6))]
)
def test_twice_the_nyquist_speed_unwraps_an_aliased_one(vz, band, mode):
    maps = axicon.map_motion(drift(0, vz), PATCH, mode=mode, band=band)
    assert np.nanmedian(maps.vz) + 2 * np.sign(vz) * maps.nyquist[0] == pytest.approx(vz, rel=0.02)
    assert causes(maps) == ["Aliasing"]


@pytest.mark.parametrize("mode", ["color", "vector", "spectral"])
@pytest.mark.parametrize("limits", [0.8, 1.3, 2.0, 2.15, 3.0])
def test_aliasing_is_named_even_where_the_speed_wraps_to_nothing(mode, limits):
    options = {"mode": mode, "ensemble": 16, "gate": {"x": 0, "z": 12 * MM}}
    maps = axicon.map_motion(drift(0, limits * WAVELENGTH / 4e-4), PATCH, **options)
    assert ("Aliasing" in causes(maps)) == (limits > 1)


@pytest.mark.parametrize("f_number", [None, 1.5], ids=["sideways", "along the beam"])
@pytest.mark.parametrize(("peak_speed", "aliases"), [(1.0, True), (0.3, False)])
def test_an_artery_under_three_waves_is_right_or_named_as_aliased(peak_speed, aliases, f_number):
    sizes = {"z": 14 * MM, "width": 11 * MM, "height": 9 * MM, "density": 15e6}
    artery = Vessel(angle=np.radians(70), peak_speed=peak_speed, tissue_level=-10, **sizes)
    setup = make_setup((-10, 0, 10), PROBES["fine"], pulse_interval=1e-4)
    echoes = simulate(setup, artery, n_samples=540, n_frames=16)
    flow = axicon.vector_flow(echoes, grid_mm((-1, 1), (13.5, 14.5), 0.25), f_number=f_number)
    speed = np.nanmedian(np.hypot(flow.vx, flow.vz))
    assert (speed != pytest.approx(peak_speed, rel=0.1)) == aliases
    assert ("Aliasing" in causes(flow)) == aliases


def test_motion_between_compounded_transmits_is_named():
    slow, fast = (
        axicon.map_motion(drift(0, vz, degrees=(-8, -4, 0, 4, 8)), PATCH, mode="power")
        for vz in (0.02, 0.14)
    )
    assert fast.power.mean() < 0.7 * slow.power.mean()
    assert (causes(slow), causes(fast)) == ([], ["Motion between transmits"])


@pytest.mark.parametrize("degrees", [-40, 0, 25])
@pytest.mark.parametrize("aside", [0, 0.2])
def test_radial_velocity_is_along_each_beam_of_a_sector(degrees, aside):
    probe = axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=2.5e6)
    rates = {"sampling_frequency": 2.5e6, "demodulation_frequency": 2.5e6}
    waves = axicon.diverging_waves(probe, [0], np.radians(90))
    setup = axicon.Setup(probe, waves, start_time=70e-6, pulse_interval=2e-4, **rates)
    angle, steps = np.radians(degrees), np.linspace(-3 * MM, 3 * MM, 7)
    beam = np.array([np.sin(angle), np.cos(angle)])
    (x, z), (vx, vz) = 70 * MM * beam, -0.3 * beam + aside * np.array([beam[1], -beam[0]])
    tissue = Drift(x=x, z=z, width=18 * MM, height=18 * MM, density=2e6, vx=vx, vz=vz)
    echoes = simulate(setup, tissue, n_samples=110, n_frames=8)
    grid = axicon.Grid(x=x + steps, z=z + steps)
    maps = axicon.map_motion(echoes, grid, mode="color", ensemble=8)
    # The wave comes from behind the array, so the true beam lies up to 3° off this one.
    assert np.median(maps.radial_velocity) == pytest.approx(-0.3, abs=0.006 + 0.05 * aside)
