"""A station on Windows, and its server elsewhere: OTHER_SERVER and OTHER_KEY name that."""

import os
from pathlib import Path

import numpy as np
import pytest
from console import CLOSE, CTRL_BREAK, CTRL_C, Console, eventually

import axicon
from axicon_client import Client


@pytest.fixture(scope="module")
def lab():
    with Client(os.environ["OTHER_SERVER"], os.environ["OTHER_KEY"]) as lab:
        yield lab


def start_station(lab, name, folder, *arguments, **variables):
    station = Console(
        *("station", "--server", os.environ["OTHER_SERVER"], "--id", name),
        *("--spool-dir", folder / "spool", *arguments),
        AXICON_KEY=os.environ["OTHER_KEY"],
        **variables,
    )

    def is_scanning():
        assert station.process.poll() is None, station.output
        return any((s.id, s.state) == (name, "scanning") for s in lab.scanners())

    eventually(is_scanning)
    return station


def start_own_driver(lab, name, folder):
    """Install `lab_driver.TimelessDriver` as a lab would, and start it."""
    (metadata := folder / "lab_driver-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: lab-driver\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[axicon.drivers]\nown = lab_driver:TimelessDriver")
    path = os.pathsep.join(map(str, (folder, Path(__file__).parent)))
    options = "--driver", "own", "--set", f"folder={folder}"
    return start_station(lab, name, folder, *options, PYTHONPATH=path)


def test_a_station_records_and_both_systems_make_the_same_images(lab, tmp_path):
    with start_station(lab, "windows", tmp_path, "--driver", "simulated", "--frame-rate", 10):
        assert next(lab.live("windows")).data.any()
        begun = lab.record("windows", title="From Windows", n_frames=20, reconstruct=False)
        recording = lab.wait_for_recording(begun.id, timeout=300)
        assert (recording.state, recording.n_frames) == ("complete", 20)
        eventually(lambda: not (tmp_path / "spool" / "windows" / recording.id).exists(), 60)
    result = lab.wait(lab.submit(recording.id).id, timeout=600)
    here = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id)).data
    np.testing.assert_allclose(here, lab.read(result.id), atol=1e-4 * result.peak)


def test_frames_with_no_time_of_their_own_are_timed_finely(lab, tmp_path):
    with start_own_driver(lab, "timeless", tmp_path):
        begun = lab.record("timeless", title="Times", n_frames=60, reconstruct=False)
        echoes = lab.echoes(lab.wait_for_recording(begun.id, timeout=300).id)
    true_times = np.asarray(echoes.samples)[:, 0, 0, 0].astype(float)
    errors = np.diff(echoes.frame_times) - np.diff(true_times)
    assert np.median(np.abs(errors)) < 1e-3


@pytest.mark.parametrize("key", [CTRL_C, CTRL_BREAK, CLOSE], ids=["ctrl-c", "ctrl-break", "close"])
def test_the_scanner_is_stopped_before_the_station_ends(lab, tmp_path, key):
    with start_own_driver(lab, f"stopping-{key}", tmp_path) as station:
        assert (tmp_path / "firing").exists()
        station.send(key)
        station.process.wait(60)
    assert not (tmp_path / "firing").exists()
