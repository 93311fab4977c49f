"""What the server listens on, and whom it will not even listen to."""

import contextlib
import socket
import ssl

import httpx2
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.lab import ADMIN, PASSWORD, eventually

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]

LIVE = "scanners/demo/live"


def request(server, method, path, **options):
    return httpx2.request(method, server.url + path, trust_env=False, **options)


def listening(process):
    return {c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN}


def test_it_listens_on_loopback_and_its_station_on_nothing(start_server, two_wires):
    demo = start_server("demo", two_wires, fresh=True)  # A fork has no command line of its own.
    demo.scanner("demo")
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
def test_a_stranger_gets_401_before_the_path_or_the_body_is_looked_at(demo, credentials):
    headers = {"Authorization": credentials.format(key=demo.key)} if credentials else {}
    for method, path in [
        ("GET", "/api/v1"),
        ("DELETE", "/api/v1/nothing"),
        ("GET", "/api/%761/scanners"),
        ("POST", "/api/v1/auth"),
        ("POST", "/api/v1/studies"),
        ("GET", f"/api/v1/studies?key={demo.key}"),
    ]:
        answer = request(demo, method, path, headers=headers, content="{")
        assert (path, answer.status_code) == (path, 401)


@pytest.fixture
def browser(demo):
    """Return a client that has the administrator's cookie."""
    with demo.http(key="") as browser:
        answer = browser.post("/auth/sign-in", json={"username": ADMIN, "password": PASSWORD})
        assert {"HttpOnly", "SameSite=strict"} <= set(answer.headers["Set-Cookie"].split("; "))
        yield browser


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_origin_cannot_use_the_cookie(demo, browser, headers):
    credentials = {"username": ADMIN, "password": PASSWORD}
    assert browser.get("/studies", headers=headers).status_code == 403
    assert browser.post("/studies", headers=headers, json={"title": "Forged"}).status_code == 403
    assert browser.post("/auth/sign-in", headers=headers, json=credentials).status_code == 403
    assert browser.get("/studies?text=forged", headers={"Origin": demo.url}).json()["total"] == 0

    cookie = {"Cookie": "; ".join(f"{name}={value}" for name, value in browser.cookies.items())}
    with pytest.raises(InvalidStatus, match="403"), demo.socket(LIVE, "", headers=cookie | headers):
        pass
    with demo.socket(LIVE, "", headers=cookie | {"Origin": demo.url}) as connection:
        assert "scanning" in connection.recv()


@pytest.mark.parametrize(
    "host", ["elsewhere.example", "127.0.0.1.elsewhere.example", "[", "10.0.0.1"]
)
def test_an_unknown_host_is_refused(demo, host):
    headers = {"Host": host, "Authorization": f"Bearer {demo.key}"}
    for path in ("/", "/healthz", "/api/v1/studies"):
        assert request(demo, "GET", path, headers=headers).status_code == 400
        assert (
            request(demo, "GET", path, headers=headers | {"Host": "localhost"}).status_code == 200
        )
    with (
        socket.create_connection(("127.0.0.1", demo.port)) as plain,
        pytest.raises(InvalidStatus, match="400"),
        connect(f"ws://elsewhere.example/api/v1/{LIVE}", sock=plain),
    ):
        pass
