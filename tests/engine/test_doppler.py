"""Colour, power, spectral and functional Doppler, and the clutter filters."""

import numpy as np
import pytest
import scipy.signal

import axicon
from axicon._motion.clutter import ClutterFilter
from axicon._motion.lattice import Lattice, Line
from axicon._motion.spectrum import Spectrum
from axicon._motion.timing import Cadence
from axicon._motion.window import Window
from axicon.simulation import Activation, simulate
from tests.moving import PATCH, VESSEL_GRID, bursts, drift, vessel
from tests.scenes import MM, decibels, grid_mm, make_setup


@pytest.mark.parametrize("vz", [-0.3, 0.3])
def test_colour_doppler_is_positive_away_from_the_probe(vz):
    maps = axicon.map_motion(drift(0, vz), PATCH, mode="color")
    assert np.median(maps.vz) == pytest.approx(vz, rel=0.02)
    assert np.median(maps.variance) < 0.1 * vz**2


def test_variance_is_the_spread_of_the_speeds_in_one_place():
    slow, fast = drift(0, 0.05), drift(0, 0.25)
    other = np.flip(fast.samples, axis=2)  # Mirrored, it is other speckle.
    mixed = axicon.Acquisition(slow.setup, slow.samples + other)
    maps = axicon.map_motion(mixed, PATCH, mode="color", window=3 * MM)
    assert np.median(maps.vz) == pytest.approx(0.15, rel=0.15)
    assert np.sqrt(np.median(maps.variance)) == pytest.approx(0.1, rel=0.15)


def test_power_is_the_mean_square_of_the_image():
    echoes, grid = drift(0, 0.3), grid_mm((-3, 3), (9, 15), 0.05)
    power = axicon.map_motion(echoes, grid, mode="power").power
    squares = axicon.reconstruct(echoes, grid).envelope ** 2
    assert power.mean() == pytest.approx(squares.mean(), rel=0.03)


@pytest.mark.parametrize("clutter", ["polynomial", "highpass", "svd"])
def test_each_filter_brings_the_blood_out_of_the_tissue(clutter):
    phantom, echoes = vessel(60)
    speed = np.hypot(*phantom.velocity(*np.meshgrid(VESSEL_GRID.x, VESSEL_GRID.z)))

    def contrast(clutter):
        options = {"mode": "power", "ensemble": 32, "clutter": clutter}
        power = axicon.map_motion(echoes, VESSEL_GRID, **options).power[-1]
        return decibels(np.median(power[speed > 0.3]) / np.median(power[speed < 0.01])) / 2

    assert contrast(None) < -15
    assert contrast(clutter) > 10


@pytest.mark.parametrize("step", [16, 5])
def test_the_high_pass_filter_carries_on_from_block_to_block_as_scipys_does(step):
    random, times = np.random.default_rng(0), np.arange(400) * 1e-4
    signal = (random.standard_normal((400, 2, 3)) + 100).astype(np.complex64)
    wall = ClutterFilter(axicon.Clutter(kind="highpass", order=4, cutoff=500), step)
    for start in range(0, 385, step):
        ensemble = wall(signal[start : start + 16], Cadence.of(times[start : start + 16]))
    sections = scipy.signal.butter(4, 500, "high", fs=1e4, output="sos")
    expected = scipy.signal.sosfilt(sections, signal, axis=0)[start : start + 16]
    earlier, later = ensemble.pairs(ensemble.signals)
    assert earlier == pytest.approx(expected[:-1], abs=1e-3)
    assert later == pytest.approx(expected[1:], abs=1e-3)


@pytest.mark.parametrize("kind", ["polynomial", "highpass"])
def test_a_frequency_near_the_stop_band_keeps_its_exact_phase_step(kind):
    times = np.array(bursts(2, 10, 1.0))
    tone = np.exp(2j * np.pi * 500 * times).astype(np.complex64)[:, None, None]
    ensemble = ClutterFilter(axicon.Clutter(kind=kind, order=2), 20)(tone, Cadence.of(times))
    assert np.angle(np.vdot(*ensemble.pairs(tone))) == pytest.approx(0.1 * np.pi, rel=1e-3)


