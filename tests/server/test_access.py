"""Without the secret, the server gives no data and takes no command."""

import contextlib
import os
import socket
import ssl
import stat

import httpx2
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.lab import Server, eventually, run


def request(server, method, path, **options):
    return httpx2.request(method, server.url + path, trust_env=False, **options)


def listening(process):
    return {c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN}


def test_it_listens_on_loopback_and_its_station_on_nothing(demo):
    worker = eventually(lambda: listening(demo.own_worker()))
    scheduler = listening(psutil.Process(demo.process.pid)) - {("127.0.0.1", int(demo.port))}
    assert (len(worker), len(scheduler), listening(demo.own_station())) == (1, 1, set())
    assert demo.key not in " ".join(demo.own_station().cmdline())
    stranger = ssl.create_default_context(cafile=demo.data_dir / "cluster.pem")
    stranger.check_hostname = False
    stranger.verify_flags &= ~ssl.VERIFY_X509_STRICT
    for address in worker | scheduler:
        assert address.ip == "127.0.0.1"
        with (
            stranger.wrap_socket(socket.create_connection(address, 30)) as connection,
            contextlib.suppress(ssl.SSLError, ConnectionError),
        ):
            assert connection.recv(1) == b""  # Dask greets whoever it admits.


@pytest.mark.parametrize(
    "credentials", ["", "Bearer", "Bearer wrong", "Basic {key}", "Bearer {key}x"]
)
def test_every_route_answers_401_before_it_looks_at_the_request(demo, credentials):
    headers = {"Authorization": credentials.format(key=demo.key)} if credentials else {}
    described = request(demo, "GET", "/openapi.json").json()["paths"]
    routes = [
        (method, path.replace("{scanner_id}", "demo"))
        for path, methods in described.items()
        for method in methods
        if path != "/healthz"
    ]
    assert len(routes) >= 3
    routes += [("GET", "/api/v1"), ("DELETE", "/api/v1/nothing"), ("GET", "/api/%761/scanners")]
    for method, path in routes:
        answer = request(demo, method, path, headers=headers, json={"depth": 0.01})
        assert (path, answer.status_code) == (path, 401)
    assert demo.scanner("demo").settings.depth > 0.02


@pytest.mark.parametrize("route", ["scanners/demo/live", "stations", "nothing"])
@pytest.mark.parametrize("subprotocols", [None, ["axicon", "key.wrong"]])
def test_no_socket_opens(demo, route, subprotocols):
    url = f"ws://127.0.0.1:{demo.port}/api/v1/{route}?key={demo.key}"
    with (
        pytest.raises(InvalidStatus, match="401"),
        connect(url, subprotocols=subprotocols, proxy=None),
    ):
        pass


@pytest.mark.parametrize("path", ["/", "/healthz", "/openapi.json"])
def test_what_holds_no_data_is_open(demo, path):
    answer = request(demo, "GET", path)
    assert answer.status_code == 200
    assert demo.key not in answer.text


def test_the_secret_is_private_lasts_and_is_each_servers_own(demo, tmp_path):
    keys = []
    for _ in range(2):
        with Server("serve", data_dir=tmp_path) as server:
            keys.append(server.key)
    assert keys[0] == keys[1] != demo.key
    assert os.name == "nt" or stat.S_IMODE((tmp_path / "secret").stat().st_mode) == 0o600


def test_an_emptied_secret_does_not_open_the_server(tmp_path):
    (tmp_path / "secret").touch()
    assert "does not hold a usable secret" in run("serve", "--data-dir", tmp_path).stderr
