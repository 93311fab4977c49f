"""Recording a real station. It replays a file, so each stored frame has a known truth."""

import time

import numpy as np
import pytest

from axicon_client import ServerError
from tests.lab import eventually, stored_numbers
from tests.network import Wire
from tests.scenes import cine_acquisition, flip_a_bit, two_wires_acquisition

pytestmark = pytest.mark.slow


def verified(server, recording, source):
    """Return a recording's frame numbers, once its frames are seen to be the scanner's."""
    numbers = stored_numbers(server, recording.id)
    with server.client() as lab:
        samples = lab.echoes(recording.id).samples
    assert np.array_equal(samples, source.samples[numbers % len(source.samples)])
    assert (np.diff(numbers) > 0).all()
    return numbers


def spooled(lab, scanner_id, count):
    """Wait until the station has at least `count` frames on its disk, and return how many."""
    eventually(lambda: lab.recorder(scanner_id).take.n_frames >= count)
    return lab.recorder(scanner_id).take.n_frames


def test_a_set_number_of_frames_is_kept_and_reconstructed_as_it_was_seen(demo, lab):
    lab.configure("demo", sound_speed=1500, f_number=2)
    live = next(lab.live("demo"))
    recording = lab.wait_for_recording(lab.record("demo", title="Wires", n_frames=20).id)
    numbers = verified(demo, recording, two_wires_acquisition())
    assert (recording.state, recording.n_frames, recording.scanner_id) == ("complete", 20, "demo")
    assert recording.lost_frames == np.ptp(numbers) + 1 - 20
    assert lab.echoes(recording.id).frame_times == pytest.approx((numbers - numbers[0]) / 30)

    study = lab.study(recording.study_id)
    result = lab.wait(study.jobs[0].id)
    same = list(numbers % 2).index(live.number % 2)
    assert (study.title, result.grid.shape) == ("Wires", live.grid.shape)
    assert np.abs(lab.read(result.id)[same]) == pytest.approx(live.data, rel=0.04, abs=1e-2)
    eventually(lambda: [path.name for path in (demo.data_dir / "spool/demo").iterdir()] == ["lock"])


def test_it_records_until_stopped_and_guards_the_recording_meanwhile(demo, lab):
    study = lab.create_study("Open-ended")
    recording = lab.record("demo", study.id, reconstruct=False)
    eventually(lambda: lab.recording(recording.id).n_frames > 5)
    for action, cause in (
        (lambda: lab.configure("demo", n_angles=3), "cannot change during a recording"),
        (lambda: lab.record("demo"), "A recording is running"),
        (lambda: lab.submit(recording.id), "still coming in"),
        (lambda: lab.delete_study(study.id), "still recording"),
    ):
        with pytest.raises(ServerError, match=cause):
            action()
    lab.configure("demo", depth=0.02)
    assert lab.wait(lab.submit(recording.id, stop=5).id).n_frames == 5
    assert not lab.stop_recording("demo").take.active
    recording = lab.wait_for_recording(recording.id)
    assert (recording.state, len(lab.study(study.id).jobs)) == ("complete", 1)
    assert len(verified(demo, recording, two_wires_acquisition())) == spooled(lab, "demo", 1)


def test_the_last_seconds_come_from_before_the_request(demo, lab):
    eventually(lambda: lab.recorder("demo").buffered > 1.2)
    before = next(lab.live("demo")).number
    recording = lab.wait_for_recording(lab.record("demo", last_seconds=1).id)
    assert verified(demo, recording, two_wires_acquisition())[0] < before
    assert (recording.duration, recording.message) == (pytest.approx(0.95, abs=0.06), "")
    short = lab.wait_for_recording(lab.record("demo", last_seconds=900, reconstruct=False).id)
    assert "held only the last" in short.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_frames": 0}, "n_frames is 0"),
        ({"last_seconds": -1}, "last_seconds is -1"),
        ({"n_frames": 1, "last_seconds": 1}, "not both"),
        ({"study_id": "0123456789abcdef"}, "There is no study"),
    ],
)
def test_a_bad_request_records_nothing(lab, options, cause):
    before = [study.id for study in lab.studies()]
    with pytest.raises(ServerError, match=cause):
        lab.record("demo", **options)
    assert [study.id for study in lab.studies()] == before


def test_frames_with_no_room_in_the_buffer_are_counted_as_lost(server, cine):
    options = "--driver", "replay", "--file", cine, "--frame-rate", 500, "--buffer", 1
    with server.station(*options), server.client() as lab:
        server.scanner("replay")
        recording = lab.wait_for_recording(lab.record("replay", n_frames=100).id)
        gaps = np.ptp(verified(server, recording, cine_acquisition())) + 1 - 100
        assert recording.lost_frames == lab.recorder("replay").take.lost_frames == gaps > 0
        lab.download(recording.id, file := server.data_dir.with_name("again.zip"))
        assert lab.upload(recording.study_id, file).lost_frames == gaps


def test_the_upload_resumes_after_the_server_and_the_station_are_killed(server, cine):
    options = "--driver", "replay", "--file", cine
    with server.client() as lab:
        with Wire(server.port) as wire, server.station(*options, "--server", wire.url) as station:
            server.scanner("replay")
            recording = lab.record("replay")
            eventually(lambda: lab.recording(recording.id).n_frames > 5)
            wire.refuses_posts = True
            spool = server.data_dir / "spool" / "replay" / recording.id
            eventually(lambda: len(list(spool.glob("*.frames"))) > 5)
            server.process.kill()
            station.process.kill()
        batches = sorted(spool.glob("*.frames"))
        flip_a_bit(batches[2])
        server.restart()
        eventually(lambda: lab.recording(recording.id).state == "interrupted")
        silent = lab.recording(recording.id)
        assert (silent.final, "fallen silent" in silent.message) == (False, True)
        assert len(verified(server, silent, cine_acquisition())) == silent.n_frames > 5

        with server.station(*options):
            whole = lab.wait_for_recording(recording.id)
        numbers = verified(server, whole, cine_acquisition())
        assert (whole.state, "crashed" in whole.message) == ("interrupted", True)
        firsts = [int(batch.stem) for batch in batches]
        assert [first in numbers for first in firsts] == [first != firsts[2] for first in firsts]
        assert whole.lost_frames == np.ptp(numbers) + 1 - len(numbers) > 0


def test_a_recording_goes_on_through_a_restart_of_the_server(server, cine):
    with server.station("--driver", "replay", "--file", cine), server.client() as lab:
        server.scanner("replay")
        recording = lab.record("replay", n_frames=120)
        time.sleep(0.5)
        server.restart()
        recording = lab.wait_for_recording(recording.id)
        assert (recording.state, recording.n_frames) == ("complete", 120)
        assert (
            np.ptp(verified(server, recording, cine_acquisition())) == 119 + recording.lost_frames
        )


def test_an_erased_recording_does_not_come_back_with_its_station(server, cine):
    options = "--driver", "replay", "--file", cine
    with server.client() as lab:
        with server.station(*options) as station:
            server.scanner("replay")
            recording = lab.record("replay")
            spooled(lab, "replay", 5)
            station.process.kill()
        server.scanner("replay", "offline")
        lab.delete_study(recording.study_id)
        lab.purge(recording.study_id)
        with server.station(*options):
            eventually(lambda: not (server.data_dir / "spool" / "replay" / recording.id).exists())
        assert (list(lab.studies()), server.files()) == ([], set())
