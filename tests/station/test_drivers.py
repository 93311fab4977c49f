import time

import numpy as np
import pytest

import axicon
from axicon_station._driver import open_driver
from axicon_station._drivers.capture_cache import cached_capture
from axicon_station._drivers.clock import FrameClock
from tests.scenes import LINEAR, MM, grid_mm, miss, points, two_wires_acquisition


@pytest.mark.parametrize(
    ("n_angles", "span", "chosen"),
    [(5, 20, [0, 1, 2, 3, 4]), (3, 20, [0, 2, 4]), (5, 10, [1, 2, 3]), (1, 20, [2])],
)
def test_replay_picks_the_nearest_recorded_transmits(two_wires, n_angles, span, chosen):
    driver, recorded = open_driver("replay", {"file": str(two_wires)}), two_wires_acquisition()
    setup = begin(driver, n_angles=n_angles, angle_span=np.radians(span))
    assert setup.transmits == tuple(recorded.setup.transmits[index] for index in chosen)
    for _ in range(3):
        echoes = driver.read()
        assert np.array_equal(echoes.samples, recorded.samples[echoes.number % 2, chosen])


def begin(driver, **changes):
    driver.stop()
    program = driver.load(driver.plan(driver.default_sweep.model_copy(update=changes)))
    driver.start()
    return program.setup


@pytest.mark.slow
@pytest.mark.parametrize("probe", ["linear", "phased"])
def test_the_simulated_scanner_sends_the_angles_asked_for_with_new_noise(probe, echo_cache):
    driver = open_driver("simulated", {"probe": probe, "cache_dir": str(echo_cache)})
    for n_angles, span in ((11, driver.default_sweep.angle_span), (2, np.radians(10))):
        setup = begin(driver, n_angles=n_angles, angle_span=span)
        exact = axicon.plane_waves(setup.probe, np.linspace(-span / 2, span / 2, n_angles), 1450)
        steps = np.array([transmit.delays for transmit in setup.transmits]) / 6.25e-9
        assert steps == pytest.approx(np.rint([wave.delays / 6.25e-9 for wave in exact]))
        frames = np.array([driver.read().samples.copy() for _ in range(3)])
        assert not (frames == frames[0]).all()
        image = axicon.reconstruct(axicon.Acquisition(setup, frames), grid_mm((-2, 2), (18, 52)))
        for depth in (20, 30, 40, 50):
            assert miss(image.data[0], image.grid, (0, depth * MM)) < 0.3 * MM


def test_the_simulated_scanner_heeds_its_pulse_and_its_gain_and_clips_at_12_bits(echo_cache):
    driver = open_driver("simulated", {"cache_dir": str(echo_cache)})

    def echoes(**changes):
        begin(driver, n_angles=1, record_depth=0.06, **{"time_gain": (28,)} | changes)
        return driver.read().samples[0].astype(float)

    def band(samples):
        power = (np.abs(np.fft.rfft(samples)) ** 2).mean(axis=0)
        frequencies = np.fft.rfftfreq(samples.shape[1], 1 / 14e6)[power > power.max() / 4]
        return frequencies.mean(), np.ptp(frequencies)

    usual = echoes()
    assert usual.shape == (128, round(2 * 0.06 / 1450 * 14e6))
    assert echoes(voltage=80)[:, :300].std() / usual[:, :300].std() == pytest.approx(2, rel=0.1)
    # The deepest echoes need more gain to stand above the converter's own noise.
    flat, sloped = echoes(time_gain=(60,)), echoes(time_gain=(60, 72))
    assert sloped[:, -40:].std() / flat[:, -40:].std() == pytest.approx(3.9, rel=0.1)
    assert np.abs(usual).max() < 2047 == np.abs(echoes(time_gain=(108,))).max()
    middle, width = band(echoes(frequency=3e6, cycles=8, voltage=10))
    assert (middle, width) == (pytest.approx(3e6, rel=0.03), pytest.approx(1.2 * 3e6 / 8, rel=0.2))


def test_a_slow_reader_sees_gaps_but_a_pause_leaves_none():
    clock = FrameClock(100)
    first = clock.wait()[0]
    time.sleep(0.2)
    late = clock.wait()[0]
    assert late >= first + 12  # The scanner holds the last 8 of 20.
    clock.pause()
    time.sleep(0.05)
    assert clock.wait()[0] == late + 1


def test_the_cache_is_used_only_while_it_is_whole_and_current(tmp_path):
    def spectra(depth):
        return cached_capture(tmp_path, LINEAR, points([(0, depth)]), 20e-6, 1e-6).spectra

    first = spectra(0.01)
    (path,) = tmp_path.iterdir()
    written = path.stat()
    assert np.array_equal(spectra(0.01), first)
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (written.st_ino, written.st_mtime_ns)
    path.write_bytes(path.read_bytes()[:9999])
    assert np.array_equal(spectra(0.01), first)
    assert not np.allclose(spectra(0.012), first)
