"""The simulator against arithmetic, and against PyMUST's."""

import numpy as np
import pymust
import pytest
import scipy.signal

import axicon
from axicon.simulation import ATS539_DISKS, ATS539_WIRES, MatrixCapture, Phantom, ats539, simulate
from tests.moving import Drift
from tests.scenes import LINEAR, MM, decibels, grid_mm, make_setup, miss, points, width

ELEMENTS = LINEAR.positions[:, 0]
RATE = 200e6


def one_element(phantom, **options):
    """Return the analytic echoes, (element, sample), of a pulse from the first element alone."""
    transmit = axicon.Transmit(np.full(64, 1e-6), np.arange(64) == 0)
    setup = axicon.Setup(LINEAR, [transmit], sampling_frequency=RATE)
    rf = simulate(setup, phantom, n_samples=12_000, **options).samples[0, 0]
    return scipy.signal.hilbert(rf)


def test_an_echo_peaks_at_its_time_of_flight_and_spreads_as_a_cylinder():
    echoes = np.abs(one_element(points([(2 * MM, 9 * MM)], sound_speed=1450), element_width=0))
    distances = np.hypot(ELEMENTS - 2 * MM, 9 * MM)
    flights = 1e-6 + (distances[0] + distances) / 1450
    assert echoes.argmax(axis=1) / RATE == pytest.approx(flights, abs=1 / RATE)
    levels = echoes.max(axis=1) * np.sqrt(distances)
    assert levels == pytest.approx(levels.mean(), rel=0.02)


def test_an_element_is_as_directive_as_a_strip_in_a_soft_baffle():
    target = points([(ELEMENTS[0], 15 * MM)])
    strip, point = (np.abs(one_element(target, element_width=w)).max(1) for w in (0.25 * MM, 0))
    angles = np.arctan2(ELEMENTS - ELEMENTS[0], 15 * MM)
    expected = np.sinc(0.25 / 0.308 * np.sin(angles)) * np.cos(angles)
    assert strip / point == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("bandwidth", [0.3, 0.58])
def test_the_pulse_has_its_bandwidth(bandwidth):
    spectrum = np.abs(np.fft.fft(one_element(points([(0, 20 * MM)]), bandwidth=bandwidth)[32]))
    frequencies = np.arange(12_000) * RATE / 12_000
    assert frequencies[spectrum.argmax()] == pytest.approx(5e6, rel=0.01)
    assert width(spectrum, frequencies) == pytest.approx(bandwidth * 5e6, rel=0.02)


def test_attenuation_grows_with_frequency_and_path():
    lossy, lossless = (
        np.fft.fft(one_element(points([(ELEMENTS[0], 30 * MM)], attenuation=loss))[0])
        for loss in (0.5e-4, 0)
    )
    for megahertz in (4, 5, 6):
        loss = decibels(abs(lossless[60 * megahertz] / lossy[60 * megahertz]))
        assert loss == pytest.approx(0.5 * 6 * megahertz, abs=0.3)


def test_noise_has_its_level_is_new_in_each_frame_and_follows_the_seed():
    def frames(**options):
        return simulate(make_setup(), points([(0, 9 * MM)]), n_samples=500, n_frames=2, **options)

    clean = frames().samples
    noise = frames(noise=0.25).samples - clean
    assert noise.std() == pytest.approx(0.25 * np.abs(clean).max(), rel=0.02)
    assert abs(np.corrcoef(noise.reshape(2, -1))[0, 1]) < 0.03
    assert np.array_equal(frames(noise=0.25).samples - clean, noise)
    assert not np.array_equal(frames(noise=0.25, seed=1).samples - clean, noise)


def test_the_envelopes_agree_with_pymusts(record_property):
    setup, x, z = make_setup([12]), np.array([-2, 5.0]) * MM, np.array([14, 25.0]) * MM
    param = pymust.utils.Param()
    param.fs, param.fc, param.pitch, param.width = 20e6, 5e6, 0.3 * MM, 0.27 * MM
    param.Nelements, param.bandwidth, param.c, param.radius = 64, 58, 1540.0, np.inf
    delays = setup.transmits[0].delays[None].copy()
    theirs = pymust.simus(x[None], z[None], np.ones((1, 2)), delays, param)[0].T
    ours = simulate(setup, Phantom(x=x, z=z), n_samples=theirs.shape[1]).samples[0, 0]
    envelopes = [np.abs(scipy.signal.hilbert(rf)).ravel() for rf in (ours, theirs)]
    record_property("correlation", np.corrcoef(envelopes)[0, 1])
    assert np.corrcoef(envelopes)[0, 1] > 0.95


