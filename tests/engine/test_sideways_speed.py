"""Sideways speed when the whole field moves, so that there are echoes where grating lobes point."""

import numpy as np
import pytest

import axicon
from axicon.simulation import Block, Vessel, simulate
from tests import sweep, whole_field
from tests.moving import PATCH, WIDE, Drift, causes
from tests.scenes import MM, grid_mm, make_setup
from tests.vessels import PROBES
from tests.volumes import setup_3d, volume_mm


@pytest.mark.slow
@pytest.mark.parametrize("probe", whole_field.PROBES[:2])  # `make bench` has the third too.
def test_pymusts_full_field_is_right_in_each_direction_at_each_depth(probe, record_property):
    errors = {mode: [] for mode in whole_field.MODES}
    for velocity, pair in whole_field.moved_pairs(probe, reversing=True):
        for mode, found in errors.items():
            maps = axicon.map_motion(pair, whole_field.GRID, mode=mode, ensemble=2)
            found.append(whole_field.worst_depth(maps, velocity))
            assert maps.warnings == ()
    record_property("figures", {mode: max(found) for mode, found in errors.items()})
    assert np.shape(list(errors.values())) == (2, 8)
    assert np.max(list(errors.values())) <= whole_field.TOLERANCE


@pytest.mark.parametrize("degrees", [(0,), (-10, 0, 10)])
@pytest.mark.parametrize("probe", ["L11-5v", "L7-4"])
def test_a_vessel_across_the_whole_field_has_its_speed(probe, degrees, record_property):
    frequency = PROBES[probe].center_frequency
    timing = {"start_time": 12e-6, "pulse_interval": 1e-4 / len(degrees)}
    rates = {"sampling_frequency": frequency, "demodulation_frequency": frequency}
    sizes = {"z": 15 * MM, "width": 40 * MM, "height": 7 * MM, "density": 6e6}
    echoes = simulate(
        make_setup(degrees, PROBES[probe], **timing, **rates),
        Vessel(angle=np.pi / 2, tissue_level=-40, seed=3, **sizes),
        n_samples=round(22e-6 * frequency),
        n_frames=4,
    )
    flow = axicon.vector_flow(echoes, grid_mm((-6, 6), (14.75, 15.25), 0.25), ensemble=4)
    record_property("figures", np.nanmedian(flow.vx))
    assert np.nanmedian(flow.vx) == pytest.approx(0.5, rel=0.1)


@pytest.fixture(scope="module")
def full_field():
    phantom = Drift(vx=0.25, width=30 * MM, height=16 * MM, density=20e6)
    return simulate(make_setup(probe=WIDE, pulse_interval=1e-4), phantom, n_samples=700, n_frames=4)


@pytest.mark.parametrize("band", [None, (2.5e6, 0.9 * 1540 / WIDE.pitch)])
def test_a_band_below_the_grating_lobes_keeps_sideways_speed(full_field, band):
    flow = axicon.vector_flow(full_field, PATCH, ensemble=4, band=band)
    assert np.nanmedian(flow.vx) == pytest.approx(0.25, rel=0.05)
    assert flow.warnings == ()
    assert flow.max_frequency == pytest.approx(0.9 * 1540 / WIDE.pitch, rel=0.15)


@pytest.mark.parametrize("mode", ["vector", "tracking"])
def test_a_given_band_is_kept_and_its_grating_lobes_are_named(full_field, mode):
    maps = axicon.map_motion(full_field, PATCH, mode=mode, ensemble=4, band=(2.5e6, 7.5e6))
    assert np.nanmedian(maps.vx) < 0.9 * 0.25
    assert causes(maps) == ["Grating lobes"]
    assert (maps.max_frequency[0], maps.f_number[0]) == pytest.approx((7.5e6, 1.5), rel=0.05)
    assert "Leave out the band" in maps.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["vector", "tracking"])
def test_a_full_volume_under_a_matrix_of_wavelength_pitch(mode, record_property):
    probe, velocity = axicon.Probe.matrix(20, 20, pitch=0.52 * MM, center_frequency=3e6), (0.3, 0.2)
    sizes = {"z": 9 * MM, "width": 26 * MM, "thickness": 26 * MM, "height": 16 * MM}
    echoes = simulate(
        setup_3d(axicon.plane_waves(probe, [0]), probe),
        Block(velocity=(*velocity, 0), density=1e9, **sizes),
        n_samples=280,
        n_frames=4,
    )
    maps = axicon.map_motion(echoes, volume_mm((-2, 2), (-2, 2), (9, 13), 1), mode=mode, ensemble=4)
    found = np.array([np.nanmedian(part) for part in (maps.vx, maps.vy, maps.vz)])
    record_property("figures", found)
    assert found == pytest.approx([*velocity, 0], abs=0.1 * np.hypot(*velocity))


@pytest.mark.slow
def test_a_slice_of_the_sweep_is_right_or_warned():
    scenes = map(sweep.Scene.draw, range(0, sweep.N_SCENES, 11))
    verdicts = [sweep.judge(scene, scene.echoes(), "vector") for scene in scenes]
    assert sweep.shortfalls(verdicts) == []


def test_the_sweep_fails_a_wrong_speed_that_has_no_warning():
    scene = sweep.Scene.draw(0)
    right, wrong = sweep.Verdict(scene, 0.02, ()), sweep.Verdict(scene, 0.2, ())
    assert sweep.shortfalls([right] * 9) == []
    assert "with no warning" in sweep.shortfalls([right] * 9 + [wrong])[0]


@pytest.mark.parametrize("mode", ["color", "power"])
def test_modes_with_no_sideways_speed_are_told_of_strong_lobes_too(mode):
    probe = axicon.Probe.linear(64, pitch=0.6 * MM, center_frequency=5e6)
    phantom = Drift(vz=0.1, width=40 * MM, height=20 * MM, density=5e6)
    echoes = simulate(
        make_setup([25], probe, pulse_interval=1e-4), phantom, n_samples=900, n_frames=4
    )
    maps = axicon.map_motion(echoes, PATCH, mode=mode, ensemble=4, f_number=0)
    assert "Grating lobes" in causes(maps)
