"""Studies, searching them, and the bin."""

import datetime
import io
import json

import numpy as np
import PIL.Image
import pytest

from axicon_client import ServerError
from tests.lab import eventually

pytestmark = pytest.mark.idle_scanner


def titles(found):
    return [study.title for study in found]


@pytest.fixture(scope="module")
def shelf(shared_demo, two_wires):
    """Return a client of a server with three studies that are tagged "shelf"."""
    with shared_demo[0].client() as lab:
        first = lab.create_study("Carotid, 11 angles", tags=["shelf", "Flow"], date="2024-02-29")
        lab.add_note(first.id, "Gel was 100% fresh.\r\nOperator: Zoë")
        second = lab.create_study("Straße µ_bubbles 颈动脉", tags=["shelf"], date="2025-06-01")
        lab.upload(second.id, two_wires)
        lab.create_study("'; DROP TABLE studies; --", tags=["shelf", "flow"], date="2025-06-02")
        yield lab


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ({}, [2, 1, 0]),
        ({"text": "ANGLES caro"}, [0]),
        ({"text": "carotid bubbles"}, []),
        ({"text": "zoe"}, [0]),
        ({"text": "STRASSE μ"}, [1]),
        ({"text": "动脉"}, [1]),
        ({"text": "wires.mat"}, [1]),
        ({"text": "%"}, [0]),
        ({"text": "_"}, [1]),
        ({"text": "'; drop"}, [2]),
        ({"tags": ["shelf", "FLOW"]}, [2, 0]),
        ({"tags": ["shelf", "flo"]}, []),
        ({"probe": "linear 64 × 0.3 mm, 5 MHz"}, [1]),
        ({"probe": "5 mhz"}, [1]),
        ({"probe": "3 mm"}, []),
        ({"since": "2025-06-01"}, [2, 1]),
        ({"until": datetime.date(2025, 6, 1)}, [1, 0]),
    ],
)
def test_search(shelf, search, expected):
    made = ["Carotid, 11 angles", "Straße µ_bubbles 颈动脉", "'; DROP TABLE studies; --"]
    found = shelf.studies(**{"tags": "shelf"} | search)
    assert titles(found) == [made[index] for index in expected]


def test_a_summary_has_counts_and_a_thumbnail(shelf):
    (study,) = eventually(lambda: [s for s in shelf.studies("bubbles") if s.has_thumbnail])
    assert (study.n_recordings, study.probes) == (1, ("linear 64 × 0.3 mm, 5 MHz",))
    assert (shelf.tags()["flow"], shelf.probes()[study.probes[0]]) == (2, 1)
    with PIL.Image.open(io.BytesIO(shelf.thumbnail(study.id))) as picture:
        assert (max(picture.size), np.max(picture)) == (256, pytest.approx(255, abs=10))


def test_pages_hold_each_study_once_while_others_come_and_go(demo, lab):
    made = [lab.create_study(f"Paged {number}").id for number in range(7)]
    with demo.http() as http:
        first = http.get("/studies", params={"text": "paged", "limit": 3}).json()
        assert (first["total"], [study["id"] for study in first["studies"]]) == (7, made[:3:-1])
        lab.create_study("Paged late")
        lab.delete_study(made[4])
        rest = http.get("/studies", params={"text": "paged", "after": made[4]}).json()
        assert (rest["total"], [study["id"] for study in rest["studies"]]) == (7, made[3::-1])


def test_a_search_follows_each_change(lab):
    study = lab.create_study("Alpha", tags=["one", "two"])
    note = lab.add_note(study.id, "kiwi")
    changed = lab.update_study(study.id, title="Bravo", tags=["two", "three"])
    assert (changed.tags, changed.date, changed.notes) == (("three", "two"), study.date, (note,))
    assert lab.edit_note(study.id, note.id, "mango").text == "mango"
    assert [len(list(lab.studies(word))) for word in ("alpha", "kiwi", "bravo mango")] == [0, 0, 1]
    lab.delete_note(study.id, note.id)
    assert (list(lab.studies("mango")), lab.study(study.id).notes) == ([], ())


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"title": " "}, "title is ' '"),
        ({"title": "a" * 256}, "at most 255"),
        ({"title": "a\0b"}, "control character"),
        ({"title": "\ud800"}, "title is"),
        ({"title": "a", "tags": "one"}, "tags is 'one'"),
        ({"title": "a", "date": "31.12.2025"}, "date is"),
        ({"titel": "a"}, "no field called 'titel'"),
    ],
)
def test_a_bad_study_is_refused(demo, body, cause):
    with demo.http() as http:
        before = http.get("/studies").json()["total"]
        headers = {"Content-Type": "application/json"}
        answer = http.post("/studies", content=json.dumps(body), headers=headers)
        assert (answer.status_code, http.get("/studies").json()["total"]) == (422, before)
        assert cause in answer.json()["detail"]


@pytest.mark.parametrize("kind", ["studies", "recordings", "results", "jobs"])
def test_an_unknown_id_is_404(demo, kind):
    with demo.http() as http:
        for odd in ("0123456789abcdef", "%00", "a" * 5000):
            assert http.get(f"/{kind}/{odd}").status_code == 404


def test_the_bin_hides_and_restores_and_only_a_purge_erases(demo, lab, cine):
    before = demo.files()
    study = lab.create_study("Binned", tags=["binned"])
    recording = lab.upload(study.id, cine)
    job = lab.submit(recording.id)
    result = lab.wait(job.id)
    frames = lab.read(result.id)
    lookups = [(lab.study, study), (lab.echoes, recording), (lab.job, job), (lab.read, result)]
    deletions = [(lab.delete_study, 0), (lab.delete_recording, 1), (lab.delete_result, 3)]
    for delete, first in deletions:
        delete(item_id := lookups[first][1].id)
        assert lab.bin()[0].id == item_id
        for look, item in lookups[first:]:
            with pytest.raises(ServerError, match="There is no") as refusal:
                look(item.id)
            assert refusal.value.status == 404
        counts = [(found.n_recordings, found.n_results) for found in lab.studies("binned")]
        assert counts == {0: [], 1: [(0, 0)], 3: [(1, 0)]}[first]
        lab.restore(item_id)
        assert np.array_equal(lab.read(result.id), frames)
    with pytest.raises(ServerError, match="bin holds nothing"):
        lab.purge(study.id)
    lab.delete_study(study.id)
    lab.purge(study.id)
    assert demo.files() == before
    assert study.id not in [item.id for item in lab.bin()]
    assert "binned" not in lab.tags()
