"""Recording with no room at all on the server, and with a spool that has gone."""

import contextlib
import shutil
import time

import pytest

from axicon_client import ServerError
from tests.lab import eventually, run
from tests.server.test_archive import small_disk  # noqa: F401

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def new_database():
    return lambda: None


def test_with_a_full_disk_nothing_is_recorded_unsaid_and_the_log_catches_up(
    small_disk,  # noqa: F811
    start_server,
    cine,
    tmp_path,
):
    server = start_server("serve", "--workers", 0, data_dir=small_disk / "data")
    options = "--driver", "replay", "--file", cine, "--frame-rate", 5
    with server.station(*options, AXICON_SPOOL_DIR=tmp_path / "spool"), server.client() as lab:
        server.scanner("replay")
        running = lab.record("replay", reconstruct=False)
        with contextlib.suppress(OSError), (small_disk / "filler").open("wb", 0) as filler:
            while filler.write(bytes(4096)):
                pass
        eventually(lambda: "The disk is full" in lab.recorder("replay").fault)
        time.sleep(11)  # Longer than a station may be silent.
        held = lab.recording(running.id)
        assert (held.state, "wait at the station" in held.message) == ("recording", True)
        lab.stop_recording("replay")
        with pytest.raises(ServerError, match="nothing was recorded") as refusal:
            lab.record("replay")
        assert (refusal.value.status, lab.recorder("replay").take.recording_id) == (507, running.id)
        assert lab.stop("replay").state == "stopped"
        assert "not in the audit log yet" in server.output

        (small_disk / "filler").unlink()
        assert lab.wait_for_recording(running.id).state == "complete"
        eventually(lambda: lab.audit(kind="scanner")[0].text == "replay: Stopped the scanner")
        assert lab.audit(kind="scanner")[1].text == f"replay: Stopped the recording {running.id}"
        assert len(list(lab.studies())) == 1


def test_a_deleted_spool_is_made_again_and_doctor_names_one_that_cannot_be(server, cine, tmp_path):
    spool = tmp_path / "disk" / "spool"
    options = "--driver", "replay", "--file", cine, "--frame-rate", 5
    with server.station(*options, AXICON_SPOOL_DIR=spool), server.client() as lab:
        server.scanner("replay")
        shutil.rmtree(spool.parent, ignore_errors=True)
        assert lab.wait_for_recording(lab.record("replay", n_frames=2).id).n_frames == 2
        spool.parent.rename(tmp_path / "unplugged")
        spool.parent.touch()
        eventually(lambda: lab.status().stations[0].spool_fault)
        verdicts = run("doctor", "--server", server.url, AXICON_KEY=server.key).stdout
        assert "FAILED   Station replay  It cannot record. Cannot spool to" in verdicts
        spool.parent.unlink()
        eventually(lambda: not lab.status().stations[0].spool_fault)
