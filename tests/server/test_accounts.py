"""The first run, passwords, invitations, keys, and the commands for them."""

import re
import time

import pytest

from axicon_client import AccessError, Client
from tests.lab import ADMIN, PASSWORD, eventually, run

pytestmark = pytest.mark.slow


def sign_in(server, username, password=PASSWORD):
    with server.http(key="") as browser:
        return browser.post("/auth/sign-in", json={"username": username, "password": password})


def works(server, key):
    with server.http(key) as http:
        return http.get("/me").status_code == 200


def test_the_first_runs_link_makes_one_administrator_once(server):
    def secret():
        return re.search(r"once:\s+\S+#key=(\S+)", server.output)[1]

    stale = secret()
    server.restart()
    with server.http(key="") as browser:

        def set_up(secret, username="ada", password=PASSWORD):
            body = {"secret": secret, "username": username, "password": password}
            return browser.post("/auth/setup", json=body)

        assert (works(server, secret()), set_up(stale).status_code) == (False, 401)
        assert "8 to 1024 characters" in set_up(secret(), password="short").text
        assert set_up(secret()).status_code == 204
        assert browser.get("/me").json() == {"username": "ada", "admin": True}
        assert set_up(secret(), "second").status_code == 401
        server.restart()
        assert ("#key=" in server.output, browser.get("/me").status_code) == (False, 200)
        cookies = dict(browser.cookies)
        browser.post("/auth/sign-out")
        browser.cookies.update(cookies)
        assert browser.get("/me").status_code == 401


def test_the_demos_link_is_an_ordinary_user_for_one_run(start_server, two_wires):
    server = start_server("demo", two_wires, "--workers", 0)
    with server.client() as admin, Client(server.link) as visitor:
        admin.create_study("Private")
        assert (next(visitor.live("demo")).data.any(), list(visitor.studies())) == (True, [])
        assert sign_in(server, "Demo visitor", "").status_code == 401
        server.restart()
        with pytest.raises(AccessError):
            visitor.scanners()


def test_an_invitation_works_once_and_a_reset_ends_all_that_went_before(demo):
    name = "<b>Zoë</b> O'Neil"
    key, route = demo.add_user(name), "/users/%3Cb%3EZo%C3%AB%3C%2Fb%3E%20O'Neil"
    assert sign_in(demo, " <B>zoe</B>  o'neil").status_code == 204
    with demo.http() as admin, demo.http(key="") as browser:
        assert admin.post("/users", json={"username": name.upper()}).status_code == 409
        browser.post("/auth/sign-in", json={"username": name, "password": PASSWORD})
        accepted = {"secret": admin.post(f"{route}/reset").json()["secret"], "password": "é" * 8}
        assert (works(demo, key), browser.get("/me").status_code) == (False, 401)
        assert (works(demo, accepted["secret"]), sign_in(demo, name).status_code) == (False, 401)
        assert [browser.post("/auth/accept", json=accepted).status_code for _ in "12"] == [204, 401]
        assert sign_in(demo, name, "e\u0301" * 8).status_code == 204

        admin.patch(route, json={"disabled": True})
        assert (browser.get("/me").status_code, sign_in(demo, name, "é" * 8).status_code) == (
            401,
            401,
        )
        for change in ({"disabled": True}, {"admin": False}):
            assert "no administrator" in admin.patch(f"/users/{ADMIN}", json=change).text


def test_the_client_keeps_people_groups_and_keys(demo, lab):
    accounts, name = lab.accounts, "Class of 2027/a?b"
    invitation = accounts.invite(name)
    assert [user.invited for user in accounts.users() if user.username == name] == [True]
    with demo.http(key="") as browser:
        accepted = {"secret": invitation.secret, "password": PASSWORD}
        assert browser.post("/auth/accept", json=accepted).status_code == 204
        secret = browser.post("/keys", json={}).json()["secret"]
    accounts.create_group(name)
    assert accounts.set_group(name, [name]) in accounts.groups()
    lab.share(study_id := lab.create_study("Practical").id, name, group=True)
    with demo.client(secret) as student:
        assert [study.id for study in student.studies()] == [study_id]
        accounts.delete_group(name)
        assert list(student.studies()) == []
        with pytest.raises(AccessError, match="administrator"):
            student.accounts.invite("a friend")

        key = student.accounts.create_key("notebook", days=1)
        assert [own.label for own in student.accounts.api_keys()] == ["", "notebook"]
        assert works(demo, key.secret)
        student.accounts.revoke_key(key.id)
        assert not works(demo, key.secret)
    assert accounts.update_user(name, disabled=True).disabled
    assert not works(demo, secret)
    accounts.update_user(name, disabled=False)
    assert not works(demo, secret)
    assert accounts.reset(name).secret != invitation.secret
    assert not works(demo, secret)


