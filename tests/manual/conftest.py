import contextlib
import functools
import itertools
import shutil

import pytest

from axicon_client import Client
from tests.lab import PASSWORD, Server
from tests.manual.reader import Reader
from tests.postgres import postgres


@pytest.fixture(scope="module")
def simulated(tmp_path_factory, echo_cache):
    """Return the server that every page's reader finds running, and its first settings."""
    options = ("--frame-rate", 5, "--cache-dir", echo_cache)
    with Server("demo", *options, data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server, server.scanner("demo").settings


@pytest.fixture
def reader(simulated, rising, echo_cache, tmp_path, monkeypatch):
    """Return a reader who has all that docs/development.md says that an example may assume."""
    server, settings = simulated
    with server.client() as lab:
        if len(lab.scanners()) > 1:  # An earlier page's station has gone, and would be missed.
            server.restart()
            server.scanner("demo")
    (tmp_path / "day1").mkdir()
    for name in ("scan.mat", "day1/first.mat", "day1/second.mat"):
        shutil.copyfile(rising, tmp_path / name)
    (tmp_path / "password.txt").write_text(PASSWORD + "\n")

    live = Client.live

    def three_frames(*arguments, **options):
        with contextlib.closing(live(*arguments, **options)) as frames:
            yield from itertools.islice(frames, 3)

    monkeypatch.setattr(Client, "live", three_frames)
    for name, value in {"SERVER": server.url, "KEY": server.key}.items():
        monkeypatch.setenv(f"AXICON_{name}", value)

    with server.client() as lab, server.http() as http, contextlib.ExitStack() as stack:
        lab.take_control("demo", force=True)  # The page before may have had it as the visitor.
        if any((s.id, s.state) == ("demo", "stopped") for s in lab.scanners()):
            lab.start("demo")
        if server.scanner("demo").settings != settings:
            lab.configure("demo", **settings.model_dump())
        lab.release_control("demo")
        study = lab.create_study("Carotid", tags=["flow"])
        recording = lab.upload(study.id, rising)
        result = lab.wait(lab.submit(recording.id, stop=16).id)
        names = {"study": study, "recording": recording, "result": result}
        ids = {name.upper(): thing.id for name, thing in names.items()}
        access = {"url": server.url, "key": server.key, "link": server.link}
        new_database = functools.cache(lambda: stack.enter_context(postgres()))
        yield Reader(
            tmp_path,
            server,
            names=names | access | {"scanner": server.scanner("demo")},
            stand_ins={
                r"http://(127\.0\.0\.1|localhost):8470|https://axicon\.example\.org": server.url,
                r"\b0\.0\.0\.0\b": "127.0.0.1",
                r"(?<![^\s=\"'])/(?=(mnt|lab|srv|var|etc)/)": f"{tmp_path}/",
                r"postgresql://\S+": lambda: new_database()(),
                r"(?<=AXICON_KEY=)\.\.\.": server.key,
                r"(?<!\$)\bKEY_ID\b": lambda: http.post("/keys", json={}).json()["id"],
                r"\brecordings/ID\b": server.data_dir / "recordings" / recording.id,
                **{rf"(?<!\$)\b{name}_ID\b": value for name, value in ids.items()},
            },
            variables={"AXICON_CACHE_DIR": echo_cache, **ids},
        )
