"""Search 10,000 studies, in turn with `/healthz` on the same connection.

An ordinary user searches, who sees them all through a group.
Their recordings have rows and no arrays, so a search that opened one would fail.
"""

import contextlib
import datetime
import http.client
import json
import random
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import (
    GrantRow,
    GroupRow,
    NoteRow,
    RecordingRow,
    StudyRow,
    TagRow,
    new_id,
)
from axicon_server.studies.index import index
from benchmarks.report import Table, timed
from tests.lab import Server
from tests.postgres import postgres

_N_STUDIES = 10_000
_ROUNDS = 200
_RUN = 20
_CEILING = 20.0
_SUBJECTS = ("Carotid", "Liver", "Thyroid", "Wire phantom", "Cyst phantom", "Rat brain", "Muscle")
_PROBES = ("linear 128 × 0.3 mm, 5.21 MHz", "linear 128 × 0.15 mm, 2.5 MHz")
_WORDS = "gain depth gel probe held moved repeat angle flow noise clean left right deep".split()  # noqa: SIM905

# Each query, and which studies it must find, by their number.
_SEARCHES: dict[str, Callable[[int], bool]] = {
    "": lambda n: True,
    "text=carotid": lambda n: n % 7 == 0,
    "text=cyst+phantom": lambda n: n % 7 == 4,
    "text=run00042": lambda n: n == 42,
    "text=zebra": lambda n: False,
    "tag=group-3": lambda n: n % 5 == 3,
    "probe=2.5+MHz": lambda n: n % 2 == 1,
    "since=2021-01-01&until=2021-12-31": lambda n: _day(n).year == 2021,
    "text=liver&tag=group-3&probe=2.5+MHz&since=2021-01-01": (
        lambda n: (n % 7, n % 5, n % 2) == (1, 3, 1) and _day(n).year >= 2021
    ),
}


def _day(number: int) -> datetime.date:
    return datetime.date(2020, 1, 1) + datetime.timedelta(days=number // 5)


def fill(archive: Archive) -> None:
    """Give each study two tags, a note of 30 words and a recording."""
    chance = random.Random(0)
    with archive.serving(), archive.catalogue.writing() as session:
        session.add(group := GroupRow(id=new_id(), name="Lab", folded="lab"))
        for n in range(_N_STUDIES):
            study = StudyRow(id=new_id(), title=f"{_SUBJECTS[n % 7]}, run{n:05}", date=_day(n))
            study.grants = [GrantRow(holder_id=group.id, role="viewer")]
            study.tags = [TagRow(name=f"group-{n % 5}"), TagRow(name=f"grant-{n % 40}")]
            words = (f"{chance.choice(_WORDS)}{chance.randrange(9) or ''}" for _ in range(30))
            study.notes = [NoteRow(id=new_id(), text=" ".join(words))]
            facts = {"n_frames": 100, "frame_shape": [11, 128, 1536], "dtype": "int16"}
            facts |= {"sound_speed": 1540.0, "recipe": {}, "assumptions": [], "ending": "complete"}
            name, probe = f"scan_{n}.mat", _PROBES[n % 2]
            study.recordings = [
                RecordingRow(id=new_id(), name=name, probe=probe, has_thumbnail=False, **facts)
            ]
            index(study)
            session.add(study)
        if not archive.catalogue.file:  # PostgreSQL does this by itself, within a minute.
            session.flush()
            session.connection().exec_driver_sql("ANALYZE")


def measure(server: Any) -> dict[str, tuple[float, float]]:
    """Return the median time of each search, and of `/healthz` beside it."""
    connection, times = http.client.HTTPConnection("127.0.0.1", server.port), {}

    key = server.add_user("reader")
    with server.http() as admin:
        admin.put("/groups/Lab", json={"members": ["reader"]}).raise_for_status()

    def get(path: str) -> bytes:
        connection.request("GET", path, headers={"Authorization": f"Bearer {key}"})
        return connection.getresponse().read()

    with contextlib.closing(connection):
        for query, wanted in _SEARCHES.items():
            expected = [n for n in reversed(range(_N_STUDIES)) if wanted(n)]
            searches, healths = [], []
            for turn in range(_ROUNDS):
                if turn % _RUN == 0:  # In a run, `/healthz` is at its quickest.
                    healths += [timed(get, "/healthz")[0] for _ in range(_RUN)]
                seconds, answer = timed(get, f"/api/v1/studies?{query}")
                searches.append(seconds)
                page = json.loads(answer)
                found = [int(study["title"][-5:]) for study in page["studies"]]
                if (page["total"], found) != (len(expected), expected[:20]):
                    raise SystemExit(f"The search {query} found the wrong studies.")
            times[query] = statistics.median(searches), statistics.median(healths)
    return times


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    columns = {}
    with postgres() as new_database:
        for name, database in (("SQLite", None), ("PostgreSQL", new_database())):
            with tempfile.TemporaryDirectory() as folder:
                fill(Archive(Path(folder), database))
                with Server("serve", "--workers", 0, data_dir=folder, database=database) as server:
                    columns[name] = measure(server)
    table = Table("Search", *columns)
    for query in _SEARCHES:
        cells = []
        for name, times in columns.items():
            search, health = times[query]
            cells.append(f"{search * 1e3:.1f} ms ({search / health:.1f}×)")
            table.require(search < _CEILING * health, f"{name}, {query}: over {_CEILING:g}×")
        table.row(f"`{query}`" if query else "Everything", *cells)
    healths = (statistics.median(pair[1] for pair in times.values()) for times in columns.values())
    table.row("`/healthz`", *(f"{seconds * 1e3:.2f} ms" for seconds in healths))
    return table.missed
