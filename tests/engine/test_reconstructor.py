"""One plan, used in every way that a program might use it."""

import dataclasses
import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import axicon
from tests.scenes import difference, grid_mm, make_setup

SETUP = make_setup([-7, 0, 7])
GRID = grid_mm((-5, 5), (2, 10), 0.1)
SAMPLES = np.random.default_rng(0).integers(-100, 100, (5, 3, 64, 300), np.int16)
SAME = -100


@pytest.fixture(scope="module", params=["fourier", "das"])
def reconstructor(request):
    return axicon.Reconstructor(SETUP, GRID, n_samples=300, method=request.param, threads=3)


@pytest.fixture(scope="module")
def images(reconstructor):
    return reconstructor(SAMPLES)


def test_images_are_complex64_frames_of_the_grid(images):
    assert (images.shape, images.dtype) == ((5, 81, 101), np.complex64)


def test_a_frame_alone_is_the_same_as_in_a_batch(reconstructor, images):
    for frame in (4, 0):
        assert difference(reconstructor(SAMPLES[frame : frame + 1])[0], images[frame]) < SAME


def test_images_are_linear_in_the_echoes(reconstructor, images):
    mixed = reconstructor(2.5 * SAMPLES[:1] - SAMPLES[1:2])
    assert difference(mixed[0], 2.5 * images[0] - images[1]) < SAME


def test_compounding_is_the_sum_of_each_transmits_image():
    whole = axicon.reconstruct(axicon.Acquisition(SETUP, SAMPLES), GRID).data
    parts = [
        axicon.Acquisition(dataclasses.replace(SETUP, transmits=[transmit]), SAMPLES[:, [index]])
        for index, transmit in enumerate(SETUP.transmits)
    ]
    assert difference(sum(axicon.reconstruct(part, GRID).data for part in parts), whole) < -50


@pytest.mark.parametrize(
    "convert",
    [
        lambda samples: samples.astype(np.int8),
        lambda samples: samples.astype(np.int64),
        lambda samples: samples.astype(np.float16),
        lambda samples: samples.astype(np.float64),
        lambda samples: samples.astype(">i2"),
        lambda samples: (samples + 128).astype(np.uint8),
        lambda samples: (samples + 2048).astype(np.uint16),
        np.asfortranarray,
        lambda samples: np.repeat(samples, 2, axis=3)[..., ::2],
    ],
)
def test_type_and_layout_do_not_matter(reconstructor, images, convert):
    samples = convert(SAMPLES)
    before = samples.copy()
    assert difference(reconstructor(samples), images) < -80
    assert np.array_equal(samples, before)
    assert samples.flags.writeable


def test_samples_may_stay_on_disk(reconstructor, images, tmp_path):
    with h5py.File(tmp_path / "lazy.h5", "w") as file:
        assert difference(reconstructor(file.create_dataset("rf", data=SAMPLES)), images) < SAME


def test_threads_may_share_a_reconstructor(reconstructor, images):
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda turn: reconstructor(SAMPLES[turn % 5][None]), range(20))
    for turn, result in enumerate(results):
        assert difference(result[0], images[turn % 5]) < SAME


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_works_in_a_forked_child(reconstructor, images):
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this system cannot fork")
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(int(difference(reconstructor(SAMPLES), images) > SAME)), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_is_located_and_leaves_no_trace(reconstructor, images, bad):
    samples = SAMPLES.astype(np.float32)
    samples[3, 2, 40, 299] = bad
    with pytest.raises(
        axicon.InputError, match=r"Frame 3 .*NaN.* transmit 2, element 40, sample 299"
    ):
        reconstructor(samples)
    assert difference(reconstructor(SAMPLES), images) < SAME


@pytest.mark.parametrize("method", ["fourier", "das"])
def test_a_grid_beyond_the_record_is_dark(method, images):
    image = axicon.reconstruct(
        axicon.Acquisition(SETUP, SAMPLES), grid_mm((-5, 5), (30, 40), 0.1), method=method
    )
    assert image.envelope.max() < 1e-2 * np.abs(images).max()


@pytest.mark.parametrize("method", ["fourier", "das"])
def test_a_band_keeps_only_its_frequencies(method):
    def level(frequency):
        tone = np.hanning(300) * np.sin(2 * np.pi * frequency * np.arange(300) / 20e6)
        acquisition = axicon.Acquisition(make_setup(), np.tile(tone, (1, 1, 64, 1)))
        return axicon.reconstruct(acquisition, GRID, method=method, band=(3e6, 5e6)).envelope.max()

    assert level(6e6) < 1e-2 * level(4e6)


def test_a_band_is_cut_to_what_the_samples_hold():
    acquisition = axicon.Acquisition(SETUP, SAMPLES)
    wide, held = (axicon.reconstruct(acquisition, GRID, band=(2e6, top)) for top in (25e6, 10e6))
    assert difference(wide.data, held.data) < SAME
    with pytest.raises(axicon.InputError, match="0 to 10 MHz, so echoes of 12 to 15 MHz"):
        axicon.reconstruct(acquisition, GRID, band=(12e6, 15e6))


def test_tiny_samples_are_imaged_and_an_overflow_is_an_error():
    reconstructor = axicon.Reconstructor(SETUP, GRID, n_samples=300)
    assert difference(1e28 * reconstructor(SAMPLES * 1e-28), reconstructor(SAMPLES)) < -80
    with pytest.raises(axicon.InputError, match="The frame has samples too large"):
        reconstructor(SAMPLES[:1] * 1e31)


def test_the_most_depths_that_are_allowed_work():
    def column(n_depths):
        grid = axicon.Grid(x=[0], z=2e-3 + 8e-3 / 200_000 * np.arange(n_depths))
        return axicon.reconstruct(axicon.Acquisition(SETUP, SAMPLES[:1]), grid, threads=1).data

    coarse = axicon.reconstruct(axicon.Acquisition(SETUP, SAMPLES[:1]), GRID).data
    assert difference(column(200_000)[0, ::2500, 0], coarse[0, :80, 50]) < -50
    with pytest.raises(axicon.TooLargeError, match="at most 200,000"):
        column(200_001)
