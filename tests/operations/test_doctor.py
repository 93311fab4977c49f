"""`axicon doctor`, on what is sound and on what has been broken."""

import re
import shutil
import socket

import pytest

from axicon_server.doctor import data_directory, running_server
from axicon_server.doctor.verdicts import verdict_of
from tests.lab import eventually, free_port, run

pytestmark = pytest.mark.slow


def verdicts(checks):
    return {name: " ".join(verdict_of(check)) for name, check in checks.items()}


def examine(root, database=None, port=0):
    return verdicts(data_directory.checks(root, database, "127.0.0.1", port))


def test_a_sound_installation_passes_and_nothing_is_made(tmp_path):
    done = run("doctor", "--data-dir", tmp_path / "new", "--port", 0)
    assert (done.returncode, list(tmp_path.iterdir())) == (0, []), done.stdout
    assert re.search(r"ok +Reconstruction +A simulated wire is imaged 0\.\d\d mm", done.stdout)


def test_a_broken_library_driver_and_port_are_each_named(tmp_path):
    (tmp_path / "pydicom.py").write_text("raise ImportError('half installed')")
    (metadata := tmp_path / "lab_driver-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: lab-driver\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[axicon.drivers]\nours = absent:Driver")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run("doctor", "--data-dir", tmp_path, "--port", port, PYTHONPATH=tmp_path)
    assert (done.returncode, done.stderr) == (1, "Error: 3 of the checks failed.\n")
    for advice in ("half installed. Install Axicon again", "uninstall lab-driver", "with --port"):
        assert re.search(f"FAILED .*{advice}", done.stdout)


def test_each_fault_of_a_data_directory_gets_its_advice(server, two_wires):
    root = server.data_dir
    assert examine(root)["Catalogue"].startswith("warning There is no administrator")
    with server.client() as lab:
        recording = lab.upload(lab.create_study("Kept").id, two_wires)
    found = examine(root, port=int(server.port))
    assert found["Port"].startswith("ok A server is running")
    assert {found[name][:2] for name in ("Data directory", "Catalogue", "Cluster key")} == {"ok"}
    server.stop()

    absent = f"postgresql://axicon:hunter2@127.0.0.1:{free_port()}/axicon"
    for folder in (root, root / "new"):
        assert re.match("FAILED .*Check --database", text := examine(folder, absent)["Catalogue"])
        assert "hunter2" not in text
    assert re.match("FAILED .*another --data-dir", examine(root / "cluster.pem")["Data directory"])
    key, catalogue = root / "cluster.pem", root / "catalogue.sqlite"
    for harm, name, advice in (
        (lambda: root.chmod(0o755), "Data directory", "warning .*chmod o-rwx"),
        (lambda: key.chmod(0o644), "Cluster key", "FAILED .*chmod 600"),
        (lambda: key.write_text("x"), "Cluster key", "FAILED .*Delete it"),
        (
            lambda: shutil.rmtree(root / "recordings" / recording.id),
            "Catalogue",
            f"FAILED .*{recording.id} is missing. Run `axicon check`",
        ),
        (lambda: catalogue.write_text("x" * 4096), "Catalogue", "FAILED .*restore a backup"),
        (catalogue.unlink, "Catalogue", "FAILED .*or is lost"),
    ):
        harm()
        assert re.match(advice, examine(root)[name])


def test_each_fault_of_a_running_server_gets_its_advice(start_server, two_wires, monkeypatch):
    server = start_server("demo", two_wires, "--workers", 0, "--quota", 0)

    def examine(key=server.key):
        monkeypatch.setenv("AXICON_KEY", key)
        return verdicts(running_server.checks(server.url))

    server.scanner("demo")
    assert examine()["Station demo"] == "ok It is scanning."
    server.own_station().kill()
    server.scanner("demo", "offline")
    eventually(lambda: "None is connected" in examine()["Workers"])
    assert re.fullmatch(
        "ok .*\nFAILED .*--workers 1.\nFAILED .*raise --quota.\nFAILED .*`axicon station` again.",
        "\n".join(examine().values()),
    )
    assert re.match("FAILED .*Set AXICON_KEY", examine("wrong")["Server"])
    server.stop()
    assert re.match("FAILED Cannot reach .*Start it", examine()["Server"])
