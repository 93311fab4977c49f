"""Warnings about clipped and dead channels, and about a grid beyond the record."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.io

import axicon
from axicon._checks.causes import cause_of
from axicon._checks.images import review_echoes
from axicon.simulation import Phantom, simulate
from tests.scenes import LINEAR, MM, decibels, grid_mm, make_setup, points, speckle

CLIPPED, DEAD, BEYOND = "Clipped channels", "Dead channels", "Grid beyond the record"


def warnings_of(setup, samples, grid=None, **options):
    """Return the warnings by their causes, without making the images."""
    plan = axicon.Reconstructor(setup, grid, n_samples=samples.shape[3], method="das", **options)
    return {cause_of(text): text for text in review_echoes(plan, samples, range(samples.shape[0]))}


@pytest.fixture(scope="module")
def disk(recorded):
    return axicon.load(recorded("PWI_disk.mat"))


@pytest.fixture(scope="module")
def gammex(recorded):
    return axicon.load(recorded("RFdata1.mat"))


@functools.cache
def one_point(x, z):
    return simulate(make_setup(), points([(x * MM, z * MM)]), n_samples=600)


@pytest.mark.parametrize(
    "name",
    ["RFdata1.mat", "PWI_disk.mat", "pyuff_rf.uff", "pyuff_iq.uff", "zea_rf.hdf5", "zea_iq.hdf5"],
)
def test_sound_files_raise_no_warning(recorded, name):
    assert axicon.reconstruct(axicon.load(recorded(name))).warnings == ()


CONVERTERS = {
    "int16": lambda rf: np.clip(rf * 2**15, -(2**15), 2**15 - 1).astype(np.int16),
    "uint8": lambda rf: np.clip(np.rint(rf * 128 + 128), 0, 255).astype(np.uint8),
    "12 bits": lambda rf: np.clip(np.rint(rf * 2048), -2048, 2047).astype(np.int16),
    "14 bits, offset": lambda rf: np.clip(np.rint((rf + 1) * 8192), 0, 16383).astype(np.int32),
    "volts": lambda rf: np.clip(np.rint(rf * 128), -128, 127) * 3.9e-3,
    "means removed": lambda rf: (cut := np.clip(rf, -1, 1)) - cut.mean(axis=3, keepdims=True),
    "one side": lambda rf: np.minimum(rf, 1).astype(np.float32),
}


@pytest.mark.parametrize("converter", CONVERTERS)
def test_clipping_is_found_whatever_the_converter(disk, converter):
    rf = disk.samples[:2] / np.abs(disk.samples[:2]).max()
    assert list(warnings_of(disk.setup, CONVERTERS[converter](3 * rf))) == [CLIPPED]
    assert not warnings_of(disk.setup, CONVERTERS[converter](rf))


def test_clipped_iq_warns(recorded):
    file = axicon.load(recorded("zea_iq.hdf5"))
    clipped = np.clip(file.samples.real, -700, 700) + 1j * np.clip(file.samples.imag, -700, 700)
    assert list(warnings_of(file.setup, clipped)) == [CLIPPED]


def test_clipping_warns_before_it_changes_the_image_by_one_per_cent(disk):
    true = axicon.reconstruct(axicon.Acquisition(disk.setup, disk.samples[:1])).data
    outcomes = set()
    for limit in range(2400, 700, -200):
        clipped = axicon.Acquisition(disk.setup, np.clip(disk.samples[:1], -limit, limit))
        image = axicon.reconstruct(clipped)
        error = np.linalg.norm(image.data - true) / np.linalg.norm(true)
        assert error > 0.002 if image.warnings else error < 0.01
        outcomes.add(bool(image.warnings))
    assert outcomes == {True, False}


def test_clipping_counts_only_where_it_reaches_the_grid(gammex):
    bang, deep = gammex.samples.copy(), gammex.samples.copy()
    loud = np.clip(5 * gammex.samples[..., 100:300], -128, 127)
    bang[..., :40] = loud[..., :40]
    deep[..., 1500:1700] = loud  # 58 to 65 mm
    assert not warnings_of(gammex.setup, bang)
    assert not warnings_of(gammex.setup, deep, grid_mm((-10, 10), (5, 40), 0.5))
    assert CLIPPED in warnings_of(gammex.setup, deep, grid_mm((-10, 10), (50, 70), 0.5))


@pytest.mark.parametrize("peak", [None, 5, 20, 127, 32767])
@pytest.mark.parametrize("place", [(0, 15), (-9, 2), (8, 22.5), (25, 18)])
def test_one_noise_free_point_is_neither_clipped_nor_dead(place, peak):
    scene = one_point(*place)
    samples = scene.samples
    if peak:
        samples = np.rint(samples * (peak / np.abs(samples).max())).astype(np.int16)
    assert not warnings_of(scene.setup, samples)


def test_a_flat_reflector_is_not_clipped():
    scene = one_point(0, 15)
    assert not warnings_of(scene.setup, np.repeat(scene.samples[:, :, :1], 64, axis=2))


@pytest.mark.parametrize(
    ("elements", "named"),
    [([40], "element 40 "), ([0, 77, 127], "elements 0, 77, 127 "), (range(64, 128), "64 to 127")],
)
@pytest.mark.parametrize(("gain", "offset"), [(0, 0), (0, 37), (0.05, 0)])
def test_dead_elements_are_named(gammex, elements, named, gain, offset):
    samples = gammex.samples.astype(np.float32)
    samples[:, :, elements] = gain * samples[:, :, elements] + offset
    warnings = warnings_of(gammex.setup, samples)
    assert list(warnings) == [DEAD]
    assert named in warnings[DEAD]


@pytest.mark.parametrize("speed", [1539, 1599, 1670])
def test_a_truly_dead_element_is_found(recorded, speed):
    probe = axicon.Probe.linear(128, pitch=0.3048 * MM, center_frequency=5e6)
    setup = make_setup([-12], probe, sampling_frequency=40e6, start_time=4.1e-6)
    rf = scipy.io.loadmat(recorded(f"speed_{speed}.mat"))["rf_data"].T[None, None]
    assert "element 124 (1 of 128" in warnings_of(setup, rf)[DEAD]


def test_uneven_but_sound_channels_are_not_dead(gammex):
    falling = gammex.samples * np.geomspace(1, 1e-3, 128)[:, None]
    noisy = gammex.samples * np.where(np.arange(128) == 50, 30.0, 1)[:, None]
    multiplexed = gammex.samples.copy()
    multiplexed[:, ::2, :64] = multiplexed[:, 1::2, 64:] = 0
    for samples in (falling, noisy, multiplexed):
        assert DEAD not in warnings_of(gammex.setup, samples)


def test_only_the_elements_of_a_matrix_that_exist_can_be_dead():
    probe = axicon.Probe.matrix(12, 12, pitch=0.3 * MM, center_frequency=3e6, circular=True)
    scene = simulate(make_setup(probe=probe), Phantom(x=[0], z=[8 * MM]), n_samples=200)
    samples = scene.samples * probe.active[:, None]
    assert not warnings_of(scene.setup, samples)
    samples[:, :, 66] = 0
    assert "element 66 " in warnings_of(scene.setup, samples)[DEAD]


def test_maps_warn_of_a_channel_that_dies_during_the_recording(disk):
    samples = disk.samples.copy()
    samples[20:, :, 9] = 0
    mapper = axicon.Recipe(mode="color").plan_maps(disk.setup, n_samples=samples.shape[3])
    assert DEAD in map(cause_of, mapper(samples).warnings)
    assert DEAD not in map(cause_of, mapper(disk.samples).warnings)


@pytest.mark.parametrize(
    ("x", "z", "warns"),
    [
        ((-20, 20), (7, 45), False),
        ((-30, 30), (10, 40), False),
        ((-10, 10), (10, 60), True),
        ((-10, 10), (1, 30), True),
        ((30, 40), (10, 30), True),
    ],
)
def test_a_grid_beyond_the_record_warns(disk, x, z, warns):
    """The record holds 7.4 to 44.3 mm, under an array that ends at ±19 mm."""
    assert list(warnings_of(disk.setup, disk.samples, grid_mm(x, z, 0.5))) == [BEYOND] * warns


def test_a_record_that_ends_before_the_transmit_warns_and_is_not_refused():
    noise = np.random.default_rng(0).normal(size=(1, 1, 64, 100))
    early = axicon.Acquisition(make_setup(start_time=-20e-6), noise)
    (warning,) = axicon.reconstruct(early, grid_mm((-2, 2), (5, 8), 0.5)).warnings
    assert cause_of(warning) == BEYOND


PHASED = axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=2.5e6)
CURVED = axicon.Probe.curved(128, pitch=0.5 * MM, radius=50 * MM, center_frequency=3.5e6)


@pytest.mark.parametrize(
    ("degrees", "bottom", "warns"),
    [((-15, 15), 38, False), ((-15, 15), 70, True), ((-15, 0, 15), 70, False)],
)
def test_a_dark_wedge_between_two_waves_warns(degrees, bottom, warns):
    field = speckle(30 * MM, (bottom - 12) * MM, (bottom + 2) * MM, 3000)
    echoes = simulate(make_setup(degrees, PHASED), field, n_samples=1200)
    image = axicon.reconstruct(echoes, grid_mm((-25, 25), (bottom - 10, bottom), 0.2))
    levels = np.sqrt(np.mean(np.abs(image.data[0, :, :250].T.reshape(25, -1)) ** 2, axis=1))
    assert (decibels(levels[12] / levels.max()) < -6) == warns
    assert list(map(cause_of, image.warnings)) == ["Gap between waves"] * warns


@pytest.mark.parametrize("start_time", [-5e-6, 0, 120e-6])
@pytest.mark.parametrize(
    ("probe", "transmits"),
    [
        (LINEAR, axicon.plane_waves(LINEAR, np.radians([-16, 0, 16]))),
        (PHASED, axicon.plane_waves(PHASED, np.radians([60]))),
        (PHASED, axicon.diverging_waves(PHASED, [0], np.radians(150))),
        (CURVED, [axicon.Transmit(np.zeros(128))]),
    ],
)
def test_a_default_grid_is_never_beyond_the_record(probe, transmits, start_time):
    setup = axicon.Setup(probe, transmits, sampling_frequency=20e6, start_time=start_time)
    noise = np.random.default_rng(0).normal(size=(1, len(transmits), probe.n_elements, 400))
    assert not warnings_of(setup, noise)


def test_a_long_lazy_recording_is_read_in_two_frames_from_any_thread(disk):
    class Lazy:
        shape, dtype = (10**6, *disk.samples.shape[1:]), disk.samples.dtype

        def __getitem__(self, frames):
            read.append(len(range(self.shape[0])[frames]))
            return np.clip(disk.samples[:1], -500, 500)

    read, plan = [], axicon.Reconstructor(disk.setup, n_samples=disk.samples.shape[3])
    with ThreadPoolExecutor(4) as pool:
        (found,) = set(pool.map(lambda _: review_echoes(plan, Lazy(), range(10**6)), range(8)))
    assert list(map(cause_of, found)) == [CLIPPED]
    assert read == [1] * 16
