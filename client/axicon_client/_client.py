"""The client: one method for each thing that the API does."""

import datetime
import io
import math
import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from axicon import Acquisition, Recipe
from axicon._acquisition import NEEDS
from axicon._formats.description import describe
from axicon._formats.provenance.source_file import hash_samples
from axicon._formats.save import ECHO_SUFFIXES, IMAGE_SUFFIXES, check_output
from axicon._formats.writers.series import Progress
from axicon._quantities import count, finite
from axicon._source import Source
from axicon._store.setup import setup_from_json
from axicon.measure import Shape
from axicon_client import _transfers, _uploads
from axicon_client._accounts import Accounts, with_link
from axicon_client._endpoint import Endpoint
from axicon_client._errors import JobError, ScannerOfflineError, WaitTimeoutError
from axicon_client._frames import Frame, decode
from axicon_client._http import Http, route
from axicon_client._messages import NEXT, Recorder, Scanner
from axicon_client._people import AuditEntry, Control, Key, Member, Role
from axicon_client._records import (
    BinItem,
    Job,
    JobState,
    Measurement,
    Note,
    Preset,
    PresetKind,
    Recording,
    Result,
    Study,
    StudyPage,
    StudySummary,
)
from axicon_client._sequence import Plan
from axicon_client._status import Status

_Day = datetime.date | str | None
_Path = str | os.PathLike[str]
_Awaited = TypeVar("_Awaited", Job, Recording)

_PAGE_SIZE = 200


