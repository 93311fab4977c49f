"""Points at known places, whatever the sampling, the clock and the medium."""

import dataclasses

import numpy as np
import pymust
import pytest

import axicon
from axicon.simulation import simulate
from tests.scenes import (
    DEGREES,
    LINEAR,
    MM,
    WIRES,
    decibels,
    difference,
    grid_mm,
    make_setup,
    miss,
    points,
    speckle,
    two_wires_acquisition,
    width,
)

both_methods = pytest.mark.parametrize("method", ["fourier", "das"])

GRID = grid_mm((-8, 8), (8, 26))
CLOSE = 0.075 * MM  # A quarter of a wavelength.


def worst_miss(acquisition, method, targets=WIRES):
    image = axicon.reconstruct(acquisition, GRID, method=method)
    return max(miss(image.data[0], GRID, target) for target in targets)


@both_methods
@pytest.mark.parametrize("degrees", [-14, 0, 14])
def test_one_plane_wave_finds_points_at_either_steering_sign(method, degrees):
    assert worst_miss(simulate(make_setup([degrees]), points(WIRES), n_samples=900), method) < CLOSE


@both_methods
@pytest.mark.parametrize("degrees", [-10, 10])
def test_points_simulated_by_pymust_are_found(method, degrees):
    param = pymust.getparam("L11-5v")
    param.fs = 4 * param.fc
    delays = pymust.txdelay(param, np.radians(degrees))
    x, z = np.transpose(WIRES)
    rf = pymust.simus(x[None], z[None], np.ones((1, 2)), delays, param)[0]
    probe = axicon.Probe.linear(128, pitch=param.pitch, center_frequency=param.fc)
    assert axicon.plane_waves(probe, np.radians([degrees]))[0].delays == pytest.approx(delays[0])
    setup = axicon.Setup(probe, [axicon.Transmit(delays)], sampling_frequency=param.fs)
    assert worst_miss(axicon.Acquisition(setup, rf.T[None, None]), method) < CLOSE


@both_methods
@pytest.mark.parametrize("start_time", [-3.21e-6, 12.34e-6])
@pytest.mark.parametrize("mixed", [None, 5e6])
def test_the_time_of_the_first_sample_does_not_change_the_image(method, start_time, mixed):
    prompt = make_setup(DEGREES, demodulation_frequency=mixed)
    late = dataclasses.replace(prompt, start_time=start_time)
    reference, image = (
        axicon.reconstruct(simulate(setup, points(WIRES), n_samples=1000), GRID, method=method)
        for setup in (prompt, late)
    )
    assert max(miss(image.data[0], GRID, wire) for wire in WIRES) < CLOSE
    assert difference(image.data, reference.data) < -45


@both_methods
def test_delays_that_do_not_start_at_zero_share_the_samples_clock(method):
    setup = make_setup([-8, 8])
    shifts = (-2e-6, 3e-6)
    shifted = [axicon.Transmit(t.delays + s) for t, s in zip(setup.transmits, shifts, strict=True)]
    setup = dataclasses.replace(setup, transmits=shifted)
    assert worst_miss(simulate(setup, points(WIRES), n_samples=1000), method) < CLOSE


@both_methods
@pytest.mark.parametrize("sound_speed", [1400.0, 1700.0])
def test_a_medium_that_the_delays_were_not_made_for_bends_the_wave(method, sound_speed):
    believed = make_setup([-15, 15])
    echoes = simulate(believed, points(WIRES, sound_speed=sound_speed), n_samples=1000).samples
    true = dataclasses.replace(believed, sound_speed=sound_speed)
    assert worst_miss(axicon.Acquisition(true, echoes), method) < CLOSE
    assert worst_miss(axicon.Acquisition(believed, echoes), method) > 0.5 * MM


@both_methods
@pytest.mark.parametrize(
    ("sampling_frequency", "mixed"),
    [(6e6, 5e6), (20e6, 5e6), (8e6, 4.3e6), (17.3e6, None)],
    ids=["iq", "oversampled iq", "iq mixed off centre", "rf at an odd rate"],
)
def test_rf_and_iq_of_one_scene_give_one_image(method, sampling_frequency, mixed, record_property):
    scene = speckle(9 * MM, 10 * MM, 24 * MM, 2000)
    other = make_setup(
        DEGREES,
        sampling_frequency=sampling_frequency,
        demodulation_frequency=mixed,
        start_time=1e-6,
    )
    rf, image = (
        axicon.reconstruct(
            simulate(setup, scene, n_samples=round(55e-6 * setup.sampling_frequency)),
            GRID,
            method=method,
        )
        for setup in (make_setup(DEGREES), other)
    )
    record_property("difference", difference(image.data, rf.data))
    assert difference(image.data, rf.data) < -45