@pytest.fixture(scope="module")
def phantom_image():
    probe = axicon.Probe.linear(128, pitch=0.32 * MM, center_frequency=3.5e6)
    waves = axicon.plane_waves(probe, np.radians(np.linspace(-16, 16, 31)), 1450)
    setup = axicon.Setup(probe, waves, sampling_frequency=14e6, sound_speed=1450)
    acquisition = simulate(setup, ats539(), n_samples=1400)
    return axicon.reconstruct(acquisition, grid_mm((-20, 20), (3, 62), 0.1), apodization="hann")


@pytest.mark.slow
def test_the_phantoms_wires_are_in_place(phantom_image):
    seen = [(x, z) for x, z in ATS539_WIRES if abs(x) < 15 * MM and z < 61 * MM]
    assert len(seen) >= 10
    for wire in seen:
        assert miss(phantom_image.data[0], phantom_image.grid, wire, 1 * MM) < 0.2 * MM


def test_the_phantoms_targets_have_their_contrast(phantom_image, record_property):
    x, z = np.meshgrid(phantom_image.grid.x, phantom_image.grid.z)
    envelope = phantom_image.envelope[0]
    clear = np.ones_like(x, bool)
    for disk in ATS539_DISKS:
        clear &= np.hypot(x - disk.x, z - disk.z) > disk.diameter / 2 + 0.5 * MM
    for wire_x, wire_z in ATS539_WIRES:
        clear &= np.hypot(x - wire_x, z - wire_z) > 2 * MM
    clear &= np.abs(x) < 15 * MM
    found = {}
    for disk in ATS539_DISKS:
        if disk.z < 50 * MM and disk.diameter >= 6 * MM:
            inside = np.hypot(x - disk.x, z - disk.z) < 0.3 * disk.diameter
            beside = clear & (np.abs(z - disk.z) < 0.3 * disk.diameter)
            found[disk] = decibels(envelope[inside].mean() / envelope[beside].mean())
    record_property("contrast", [(disk.contrast, value) for disk, value in found.items()])
    assert len(found) == 5
    for disk, contrast in found.items():
        assert contrast < -20 if disk.contrast == -np.inf else abs(contrast - disk.contrast) < 2


def test_the_phantom_has_the_ats_539s_material_and_targets():
    assert (ats539().sound_speed, ats539().attenuation) == (1450, 0.5e-4)
    cysts = {round(d.diameter / MM) for d in ATS539_DISKS if d.contrast == -np.inf}
    assert cysts == {8, 6, 4, 3, 2}
    assert {d.contrast for d in ATS539_DISKS if d.diameter == 15 * MM} == {15, 6, 3, -3, -6, -15}


def test_bad_scenes_are_refused():
    with pytest.raises(axicon.InputError, match="2 x, 1 z"):
        Phantom(x=[0, 0], z=[0.01])
    with pytest.raises(axicon.InputError, match=r"0\.5 dB/cm/MHz is"):
        Phantom(x=[0], z=[0.01], attenuation=0.5)
    capture = MatrixCapture.record(LINEAR, points([(0, 0.01)]), duration=20e-6, max_delay=0)
    with pytest.raises(axicon.InputError, match="delays span"):
        capture.echoes(make_setup([10]), n_samples=100)


@pytest.mark.parametrize("degrees", [0, 10])
def test_a_moving_phantoms_quick_echoes_match_those_of_every_element(degrees):
    setup, phantom = make_setup((degrees,), pulse_interval=1e-4), Drift(width=5 * MM, height=4 * MM)
    quick, whole = (simulate(setup, p, n_samples=500).samples for p in (phantom, phantom.at(0)))
    assert np.linalg.norm(quick - whole) < 0.2 * np.linalg.norm(whole)
