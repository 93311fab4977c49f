"""Chains, triggers and bursts on the simulated scanner, through a real server."""

import numpy as np
import pytest
import scipy.signal

import axicon
from axicon_client import ServerError
from tests.lab import Server, eventually
from tests.scenes import MM, miss

pytestmark = pytest.mark.slow

INTERVAL = 187e-6
CHAIN = [{"n_angles": 19, "angle_span": 0.4}, {"n_angles": 91, "angle_span": 0.6}]


@pytest.fixture(scope="module")
def shared_demo(tmp_path_factory, echo_cache):
    with Server("demo", "--cache-dir", echo_cache, data_dir=tmp_path_factory.mktemp("d")) as server:
        yield server, server.scanner("demo").settings


def recorded(lab, **options):
    study_id = lab.record("demo", **options).study_id
    parts = sorted(lab.study(study_id).recordings, key=lambda recording: recording.created)
    parts = [lab.wait_for_recording(recording.id) for recording in parts]
    assert {part.state for part in parts} == {"complete"}
    return parts


def r_waves(trace):
    return trace[scipy.signal.find_peaks(trace[:, 1], height=0.7e-3)[0], 0]


def test_a_chain_on_the_ecg_is_recorded_with_true_times_and_reconstructed(lab, record_property):
    lab.configure("demo", chain=CHAIN, trigger="ecg", trigger_delay=0.12, depth=0.055)
    live = next(lab.live("demo"))
    assert live.time - r_waves(live.ecg)[-1] == pytest.approx(0.12, abs=5e-3)
    parts = recorded(lab, n_frames=3)
    assert [(part.n_frames, part.frame_shape[0]) for part in parts] == [(3, 11), (3, 19), (3, 91)]
    assert parts[2].name.endswith("part 3 of 3")

    first, *later = (lab.echoes(part.id) for part in parts)
    beats = r_waves(first.ecg)
    lags = first.frame_times - beats[np.searchsorted(beats, first.frame_times) - 1]
    record_property("trigger_error_ms", 1e3 * np.abs(lags - 0.12).max())
    assert lags == pytest.approx(0.12, abs=1.1e-3)  # The trace has a point every 2 ms.
    assert np.ptp(np.diff(beats)) > 0.01  # No clock would do.
    for echoes, before in zip(later, (11, 30), strict=True):
        assert echoes.frame_times - first.frame_times == pytest.approx(before * INTERVAL, abs=1e-8)
        assert np.array_equal(echoes.ecg, first.ecg)
    assert [part.duration for part in parts] == pytest.approx([first.frame_times[-1]] * 3)

    jobs = lab.study(parts[0].study_id).jobs
    assert {job.recording_id for job in jobs} == {part.id for part in parts}
    for job in jobs:
        result = lab.wait(job.id)
        image = lab.read(result.id, stop=1)[0]
        errors = [miss(image, result.grid, (0, depth * MM)) / MM for depth in (20, 30, 40, 50)]
        record_property("miss_mm", max(errors))
        assert max(errors) < 0.3


def test_the_ecg_survives_a_download_and_an_upload(lab, tmp_path):
    lab.configure("demo", ecg=True, n_angles=1)
    (recording,) = recorded(lab, n_frames=40, reconstruct=False)
    trace = lab.echoes(recording.id).ecg
    assert np.diff(trace[:, 0]) == pytest.approx(2e-3)
    assert trace[0, 0] < 0 < recording.duration - 2e-3 < trace[-1, 0]
    lab.download(recording.id, file := tmp_path / "beats.zip")
    assert np.array_equal(axicon.load(file).ecg, trace)
    assert np.array_equal(lab.echoes(lab.upload(recording.study_id, file).id).ecg, trace)


def test_an_external_trigger_paces_ensembles_and_any_part_is_shown(lab):
    chain = [{"scheme": "array_beams", "wavenumbers": [0, 900], "ensemble": 2}]
    scanner = lab.configure("demo", angles=[-0.1, 0.2], chain=chain, trigger="external")
    assert scanner.angles == pytest.approx([-0.1, 0.2], abs=1e-4)
    assert "array beam" in lab.configure("demo", part=1).fired
    first, second = (lab.echoes(part.id) for part in recorded(lab, n_frames=2, reconstruct=False))
    period = first.frame_times[1]
    assert period / 0.2 == pytest.approx(round(period / 0.2))
    expected = np.add.outer([0, period], INTERVAL * np.array([2, 5])).ravel()
    assert (second.frame_times, first.ecg) == (pytest.approx(expected), None)


def test_a_burst_is_at_the_full_rate_and_larger_than_the_stations_buffer(lab):
    lab.configure("demo", n_angles=1)
    plan = lab.preview("demo")
    assert plan.frame_rate == pytest.approx(1 / INTERVAL)
    assert plan.data_rate == pytest.approx(128 * 2380 * 2 / INTERVAL)
    with pytest.raises(ServerError, match=f"memory of 65.54 GB. It holds {plan.burst_frames:,} fr"):
        lab.record("demo", n_frames=plan.burst_frames + 1, burst=True)
    (recording,) = recorded(lab, n_frames=700, burst=True, reconstruct=False)
    assert (recording.n_frames, recording.lost_frames) == (700, 0)
    assert recording.duration == pytest.approx(699 * INTERVAL)
    assert recording.size > 400e6
    number = next(lab.live("demo")).number
    eventually(lambda: next(lab.live("demo")).number > number)


def test_a_preview_changes_nothing_and_says_why_it_would_be_refused(lab):
    before = lab.scanners()[0]
    plan = lab.preview("demo", angles=[0.1], pulse_interval=100e-6)
    assert "shorter than the round trip to 123.3 mm, 170 µs" in plan.refusal
    assert np.ptp(plan.parts[0].delays[0]) == pytest.approx(
        127 * 0.32e-3 * np.sin(0.1) / 1450, 3e-3
    )
    assert (lab.scanners()[0], lab.control("demo").holder in (None, "admin")) == (before, True)


def test_the_simulator_scans_with_nobody_in_control(lab):
    lab.take_control("demo")
    lab.release_control("demo")
    number = next(lab.live("demo")).number
    eventually(lambda: next(lab.live("demo")).number > number + 60)


def test_a_sequence_is_a_preset_that_another_person_can_use(demo, lab):
    lab.save_preset("sequence", "Heart", {"n_angles": 3, "voltage": 25}, shared=True)
    with pytest.raises(ServerError, match="no field called 'volts'"):
        lab.save_preset("sequence", "Wrong", {"volts": 25})
    lab.release_control("demo")
    with demo.client(demo.add_user("cleo")) as cleo:
        (preset,) = cleo.presets("sequence")
        assert cleo.configure("demo", **preset.values).settings.voltage == 25
        cleo.release_control("demo")