@both_methods
def test_iq_made_by_pymust_gives_the_image_of_its_rf(method):
    setup = make_setup([7], start_time=4.1e-6)
    rf = simulate(setup, points(WIRES), n_samples=900)
    param = pymust.utils.Param()
    param.fs, param.fc, param.t0 = 20e6, 5e6, np.array([setup.start_time])
    iq = pymust.rf2iq(rf.samples[0, 0].T.astype(float), param).T[None, None]
    mixed = axicon.Acquisition(dataclasses.replace(setup, demodulation_frequency=5e6), iq)
    images = [axicon.reconstruct(each, GRID, method=method).data for each in (mixed, rf)]
    assert difference(*images) < -40


@both_methods
@pytest.mark.parametrize("ratio", [4 / 3, 4 / 5], ids=["mirrored band", "upright band"])
def test_band_pass_sampled_rf_gives_the_image_of_fully_sampled_rf(method, ratio):
    images = []
    for rate in (ratio * 5e6, 20e6):
        setup = make_setup([-6, 6], sampling_frequency=rate, start_time=2.2e-6)
        echoes = simulate(setup, points(WIRES), n_samples=round(50e-6 * rate), bandwidth=0.12)
        images.append(axicon.reconstruct(echoes, GRID, method=method).data)
    assert difference(*images) < -45


@pytest.mark.parametrize("apodization", ["none", "tukey", "hann"])
@pytest.mark.parametrize("f_number", [1.0, 2.0])
def test_both_methods_give_one_scale_and_phase(apodization, f_number):
    acquisition = simulate(make_setup(DEGREES), points(WIRES), n_samples=900)
    options = {"f_number": f_number, "apodization": apodization}
    fourier, das = (
        axicon.reconstruct(acquisition, GRID, method=method, **options).data.ravel()
        for method in ("fourier", "das")
    )
    peak = np.abs(das).argmax()
    assert fourier[peak] / das[peak] == pytest.approx(1, abs=0.08)


@both_methods
def test_the_f_number_sets_the_width_and_the_window_lowers_the_sidelobes(method):
    acquisition = simulate(make_setup(), points([(0, 15 * MM)]), n_samples=700, element_width=0)
    grid = grid_mm((-5, 5), (14, 16), 0.02)

    def profile(**options):
        return axicon.reconstruct(acquisition, grid, method=method, **options).envelope[0].max(0)

    for f_number in (1.5, 3.0):  # A uniform aperture gives 1.2 λ F.
        measured = width(profile(f_number=f_number, apodization="none"), grid.x)
        assert measured == pytest.approx(1.2 * 0.308 * MM * f_number, rel=0.12)
    far = np.abs(grid.x) > 2 * MM
    plain, hann = (profile(f_number=1.5, apodization=name) for name in ("none", "hann"))
    assert decibels(hann[far].max() / hann.max()) < decibels(plain[far].max() / plain.max()) - 10


@both_methods
def test_an_offset_and_dead_channels_leave_the_points_in_place(method):
    clean = two_wires_acquisition()
    offset = clean.samples + np.arange(64, dtype=np.int16)[:, None] * 20
    images = [
        axicon.reconstruct(axicon.Acquisition(clean.setup, samples), GRID, method=method).data
        for samples in (offset, clean.samples)
    ]
    assert difference(*images) < -80
    offset[:, :, [3, 30, 31]] = 0
    assert worst_miss(axicon.Acquisition(clean.setup, offset), method) < CLOSE


@pytest.mark.parametrize(
    "intruder",
    [(9, 15), (-9, 15), (16, 15), (0, 3), (0, 30), (2, 45), (-1, 70)],
    ids="{0[0]},{0[1]} mm".format,
)
@pytest.mark.parametrize("options", [{}, {"f_number": 3, "apodization": "none"}], ids=["", "hard"])
def test_a_strong_target_outside_the_grid_does_not_wrap_into_it(intruder, options, record_property):
    probe = axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6)
    acquisition = simulate(
        make_setup(DEGREES, probe), points([np.multiply(intruder, MM)]), n_samples=2100
    )
    alone, whole = (
        axicon.reconstruct(acquisition, grid_mm(*extent, 0.1), **options).data[0]
        for extent in (((-3, 3), (11, 19)), ((-30, 30), (1, 81)))
    )
    within, peak = whole[100:181, 270:331], np.abs(whole).max()
    record_property("wrap", decibels(np.abs(alone - within).max() / peak))
    assert decibels(np.abs(alone - within).max() / peak) < -55
    assert decibels(np.abs(alone).max() / peak) < -40


def test_the_default_f_number_follows_the_pitch():
    phased = axicon.Probe.linear(64, pitch=0.6 * 1540 / 5e6, center_frequency=5e6)
    assert axicon.Reconstructor(make_setup(probe=phased), n_samples=64).f_number == 0
    assert axicon.Reconstructor(make_setup(probe=LINEAR), n_samples=64).f_number == 1.5


def test_the_default_grid_covers_the_steered_waves_and_the_record():
    acquisition = simulate(make_setup([-20, 20]), points([(11 * MM, 30 * MM)]), n_samples=1200)
    image = axicon.reconstruct(acquisition)
    assert image.data.dtype == np.complex64
    assert image.grid.z[-1] > 43 * MM
    assert miss(image.data[0], image.grid, (11 * MM, 30 * MM)) < 0.3 * MM
