"""REST and the WebSocket take the same proxy, and trust the same certificates."""

import gc
import os
import socket
import ssl

import httpx2
import pytest

from axicon import InputError
from axicon_client import Client, UnreachableError
from axicon_client._network import proxy_for
from tests.lab import Server, free_port, run
from tests.relays import SocksProxy, TlsFront
from tests.web.test_proxy import write_certificate

pytestmark = pytest.mark.slow

# Only the stand-in proxy knows this name, and it leads to loopback.
NAME = "axicon.invalid"
CALLS = Client.scanners, lambda lab: next(lab.live("demo"))


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    resolve = socket.getaddrinfo

    def on_loopback(host, *arguments, **options):
        assert host == "127.0.0.1", "It went round the proxy."
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", on_loopback)


@pytest.fixture(scope="module")
def named(tmp_path_factory, two_wires):
    options = "--frame-rate", 5, "--workers", 0, "--allow-host", NAME
    with Server("demo", two_wires, *options, data_dir=tmp_path_factory.mktemp("data")) as server:
        server.scanner("demo")
        yield server


def test_the_client_and_a_station_work_through_a_socks_proxy(
    named, monkeypatch, two_wires, tmp_path
):
    url, key = f"http://{NAME}:{named.port}", named.key
    with SocksProxy(named.port) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.port}")
        with Client(url, key) as lab:
            assert lab.scanners()[0].id == "demo"
            assert next(lab.live("demo")).data.any()
        assert proxy.asked == [NAME] * 2
        options = "--server", url, "--driver", "replay", "--file", two_wires
        with named.station(*options, AXICON_SPOOL_DIR=tmp_path), named.client() as lab:
            named.scanner("replay")
            recording = lab.record("replay", n_frames=2, reconstruct=False)
            assert lab.wait_for_recording(recording.id).n_frames == 2
        assert set(proxy.asked[2:]) == {NAME}


@pytest.mark.parametrize("call", CALLS, ids=["REST", "WebSocket"])
@pytest.mark.parametrize("kind", ["absent", "not SOCKS"])
# httpcore2 leaves the socket of a failed SOCKS handshake to the collector.
@pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")
def test_a_proxy_that_fails_is_named_without_its_password(named, monkeypatch, call, kind):
    port = free_port() if kind == "absent" else named.port
    monkeypatch.setenv("ALL_PROXY", f"socks5://me:secret@127.0.0.1:{port}")
    with Client(f"http://{NAME}", "key") as lab, pytest.raises(UnreachableError) as raised:
        call(lab)
    assert f"through the proxy at 127.0.0.1:{port}" in str(raised.value)
    assert "secret" not in str(raised.value)
    del raised
    gc.collect()


@pytest.mark.parametrize("proxy", ["socks4://me:secret@127.0.0.1", "http://127.0.0.1:port"])
def test_a_proxy_of_another_kind_is_refused_by_the_client_and_the_station(monkeypatch, proxy):
    monkeypatch.setenv("ALL_PROXY", proxy)
    with pytest.raises(InputError, match=r"ALL_PROXY is not a proxy that.*socks5://"):
        Client(f"http://{NAME}", "key")
    done = run("station", "--server", f"http://{NAME}", "--driver", "simulated", AXICON_KEY="key")
    assert (done.returncode, "ALL_PROXY is not a proxy" in done.stderr) == (1, True)
    assert "secret" not in done.stderr


@pytest.mark.parametrize(
    ("url", "no_proxy", "expected"),
    [
        ("https://a.lab.invalid", "", "http://secure:3128"),
        ("http://a.lab.invalid", "b.invalid", "socks5h://any:1080"),
        ("http://127.0.0.1:8470", "", None),
        ("https://a.lab.invalid", "b.invalid, .lab.invalid", None),
        ("https://a.lab.invalid", "*.lab.invalid", None),
        ("https://a.lab.invalid:8470", "a.lab.invalid:8470", None),
        ("http://192.0.2.7", "192.0.2.0/24", None),
        ("http://[2001:db8::1]:8470", "2001:db8::1", None),
    ],
)
def test_which_proxy_is_chosen(monkeypatch, url, no_proxy, expected):
    monkeypatch.setenv("HTTPS_PROXY", "secure:3128")
    monkeypatch.setenv("ALL_PROXY", "socks://any/")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert proxy_for(url) == expected


@pytest.mark.parametrize("call", CALLS, ids=["REST", "WebSocket"])
def test_both_trust_the_systems_store_where_openssl_does_not_see_it(
    named, monkeypatch, tmp_path, call
):
    """On macOS and Windows, only the context that httpx2 makes asks the system."""
    write_certificate(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "fullchain.pem", tmp_path / "privkey.pem")
    with TlsFront(named.port, context) as front:
        url, key = f"https://127.0.0.1:{front.port}", named.key
        with Client(url, key) as lab, pytest.raises(UnreachableError, match="certificate verify"):
            call(lab)
        store = {"cafile": tmp_path / "fullchain.pem"}
        monkeypatch.setattr(
            httpx2, "create_ssl_context", lambda: ssl.create_default_context(**store)
        )
        with Client(url, key) as lab:
            assert call(lab)


def test_a_file_of_certificates_that_is_missing_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "lost.pem"))
    with pytest.raises(InputError, match=r"SSL_CERT_FILE is .*lost\.pem"):
        Client("https://127.0.0.1:8470", "key")
