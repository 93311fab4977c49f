"""People with browsers' sessions, at a scanner whose every frame says when it was taken."""

import collections
import contextlib
import io
import os
import threading
import time
from pathlib import Path

import numpy as np
from websockets.exceptions import WebSocketException

from axicon_client._frames import decode
from tests.lab import PASSWORD, eventually

SCANNER = "/scanners/dated"


def dated_station(server, folder, *arguments):
    """Start `tests.drivers.DatedDriver`, installed as a lab would."""
    (metadata := folder / "dated_driver-1.dist-info").mkdir(exist_ok=True)
    (metadata / "METADATA").write_text("Name: dated-driver\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[axicon.drivers]\ndated = tests.drivers:DatedDriver"
    )
    path = os.pathsep.join(map(str, (folder, Path(__file__).parents[1])))
    return server.station("--driver", "dated", *arguments, PYTHONPATH=path)


class Person:
    """Has an account and a session, and keeps trying to watch. `seen` dates each live frame.

    `seen_by_session` holds the same times, under the session that each socket was opened with.
    """

    def __init__(self, server, name):
        self.server, self.name, self.seen = server, name, []
        self.seen_by_session = collections.defaultdict(list)
        server.add_user(name)
        self.http = server.http(key="")
        self.sign_in()
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._leaving.set()
        self._thread.join()
        self.http.close()

    def sign_in(self):
        answer = self.http.post("/auth/sign-in", json={"username": self.name, "password": PASSWORD})
        if answer.is_success:
            self.cookie = answer.headers["set-cookie"].partition(";")[0]
        return answer

    def do(self, verb, **body):
        """Post to one of the scanner's routes."""
        return self.http.post(f"{SCANNER}/{verb}", json=body)

    def limit(self, usernames):
        return self.http.put(f"{SCANNER}/control/watchers", json={"usernames": usernames})

    def control(self):
        return self.http.get(f"{SCANNER}/control").raise_for_status().json()

    def record(self, **options):
        return self.do("recorder/start", reconstruct=False, **options)

    def sees_a_new_frame(self):
        begun = time.monotonic()
        return eventually(lambda: self.seen and self.seen[-1] > begun)

    def finished(self, recording_id):
        """Return a recording once it is whole, and the time at which each frame was taken."""
        route = f"/recordings/{recording_id}"
        eventually(lambda: self.http.get(route).json()["final"])
        if not (recording := self.http.get(route).json())["n_frames"]:
            return recording, np.empty(0)
        numbers = self.http.get(f"{route}/frames?field=frame_numbers").raise_for_status().content
        return recording, np.load(io.BytesIO(numbers)) / 1000

    def _watch(self):
        while not self._leaving.wait(0.1):
            cookie = self.cookie
            with (
                contextlib.suppress(WebSocketException, OSError),
                self.server.socket(f"{SCANNER[1:]}/live", "", headers={"Cookie": cookie}) as live,
            ):
                live.send("next")
                while not self._leaving.is_set():
                    with contextlib.suppress(TimeoutError):
                        if isinstance(message := live.recv(0.2), bytes):
                            self.seen.append(decode(message).number / 1000)
                            self.seen_by_session[cookie].append(self.seen[-1])
                            live.send("next")
