"""Warnings about waves that do not add up, and about grating lobes."""

import dataclasses
import functools

import numpy as np
import pymust
import pytest

import axicon
from axicon._checks.causes import cause_of
from axicon._checks.images import review_images
from axicon.simulation import Block, MatrixCapture, Phantom, simulate
from tests.scenes import LINEAR, MM, grid_mm, make_setup, points, speckle

MOTION, LINE_UP, LOBES = "Motion between transmits", "Steered waves do not line up", "Grating lobes"
GRID = grid_mm((-5, 5), (12, 24), 0.2)
PHASED = axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=2.5e6)


def warnings_of(acquisition, grid=GRID, **options):
    """Return the warnings by their causes, without making the images."""
    samples = acquisition.samples
    plan = axicon.Reconstructor(
        acquisition.setup, grid, n_samples=samples.shape[3], **{"method": "das"} | options
    )
    return {cause_of(text): text for text in review_images(plan, samples, range(len(samples)))}


def misread(acquisition, delays=lambda delays: delays, **changes):
    """Return the same echoes with a wrong set-up."""
    setup = acquisition.setup
    transmits = [dataclasses.replace(one, delays=delays(one.delays)) for one in setup.transmits]
    wrong = dataclasses.replace(setup, transmits=transmits, **changes)
    return axicon.Acquisition(wrong, acquisition.samples)


def flipped(acquisition):
    return misread(acquisition, np.flip)


@functools.cache
def tissue(probe=LINEAR):
    wavelength = 1540 / probe.center_frequency
    scene = speckle(13 * MM, 15 * wavelength, 95 * wavelength, 2000)
    return MatrixCapture.record(probe, scene, duration=220 / probe.center_frequency, max_delay=2e-5)


def sinking(transmits, step, *, probe=LINEAR, n_frames=1, noise=0.0):
    """Return speckle that moves `step` wavelengths away from each transmit to the next.

    That delays its echoes, so each record is started as much earlier.
    """
    center, lag = probe.center_frequency, 2 * step / probe.center_frequency
    setup = axicon.Setup(probe, transmits, sampling_frequency=4 * center, pulse_interval=1e-4)
    records = [
        tissue(probe).echoes(
            dataclasses.replace(setup, transmits=[one], start_time=-n * lag), n_samples=800
        )
        for n, one in enumerate(list(transmits) * n_frames)
    ]
    samples = np.reshape(records, (n_frames, len(transmits), probe.n_elements, -1))
    random = np.random.default_rng(0).standard_normal(samples.shape, np.float32)
    return axicon.Acquisition(setup, samples + noise * samples[..., 300:].std() * random)


def steered(*degrees):
    return axicon.plane_waves(LINEAR, np.radians(degrees))


