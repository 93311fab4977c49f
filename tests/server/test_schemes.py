"""Schemes, recursion and HYPR in jobs and in replays."""

import dataclasses
import itertools

import numpy as np
import pytest

import axicon
from axicon.simulation import simulate
from axicon_client import ServerError
from tests.lab import eventually
from tests.scenes import LINEAR, MM, WIRES, difference, make_setup, miss, points, save_must
from tests.set_ups import saving
from tests.set_ups.drawing import KINDS, draw
from tests.set_ups.echoes import echoes_of

pytestmark = pytest.mark.slow

# So many points that each task writes one frame, and must start afresh.
FINE = {"x_min": -8e-3, "x_max": 8e-3, "z_max": 25e-3, "dx": 4e-5, "dz": 3e-5}


def save(path, transmits):
    """Write a MUST-style file of six noisy frames."""
    setup = dataclasses.replace(make_setup(), transmits=transmits)
    samples = simulate(setup, points(WIRES), n_samples=800, n_frames=6, noise=0.05).samples
    param = {"fs": 20e6, "fc": 5e6, "pitch": 0.3e-3, "c": 1540.0, "t0": 0.0, "PRF": 1e4}
    param["TXdelay"] = np.array([transmit.delays for transmit in transmits])
    param["TXapodization"] = np.array([transmit.weights for transmit in transmits])
    return save_must(path, {"RF": samples.T, "param": param})


BEAMS = axicon.array_beams(LINEAR, [0, 2000])
INTERLEAVED = axicon.focused_beams(
    LINEAR, np.linspace(-6, 6, 16).reshape(-1, 2).T.ravel() * MM, 0.017
)


@pytest.mark.parametrize(
    ("transmits", "options", "each"),
    [
        (BEAMS, {"compounding": "recursive"}, 3),
        (axicon.diverging_waves(LINEAR, [0], 1.0), {"hypr": {"frames": 3}}, 1),
        (INTERLEAVED, {"method": "das", "hypr": {"frames": 4, "interleave": 2}}, 2),
    ],
    ids=["recursive", "hypr", "interleaved"],
)
def test_a_job_in_many_parts_gives_the_librarys_series(lab, tmp_path, transmits, options, each):
    recording = lab.upload(lab.create_study("Series").id, save(tmp_path / "a.mat", transmits))
    result = lab.wait(lab.submit(recording.id, options | {"grid": FINE}, start=2).id)
    expected = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id, start=2))
    assert (result.n_frames, result.images_per_frame) == (4 * each, each)
    assert difference(lab.read(result.id), expected.data) < -80
    times = lab.read(result.id, field="frame_times")
    assert times == pytest.approx(1e-4 * len(transmits) * (2 + np.arange(4 * each) / each))


def test_an_incomplete_pair_is_kept_and_its_job_names_the_method_to_use(lab, tmp_path):
    study = lab.create_study("Half")
    recording = lab.upload(study.id, save(tmp_path / "a.mat", BEAMS[:2]))
    with pytest.raises(ServerError, match=r'pair is incomplete.*"general"'):
        lab.submit(recording.id)
    result = lab.wait(lab.submit(recording.id, recording.recipe).id)
    assert miss(lab.read(result.id)[0], result.grid, WIRES[0]) < 0.15 * MM
    eventually(lambda: lab.study(study.id).has_thumbnail)


def test_a_file_of_array_beams_is_replayed_whole_and_recursively(start_server, tmp_path):
    server = start_server("demo", save(tmp_path / "a.mat", BEAMS), "--workers", 0)
    assert server.scanner("demo").fired == "3 array beams"
    with server.client() as lab:
        plain = next(lab.live("demo"))
        with pytest.raises(ServerError, match="no scheme 'focused', only recorded"):
            lab.configure("demo", scheme="focused")
        revision = lab.configure("demo", processing={"compounding": "recursive"}).revision
        frames = (frame for frame in lab.live("demo") if frame.revision == revision)
        settled = next(itertools.islice(frames, 12, None))
    assert max(miss(settled.data, settled.grid, wire) for wire in WIRES) < 0.15 * MM
    # The weights of an endless recursion sum to 1 / (1 − k₀), and those of one frame to 3.
    assert settled.data.max() / plain.data.max() == pytest.approx(
        1 / (1 - 0.5 ** (1 / 3)) / 3, rel=0.1
    )


def test_a_replay_is_imaged_as_its_file_needs(start_server, tmp_path):
    one = draw(KINDS.index(("linear", "laser")))
    file = saving.save(one, echoes_of(one), "ipasc", tmp_path, np.float32)
    with start_server("demo", file, "--workers", 0).client() as lab:
        frame = next(lab.live("demo"))
    assert miss(frame.data, frame.grid, one.points[0, ::2], 4 * one.wavelength) < one.wavelength


def test_the_live_f_number_follows_the_scheme_until_one_is_chosen(start_server):
    with start_server("demo", "--workers", 0).client() as lab:
        assert lab.configure("demo", scheme="diverging", n_angles=1).settings.f_number < 1
        assert lab.configure("demo", scheme="plane").settings.f_number == 1.5
        lab.configure("demo", f_number=2)
        assert lab.configure("demo", scheme="diverging").settings.f_number == 2
