"""Speckle tracking, strain and shear waves."""

import numpy as np
import pytest

import axicon
from axicon.simulation import Compression, ShearWave, simulate
from tests.moving import PATCH, WAVELENGTH, WIDE, causes, drift, vector_error
from tests.scenes import MM, grid_mm, make_setup

GRID = grid_mm((-8, 8), (12, 28), 0.25)
X, Z = np.meshgrid(GRID.x, GRID.z - 20 * MM)
INSIDE, AROUND = np.hypot(X, Z) < 2 * MM, np.hypot(X, Z) > 6 * MM


@pytest.mark.parametrize("wavelengths", [2.0, 2.05, 2.1, 2.15, 2.2, 2.25, -2.13])
def test_tracking_recovers_shifts_far_past_the_nyquist_limit(wavelengths, record_property):
    speed = wavelengths * WAVELENGTH / 1e-4
    maps = axicon.map_motion(drift(0, speed, n_frames=2), PATCH, mode="tracking")
    errors = np.abs(maps.uz / WAVELENGTH - wavelengths)
    record_property("figures", [np.median(errors), errors.max()])
    assert errors.max() < 0.02
    assert np.median(maps.vz) == pytest.approx(speed, rel=0.01)


def test_tracking_follows_sideways_motion_and_gives_up_beyond_its_search():
    echoes = drift(4.0, -3.0, n_frames=3)
    assert vector_error(axicon.map_motion(echoes, PATCH, mode="tracking"), 4, -3) < 0.02
    lost = axicon.map_motion(drift(0, 15.0, n_frames=2), PATCH, mode="tracking")
    assert np.isnan(lost.vz).mean() > 0.95


def test_motion_just_past_the_search_is_named():
    echoes = drift(0, 2.3 * WAVELENGTH / 1e-4, n_frames=2)
    maps = axicon.map_motion(echoes, PATCH, mode="tracking", search=WAVELENGTH)
    assert "Out of range" in causes(maps)


def test_a_strain_over_more_than_a_window_of_motion_is_named():
    echoes = drift(0, 1.5 * WAVELENGTH / 1e-4, n_frames=6)
    whole, stepwise = (axicon.map_motion(echoes, PATCH, mode="strain", ensemble=n) for n in (6, 2))
    assert (causes(whole), causes(stepwise)) == (["Out of range"], [])


def test_a_shear_wave_that_is_too_fast_to_time_is_named():
    fast = ShearWave(width=24 * MM, density=10e6, speed=40, stiffness=1, duration=1e-4)
    setup = make_setup(probe=WIDE, pulse_interval=5e-5)
    echoes = simulate(setup, fast, n_samples=900, n_frames=24, noise=0.01)
    assert "Out of range" in causes(axicon.map_motion(echoes, GRID, mode="shear_wave", ensemble=24))


@pytest.mark.parametrize("n_frames", [2, 5])
def test_a_strain_of_one_percent_is_measured_and_shows_the_inclusion(n_frames, record_property):
    times = np.linspace(0, 0.01, n_frames)
    echoes = simulate(
        make_setup(probe=WIDE), Compression(), n_samples=900, frame_times=times, noise=0.01
    )
    maps = axicon.map_motion(echoes, GRID, mode="strain", ensemble=n_frames)
    strain = maps.strain[0]
    record_property("figures", [np.median(strain[AROUND]), np.median(strain[INSIDE])])
    assert maps.warnings == ()
    assert np.median(strain[AROUND]) == pytest.approx(-0.01, rel=0.1)
    assert np.median(strain[INSIDE]) == pytest.approx(-0.0025, abs=0.0005)
    assert np.median(maps.strain_rate[0][AROUND]) == pytest.approx(-1, rel=0.1)
    assert maps.uz[0, :, 0] == pytest.approx(-0.01 * GRID.z, rel=0.05)

    untimed = axicon.Acquisition(echoes.setup, echoes.samples)
    without = axicon.map_motion(untimed, GRID, mode="strain", ensemble=n_frames)
    assert np.array_equal(without.strain, maps.strain)
    with pytest.raises(AttributeError, match="no field 'strain_rate', only ux, uz, strain"):
        _ = without.strain_rate


def test_a_shear_wave_gives_its_speed_and_shows_the_inclusion(record_property):
    setup = make_setup(probe=WIDE, pulse_interval=2e-4)
    echoes = simulate(
        setup, ShearWave(width=24 * MM, density=20e6), n_samples=900, n_frames=64, noise=0.01
    )
    maps = axicon.map_motion(echoes, GRID, mode="shear_wave")
    speed, before = maps.shear_speed[0], AROUND & (X < 0)
    record_property("figures", [np.median(speed[before]), np.median(speed[INSIDE])])
    assert maps.warnings == ()
    assert np.median(speed[before]) == pytest.approx(2, rel=0.1)
    assert np.nanmedian(speed[AROUND]) == pytest.approx(2, rel=0.1)
    assert np.median(speed[INSIDE]) == pytest.approx(4, rel=0.2)
    assert np.median(maps.youngs_modulus[0][before]) == pytest.approx(12e3, rel=0.1)


@pytest.mark.parametrize("vz", [0, 0.01])
def test_tissue_with_no_wave_has_no_shear_speed(vz):
    maps = axicon.map_motion(drift(0, vz, n_frames=32), PATCH, mode="shear_wave", ensemble=32)
    assert np.isnan(maps.shear_speed).mean() > 0.99
