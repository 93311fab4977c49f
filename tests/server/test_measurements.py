"""Measurements, through the client, REST and the command line."""

import base64
import csv
import io
import json
import socket
import zipfile

import numpy as np
import pytest

from axicon.measure import Shape, figures
from axicon_client import ServerError
from axicon_client._frames import compress
from tests.scenes import MM

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]

DOWN = Shape(tool="profile", points=[(1 * MM, 4 * MM), (1 * MM, 12 * MM)])
SWEEP = Shape(tool="m_mode", points=DOWN.points)


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def as_sent(frame):
    peak, pixels = compress(frame.data)
    x, z = (
        {"start": axis[0], "step": axis[1] - axis[0], "count": axis.size}
        for axis in (frame.grid.x, frame.grid.z)
    )
    image = {"scanner_id": "demo", "number": frame.number, "x": x, "z": z, "peak": peak}
    return image | {"step": 0.5, "pixels": base64.b64encode(pixels).decode()}


@pytest.fixture
def result(lab, cine):
    """A wire sinks from 6 mm, by 0.1 mm a frame."""
    return lab.wait(lab.submit(lab.upload(lab.create_study("Sinking").id, cine).id).id)


def test_a_stored_frame_is_measured_from_its_data(demo, lab, result):
    made = lab.measure(result.id, DOWN, frame=20, label="Wire")
    assert made.figures["peak_z"] == pytest.approx(8 * MM, abs=0.02 * MM)
    assert made.figures == figures(lab.read(result.id)[20], result.grid, DOWN)
    short = Shape(tool="profile", points=[(1 * MM, 8 * MM), (1 * MM, 12 * MM)])
    moved = lab.edit_measurement(made.id, shape=short)
    assert (moved.label, moved.figures["width"]) == ("Wire", None)
    assert lab.study(result.study_id).measurements == (moved,)

    lines = lab.m_mode(result.id, SWEEP, step=3)
    depths = np.linspace(4, 12, lines.shape[1])[lines.argmax(axis=1)]
    assert depths == pytest.approx(6 + np.arange(0, 40, 3) / 10, abs=0.07)
    with demo.http() as http:
        curve = table(http.get(f"/measurements/{made.id}/samples.csv").content)
        sweep = lab.measure(result.id, SWEEP)
        rows = table(http.get(f"/measurements/{sweep.id}/samples.csv?step=3").content)
    assert max(float(row["envelope"]) for row in curve) == moved.figures["peak"]
    values = np.array([list(row.values()) for row in rows], float)
    assert values[:, 1] == pytest.approx(values[:, 0] * 1e-3)
    assert np.array_equal(values[:, 2:], lines)

    for shape, frame, words in (
        (DOWN, 40, "frames 0 to 39"),
        (Shape(tool="box", points=[(1, 4), (2, 12)]), 0, "x = 1 m is outside"),
    ):
        with pytest.raises(ServerError, match=words):
            lab.measure(result.id, shape, frame=frame)
    lab.delete_measurement(made.id)
    assert lab.study(result.study_id).measurements == (sweep,)


def test_a_live_frame_is_measured_and_kept(demo, lab):
    frame, study = next(lab.live("demo")), lab.create_study("Live")
    shape = {"tool": "profile", "points": [(0, 22 * MM), (6 * MM, 22 * MM)]}
    body = {"shape": shape, "image": (image := as_sent(frame))}
    with demo.http() as http:
        kept = http.post(f"/studies/{study.id}/measurements", json=body).json()
        assert kept["figures"] == http.post("/figures", json=body).json()["figures"]
        assert http.patch(f"/measurements/{kept['id']}", json={"shape": shape}).status_code == 409
        for pixels, status, words in (
            ("A" * 400_000, 422, "has 300000 bytes"),
            ("é", 422, "not base64"),
        ):
            answer = http.post("/figures", json=body | {"image": image | {"pixels": pixels}})
            assert (answer.status_code, words in answer.text) == (status, True)
    assert kept["figures"]["peak_x"] == pytest.approx(3 * MM, abs=0.05 * MM)
    (stored,) = lab.study(study.id).measurements
    assert (stored.result_id, stored.scanner_id, stored.frame) == (None, "demo", frame.number)


