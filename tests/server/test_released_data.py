"""Each release's data directory, opened by today's server: as it lies, and moved to PostgreSQL."""

import datetime
import json
import shutil

import numpy as np
import pytest

from tests.lab import ADMIN, Server, run
from tests.releases.record import RELEASES, THIS_RELEASE
from tests.releases.sample_lab import SCANNER, fingerprint
from tests.scenes import difference

pytestmark = pytest.mark.slow

# Fields that a release got wrong, as CHANGELOG.md says. What it stored still opens unchanged, and
# making it again gives the corrected value.
CORRECTED = {"0.1.0": {"nyquist"}}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def old(request, tmp_path_factory, new_database):
    """Return a server on a copy of a release's directory, and what that release said of it."""
    said = json.loads((request.param / "answers.json").read_text("utf-8"))
    folder = shutil.copytree(request.param / "data", tmp_path_factory.mktemp("old") / "data")
    if database := new_database():
        backup, folder = folder, folder.with_name("moved")
        moved = run("restore", backup, "--data-dir", folder, "--database", database)
        assert moved.returncode == 0, moved.stderr
    with Server("serve", data_dir=folder, database=database) as server:
        server.key = said["keys"][ADMIN]
        yield server, said


def as_then(now, then):
    """Return an answer without the fields that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_then(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_then, now, then))
    return now


def test_this_release_has_a_small_directory():
    sizes = [path.stat().st_size for path in (THIS_RELEASE / "data").rglob("*") if path.is_file()]
    assert 0 < sum(sizes) < 500_000


def test_every_key_gets_the_answers_that_it_got(old):
    server, said = old
    for name, answers in said["answers"].items():
        with server.http(said["keys"][name]) as http:
            for route, then in answers.items():
                assert as_then(fingerprint(http.get(route)), then) == then, f"{name}: {route}"
    with server.http() as http:
        log = http.get("/audit", params={"before": said["audit"][0]["number"] + 1}).json()
    assert as_then(log, said["audit"]) == said["audit"]


def test_passwords_and_the_link_still_work(old):
    server, said = old
    for name, status in (("editor", 200), ("disabled", 401)):
        with server.http(key="") as browser:
            browser.post("/auth/sign-in", json={"username": name, "password": said["password"]})
            assert browser.get("/me").status_code == status
    expires = datetime.datetime.fromisoformat(said["link"]["expires"])
    with server.http(said["link"]["secret"]) as http:
        status = http.get(f"/studies/{said['study']}").status_code
    assert status == (200 if expires > datetime.datetime.now(datetime.UTC) else 401)


def test_the_station_connects_with_its_old_key(old, cine):
    server, said = old
    replay = ("--id", SCANNER, "--driver", "replay", "--file", cine)
    with server.station(*replay, AXICON_KEY=said["keys"]["station"]):
        assert server.scanner(SCANNER).settings is not None


def test_every_checksum_holds(old):
    checked = old[0].command("check")
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_a_stored_recipe_makes_the_same_result_again(old):
    """It comes last, since it adds to the study."""
    server, said = old
    with server.client(said["keys"]["editor"]) as lab:
        bmode, color = lab.study(said["study"]).results
        again = [lab.wait(lab.submit(r.recording_id, r.recipe).id) for r in (bmode, color)]
        assert difference(lab.read(again[0].id), lab.read(bmode.id)) < -50
        then, now = (
            {name: lab.read(result.id, field=name) for name in color.fields}
            for result in (color, again[1])
        )
    assert np.nanmedian(then["vz"]) == pytest.approx(-0.2, rel=0.1)
    assert np.nanmedian(np.abs(now["vz"] - then["vz"])) < 0.002
    changes = {name: np.nanmedian(np.abs(now[name] / then[name] - 1)) for name in then}
    changed = {name for name, change in changes.items() if change > 0.02}
    assert changed == CORRECTED.get(color.version, set()), changes
