"""docker-compose.yml, run as plain processes: volumes become folders, and hosts become loopback."""

import contextlib
import graphlib
import ipaddress
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx2
import numpy as np
import pytest
import yaml

import axicon
from axicon_client import Client
from tests.lab import PASSWORD, environment, eventually, free_port
from tests.postgres import DATABASE_USER, programs

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
FILE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = FILE["services"]


def with_defaults(text):
    """Expand `${NAME:-default}`, from the inside out."""
    text, count = re.subn(r"\$\{\w+:-([^{}]*)\}", r"\1", str(text))
    return with_defaults(text) if count else text


def test_only_the_networks_gateway_is_trusted_as_a_proxy():
    (network,) = FILE["networks"]["default"]["ipam"]["config"]
    trusted = with_defaults(SERVICES["server"]["environment"]["AXICON_TRUSTED_PROXY"])
    assert trusted == with_defaults(network["gateway"])
    assert ipaddress.ip_address(trusted) in ipaddress.ip_network(with_defaults(network["subnet"]))


def test_only_the_server_is_published_and_images_are_pinned_and_not_root():
    assert {name: s["ports"] for name, s in SERVICES.items() if "ports" in s} == {
        "server": ["127.0.0.1:8470:8470"]
    }
    dockerfile = (ROOT / "Dockerfile").read_text()
    images = [s["image"] for s in SERVICES.values() if "image" in s] + re.findall(
        r"FROM (\S+)", dockerfile
    )
    assert [image for image in images if not re.search(r":\d+\.\d+", image)] == []
    assert re.findall(r"USER (\S+)", dockerfile) == ["10001"]
    owned = re.search(r"install -d .* 700 (.*)", dockerfile)[1].split()
    for service in SERVICES.values():
        assert service["restart"] == "no" or "healthcheck" in service
        if "build" in service:
            assert {volume.split(":")[1] for volume in service["volumes"]} <= set(owned)


class Compose:
    def __init__(self, folder, programs, stack):
        self.folder, self.stack = folder, stack
        self.ports = {port: free_port() for port in ("5432", "8470", "8786")}
        self.path = os.pathsep.join([str(Path(sys.executable).parent), str(programs), os.defpath])

    def local(self, service, text):
        """A service sees only the volumes that it mounts."""
        text = with_defaults(text).replace("$$", "$")
        text = re.sub(r"\b(5432|8470|8786)\b", lambda port: str(self.ports[port[0]]), text)
        text = re.sub(rf"(?<=[/@])({'|'.join(SERVICES)})(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        mounts = dict(volume.split(":")[1::-1] for volume in service["volumes"])
        for volume in mounts.values():
            (self.folder / volume).mkdir(exist_ok=True)
        pattern = rf"(?<![\w/])({'|'.join(mounts)})\b"
        return re.sub(pattern, lambda path: str(self.folder / mounts[path[0]]), text)

    def options(self, service):
        variables = {k: self.local(service, v) for k, v in service.get("environment", {}).items()}
        return {"env": environment(PATH=self.path, **variables), "cwd": self.folder}

    def start(self, name, command, **options):
        log = self.stack.enter_context((self.folder / f"{name}.log").open("ab"))
        process = subprocess.Popen(
            command, stdout=log, stderr=log, **self.options(SERVICES[name]), **options
        )
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def start_postgres(self):
        """Do what the official image does with the service's variables."""
        options, data = self.options(SERVICES["postgres"]), self.folder / "catalogue"
        variables, password = options["env"], self.folder / "password"
        shutil.copyfile(variables["POSTGRES_PASSWORD_FILE"], password)
        if DATABASE_USER:
            shutil.chown(data, **DATABASE_USER)
        user = ["-U", variables["POSTGRES_USER"], f"--pwfile={password}", "--auth=scram-sha-256"]
        create = f"CREATE DATABASE {variables['POSTGRES_DB']}".encode()
        options |= {"check": True, "capture_output": True, **DATABASE_USER}
        subprocess.run(["initdb", "-D", data, "-E", "UTF8", *user], **options)
        subprocess.run(["postgres", "--single", "-D", data, "postgres"], input=create, **options)
        listen = ["-h", "127.0.0.1", "-p", str(self.ports["5432"]), "-k", ""]
        return self.start("postgres", ["postgres", "-D", data, *listen], **DATABASE_USER)

    def up(self):
        needs = {name: service.get("depends_on", {}) for name, service in SERVICES.items()}
        for name in graphlib.TopologicalSorter(needs).static_order():
            service = SERVICES[name]
            command = [self.local(service, word) for word in service.get("command", ())]
            if service["restart"] == "no":
                subprocess.run(command, check=True, **self.options(service))
                continue
            assert not self.healthy(service), f"{name}'s health check cannot fail"
            for _ in range(service.get("deploy", {}).get("replicas", 1)):
                process = self.start(name, command) if command else self.start_postgres()
            eventually(lambda: self.healthy(service) or process.poll() is not None)  # noqa: B023
            assert process.poll() is None, self.log(name)

    def healthy(self, service):
        check = [self.local(service, word) for word in service["healthcheck"]["test"][1:]]
        return subprocess.run(check, capture_output=True, **self.options(service)).returncode == 0

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()


@pytest.fixture
def compose():
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        os.chmod(folder, 0o755)
        yield Compose(Path(folder), programs(), stack)


def test_the_compose_file_gives_a_lab_that_records_and_reconstructs(compose):
    compose.up()
    url, secret = re.search(r"once:\s+(\S+)/#key=(\S+)", compose.log("server")).groups()
    forged = {"X-Forwarded-For": "192.0.2.7"}
    with httpx2.Client(base_url=f"{url}/api/v1", headers=forged, trust_env=False) as browser:
        browser.post(
            "/auth/setup", json={"secret": secret, "username": "head", "password": PASSWORD}
        )
        key = browser.post("/keys", json={}).json()["secret"]
    with Client(url, key) as lab:
        assert {entry.address for entry in lab.audit(actor="head")} == {"127.0.0.1"}
        assert next(lab.live("simulated")).data.any()
        recording = lab.wait_for_recording(lab.record("simulated", n_frames=3).id)
        result = lab.wait(lab.study(recording.study_id).jobs[0].id, timeout=120)
        expected = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id)).data
        assert np.abs(lab.read(result.id) - expected).max() < 1e-4 * result.peak
    assert compose.log("worker").count("Connected") == 2
    assert not (compose.folder / "data" / "catalogue.sqlite").exists()
    logs = "".join(path.read_text() for path in compose.folder.glob("*.log"))
    for generated in ("database-password/password", "station-key/key"):
        secret = (compose.folder / generated).read_text().strip()
        assert (len(secret) > 40, secret in logs) == (True, False)
