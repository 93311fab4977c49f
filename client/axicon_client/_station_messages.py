"""What a station and the server say to each other, beside live frames. It is internal."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from axicon_client._message import Message
from axicon_client._messages import Recorder, Scanner, SettingsChange
from axicon_client._sequence import Plan

STATION_ROUTE = "/stations"

BEAT_EVERY = 0.25

_Id = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]


class Order(Message):
    """What to record, and for whom. `title` and `date` are for a study that is yet to be made."""

    recording_id: _Id
    study_id: _Id
    title: str
    date: datetime.date
    user: str
    created: datetime.datetime
    n_frames: int | None
    last_seconds: float | None
    reconstruct: bool
    burst: bool = False
    signature: str = ""


class Manifest(Message):
    """All that the server needs to open a recording, even one that it has never heard of."""

    format: Literal[1] = 1
    order: Order
    scanner_id: str
    scanner_name: str
    setup: dict[str, Any]
    n_samples: int
    dtype: str
    recipe: dict[str, Any]
    assumptions: tuple[str, ...]
    ecg: bool = False


class Configure(Message):
    """To a station: change the scan or, as a `preview`, only reply with its plan."""

    type: Literal["configure"] = "configure"
    id: int = 0
    change: SettingsChange
    preview: bool = False


class StartRecording(Message):
    """To a station: record, with one order for each part. Its reply has their manifests."""

    type: Literal["start"] = "start"
    id: int = 0
    orders: tuple[Order, ...]


class StopRecording(Message):
    """To a station: take no more frames."""

    type: Literal["stop"] = "stop"
    id: int = 0


class StopScanning(Message):
    """To a station: stop transmitting, and show this `message`."""

    type: Literal["halt"] = "halt"
    id: int = 0
    message: str


class StartScanning(Message):
    """To a station: scan again, as before the stop."""

    type: Literal["resume"] = "resume"
    id: int = 0


class Beat(Message):
    """To a station, `BEAT_EVERY` s: whether someone has control, and the highest voltage allowed.

    A station that misses a few stops transmitting. Only one with an `id` gets a reply. While the
    scan is `private`, the station gives its images to nobody but the server.
    """

    type: Literal["beat"] = "beat"
    id: int | None = None
    leased: bool
    ceiling: float | None
    private: bool = False


class Report(Message):
    """From a station: first of all, and whenever its scanner's state changes."""

    type: Literal["report"] = "report"
    scanner: Scanner


class RecorderReport(Message):
    """From a station, whenever its recorder's state changes."""

    type: Literal["recorder"] = "recorder"
    recorder: Recorder


class Reply(Message):
    """From a station, when it has carried out or refused the command `id`."""

    type: Literal["reply"] = "reply"
    id: int
    refusal: str | None = None
    disk_full: bool = False
    manifests: tuple[Manifest, ...] = ()
    plan: Plan | None = None


Urgent = StartRecording | StopRecording | StartScanning | StopScanning | Beat
Command = Annotated[Configure | Urgent, Field(discriminator="type")]
FromStation = Annotated[Report | RecorderReport | Reply, Field(discriminator="type")]