class Client:
    """A connection to a lab's server.

    Frames count from 0, and a range of them runs from `start` up to `stop`, which is left out.

    Parameters
    ----------
    url
        The server's address, such as "http://127.0.0.1:8470".
    key
        Your API key. Leave it out if `url` is a study's link or the demo's, which hold one.
    timeout
        How long to wait for an answer, in s.

    Attributes
    ----------
    accounts
        The lab's people, groups and keys.
    """

    def __init__(self, url: str, key: str | None = None, *, timeout: float = 90.0) -> None:
        self._http = Http(Endpoint.of(url, key), timeout)
        self._json = self._http.json
        self.accounts = Accounts(self._http)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the connection."""
        self._http.close()

    def status(self) -> Status:
        """Return how the server's stations, workers and disk are doing."""
        return Status(**self._json("GET", "/status"))

    # Scanners

    def scanners(self) -> list[Scanner]:
        """Return every scanner that the server knows, offline ones included."""
        return [Scanner(**item) for item in self._json("GET", "/scanners")]

    def configure(self, scanner_id: str, **settings: object) -> Scanner:
        """Change some of a scanner's `Settings`, and return it once they are in force.

        `motion={"mode": "vector"}` starts live maps, with any options that a recipe's mode takes.
        """
        path = route("scanners", scanner_id, "settings")
        return Scanner(**self._json("PATCH", path, _settings(settings)))

    def preview(self, scanner_id: str, **settings: object) -> Plan:
        """Return what `configure` would fire and how fast, or its `refusal`. Nothing changes."""
        path = route("scanners", scanner_id, "preview")
        return Plan(**self._json("POST", path, _settings(settings)))

    def set_ceiling(self, scanner_id: str, voltage: float | None) -> Scanner:
        """As an administrator, set the highest voltage that anyone may ask for, or lift it."""
        path = route("scanners", scanner_id, "ceiling")
        return Scanner(**self._json("PUT", path, {"voltage": voltage}))

    def live(
        self, scanner_id: str, *, max_bytes: int | None = None
    ) -> Generator[Frame, None, None]:
        """Yield the scanner's newest frame each time that one is asked for, and never one twice.

        It waits while the scanner starts, and raises `ScannerOfflineError` if it stops. For a slow
        link, `max_bytes` has larger images sent as JPEGs, which are not true to 0.5 dB.
        """
        with self._http.endpoint.websocket(route("scanners", scanner_id, "live")) as connection:
            if max_bytes is not None:
                connection.send(f'{{"budget":{count("max_bytes", max_bytes)}}}')
            connection.send(NEXT)
            while True:
                message = connection.recv()
                if isinstance(message, bytes):
                    yield decode(message)
                    connection.send(NEXT)
                elif message.startswith('{"coming"'):
                    continue
                elif (scanner := Scanner.model_validate_json(message)).state in (
                    "stopped",
                    "failed",
                    "offline",
                ):
                    raise ScannerOfflineError(f"{scanner.name}: {scanner.message}")

    def stop(self, scanner_id: str) -> Scanner:
        """Stop a scanner's transmitting. Anyone who may watch it may do this."""
        return Scanner(**self._json("POST", route("scanners", scanner_id, "stop")))

    def start(self, scanner_id: str) -> Scanner:
        """Scan. A real scanner goes on only while someone has control."""
        return Scanner(**self._json("POST", route("scanners", scanner_id, "start")))

    def control(self, scanner_id: str) -> Control:
        """Return who has control of a scanner, and who is watching."""
        return Control(**self._json("GET", route("scanners", scanner_id, "control")))

    def take_control(self, scanner_id: str, *, seconds: float = 60, force: bool = False) -> Control:
        """Take or renew the lease. A command takes a free one by itself, and renews it for 60 s."""
        return self._control("POST", scanner_id, "take", {"seconds": seconds, "force": force})

    def hand_over(self, scanner_id: str, username: str) -> Control:
        """Give control to someone else."""
        return self._control("POST", scanner_id, "hand-over", {"username": username})

    def release_control(self, scanner_id: str) -> Control:
        """Give up control."""
        return self._control("POST", scanner_id, "release", {})

    def limit_watchers(self, scanner_id: str, usernames: Sequence[str] | None) -> Control:
        """As the holder, let only these people watch, or with None everyone."""
        return self._control("PUT", scanner_id, "watchers", {"usernames": usernames})

    def _control(self, method: str, scanner_id: str, verb: str, body: dict[str, Any]) -> Control:
        return Control(**self._json(method, route("scanners", scanner_id, "control", verb), body))

    def record(
        self,
        scanner_id: str,
        study_id: str | None = None,
        *,
        title: str | None = None,
        n_frames: int | None = None,
        last_seconds: float | None = None,
        reconstruct: bool = True,
        burst: bool = False,
    ) -> Recording:
        """Begin to record into a study, or into a new one called `title`, and return at once.

        It takes the next `n_frames`, or the `last_seconds` from the station's buffer, or else all
        until `stop_recording`. With `reconstruct`, a job then applies the live view's recipe.
        A `burst` fires the `n_frames` at the full rate into the scanner's memory. Of a chain it
        returns the first part, and the study holds the others.
        """
        body = {
            "study_id": study_id,
            "title": title,
            "n_frames": n_frames,
            "last_seconds": last_seconds,
            "reconstruct": reconstruct,
            "burst": burst,
        }
        path = route("scanners", scanner_id, "recorder", "start")
        return Recording(**self._json("POST", path, body))

    def stop_recording(self, scanner_id: str) -> Recorder:
        """End the scanner's recording, if one is running. Its upload goes on."""
        return Recorder(**self._json("POST", route("scanners", scanner_id, "recorder", "stop")))

    def recorder(self, scanner_id: str) -> Recorder:
        """Return what the scanner's station is recording, and what it has yet to upload."""
        return Recorder(**self._json("GET", route("scanners", scanner_id, "recorder")))

    # Studies

    def create_study(self, title: str, *, tags: Sequence[str] = (), date: _Day = None) -> Study:
        """Make an empty study. `date` is the experiment's day, by default today."""
        return Study(**self._json("POST", "/studies", {"title": title, "tags": tags, "date": date}))

    def study(self, study_id: str) -> Study:
        """Return a study with its notes, recordings, results, jobs and measurements."""
        return Study(**self._json("GET", route("studies", study_id)))

    def studies(
        self,
        text: str | None = None,
        *,
        tags: str | Sequence[str] = (),
        probe: str | None = None,
        since: _Day = None,
        until: _Day = None,
    ) -> Iterator[StudySummary]:
        """Yield the studies that hold every word of `text` and meet each filter, newest first."""
        search = {"text": text, "tag": tags, "probe": probe, "since": since, "until": until}
        last = None
        while True:
            answer = self._json("GET", "/studies", None, limit=_PAGE_SIZE, after=last, **search)
            yield from (studies := StudyPage(**answer).studies)
            if len(studies) < _PAGE_SIZE:
                return
            last = studies[-1].id

    def update_study(
        self,
        study_id: str,
        *,
        title: str | None = None,
        tags: Sequence[str] | None = None,
        date: _Day = None,
    ) -> Study:
        """Change what is given, and keep the rest."""
        body = {"title": title, "tags": tags, "date": date}
        return Study(**self._json("PATCH", route("studies", study_id), body))

    def tags(self) -> dict[str, int]:
        """Return each tag in use, with its number of studies."""
        return dict(self._json("GET", "/tags"))

    def probes(self) -> dict[str, int]:
        """Return each probe that was recorded with, with its number of studies."""
        return dict(self._json("GET", "/probes"))

    def thumbnail(self, study_id: str) -> bytes:
        """Return a small PNG of a study's newest recording."""
        return self._http.content(route("studies", study_id, "thumbnail"))

    def add_note(self, study_id: str, text: str) -> Note:
        """Add a remark to a study."""
        return Note(**self._json("POST", route("studies", study_id, "notes"), {"text": text}))

    def edit_note(self, study_id: str, note_id: str, text: str) -> Note:
        """Replace a note's text."""
        path = route("studies", study_id, "notes", note_id)
        return Note(**self._json("PUT", path, {"text": text}))

    def delete_note(self, study_id: str, note_id: str) -> None:
        """Delete a note for good."""
        self._json("DELETE", route("studies", study_id, "notes", note_id))

    # Sharing

    def members(self, study_id: str) -> list[Member]:
        """Return the people and the groups that have a role in a study."""
        return [Member(**item) for item in self._json("GET", route("studies", study_id, "members"))]

    def share(
        self, study_id: str, name: str, role: Role = "viewer", *, group: bool = False
    ) -> None:
        """Give a person, or a `group`, a role in a study."""
        path = route("studies", study_id, "groups" if group else "members", name)
        self._json("PUT", path, {"role": role})

    def unshare(self, study_id: str, name: str, *, group: bool = False) -> None:
        """Take a role away."""
        self._json("DELETE", route("studies", study_id, "groups" if group else "members", name))

    def create_link(self, study_id: str, *, days: float = 7, label: str = "") -> Key:
        """Make a read-only link. Only what this returns has its `link` and its `secret`."""
        body = {"days": days, "label": label}
        answer = self._json("POST", route("studies", study_id, "links"), body)
        return Key(**with_link(answer, self._http.endpoint.url))

    def links(self, study_id: str) -> list[Key]:
        """Return a study's links, without their secrets."""
        return [Key(**item) for item in self._json("GET", route("studies", study_id, "links"))]

    def all_links(self) -> list[Key]:
        """Return the links to every study that you own, or to an administrator all of the lab's."""
        return [Key(**item) for item in self._json("GET", "/links")]

    def revoke_link(self, study_id: str, link_id: str) -> None:
        """End a link."""
        self._json("DELETE", route("studies", study_id, "links", link_id))

    def audit(self, **filters: Any) -> list[AuditEntry]:
        """Return the newest entries of the audit log that you may read.

        The filters are `study_id`, `actor`, `person`, `kind`, `since`, `until`, `before` and
        `limit`. A `person` gets both what they did and what was done to them.
        """
        return [AuditEntry(**item) for item in self._json("GET", "/audit", None, **filters)]

    # Recordings

    def upload(
        self, study_id: str, file: _Path, *, progress: Progress | None = None, **file_options: Any
    ) -> Recording:
        """Store a file as a recording. Other keywords, and any description, are `axicon.load`'s.

        `progress` is called with the bytes sent and the file's size. After a cut it resumes by
        itself, and a later call goes on with a file that was left unfinished.
        """
        file, description = describe(Path(file), file_options)
        return _uploads.upload_file(self._http, study_id, file, description, progress)

    def recording(self, recording_id: str) -> Recording:
        """Describe a recording."""
        return Recording(**self._json("GET", route("recordings", recording_id)))

    def wait_for_recording(self, recording_id: str, *, timeout: float | None = None) -> Recording:
        """Return a recording once its station has delivered all of it."""
        return _poll(lambda: self.recording(recording_id), lambda r: r.final, timeout)

    def echoes(
        self, recording_id: str, *, start: int = 0, stop: int | None = None, step: int = 1
    ) -> Acquisition:
        """Return a recording's channel data, in memory."""
        recording, path = self.recording(recording_id), route("recordings", recording_id)

        def read(field: str) -> NDArray[Any]:
            chosen = (recording.n_frames, start, stop, step)
            return _transfers.read_frames(self._http, f"{path}/frames", field, *chosen)

        setup, samples = setup_from_json(self._json("GET", f"{path}/setup")), read("samples")
        times = None if recording.duration is None else read("frame_times")
        if times is None and setup.pulse_interval and (start, step) != (0, 1):
            frames = start + step * np.arange(len(samples))
            times = setup.pulse_interval * len(setup.transmits) * frames
        ecg = np.load(io.BytesIO(self._http.content(f"{path}/ecg")))
        frames_read = start, start + step * (len(samples) - 1) + 1, step
        source = Source(
            name=recording.name,
            sha256=recording.original.sha256 if recording.original else hash_samples(samples, None),
            hashed="file" if recording.original else "samples",
            frames=frames_read,
        )
        # An upload's first recipe holds what its file needs, and a scan's what its operator chose.
        needs = {k: v for k, v in NEEDS if recording.original and recording.recipe.get(k) == v}
        return Acquisition(
            setup,
            samples,
            times,
            assumptions=recording.assumptions,
            ecg=ecg if len(ecg) else None,
            processing=needs,
        )._from(source)

    def download(self, recording_id: str, file: _Path, *, original: bool = False) -> None:
        """Save a recording as a zipped Zarr store, or as the `original` file that was uploaded."""
        path = route("recordings", recording_id, "original" if original else "download")
        _transfers.download(self._http, path, Path(file))

    # Jobs

    def submit(
        self,
        recording_id: str,
        recipe: Recipe | Mapping[str, Any] | None = None,
        *,
        start: int = 0,
        stop: int | None = None,
    ) -> Job:
        """Queue the reconstruction of a recording, or of some of its frames."""
        body = {"recording_id": recording_id, "recipe": recipe, "start": start, "stop": stop}
        return Job(**self._json("POST", "/jobs", body))

    def job(self, job_id: str) -> Job:
        """Return a job's state and progress."""
        return Job(**self._json("GET", route("jobs", job_id)))

    def jobs(self, state: JobState | None = None, *, limit: int = 100) -> list[Job]:
        """Return the newest jobs."""
        return [Job(**item) for item in self._json("GET", "/jobs", state=state, limit=limit)]

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> Result:
        """Return a job's result, or raise `JobError`. `progress` is told of frames done."""

        def has_ended(job: Job) -> bool:
            if progress:
                progress(job.frames_done, job.stop - job.start)
            return job.state not in ("queued", "running")

        job = _poll(lambda: self.job(job_id), has_ended, timeout)
        if job.result_id is None:
            raise JobError(f"{job.error}: {job.message}" if job.error else job.message)
        return self.result(job.result_id)

    def cancel(self, job_id: str) -> Job:
        """Stop a job, and drop what it has made."""
        return Job(**self._json("POST", route("jobs", job_id, "cancel")))

    def retry(self, job_id: str) -> Job:
        """Queue a failed or cancelled job again."""
        return Job(**self._json("POST", route("jobs", job_id, "retry")))

    # Results

    def result(self, result_id: str) -> Result:
        """Describe a result."""
        return Result(**self._json("GET", route("results", result_id)))

    def read(
        self,
        result_id: str,
        *,
        field: str = "data",
        start: int = 0,
        stop: int | None = None,
        step: int = 1,
    ) -> NDArray[Any]:
        """Return frames of one of a result's `fields`. They are as `axicon.Maps` has them."""
        chosen = (self.result(result_id).n_frames, start, stop, step)
        path = route("results", result_id, "frames")
        return _transfers.read_frames(self._http, path, field, *chosen)

    def picture(self, result_id: str, frame: int = 0, *, dynamic_range: float = 60.0) -> bytes:
        """Return a frame as a PNG. White is the whole result's peak."""
        path = route("results", result_id, "pictures", str(frame))
        return self._http.content(path, dynamic_range=dynamic_range)

    def download_pictures(
        self,
        result_id: str,
        file: _Path,
        *,
        start: int = 0,
        stop: int | None = None,
        step: int = 1,
        dynamic_range: float = 60.0,
    ) -> None:
        """Save frames as a ZIP file of PNGs."""
        query = {"start": start, "stop": stop, "step": step, "dynamic_range": dynamic_range}
        _transfers.download(
            self._http, route("results", result_id, "pictures"), Path(file), **query
        )

    def download_result(self, result_id: str, file: _Path) -> None:
        """Save a result as a zipped Zarr store, with its axes and its recipe."""
        _transfers.download(self._http, route("results", result_id, "download"), Path(file))

    # Measurements

    def measure(
        self, result_id: str, shape: Shape, *, frame: int = 0, label: str = ""
    ) -> Measurement:
        """Measure one of a result's frames, and keep the figures in its study."""
        body = {"shape": shape, "frame": frame, "label": label}
        return Measurement(**self._json("POST", route("results", result_id, "measurements"), body))

    def edit_measurement(
        self, measurement_id: str, *, label: str | None = None, shape: Shape | None = None
    ) -> Measurement:
        """Change what is given. A new shape is measured on the same frame."""
        body = {"label": label, "shape": shape}
        return Measurement(**self._json("PATCH", route("measurements", measurement_id), body))

    def delete_measurement(self, measurement_id: str) -> None:
        """Delete a measurement for good."""
        self._json("DELETE", route("measurements", measurement_id))

    def m_mode(
        self,
        result_id: str,
        shape: Shape,
        *,
        start: int = 0,
        stop: int | None = None,
        step: int = 1,
    ) -> NDArray[np.float32]:
        """Return the envelope at evenly spaced points from end to end of a line: (frame, point)."""
        body = {"shape": shape, "start": start, "stop": stop, "step": step}
        answer = self._http.exchange("POST", route("results", result_id, "m-mode"), body)
        lines: NDArray[np.float32] = np.load(io.BytesIO(answer))
        return lines

    def download_measurements(self, study_id: str, file: _Path) -> None:
        """Save a study's measurements as CSV, with one row for each figure."""
        _transfers.download(self._http, route("studies", study_id, "measurements.csv"), Path(file))

    # Files for other programs and other servers

    def export_recording(
        self, recording_id: str, file: _Path, *, progress: Progress | None = None, **frames: int
    ) -> None:
        """Save channel data as .uff or as zea's .hdf5. `start`, `stop` and `step` pick frames."""
        body = {"format": check_output(Path(file), ECHO_SUFFIXES)[1:], **frames}
        _transfers.export(self._http, route("recordings", recording_id), body, Path(file), progress)

    def export_result(
        self, result_id: str, file: _Path, *, progress: Progress | None = None, **options: Any
    ) -> None:
        """Save images as `axicon.save` does, with its keywords and `start`, `stop` and `step`."""
        frames = {name: options.pop(name, None) for name in ("start", "stop", "step")}
        body = {"format": check_output(Path(file), IMAGE_SUFFIXES)[1:], "style": options, **frames}
        _transfers.export(self._http, route("results", result_id), body, Path(file), progress)

    def export_study(self, study_id: str, file: _Path, *, progress: Progress | None = None) -> None:
        """Save a study with its notes, recordings and results, as one .zip."""
        check_output(Path(file), (".zip",))
        _transfers.export(self._http, route("studies", study_id), None, Path(file), progress)

    def import_study(self, file: _Path, *, progress: Progress | None = None) -> Study:
        """Make a study of your own from what `export_study` saved, on any server."""
        return self.study(_uploads.import_study(self._http, Path(file), progress))

    def presets(self, kind: PresetKind) -> list[Preset]:
        """Return your own presets of a kind, and those that others share."""
        return [Preset(**item) for item in self._json("GET", "/presets", kind=kind)]

    def save_preset(
        self, kind: PresetKind, name: str, values: Mapping[str, Any], *, shared: bool = False
    ) -> Preset:
        """Keep a preset, in place of any of your own that has its name."""
        body = {"kind": kind, "name": name, "values": values, "shared": shared}
        return Preset(**self._json("POST", "/presets", body))

    def delete_preset(self, preset_id: str) -> None:
        """Delete a preset of your own."""
        self._json("DELETE", route("presets", preset_id))

    # The bin

    def delete_study(self, study_id: str) -> None:
        """Move a study to the bin, with all that it holds."""
        self._json("DELETE", route("studies", study_id))

    def delete_recording(self, recording_id: str) -> None:
        """Move a recording to the bin, with its results."""
        self._json("DELETE", route("recordings", recording_id))

    def delete_result(self, result_id: str) -> None:
        """Move a result to the bin."""
        self._json("DELETE", route("results", result_id))

    def bin(self) -> list[BinItem]:
        """Return what was deleted, the latest first."""
        return [BinItem(**item) for item in self._json("GET", "/bin")]

    def restore(self, item_id: str) -> None:
        """Take a study, a recording or a result out of the bin."""
        self._json("POST", route("bin", item_id, "restore"))

    def purge(self, item_id: str) -> None:
        """Erase something that is in the bin, for good."""
        self._json("DELETE", route("bin", item_id))


def _poll(
    fetch: Callable[[], _Awaited], has_ended: Callable[[_Awaited], bool], timeout: float | None
) -> _Awaited:
    begun = time.monotonic()
    while not has_ended(awaited := fetch()):
        waited = time.monotonic() - begun
        if waited >= (math.inf if timeout is None else timeout):
            raise WaitTimeoutError(
                f"It is still {awaited.state} after {timeout:g} s. {awaited.message}".strip()
            )
        time.sleep(min(0.05 + waited / 50, 1.0))
    return awaited


def _settings(settings: Mapping[str, object]) -> dict[str, object]:
    def plain(name: str, value: object) -> object:
        if isinstance(value, list | tuple | np.ndarray):
            return [plain(name, item) for item in value]
        if isinstance(value, str | bool | Mapping | BaseModel | None):
            return value
        return _number(name, value)

    return {name: plain(name, value) for name, value in settings.items()}


def _number(name: str, value: object) -> float:
    number = finite(name, value)
    return int(number) if number.is_integer() else number
