"""Velocity vectors, against real echoes, another simulator and known motion."""

import dataclasses

import numpy as np
import pymust
import pytest

import axicon
from tests.moving import (
    PATCH,
    VESSEL_GRID,
    WAVELENGTH,
    bursts,
    causes,
    disk_figures,
    drift,
    median_vector,
    vector_error,
    vessel,
)
from tests.scenes import DEGREES, MM, grid_mm, make_setup


@pytest.mark.parametrize("method", ["fourier", "das"])
def test_the_real_disk_turns_as_a_rigid_body(recorded, method, record_property):
    grid = grid_mm((-12.45, 12.45), (10, 34.9), 0.1)
    echoes = axicon.load(recorded("PWI_disk.mat"))
    flow = axicon.vector_flow(echoes, grid, ensemble=32, method=method)
    dvz_dx, dvx_dz, error = figures = disk_figures(grid, flow.vx[0], flow.vz[0])
    record_property("figures", figures)
    assert dvz_dx == pytest.approx(62, rel=0.05)
    assert dvx_dz == pytest.approx(-62, rel=0.1)
    assert error <= 0.075
    # The echoes' true centre is 4.94 MHz, and vectors choose a band that ends lower.
    color = axicon.map_motion(echoes, grid, mode="color", ensemble=32, method=method)
    assert color.nyquist == pytest.approx([1480 / 4.94e6 / 4e-4], rel=0.02)
    assert color.nyquist < flow.nyquist < 1.1 * color.nyquist
    assert flow.warnings == ()
    water = np.hypot(*np.meshgrid(grid.x + 0.8 * MM, grid.z - 22.6 * MM)) > 12.5 * MM
    assert np.isnan(flow.vx[0][water]).mean() > 0.95


@pytest.mark.slow
def test_speckle_that_pymust_simulates_moves_truly_in_eight_directions(record_property):
    param = pymust.getparam("L11-5v")
    param.fs = 4 * param.fc
    delays, random = pymust.txdelay(param, 0.0), np.random.default_rng(0)
    x, z = random.uniform(-4 * MM, 4 * MM, (1, 500)), random.uniform(17 * MM, 23 * MM, (1, 500))
    strengths = random.standard_normal((1, 500))

    def echoes(vx, vz):
        rf = pymust.simus(x + vx * 1e-4, z + vz * 1e-4, strengths, delays, param)[0]
        return np.pad(rf, ((0, 1200), (0, 0)))[:1200].T

    probe = axicon.Probe.linear(128, pitch=param.pitch, center_frequency=param.fc)
    setup = make_setup(probe=probe, pulse_interval=1e-4)
    first, errors = echoes(0, 0), []
    for angle in np.radians(np.arange(0, 360, 45)):
        truth = 0.25 * np.sin(angle), 0.25 * np.cos(angle)
        pair = axicon.Acquisition(setup, np.stack([first, echoes(*truth)])[:, None])
        flow = axicon.vector_flow(pair, grid_mm((-2.5, 2.5), (18, 22), 0.25), ensemble=2)
        errors.append(vector_error(flow, *truth))
    record_property("figures", errors)
    assert max(errors) < 0.02


@pytest.mark.parametrize("clutter", ["polynomial", "highpass", "svd"])
@pytest.mark.parametrize("degrees", [60, 90])
def test_a_vessel_in_bright_moving_tissue_has_its_peak_speed(degrees, clutter, record_property):
    phantom, echoes = vessel(degrees)
    flow = axicon.vector_flow(echoes, VESSEL_GRID, ensemble=32, clutter=clutter)
    vx, vz = phantom.velocity(*np.meshgrid(VESSEL_GRID.x, VESSEL_GRID.z))
    axis = np.hypot(vx, vz) > 0.497
    found = np.median(flow.vx[-1][axis]), np.median(flow.vz[-1][axis])
    record_property("figures", np.hypot(*found))
    assert np.hypot(*found) == pytest.approx(0.5, rel=0.1)
    assert np.degrees(np.arctan2(*found)) == pytest.approx(degrees, abs=3)


def test_without_a_filter_the_tissue_hides_the_blood():
    flow = axicon.vector_flow(vessel(60)[1], VESSEL_GRID, ensemble=64)
    assert np.nanmedian(flow.vz) == pytest.approx(4e-3, rel=0.1)


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"degrees": DEGREES},
        {"degrees": (8,)},
        {"demodulation_frequency": 5e6},
        {"degrees": DEGREES, "frame_times": bursts(16, 1, 7e-4)},
        {"frame_times": bursts(2, 8, 5e-3)},
        {"frame_times": bursts(3, 6, 5e-3)},
        {"frame_times": (*bursts(1, 8, 0), *np.add(bursts(1, 8, 0, 2e-4), 4e-3))},
    ],
    ids=[
        *("one wave", "five angles", "steered", "I/Q", "pauses between frames"),
        *("pauses between ensembles", "pauses within ensembles", "two rates"),
    ],
)
def test_speeds_stay_right_however_the_frames_are_taken(timing, record_property):
    flow = axicon.vector_flow(drift(0.08, -0.06, **timing), PATCH, ensemble=8)
    assert flow.vx.shape == (2, *PATCH.shape)
    errors = [vector_error(flow._picked(slice(n, n + 1)), 0.08, -0.06) for n in (0, 1)]
    record_property("figures", errors)
    assert max(errors) < 0.03


