"""Writing a small data directory with one of everything, and what its server said of it."""

import contextlib
import hashlib
import io
import json
import shutil
import sqlite3
import tempfile
from pathlib import Path

import numpy as np

import axicon
from axicon.simulation import simulate
from tests.lab import ADMIN, PASSWORD, Server
from tests.moving import Drift
from tests.scenes import MM, make_setup, save_must

SCANNER = "room-2"

# The cluster's key is made again if it is missing, and no private key belongs in a repository.
_NOT_KEPT = shutil.ignore_patterns("*.lock", "cluster.pem", "scratch", "spool")
_GRID = {"x_min": -2 * MM, "x_max": 2 * MM, "z_min": 3 * MM, "z_max": 5 * MM}
_LONGEST_LINK = 3650


def fingerprint(answer):
    """Return an answer in a form that JSON holds: its own JSON, or else its array's hash."""
    if answer.is_error:
        return {"status": answer.status_code}
    if answer.headers["content-type"] == "application/json":
        return answer.json()
    if not answer.content.startswith(b"\x93NUMPY"):
        return {"sha256": hashlib.sha256(answer.content).hexdigest()}
    array = np.load(io.BytesIO(answer.content))
    digest = hashlib.sha256(array.tobytes()).hexdigest()
    return {"dtype": array.dtype.name, "shape": list(array.shape), "sha256": digest}


def write_sample_lab(release):
    """Write a release's `data/` and `answers.json`."""
    with tempfile.TemporaryDirectory() as folder:
        with Server("serve", data_dir=Path(folder, "data")) as server:
            keys = _add_people(server)
            file = _save_echoes(Path(folder, "drift.mat"))
            study, link, routes = _add_study(server, keys, file)
            routes += _add_live_recording(server, keys, file)
            answers = {}
            for name, key in keys.items():
                own = routes if name == ADMIN else ["/me", "/studies", "/presets?kind=import"]
                with server.http(key) as http:
                    answers[name] = {route: fingerprint(http.get(route)) for route in own}
            with server.http() as http:
                audit = http.get("/audit").json()
        with contextlib.closing(sqlite3.connect(server.data_dir / "catalogue.sqlite")) as catalogue:
            catalogue.execute("VACUUM")
        shutil.rmtree(release / "data", ignore_errors=True)
        shutil.copytree(server.data_dir, release / "data", ignore=_NOT_KEPT)
        said = {"password": PASSWORD, "keys": keys, "study": study, "link": link}
        text = json.dumps(said | {"answers": answers, "audit": audit}, indent=1, ensure_ascii=False)
        (release / "answers.json").write_text(text + "\n", "utf-8", newline="\n")
        _refuse_traces(release, [Path(folder).name, str(Path.cwd()), str(Path(__file__).parent)])


def _save_echoes(path):
    probe = axicon.Probe.linear(16, pitch=0.3 * MM, center_frequency=5e6)
    patch = Drift(z=4 * MM, width=4 * MM, height=3 * MM, vz=-0.2)
    setup = make_setup(probe=probe, pulse_interval=1e-4)
    samples = simulate(setup, patch, n_samples=160, n_frames=4).samples[:, 0]
    param = {"fs": 20e6, "fc": 5e6, "pitch": 0.3 * MM, "TXangle": 0.0, "PRF": 1e4}
    echoes = np.rint(samples * 8000 / samples.max()).astype(np.int16).T
    return save_must(path, {"RF": echoes, "param": param})


def _add_people(server):
    """Return a key of each kind, by its holder."""
    names = ("editor", "viewer", "outsider", "disabled")
    keys = {ADMIN: server.key} | {name: server.add_user(name) for name in names}
    with server.http(event_hooks={"response": [lambda answer: answer.raise_for_status()]}) as http:
        http.patch("/users/disabled", json={"disabled": True})
        http.post("/users", json={"username": "invited"})
        http.post("/groups", json={"name": "Flow group"})
        http.put("/groups/Flow group", json={"members": ["viewer"]})
        keys["station"] = http.post("/keys", json={"scanner_id": SCANNER}).json()["secret"]
        revoked = http.post("/keys", json={"label": "revoked"}).json()
        http.delete(f"/keys/{revoked['id']}")
    return keys | {"revoked": revoked["secret"]}


def _add_study(server, keys, file):
    """Return the study's id, its link, and the routes that tell all about the lab."""
    with server.client() as lab, server.client(keys["editor"]) as editor:
        study = lab.create_study("Drift, 0.2 m/s ± 0°", tags=["flow"], date="2026-03-31")
        lab.share(study.id, "editor", "editor")
        lab.share(study.id, "Flow group", group=True)
        link = lab.create_link(study.id, days=_LONGEST_LINK, label="For the paper")
        editor.add_note(study.id, "The speckle rises.")
        editor.save_preset("import", "Own", {"sound_speed": 1480})
        lab.save_preset("import", "Shared", {"probe": "L11-5v"}, shared=True)
        recording = editor.upload(study.id, file)
        recipes = [{"grid": _GRID}, {"grid": _GRID, "mode": "color", "ensemble": 4}]
        results = [lab.wait(lab.submit(recording.id, recipe).id) for recipe in recipes]
        lab.delete_study(lab.create_study("In the bin").id)
    routes = ["/me", "/users", "/groups", "/keys", "/jobs", "/bin", "/tags", "/probes"]
    routes += ["/presets?kind=import", "/studies", "/studies?text=speckle"]
    routes += [f"/studies/{study.id}{part}" for part in ("", "/members", "/links", "/thumbnail")]
    routes += [f"/recordings/{recording.id}/{part}" for part in ("setup", "frames", "original")]
    routes += [f"/results/{r.id}/frames?field={field}" for r in results for field in r.fields]
    return study.id, {"secret": link.secret, "expires": link.expires.isoformat()}, routes


def _add_live_recording(server, keys, file):
    """Return the routes that tell of it."""
    replay = ("--id", SCANNER, "--driver", "replay", "--file", file)
    with server.station(*replay, AXICON_KEY=keys["station"]), server.client() as lab:
        server.scanner(SCANNER)
        recording = lab.record(SCANNER, title="Live", n_frames=2, reconstruct=False)
        lab.wait_for_recording(recording.id)
    path, fields = f"/recordings/{recording.id}", ("samples", "frame_times", "frame_numbers")
    return [path, f"{path}/setup", *(f"{path}/frames?field={field}" for field in fields)]


def _refuse_traces(release, traces):
    for path in filter(Path.is_file, release.rglob("*")):
        if found := [trace for trace in traces if trace.encode() in path.read_bytes()]:
            raise SystemExit(f"{path} names this machine's {found[0]}.")
