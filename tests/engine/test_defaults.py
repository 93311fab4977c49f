"""Defaults follow the transmits, and have no cliff."""

import numpy as np
import pytest

import axicon
from axicon._methods.scan_lines import ScanLines
from axicon.simulation import simulate
from tests.scenes import LINEAR, MM, decibels, difference, grid_mm, miss, points

WAVELENGTH = 1540 / 4e6


def f_number(pitch, fire, **recipe):
    probe = axicon.Probe.linear(64, pitch=pitch * WAVELENGTH, center_frequency=4e6)
    setup = axicon.Setup(probe, fire(probe), sampling_frequency=16e6)
    return axicon.Recipe(**recipe).completed(setup, n_samples=800).f_number


def plane(degrees):
    return lambda probe: axicon.plane_waves(probe, np.radians([-degrees, 0, degrees]))


def diverging(degrees):
    return lambda probe: axicon.diverging_waves(probe, [0], np.radians(2 * degrees))


def test_linear_and_phased_arrays_keep_their_f_numbers():
    assert [f_number(pitch, plane(18)) for pitch in (0.5, 0.6, 0.75, 1, 1.5)] == [
        0,
        0,
        1.5,
        1.5,
        1.5,
    ]


def test_maps_do_not_widen_a_coarse_array_s_aperture():
    assert f_number(1.2, diverging(30)) < 0.5
    assert [f_number(p, diverging(30), mode="color") < 0.5 for p in (0.7, 1.2)] == [True, False]


@pytest.mark.parametrize("fire", [plane, diverging])
def test_the_receive_angle_has_no_cliff(fire):
    by_pitch = [f_number(pitch, fire(12)) for pitch in np.arange(0.55, 0.85, 0.005)]
    by_angle = [f_number(0.8, fire(degrees)) for degrees in np.arange(5, 45, 0.5)]
    for numbers in (by_pitch, by_angle):
        steps = np.diff(np.degrees(np.arctan2(0.5, numbers)))
        assert 0 < np.abs(steps).max() < 6


@pytest.mark.parametrize(
    ("pitch", "fire"), [(0.63, diverging(45)), (0.8, diverging(45)), (0.7, plane(36))]
)
def test_a_sector_keeps_its_sides(pitch, fire):
    probe = axicon.Probe.linear(48, pitch=pitch * WAVELENGTH, center_frequency=4e6)
    setup = axicon.Setup(probe, fire(probe), sampling_frequency=16e6)
    side = 40 * MM * np.array([np.sin(0.6), np.cos(0.6)])
    echoes, grid = simulate(setup, points([side]), n_samples=1100), grid_mm((20, 25), (31, 35), 0.1)
    usual, full = (axicon.reconstruct(echoes, grid, f_number=f).envelope[0] for f in (None, 0))
    assert decibels(usual.max() / full.max()) > -1
    assert miss(usual, grid, side) < WAVELENGTH / 2


@pytest.mark.parametrize("order", ["by angle", "by line"])
def test_lines_at_several_angles_give_the_sum_of_their_sweeps(order):
    x, sweeps = LINEAR.positions[:, 0], []
    for angle in np.radians([-8, 0, 8]):
        paths = np.hypot(x - x[12:52:2, None] - 20 * MM * np.sin(angle), 20 * MM * np.cos(angle))
        is_on = np.abs(x - x[12:52:2, None]) < 2.5 * MM
        sweeps.append(list(map(axicon.Transmit, (25 * MM - paths) / 1540, is_on)))
    scene, grid = points([(0.5 * MM, z * MM) for z in (6, 11, 16)]), grid_mm((-1, 2), (5, 17), 0.1)

    def image(transmits):
        setup = axicon.Setup(LINEAR, transmits, sampling_frequency=20e6)
        echoes = simulate(setup, scene, n_samples=600)
        return axicon.reconstruct(echoes, grid, method="das", f_number=1.5).data

    groups = sweeps if order == "by angle" else zip(*sweeps, strict=True)
    together = image([transmit for group in groups for transmit in group])
    assert difference(together, sum(map(image, sweeps))) < -40


@pytest.mark.parametrize(("count", "focus"), [(100, 10 * MM), (150, 8 * MM)])
def test_lines_finer_than_the_pitch_have_an_even_gain(count, focus):
    """Their apertures move by whole elements, so their axes cross."""
    beams = axicon.focused_beams(LINEAR, np.linspace(-9, 9, count) * MM, focus, f_number=2)
    setup = axicon.Setup(LINEAR, beams, sampling_frequency=20e6)
    grid = grid_mm((-5, 5), (3, 40), 0.13)
    lines = ScanLines(axicon.Reconstructor(setup, grid, n_samples=1200, method="das")._problem)
    assert sum(map(lines.mask, range(count))) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", ["das", "fourier"])
def test_a_curved_array_may_be_steered_along_its_arc(method):
    probe = axicon.Probe.curved(96, pitch=0.508 * MM, radius=49.57 * MM, center_frequency=3.57e6)
    ramps = np.outer(np.sin(np.radians([-16, 14])), probe.pitch * np.arange(96)) / 1540
    setup = axicon.Setup(probe, map(axicon.Transmit, ramps), sampling_frequency=14.28e6)
    point, grid = (7 * MM, 25 * MM), grid_mm((5, 9), (23, 27))
    echoes = simulate(setup, points([point]), n_samples=800)
    made, judge = (axicon.reconstruct(echoes, grid, method=m).data[0] for m in (method, "general"))
    assert miss(made, grid, point) < setup.wavelength / 4
    assert abs(np.vdot(made, judge)) > 0.95 * np.linalg.norm(made) * np.linalg.norm(judge)
    assert axicon.Reconstructor(setup, grid, n_samples=800, method=method).algorithm == "das"