ELEVEN = steered(*np.linspace(-12, 12, 11))
SCHEMES = {
    "three waves": (LINEAR, steered(-5, 0, 5)),
    "eleven waves": (LINEAR, ELEVEN),
    "alternating": (LINEAR, steered(0, 3, -3, 6, -6, 9, -9)),
    "diverging": (PHASED, axicon.diverging_waves(PHASED, np.linspace(-0.3, 0.3, 8), np.pi / 2)),
    "a Golay pair": (LINEAR, axicon.golay_pairs(LINEAR, steered(0))),
    "Golay pairs": (LINEAR, axicon.golay_pairs(LINEAR, steered(-4, 0, 4))),
    "chirps": (LINEAR, axicon.chirps(LINEAR, steered(-6, -3, 0, 3, 6), 3e-6)),
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_motion_warns_when_compounding_loses_level(scheme):
    probe, transmits = SCHEMES[scheme]
    grid = GRID if probe is LINEAR else grid_mm((-8, 8), (25, 45), 0.4)

    def image(wavelengths_a_frame):
        echoes = sinking(transmits, wavelengths_a_frame / len(transmits), probe=probe)
        return axicon.reconstruct(echoes, grid, method="das")

    still, slow, fast = map(image, (0, 0.07, 0.35))
    losses = [-20 * np.log10(each.data.std() / still.data.std()) for each in (slow, fast)]
    assert losses[0] < 0.5 < 2 < losses[1]
    assert still.warnings == slow.warnings == ()
    assert list(map(cause_of, fast.warnings)) == [MOTION]


@pytest.mark.parametrize("n_frames", [1, 2])
@pytest.mark.parametrize("step", [0.03, -0.045, 0.2])
def test_the_warning_gives_the_speed_through_noise(step, n_frames):
    text = warnings_of(sinking(ELEVEN, step, n_frames=n_frames, noise=1))[MOTION]
    speed = float(text.partition("(")[2].partition(" cm/s")[0])
    assert speed == pytest.approx(100 * abs(step) * 0.308 * MM / 1e-4, rel=0.2)


def test_motion_costs_incoherent_compounding_nothing():
    assert not warnings_of(sinking(ELEVEN, 0.03), compounding="incoherent")


def test_motion_within_an_inverted_pair_warns():
    pair = axicon.inverted_pairs(steered(0))

    def causes(step):
        return list(warnings_of(sinking(pair, step), band=(6e6, 9e6)))

    assert MOTION in causes(0.08)
    assert MOTION not in causes(0.01)


@pytest.mark.parametrize("name", ["RFdata1.mat", "pyuff_rf.uff", "zea_iq.hdf5"])
def test_a_flipped_sign_or_a_wrong_clock_is_named_in_real_files(recorded, name):
    file = axicon.load(recorded(name))
    assert "other sign" in warnings_of(flipped(file), None)[LINE_UP]
    if name == "RFdata1.mat":
        clock, words = misread(file, lambda delays: delays - delays.mean()), "first element"
    else:
        clock, words = misread(file, lambda delays: delays - delays.min()), "centre"
    warnings = warnings_of(clock, None)
    assert list(warnings) == [LINE_UP]
    assert words in warnings[LINE_UP]


@pytest.mark.parametrize("n_frames", [1, 2])
def test_only_a_far_wrong_sound_speed_warns(n_frames):
    echoes = sinking(steered(-14, -7, 0, 7, 14), 0, n_frames=n_frames)
    for speed, warns in ((1340, True), (1510, False), (1570, False), (1780, True)):
        warnings = warnings_of(misread(echoes, sound_speed=speed))
        assert list(warnings) == [LINE_UP] * warns


def test_a_wrong_clock_shows_on_one_point():
    echoes = simulate(make_setup([-16, 0, 16]), points([(0, 20 * MM)]), n_samples=800)
    assert not warnings_of(echoes)
    assert LINE_UP in warnings_of(misread(echoes, lambda delays: delays - delays.mean()))


@pytest.mark.parametrize("place", [(0, 4), (8, 9), (-3, 17), (12, 14), (-4, 28)])
def test_the_ghosts_of_a_lone_point_raise_no_warning(place):
    scene = points([np.multiply(place, MM)])
    for degrees in ([-3, 0, 3], np.linspace(-15, 15, 7)):
        assert not warnings_of(simulate(make_setup(degrees), scene, n_samples=800))


def test_echoes_that_cannot_tell_raise_no_warning():
    assert not warnings_of(sinking(ELEVEN, 0, noise=10))
    # These two beams part at 20 mm, which is within the grid. They are not said to disagree.
    assert list(warnings_of(sinking(steered(-25, 25), 0))) == ["Gap between waves"]
    setup, random = make_setup([-6, 0, 6]), np.random.default_rng(0)
    for _ in range(20):
        assert not warnings_of(axicon.Acquisition(setup, random.normal(size=(1, 3, 64, 800))))


@pytest.mark.parametrize("step", [0, 0.04])
def test_maps_are_warned_of_a_flipped_sign_and_not_of_motion(step):
    echoes = sinking(steered(-8, -4, 0, 4, 8), step, n_frames=4)
    for given, expected in ((echoes, False), (flipped(echoes), True)):
        maps = axicon.map_motion(given, GRID, mode="color", ensemble=4)
        assert (LINE_UP in map(cause_of, maps.warnings)) == expected


def test_volumes_are_checked_too():
    probe = axicon.Probe.matrix(24, 24, pitch=0.3 * MM, center_frequency=3e6)
    waves = axicon.plane_waves(probe, np.radians([(-4, 0), (0, 0), (4, 0), (0, 4)]))
    setup = axicon.Setup(probe, waves, sampling_frequency=12e6, pulse_interval=1e-4)
    side = np.linspace(-3, 3, 5) * MM
    grid = axicon.Grid(x=side, y=side, z=np.linspace(12, 20, 5) * MM)
    still = simulate(setup, Phantom(x=[MM], z=[16 * MM]), n_samples=400)
    assert not warnings_of(still, grid)
    assert LINE_UP in warnings_of(misread(still, lambda delays: delays - delays.mean()), grid)
    block = Block(z=16 * MM, height=10 * MM, density=5e8, velocity=(0, 0, 0.4))
    assert list(warnings_of(simulate(setup, block, n_samples=400), grid)) == [MOTION]


@functools.cache
def cyst(name, degrees):
    """Return PyMUST's echoes of a stock probe, from speckle about a cyst at 15 mm."""
    parameters = pymust.getparam("L11-5v" if name == "L7-4" else name)
    if name == "L7-4":
        parameters.fc, parameters.pitch, parameters.width = 5.208e6, 0.298 * MM, 0.25 * MM
        parameters.kerf = parameters.pitch - parameters.width
    parameters.fs, parameters.Nelements = 4 * parameters.fc, 64
    probe = axicon.Probe.linear(64, pitch=parameters.pitch, center_frequency=parameters.fc)
    setup, scene = make_setup([degrees], probe), speckle(12 * MM, 6 * MM, 15 * MM, 500)
    kept = np.hypot(scene.x, scene.z - 10 * MM) > 3 * MM
    scatterers = (each[kept] for each in (scene.x, scene.z, scene.amplitudes))
    options = pymust.utils.Options()
    options.dBThresh = -25
    rf, _ = pymust.simus(*scatterers, setup.transmits[0].delays[None], parameters, options)
    return axicon.Acquisition(setup, rf.T[None, None])


ABOUT_THE_CYST = grid_mm((-6, 6), (8, 12), 0.1)


@pytest.mark.parametrize("name", ["L11-5v", "L7-4", "L12-3v"])
def test_a_stock_probe_at_an_ordinary_angle_has_no_grating_lobes_to_speak_of(name):
    assert not warnings_of(cyst(name, 16), ABOUT_THE_CYST)


def test_grating_lobes_warn_when_they_fill_a_cyst():
    radii = np.hypot(ABOUT_THE_CYST.x, ABOUT_THE_CYST.z[:, None] - 10 * MM)

    def judge(**options):
        image = axicon.reconstruct(cyst("L11-5v", 0), ABOUT_THE_CYST, **options)
        inside, outside = (image.data[0][part].std() for part in (radii < 2 * MM, radii > 4 * MM))
        return 20 * np.log10(outside / inside), list(map(cause_of, image.warnings))

    (usual, none), (wide, lobes) = judge(), judge(f_number=0.6)
    assert (none, lobes) == ([], [LOBES])
    assert wide < usual - 4
    # The warning's advice: the lower half of the band has a finer pitch, in wavelengths.
    low, warnings = judge(f_number=0.6, band=(3.8e6, 5e6))
    assert not warnings
    assert low > wide + 3


def test_strong_steering_warns_by_the_echoes_own_spectrum():
    assert "steered up to 30°" in warnings_of(cyst("L11-5v", 30), ABOUT_THE_CYST)[LOBES]
    # These echoes are at 5.2 MHz, whatever the probe is said to be.
    low = cyst("L7-4", 24)
    probe = dataclasses.replace(low.setup.probe, center_frequency=7e6)
    assert not warnings_of(misread(low, probe=probe), ABOUT_THE_CYST)