def test_picked_maps_are_the_same_as_among_all_though_the_filter_has_a_state():
    echoes = vessel(60)[1]
    recipe = axicon.Recipe(mode="color", ensemble=8, step=4, clutter="highpass")
    mapper = recipe.plan_maps(echoes.setup, VESSEL_GRID, n_samples=900)
    whole, part = mapper(echoes.samples), mapper(echoes.samples, maps=slice(9, 12))
    assert part.vz == pytest.approx(whole.vz[9:12], abs=1e-5, nan_ok=True)
    assert part.frame_times == pytest.approx(whole.frame_times[9:12])


@pytest.mark.slow
def test_a_gate_follows_the_pulse(record_property):
    phantom, echoes = vessel(
        60, frame_times=bursts(8, 32, 1 / 16), pulsatility=0.6, pulse_rate=2, bandwidth=0.3
    )
    gate = axicon.Gate(x=0.75 * MM, z=21 * MM, size=1 * MM, angle=np.radians(60))
    maps = axicon.map_motion(echoes, VESSEL_GRID, mode="spectral", gate=gate, clutter="svd")
    vx, vz = np.transpose([phantom.velocity(gate.x, gate.z, time) for time in maps.frame_times])
    shift = -2 * vz * 5e6 / 1540
    record_property("figures", [maps.mean_frequency / shift, maps.gate_velocity / np.hypot(vx, vz)])
    assert shift.max() / shift.min() < 0.45
    assert maps.mean_frequency == pytest.approx(shift, rel=0.1)
    assert maps.gate_velocity == pytest.approx(np.hypot(vx, vz), rel=0.1)
    frequencies = (np.arange(128) / 128 - 0.5) * maps.frame_rate[:, None]
    blood = np.maximum(maps.spectrum - np.median(maps.spectrum, axis=1, keepdims=True), 0)
    assert (blood * frequencies).sum(axis=1) / blood.sum(axis=1) == pytest.approx(shift, rel=0.1)
    assert maps.spectrum.sum(axis=1) == pytest.approx(maps.time_course, rel=1e-4)


@pytest.mark.slow
def test_an_activation_is_found_where_it_was_put(record_property):
    phantom = Activation(z=12 * MM, width=12 * MM, height=9 * MM, density=20e6)
    times = bursts(40, 16, 0.1)
    echoes = simulate(make_setup(), phantom, n_samples=600, frame_times=times, noise=1e-3)
    grid, spot = grid_mm((-5.5, 5.5), (8, 16), 0.25), (3 * MM, 10 * MM)
    maps = axicon.map_motion(
        echoes,
        grid,
        mode="functional",
        clutter="svd",
        window=1 * MM,
        stimulus=axicon.Stimulus(duration=1, period=2),
        gate=axicon.Gate(x=spot[0], z=spot[1], size=2 * MM),
    )
    x, z = np.meshgrid(grid.x - spot[0], grid.z - spot[1])
    active = maps.correlation[-1] > 0.55
    record_property("figures", [np.hypot(x[active].mean(), z[active].mean()), active.sum()])
    assert np.hypot(x[active].mean(), z[active].mean()) < 0.5 * MM
    assert not active[np.hypot(x, z) > 3 * MM].any()
    on = maps.stimulus == 1
    assert maps.time_course[on].mean() / maps.time_course[~on].mean() == pytest.approx(
        1.5, abs=0.15
    )
    expected = np.corrcoef(maps.power[:, 8, 30], maps.stimulus)[0, 1]
    assert maps.correlation[-1, 8, 30] == pytest.approx(expected, abs=1e-5)
    assert np.isnan(maps.correlation[:10]).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("width", [0.1, 3, 100])
def test_the_windows_kernel_is_a_product_of_two_matrices(dtype, width):
    x, z = (Line(np.arange(2.0 * count), 1.0, 2) for count in (13, 7))
    parts = np.random.default_rng(0).standard_normal((2, 3, 7, 13))
    values = (parts[0] + 1j * parts[1] if dtype is np.complex64 else parts[0]).astype(dtype)
    mean = Window(Lattice(x, z, Spectrum((-1, 1), 1, 1, 1, 1)), width)(values)
    assert mean.dtype == dtype
    assert mean == pytest.approx(z.average(width) @ values @ x.average(width).T, abs=1e-5)