def test_speeds_are_right_up_to_the_stated_nyquist_limit_and_alias_past_it():
    below, past = (axicon.vector_flow(drift(0.2, vz, 4), PATCH, ensemble=4) for vz in (0.7, 1.0))
    assert 0.7 < WAVELENGTH / 4e-4 < below.nyquist[0] < 1
    assert vector_error(below, 0.2, 0.7) < 0.02
    assert median_vector(past)[1] < -0.5
    assert median_vector(past)[1] + 2 * past.nyquist[0] == pytest.approx(1, rel=0.03)
    assert (causes(below), causes(past)) == ([], ["Aliasing"])


def test_a_coarse_grid_or_one_point_reads_what_a_fine_grid_does():
    echoes = drift(0.08, -0.06)
    for grid in (grid_mm((-2, 2), (10, 14), 2.0), axicon.Grid(x=[0.0], z=[12 * MM])):
        assert vector_error(axicon.vector_flow(echoes, grid), 0.08, -0.06) < 0.08


@pytest.mark.parametrize("clutter", [None, "polynomial", "highpass", "svd"])
@pytest.mark.parametrize("level", [0, 100])
def test_noise_and_silence_are_nan(clutter, level):
    samples = level * np.random.default_rng(0).standard_normal((16, 1, 64, 600), np.float32)
    echoes = axicon.Acquisition(make_setup(pulse_interval=1e-4), samples)
    flow = axicon.vector_flow(echoes, grid_mm((-8, 8), (4, 20), 0.25), clutter=clutter)
    assert np.isnan(flow.vx).mean() > 0.995
    assert np.array_equal(np.isnan(flow.vx), np.isnan(flow.vz))


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_the_echoes_scale_changes_no_speed(scale):
    echoes = drift(0.08, -0.06)
    scaled = axicon.Acquisition(echoes.setup, echoes.samples * np.float32(scale))
    flows = [axicon.vector_flow(each, PATCH).vx for each in (scaled, echoes)]
    assert flows[0] == pytest.approx(flows[1], abs=1e-4)


def test_ensembles_overlap_by_step_and_only_whole_ones_count():
    echoes = drift(0.08, -0.06)
    apart, overlapped = (axicon.vector_flow(echoes, PATCH, ensemble=6, step=s) for s in (None, 2))
    assert (len(apart.vx), len(overlapped.vx)) == (2, 6)
    assert overlapped.vx[3] == pytest.approx(apart.vx[1], abs=1e-5)
    assert overlapped.frame_times == pytest.approx(np.arange(3, 14, 2) * 1e-4)
    assert apart.data == pytest.approx(axicon.reconstruct(echoes, PATCH).data[[3, 9]], rel=1e-4)


def test_with_no_timing_the_error_names_the_option():
    echoes = drift(0.08, -0.06)
    untimed = dataclasses.replace(echoes.setup, pulse_interval=None)
    with pytest.raises(axicon.MissingParameterError, match=r"pulse_interval=.*--pulse-interval"):
        axicon.vector_flow(axicon.Acquisition(untimed, echoes.samples), PATCH)
    flow = axicon.vector_flow(
        axicon.Acquisition(untimed, echoes.samples), PATCH, pulse_interval=2e-4
    )
    assert vector_error(flow, 0.04, -0.03) < 0.03


@pytest.mark.parametrize("persistence", [0.5, 0.9])
def test_recursion_keeps_slow_motion_and_still_rejects_noise(persistence):
    echoes, options = drift(0.02, 0.03), {"compounding": "recursive", "persistence": persistence}
    assert vector_error(axicon.vector_flow(echoes, PATCH, **options), 0.02, 0.03) < 0.05
    noise = np.random.default_rng(0).standard_normal(echoes.samples.shape)
    assert (
        np.isnan(
            axicon.vector_flow(axicon.Acquisition(echoes.setup, noise), PATCH, **options).vz
        ).mean()
        > 0.99
    )


def test_a_pair_across_a_pause_and_depths_past_the_record_have_no_speed():
    echoes = drift(0.0, 0.02, frame_times=bursts(2, 3, 0.01))
    maps = axicon.map_motion(echoes, PATCH, mode="tracking")
    assert maps.frame_times == pytest.approx(np.delete(echoes.frame_times, [0, 3]))
    assert np.nanmedian(maps.vz, axis=(1, 2)) == pytest.approx(0.02, rel=0.05)
    assert causes(maps) == ["Shifts do not add up"]
    assert np.isnan(axicon.vector_flow(drift(0.0, 0.1), grid_mm((-2, 2), (30, 34), 0.5)).vz).all()
