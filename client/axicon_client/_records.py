"""What the catalogue holds, as the API gives it. Values are in SI units, and sizes in bytes."""

import datetime
from typing import Any, Literal

from pydantic import Field

from axicon import Grid
from axicon._formats.description import Description
from axicon.measure import Shape
from axicon_client._message import Message
from axicon_client._messages import Axis
from axicon_client._people import Role

RecordingState = Literal["recording", "complete", "interrupted"]
PresetKind = Literal["import", "sequence"]
JobState = Literal["queued", "running", "done", "failed", "cancelled"]


class Note(Message):
    """A remark on a study. Its `author` wrote it, and `edited_by` changed it last, if anyone."""

    id: str
    text: str
    author: str
    created: datetime.datetime
    edited_by: str = ""


class Original(Message):
    """The file that a recording was uploaded as."""

    name: str
    size: int
    sha256: str


class Recording(Message):
    """Stored channel data.

    `n_frames` counts the frames that are on the server's disk, and `lost_frames` those that the
    scanner took in the same time and nobody kept. The state is "interrupted" if the recording was
    cut short or its station has fallen silent, and `message` says which. Until it is `final`, the
    station may still deliver frames. `recipe` is what the live view showed, or the default.
    """

    id: str
    study_id: str
    name: str
    created: datetime.datetime
    state: RecordingState
    final: bool
    message: str
    probe: str
    n_frames: int
    lost_frames: int
    frame_shape: tuple[int, int, int]
    dtype: str
    size: int
    duration: float | None
    sound_speed: float
    recipe: dict[str, Any]
    assumptions: tuple[str, ...]
    scanner_id: str | None
    original: Original | None


class EnsembleRun(Message):
    """`count` ensembles of `length` frames, `step` apart from the recording's frame `first`."""

    first: int = Field(ge=0, lt=2**62)
    length: int = Field(ge=1, lt=2**62)
    step: int = Field(ge=0, lt=2**62)
    count: int = Field(ge=1, lt=2**62)


class Result(Message):
    """Images, and all that it takes to make them again.

    Its `n_frames` come from the recording's `start` to `stop`, by `recipe` and this `version` of
    Axicon. In a mode of motion each stands for an ensemble, and `ensembles` lists their frames.
    Recursion and interleaving make several `images_per_frame`. `peak` is the largest envelope in
    any of them. `fields` names the arrays. `warnings` say why the numbers may be wrong.
    """

    id: str
    study_id: str
    recording_id: str
    created: datetime.datetime
    recipe: dict[str, Any]
    version: str
    start: int
    n_frames: int
    x: Axis
    z: Axis
    peak: float
    fields: tuple[str, ...]
    size: int
    images_per_frame: int = 1
    y: Axis | None = None
    stop: int | None = None
    ensembles: tuple[EnsembleRun, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def grid(self) -> Grid:
        """Where the images' points lie."""
        return Grid(x=self.x.positions, y=self.y.positions if self.y else None, z=self.z.positions)


class Job(Message):
    """The making of a result from a recording's frames `start` to `stop`, which is left out.

    `message` says what it waits for, or why it failed. `error` is the failure's name. `warnings`
    are those of the frames that are done.
    """

    id: str
    study_id: str
    recording_id: str
    user: str
    created: datetime.datetime
    recipe: dict[str, Any]
    start: int
    stop: int
    state: JobState
    frames_done: int
    message: str
    error: str | None
    result_id: str | None
    warnings: tuple[str, ...] = ()


class Profile(Message):
    """The envelope at `distances` along a line."""

    distances: tuple[float, ...]
    envelope: tuple[float, ...]


class Measured(Message):
    """What `axicon.measure` gives for a shape. A figure that is undefined is None."""

    figures: dict[str, float | None]
    profile: Profile | None = None


class Measurement(Message):
    """A shape and its `figures`, in `axicon.measure.UNITS`. One that is undefined is None.

    It is of a result's `frame`, or else of the live frame of a scanner that had this number. Its
    `author` placed it, and `edited_by` changed it last, if anyone.
    """

    id: str
    study_id: str
    result_id: str | None
    scanner_id: str | None
    frame: int
    created: datetime.datetime
    author: str
    label: str
    shape: Shape
    figures: dict[str, float | None]
    edited_by: str = ""


class StudySummary(Message):
    """A study as a list shows it. `date` is the experiment's day, which need not be `created`."""

    id: str
    title: str
    date: datetime.date
    created: datetime.datetime
    tags: tuple[str, ...]
    probes: tuple[str, ...]
    n_recordings: int
    n_results: int
    has_thumbnail: bool


class Study(StudySummary):
    """A study with all that it holds, oldest first, and your `role` in it."""

    role: Role
    notes: tuple[Note, ...]
    recordings: tuple[Recording, ...]
    results: tuple[Result, ...]
    jobs: tuple[Job, ...]
    measurements: tuple[Measurement, ...] = ()


class StudyPage(Message):
    """Some of the `total` studies that match a search, newest first."""

    studies: tuple[StudySummary, ...]
    total: int


class BinItem(Message):
    """Something deleted, which can be restored until it is purged."""

    id: str
    kind: Literal["study", "recording", "result"]
    name: str
    deleted: datetime.datetime
    size: int


class ServerLimits(Message):
    """What the server accepts."""

    max_upload: int


class Import(Message):
    """A file that the server holds for review."""

    id: str
    name: str
    is_study: bool


class Preview(Message):
    """How a file reads with `options`.

    If it is `readable`, `facts` are those of `axicon info --json`, `summary` is the same for
    people, and `picture` is the first frame as a PNG in base64. `missing` names an option that it
    needs.
    """

    options: Description
    readable: bool = False
    facts: dict[str, Any] | None = None
    summary: tuple[tuple[str, str], ...] = ()
    picture: str | None = None
    fault: str | None = None
    missing: str | None = None


class Imported(Message):
    """Where a file went. A whole study has no one recording."""

    study_id: str
    recording_id: str | None


class Export(Message):
    """A file that is being written. `progress` runs from 0 to 1, and `message` says why not."""

    id: str
    name: str
    format: str
    state: Literal["queued", "running", "done", "failed"] = "queued"
    progress: float = 0.0
    message: str = ""
    size: int | None = None


class Preset(Message):
    """Named `values`: keywords of `axicon.load`, or a scanner's settings."""

    id: str
    name: str
    owner: str
    shared: bool
    values: dict[str, Any]