def test_labels_stay_text_in_the_csv(demo, lab, result, tmp_path):
    labels = ["=1+1", "+1", "-1", "@A1", "\t=1", "\r=1", "＝1", 'a,"b"\n=µ']
    line = Shape(tool="distance", points=[(3 * MM, 6 * MM), (0, 10 * MM)])
    for label in labels:
        lab.measure(result.id, line, label=label)
    assert demo.command("export", result.study_id, "-o", tmp_path / "a.csv").returncode == 0
    rows = [row for row in table((tmp_path / "a.csv").read_bytes()) if row["figure"] == "dx"]
    expected = ["'=1+1", "'+1", "'-1", "'@A1", "'=1", "'=1", "'＝1", 'a,"b" =µ']
    assert [row["label"] for row in rows] == expected
    assert {(row["value"], row["unit"]) for row in rows} == {("-0.003", "m")}


def test_they_follow_their_study(demo, lab, result, start_server, tmp_path):
    def held(study_id, client=lab):
        return [(m.label, m.frame, m.shape, m.figures) for m in client.study(study_id).measurements]

    made = lab.measure(result.id, DOWN, frame=3, label="Wire")
    with demo.http() as http:
        body = {"shape": DOWN.model_dump(), "image": as_sent(next(lab.live("demo")))}
        http.post(f"/studies/{result.study_id}/measurements", json=body).raise_for_status()
    both = held(result.study_id)
    assert len(both) == 2

    lab.export_study(result.study_id, tmp_path / "study.zip")
    copy = lab.import_study(tmp_path / "study.zip")
    assert held(copy.id) == both
    assert [m.result_id for m in copy.measurements] == [copy.results[0].id, None]
    assert demo.command("backup", tmp_path / "backup").returncode == 0
    restored = start_server("serve", "--workers", 0, data_dir=tmp_path / "backup", database=None)
    with restored.client(demo.key) as other:
        assert held(result.study_id, other) == both

    for delete, item in (
        (lab.delete_result, result.id),
        (lab.delete_recording, result.recording_id),
    ):
        delete(item)
        assert held(result.study_id) == both[1:]
        with pytest.raises(ServerError, match="no measurement"):
            lab.delete_measurement(made.id)
        lab.restore(item)
        assert held(result.study_id) == both
    lab.delete_result(result.id)
    lab.purge(result.id)
    assert held(result.study_id) == both[1:]
    lab.delete_study(copy.id)
    lab.purge(copy.id)
    with pytest.raises(ServerError, match="no measurement"):
        lab.delete_measurement(copy.measurements[1].id)


def test_limits_are_refused_in_words(demo, lab, result, tmp_path):
    def imported(count, **changes):
        with zipfile.ZipFile(tmp_path / "one.zip") as old:
            files = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(files["study.json"])
        manifest["study"]["measurements"] = [manifest["study"]["measurements"][0] | changes] * count
        with zipfile.ZipFile(tmp_path / "many.zip", "w") as new:
            for name, content in (files | {"study.json": json.dumps(manifest)}).items():
                new.writestr(name, content)
        return lab.import_study(tmp_path / "many.zip")

    lab.measure(result.id, DOWN)
    lab.export_study(result.study_id, tmp_path / "one.zip")
    for attempt, words in (
        (lambda: lab.measure(result.id, DOWN, label="a" * 201), "at most 200"),
        (lambda: lab.measure(imported(1000).results[0].id, DOWN), "limit is 1000"),
        (lambda: imported(1001), "more than 1000"),
        (lambda: imported(1, frame=40), "a frame that it does not hold"),
    ):
        with pytest.raises(ServerError, match=words):
            attempt()
    with socket.create_connection(("127.0.0.1", int(demo.port)), timeout=60) as connection:
        connection.sendall(
            f"POST /api/v1/figures HTTP/1.1\r\nHost: 127.0.0.1:{demo.port}\r\n"
            f"Authorization: Bearer {demo.key}\r\nContent-Length: 4000001\r\n\r\n".encode()
        )
        with connection.makefile("rb") as answer:
            assert b"The limit for a live image is 4" in answer.read()
