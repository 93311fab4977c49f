"""Ensembles follow the blocks that frames were taken in, and shifts add up to the motion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import axicon
from axicon._motion.ensembles import ensembles
from axicon._motion.options import Motion
from tests.moving import PATCH, bursts, causes, drift
from tests.scenes import make_setup

LENGTH, N_BLOCKS = 20, 6
TIMES = np.array(bursts(N_BLOCKS, LENGTH, 0.5))
BLOCKS = np.repeat(np.arange(N_BLOCKS), LENGTH)


@pytest.mark.parametrize(
    ("lost", "blocks"),
    [
        ([], range(6)),
        ([7], range(6)),
        ([20, 59], range(6)),
        (range(5), range(6)),
        (range(14), range(1, 6)),
        (range(40, 60), [0, 1, 3, 4, 5]),
        (range(105, 120), range(5)),
    ],
    ids=["none", "one", "two ends", "a late start", "a later start", "a block", "an early stop"],
)
def test_each_block_with_most_of_its_frames_has_a_map_of_its_own(lost, blocks):
    noise = np.random.default_rng(0).standard_normal((TIMES.size, 1, 64, 600), np.float32)
    samples = noise * np.float32(3) ** BLOCKS[:, None, None, None]
    kept = np.setdiff1d(np.arange(TIMES.size), lost)
    echoes = axicon.Acquisition(make_setup(), samples[kept], TIMES[kept])
    maps = axicon.map_motion(echoes, PATCH, mode="power", ensemble=LENGTH)
    levels = maps.power.mean(axis=(1, 2)) / 9.0 ** np.array(blocks)
    assert levels == pytest.approx(levels.mean(), rel=0.1)
    assert maps.frame_times // 0.5 == pytest.approx(blocks)


def frames_in_each_map(times, lost, **options):
    kept = np.setdiff1d(np.arange(len(times)), list(lost))
    motion = Motion(mode="power", **options)._with_defaults(3e-4)
    return [kept[group] for group in ensembles(motion, kept.size, np.array(times)[kept])]


@given(
    st.sets(st.integers(0, TIMES.size - 1), max_size=5),
    st.integers(4, LENGTH),
    st.sampled_from([22, 23.4, 26, 32, 5000]),
)
def test_no_ensemble_that_fits_in_a_block_crosses_a_pause(lost, size, intervals):
    times = bursts(N_BLOCKS, LENGTH, intervals * 1e-4)
    blocks = [set(BLOCKS[frames]) for frames in frames_in_each_map(times, lost, ensemble=size)]
    assert all(len(one) == 1 for one in blocks)
    assert set.union(*blocks) == set(range(N_BLOCKS))


@pytest.mark.parametrize(
    ("n_blocks", "period", "lost"),
    [(2, 20, []), (3, 20, [5]), (10, 22, [5, 25, 40, 77]), *((4, 16, n) for n in ([5], [10, 40]))],
)
def test_lost_frames_move_no_other_map_with_short_pauses_or_none(n_blocks, period, lost):
    groups = frames_in_each_map(bursts(n_blocks, 16, period * 1e-4), lost, ensemble=16)
    assert [set(frames // 16) for frames in groups] == [{n} for n in range(n_blocks)]


def test_an_ensemble_too_broken_up_for_its_filter_is_left_out():
    groups = frames_in_each_map(bursts(2, 8, 5e-3), [3], ensemble=8, clutter="polynomial")
    assert [frames.tolist() for frames in groups] == [list(range(8, 16))]


def test_a_lost_frame_changes_no_speed():
    whole = drift(0.08, -0.06, frame_times=bursts(3, 8, 5e-3))
    kept = np.delete(np.arange(24), 3)
    echoes = axicon.Acquisition(whole.setup, whole.samples[kept], whole.frame_times[kept])
    flow, complete = (axicon.vector_flow(each, PATCH, ensemble=8) for each in (echoes, whole))
    assert np.median(flow.vz[0]) == pytest.approx(-0.06, rel=0.03)
    assert flow.vz[1:] == pytest.approx(complete.vz[1:], abs=1e-6)


@pytest.mark.parametrize("ensemble", [None, 5])
@pytest.mark.parametrize("mode", ["tracking", "strain"])
def test_shifts_add_up_to_the_motion(mode, ensemble):
    maps = axicon.map_motion(drift(0, 0.1, 13), PATCH, mode=mode, ensemble=ensemble)
    each = 4 if (mode, ensemble) == ("tracking", 5) else 1  # Tracking gives the shift a frame.
    assert each * np.median(maps.uz.sum(axis=0)) == pytest.approx(0.1 * 12e-4, rel=0.02)
    assert maps.warnings == ()


def test_shifts_that_leave_out_an_interval_say_so():
    maps = axicon.map_motion(drift(0, 0.1, 13), PATCH, mode="tracking", step=2)
    assert causes(maps) == ["Shifts do not add up"]


@pytest.mark.parametrize("options", [{"mode": "strain"}, {"mode": "tracking", "ensemble": 5}])
def test_shifts_across_a_lost_frame_say_so_too(options):
    whole, kept = drift(0, 0.1, 13), np.delete(np.arange(13), 5)
    echoes = axicon.Acquisition(whole.setup, whole.samples[kept], 1e-4 * kept)
    assert causes(axicon.map_motion(echoes, PATCH, **options)) == ["Shifts do not add up"]
