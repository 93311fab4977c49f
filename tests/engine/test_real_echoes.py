"""Echoes that other people recorded, with positions from an independent delay-and-sum."""

import numpy as np
import pymust
import pytest
import scipy.io
import scipy.ndimage

import axicon
from tests.scenes import MM, decibels, grid_mm, miss

both_methods = pytest.mark.parametrize("method", ["fourier", "das"])

GAMMEX_WIRES = np.array([(1.6, 10.85), (1.8, 22.55), (2.0, 42.2), (2.0, 61.55), (2.0, 81.2)]) * MM
CYST_WIRES = np.array([(1.0, 5.8), (1.7, 18.7), (2.8, 37.6)]) * MM


@pytest.fixture(scope="module")
def gammex(recorded):
    return axicon.load(recorded("RFdata1.mat"))


@both_methods
def test_the_gammex_wires_lie_where_they_were_measured(gammex, method, record_property):
    image = axicon.reconstruct(gammex, grid_mm((-2, 6), (8, 84)), method=method)
    misses = [miss(image.data[0], image.grid, wire) for wire in GAMMEX_WIRES]
    record_property("worst_mm", max(misses) / MM)
    assert max(misses) < 0.3 * MM


def test_the_default_grid_finds_the_gammex_wires_too(gammex):
    image = axicon.reconstruct(gammex)
    assert max(miss(image.data[0], image.grid, wire) for wire in GAMMEX_WIRES) < 0.3 * MM


def test_the_wrong_steering_sign_spoils_the_gammex_wires(gammex, recorded):
    flipped = axicon.load(recorded("RFdata1.mat"), angles=np.radians(np.linspace(1.5, -1.5, 7)))
    grid = grid_mm((0, 4), (40, 44))
    right, wrong = (axicon.reconstruct(each, grid).envelope.max() for each in (gammex, flipped))
    assert right > 2 * wrong


@both_methods
def test_the_wires_of_the_iq_phantom_lie_where_they_were_measured(
    recorded, method, record_property
):
    with np.load(recorded("phantom_cyst_iq.npz")) as file:
        pairs = file["iq_int16"][:1]
    probe = axicon.Probe.linear(pairs.shape[1], pitch=0.2 * MM, center_frequency=7.813e6)
    setup = axicon.Setup(
        probe,
        axicon.plane_waves(probe, [0]),
        sampling_frequency=7.813e6,
        demodulation_frequency=7.813e6,
        start_time=-1.810e-6,
    )
    acquisition = axicon.Acquisition(setup, (pairs[..., 0] - 1j * pairs[..., 1])[:, None])
    image = axicon.reconstruct(acquisition, grid_mm((-2, 6), (3, 41)), method=method)
    misses = [miss(image.data[0], image.grid, wire) for wire in CYST_WIRES]
    record_property("worst_mm", max(misses) / MM)
    assert max(misses) < 0.3 * MM


@both_methods
def test_the_band_pass_sampled_disk_lies_where_it_was_measured(recorded, method, record_property):
    acquisition = axicon.load(recorded("PWI_disk.mat"))
    assert acquisition.samples.shape == (32, 1, 128, 334)
    image = axicon.reconstruct(acquisition, grid_mm((-15, 15), (9, 37), 0.1), method=method)
    level = scipy.ndimage.gaussian_filter(decibels(image.envelope.mean(axis=0)), 4)
    inside, outside = np.percentile(level, [85, 15])
    labels, _ = scipy.ndimage.label(level > (inside + outside) / 2)
    disk = scipy.ndimage.binary_fill_holes(labels == np.bincount(labels[labels > 0]).argmax())
    rows, columns = np.nonzero(disk)
    offset = np.hypot(
        image.grid.x[columns].mean() + 0.8 * MM, image.grid.z[rows].mean() - 22.6 * MM
    )
    radius = np.sqrt(disk.sum() / np.pi) * 0.1 * MM
    record_property("offset_and_radius_mm", (offset / MM, radius / MM))
    assert offset < 0.5 * MM
    assert radius == pytest.approx(10.4 * MM, abs=0.5 * MM)


@pytest.fixture(scope="module")
def gammex_speckle(gammex):
    """Return a region with no wire, and its image by each method."""
    grid = grid_mm((6, 16), (15, 60), 0.15)
    options = {"f_number": 1.5, "apodization": "none"}
    fourier, das = (
        axicon.reconstruct(gammex, grid, method=method, **options).data[0]
        for method in ("fourier", "das")
    )
    assert np.abs(das).max() < 6 * np.abs(das).mean(), "A wire would dominate the correlation."
    return grid, fourier, das


@pytest.mark.slow
def test_the_gammex_speckle_is_that_of_pymust(gammex_speckle, recorded, record_property):
    grid, fourier, _ = gammex_speckle
    stored = scipy.io.loadmat(recorded("RFdata1.mat"), simplify_cells=True)
    x, z = np.meshgrid(grid.x, grid.z)
    theirs = np.zeros(x.size, complex)
    for rf, angle in zip(stored["RF1"].T, stored["param1"]["TXangle"], strict=True):
        param = pymust.utils.Param()
        param.fs, param.fc, param.pitch, param.c = 20e6, 4.5e6, 0.298e-3, 1540.0
        param.Nelements, param.fnumber, param.radius, param.bandwidth = 128, 1.5, np.inf, 100
        iq = pymust.rf2iq(rf.T - rf.mean(), param)
        delays = pymust.txdelay(param, float(angle))
        theirs += pymust.dasmtx(iq, x, z, delays, param) @ iq.ravel(order="F")
    correlation = np.corrcoef(np.abs(theirs), np.abs(fourier).ravel(order="F"))[0, 1]
    record_property("correlation", correlation)
    assert correlation >= 0.9


def test_the_gammex_speckle_has_the_level_and_phase_of_delay_and_sum(
    gammex_speckle, record_property
):
    _, fourier, das = gammex_speckle
    level = decibels(np.abs(fourier).mean() / np.abs(das).mean())
    correlation = np.vdot(das, fourier) / np.linalg.norm(das) / np.linalg.norm(fourier)
    record_property("level_and_correlation", (level, correlation.real))
    assert abs(level) < 1
    assert correlation.real > 0.97
