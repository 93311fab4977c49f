"""What ends with a person or a key, what passes on, and what the log says of it."""

import json
import shutil
import sqlite3

import httpx2
import pytest

from axicon_client import ServerError
from tests.lab import ADMIN, PASSWORD, Server, free_port, run
from tests.releases.record import RELEASES

pytestmark = pytest.mark.slow


def works(server, secret):
    with server.http(secret) as http:
        return http.get("/studies").status_code == 200


def test_secrets_end_with_their_key_or_their_maker_and_studies_pass_on(server):
    with server.client() as lab, server.client(first := server.add_user("ada")) as ada:
        other = server.add_user("ben")
        study, together = ada.create_study("Hers"), ada.create_study("With ben")
        ada.share(together.id, "ben", "owner")
        parent = ada.accounts.create_key("parent", days=2)
        with server.client(parent.secret) as script:
            child, link = script.accounts.create_key("child"), script.create_link(study.id, days=99)
        with server.client(child.secret) as script:
            grandchild = script.accounts.create_key()
        assert (child.made_with, child.expires, link.expires) == (parent.id, *[parent.expires] * 2)
        family = [key.secret for key in (parent, child, grandchild, link)]
        assert all(works(server, secret) for secret in family)
        ada.accounts.revoke_key(parent.id)
        assert not any(works(server, secret) for secret in family)
        assert lab.audit()[0].text.endswith("of ada, and 3 more made with it")

        with server.http(key="") as browser, server.client(other) as ben:
            browser.post("/auth/sign-in", json={"username": "ada", "password": PASSWORD})
            link = browser.post(f"/studies/{study.id}/links", json={}).json()
            assert [(k.id, k.made_by, k.study_title) for k in lab.all_links()] == [
                (link["id"], "ada", "Hers")
            ]
            assert (ben.all_links(), works(server, link["secret"])) == ([], True)
            assert f"{link['id']}\t{study.id}\tada\t" in server.command("keys", "links").stdout
            assert "Nobody else owns 1 of" in server.command("users", "disable", "ada").stderr
            with pytest.raises(ServerError, match="be enabled"):
                ben.unshare(together.id, "ben")
            assert [user.stranded_studies for user in lab.accounts.users()] == [1, 0, 0]
            assert [user.stranded_studies for user in ben.accounts.users()] == [0, 0, 0]
            lab.accounts.update_user("ada", disabled=False)
            assert browser.get("/me").status_code == 401
            assert not works(server, first)
            assert not works(server, link["secret"])
            assert lab.accounts.transfer_studies("ada", "ben") == 2
            assert [(one.name, one.role) for one in ben.members(study.id)] == [("ben", "owner")]
        done_to_her = [entry.text for entry in lab.audit(person="ADA") if entry.actor != "ada"]
        assert done_to_her == [
            *["Transferred the study from ada to ben"] * 2,
            "Enabled ada",
            "Disabled ada",
            "Added the user ada",
        ]
        assert {entry.actor for entry in lab.audit(actor="ada")} == {"ada"}


@pytest.mark.parametrize("shut_out", ["disable", "reset"])
def test_an_administrator_who_is_shut_out_cannot_use_an_invitation_that_they_made(server, shut_out):
    server.add_user("mal", admin=True)
    with server.http(key="") as browser:
        browser.post("/auth/sign-in", json={"username": "mal", "password": PASSWORD})
        secret = browser.post("/users", json={"username": "alias", "admin": True}).json()["secret"]
        assert browser.post("/auth/redeem", json={"secret": secret}).is_success
        assert server.command("users", shut_out, "mal").returncode == 0
        assert browser.post("/auth/redeem", json={"secret": secret}).status_code == 401


def test_an_edit_keeps_the_author_and_a_link_names_neither(server):
    with server.client() as lab, server.client(server.add_user("ada")) as ada:
        study = ada.create_study("Notes")
        edited = lab.edit_note(study.id, ada.add_note(study.id, "Mine").id, "Corrected")
        assert (edited.author, edited.edited_by) == ("ada", ADMIN)
        assert ada.study(study.id).notes == (edited,)
        with server.client(ada.create_link(study.id).secret) as guest:
            assert [(n.author, n.edited_by) for n in guest.study(study.id).notes] == [("", "")]
        ada.export_study(study.id, archive := server.data_dir.with_name("study.zip"))
        (copy,) = ada.import_study(archive).notes
        assert (copy.author, copy.edited_by) == ("ada", ADMIN)


def test_an_administrator_who_is_not_alone_can_reset_themself(server):
    with server.client() as lab:
        with pytest.raises(ServerError, match="no administrator who can sign in"):
            lab.accounts.reset(ADMIN)
        server.add_user("deputy", admin=True)
        invitation = lab.accounts.reset(ADMIN)
    assert invitation.link == f"{server.url}/#key={invitation.secret}"
    with server.http(key="") as browser:
        accepted = {"secret": invitation.secret, "password": PASSWORD}
        assert browser.post("/auth/accept", json=accepted).is_success


def test_links_and_redirects_keep_the_servers_url_and_its_path(start_server):
    url = f"http://localhost:{(port := free_port())}/lab/axicon"
    server = start_server("serve", "--workers", 0, "--url", url, port=port)
    server.url = f"http://127.0.0.1:{port}"  # As a proxy that strips the path would send it.
    with server.client() as lab:
        assert lab.accounts.invite("ada").link.startswith(f"{url}/#key=axicon_")
        assert lab.create_link(lab.create_study("Shared").id).link.startswith(f"{url}/#key=")
    variables = {"AXICON_DATABASE": server.database or "", "AXICON_DATA_DIR": server.data_dir}
    assert run("users", "add", "ben", **variables).stdout.startswith(f"{url}/#key=")
    given = run("users", "reset", "ben", "--url", "https://elsewhere.example.org/", **variables)
    assert given.stdout.startswith("https://elsewhere.example.org/#key=")
    headers = {"Authorization": f"Bearer {server.key}"}
    with httpx2.Client(trust_env=False, follow_redirects=True, headers=headers, timeout=60) as http:
        assert (str((page := http.get(url)).url), "<title>" in page.text) == (f"{url}/", True)
        assert http.get(f"{url}/api/v1/me").json()["username"] == ADMIN
        assert http.get(f"{url}/openapi.json").json()["servers"] == [{"url": "/lab/axicon"}]
        assert http.get(f"{url}/api/v1/me", headers={"Authorization": ""}).status_code == 401


def test_the_first_releases_log_names_makers_and_its_disabled_stay_shut_out(tmp_path):
    said = json.loads((RELEASES[0] / "answers.json").read_text("utf-8"))
    folder = shutil.copytree(RELEASES[0] / "data", tmp_path / "data")
    with Server("serve", "--workers", 0, data_dir=folder) as server:
        server.key = said["keys"][ADMIN]
        with server.client() as lab:
            (maker,) = {e.actor for e in lab.audit() if e.text.startswith("Made the link")}
            assert [link.made_by for link in lab.all_links()] == [maker]
            assert "Disabled disabled" in [entry.text for entry in lab.audit(person="disabled")]
            database = sqlite3.connect(folder / "catalogue.sqlite")
            database.execute("UPDATE users SET disabled = 1 WHERE name = 'editor'")  # As 0.1.0 did.
            database.commit()
            database.close()
            lab.accounts.update_user("editor", disabled=False)
        assert not works(server, said["keys"]["editor"])