def test_a_new_password_needs_the_old_and_ends_other_sessions(demo):
    demo.add_user("changer")
    with demo.http(key="") as here, demo.http(key="") as there:
        for browser in (here, there):
            browser.post("/auth/sign-in", json={"username": "changer", "password": PASSWORD})
        for old, status in (("a wrong guess", 403), (PASSWORD, 204)):
            assert (
                here.put("/me/password", json={"old": old, "new": "a new one"}).status_code
                == status
            )
        assert (here.get("/me").status_code, there.get("/me").status_code) == (200, 401)
    assert sign_in(demo, "changer", "a new one").status_code == 204


def test_guessing_is_slowed_by_name_and_by_address(server):
    server.add_user("target")
    assert [sign_in(server, "target", "guess").status_code for _ in range(11)] == [401] * 10 + [429]
    refused = sign_in(server, "TARGET")
    assert (refused.status_code, 0 < int(refused.headers["Retry-After"]) <= 300) == (429, True)
    assert sign_in(server, ADMIN).status_code == 204
    assert [sign_in(server, f"nobody{n}").status_code for n in range(21)] == [401] * 20 + [429]


def test_keys_and_links_expire_and_a_key_cannot_outlive_its_maker(demo, lab):
    moment = 3 / 86_400
    link = lab.create_link(study_id := lab.create_study("Brief").id, days=moment)
    with demo.http() as admin:
        key = admin.post("/keys", json={"days": moment}).json()
        with demo.http(key["secret"]) as brief, demo.client(link.secret) as guest:
            assert guest.study(study_id).title == "Brief"
            assert brief.post("/keys", json={}).json()["expires"] == key["expires"]
            time.sleep(3.3)
            assert brief.get("/me").status_code == 401
            with pytest.raises(AccessError):
                guest.study(study_id)
        assert {listed["secret"] for listed in admin.get("/keys").json()} == {None}
    with demo.http(demo.add_user("ordinary")) as user:
        assert user.post("/keys", json={"scanner_id": "demo"}).status_code == 403
        assert len(user.get("/keys").json()) == 1


def test_the_commands_work_before_the_first_start_and_beside_a_server(
    start_server, new_database, tmp_path
):
    place = {"AXICON_DATA_DIR": tmp_path / "data", "AXICON_DATABASE": new_database() or ""}
    added = run(
        "users", "add", ADMIN, "--admin", "--password-stdin", stdin=f"{PASSWORD}\r\n", **place
    )
    made = run("keys", "create", ADMIN, **place)
    assert (added.returncode, added.stderr, made.stderr) == (0, "", "")
    assert re.fullmatch(r"\S{40,}\n", made.stdout)
    server = start_server("serve", "--workers", 0, database=place["AXICON_DATABASE"])
    assert (works(server, key := made.stdout.strip()), "#key=" in server.output) == (True, False)

    server.command("keys", "revoke", server.command("keys", "list").stdout.split()[0])
    assert not works(server, key)
    assert server.command("users", "add", "grace").stdout.startswith("http://127.0.0.1:8470/#key=")
    server.command("users", "reset", "grace", "--password-stdin", stdin="\ufeffher own words\n")
    assert sign_in(server, "grace", "her own words").status_code == 204
    server.command("users", "disable", "grace")
    assert server.command("users", "list").stdout == "admin\tadmin\ngrace\tdisabled\n"
    for arguments, cause in (
        (("keys", "create", "nobody"), "There is no user 'nobody'"),
        (("users", "add", "Grace"), "is taken"),
        (("users", "add", "(x)"), "username is"),
        (("users", "add", "x", "--password-stdin"), "8 to 1024 characters, not 0"),
    ):
        refused = server.command(*arguments, stdin="")
        assert (refused.returncode, refused.stdout, cause in refused.stderr) == (1, "", True)


def test_no_secret_reaches_a_log_or_the_disk(start_server, two_wires):
    server = start_server("serve", "--workers", 0)
    with server.http() as admin, server.http(key="") as browser, server.client() as lab:
        station_key = admin.post("/keys", json={"scanner_id": "replay"}).json()["secret"]
        with server.station(
            "--driver", "replay", "--file", two_wires, AXICON_KEY=station_key
        ) as station:
            server.scanner("replay")
            recording = lab.wait_for_recording(lab.record("replay", n_frames=2).id)
            logs = station.output
        invitation = admin.post("/users", json={"username": "guest"}).json()["secret"]
        browser.post("/auth/accept", json={"secret": invitation, "password": PASSWORD})
        assert sign_in(server, PASSWORD, "typed in the wrong field").status_code == 401
        assert PASSWORD not in browser.post("/auth/sign-in", json={"password": [PASSWORD]}).text
        link = lab.create_link(recording.study_id).secret
        assert works(server, f"{link}x") is False
        hidden = [PASSWORD, server.key, station_key, invitation, link, *browser.cookies.values()]
        logs += server.output + admin.get("/audit").text
        assert eventually(
            lambda: server.command("backup", server.data_dir.with_name("copy")).stdout
        )
    files = [path for path in server.data_dir.parent.rglob("*") if path.is_file()]
    stored = b"".join(path.read_bytes() for path in files)
    assert b"$argon2id$" in stored
    assert [secret for secret in hidden if secret in logs or secret.encode() in stored] == []
