"""Emptying the spool into the server. It needs no memory of its own, so it resumes anywhere."""

import threading
import time
from typing import Self

from axicon import AxiconError
from axicon_client._endpoint import Endpoint
from axicon_client._http import Http
from axicon_client._parcels import seal
from axicon_client._station_messages import STATION_ROUTE
from axicon_station._recording.spool import Spool, Spooled

_RETRY_AFTER = 1.0
_HEARTBEAT = 2.0
_TIMEOUT = 60.0
_GRACE = 1.0


class Uploader:
    """Sends one batch of each recording in turn. `fault` says why the last attempt failed."""

    def __init__(self, endpoint: Endpoint, spool: Spool) -> None:
        self._http, self._spool = Http(endpoint, _TIMEOUT), spool
        self._heard: dict[Spooled, float] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="uploader", daemon=True)
        self.fault = ""

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._spool.changed.set()
        self._thread.join(_GRACE)

    def _run(self) -> None:
        while True:
            self._spool.changed.clear()
            closing, fault, sent = self._closing.is_set(), "", False
            for spooled in self._spool.recordings[:]:
                try:
                    sent |= self._advance(spooled)
                except (AxiconError, OSError) as error:
                    self._heard.pop(spooled, None)
                    fault = str(error)
            self.fault = fault
            if sent:
                continue
            if closing:
                return self._http.close()
            (self._closing if fault else self._spool.changed).wait(_RETRY_AFTER)

    def _advance(self, spooled: Spooled) -> bool:
        """Send a recording's next parcel. Return whether more may be ready."""
        if spooled not in self._heard:
            self._send(spooled, "manifest", b"".join(seal(spooled.manifest)))
        ending = spooled.ending  # Read first: once it is set, no batch is added.
        if parcel := spooled.oldest():
            self._send(spooled, "frames", parcel)
            spooled.drop_oldest()
            return True
        if ending:
            self._send(spooled, "ending", b"".join(seal(ending)))
            self._spool.remove(spooled)
            del self._heard[spooled]
        elif time.monotonic() - self._heard[spooled] > _HEARTBEAT:
            del self._heard[spooled]  # The manifest is sent again, as a sign of life.
        return False

    def _send(self, spooled: Spooled, part: str, parcel: bytes) -> None:
        path = f"{STATION_ROUTE}/recordings/{spooled.manifest.order.recording_id}/{part}"
        with self._http.stream("POST", path, content=parcel) as response:
            response.read()
        self._heard[spooled] = time.monotonic()
