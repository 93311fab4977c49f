"""The recordings' routes."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from axicon_client._messages import Recorder
from axicon_client._parcels import MAX_PARCEL_SIZE
from axicon_client._records import Recording, ServerLimits
from axicon_client._station_messages import STATION_ROUTE
from axicon_server.access.policy import for_links_too, for_stations
from axicon_server.body_limit import allow_body
from axicon_server.dependencies import TheFeed, TheSettings, TheVisit
from axicon_server.downloads import BINARY, ZIP, described
from axicon_server.inputs import FrameRange
from axicon_server.recordings import files, intake, live, service
from axicon_server.recordings.live import NewRecording
from axicon_server.recordings.upload import FILE_BODY, Upload, receive_file

router = APIRouter(tags=["recordings"])


class RecordedFrames(FrameRange):
    field: str = "samples"


@router.get("/limits")
async def get_limits(settings: TheSettings) -> ServerLimits:
    """Give the size of the largest file that may be uploaded."""
    return ServerLimits(max_upload=settings.max_upload)


@router.post("/studies/{study_id}/recordings", status_code=201, openapi_extra=FILE_BODY)
async def upload_file(
    study_id: str,
    upload: Annotated[Upload, Query()],
    request: Request,
    visit: TheVisit,
    settings: TheSettings,
) -> Recording:
    """Store the body, a file of channel data, as a recording. The file itself is kept too."""
    return await receive_file(visit, study_id, upload, request, settings.max_upload)


@router.get("/scanners/{scanner_id}/recorder")
async def get_recorder(visit: TheVisit, feed: TheFeed) -> Recorder:
    """Say what the scanner's station is recording, and what it has yet to upload."""
    return await live.get_recorder(visit, feed)


@router.post("/scanners/{scanner_id}/recorder/start", status_code=201)
async def start_recording(
    visit: TheVisit, feed: TheFeed, new: NewRecording | None = None
) -> Recording:
    """Begin to record. The answer comes at once, and the frames follow."""
    return await live.start_recording(visit, feed, new or NewRecording())


@router.post("/scanners/{scanner_id}/recorder/stop")
async def stop_recording(visit: TheVisit, feed: TheFeed) -> Recorder:
    """End the recording, if one is running."""
    return await live.stop_recording(visit, feed)


@router.get("/recordings/{recording_id}")
@for_links_too
def get_recording(recording_id: str, visit: TheVisit) -> Recording:
    """Describe a recording."""
    return service.get_recording(visit, recording_id)


@router.get("/recordings/{recording_id}/setup")
@for_links_too
def get_setup(recording_id: str, visit: TheVisit) -> dict[str, Any]:
    """Give the probe, the transmits and the sampling, named as in `axicon.Setup`."""
    return service.get_setup(visit, recording_id)


@router.get("/recordings/{recording_id}/frames", **described(BINARY))
@for_links_too
def read_recorded_frames(
    recording_id: str, chosen: Annotated[RecordedFrames, Query()], visit: TheVisit
) -> Response:
    """Give frames of `samples`, `frame_times` or `frame_numbers`, as a .npy file."""
    return files.read_frames(visit, recording_id, chosen.field, chosen)


@router.get("/recordings/{recording_id}/ecg", **described(BINARY))
@for_links_too
def read_ecg(recording_id: str, visit: TheVisit) -> Response:
    """Give rows of a time and a voltage, as a .npy file. With no ECG, it has no rows."""
    return files.read_ecg(visit, recording_id)


@router.get("/recordings/{recording_id}/download", **described(ZIP))
@for_links_too
def download_recording(recording_id: str, visit: TheVisit) -> Response:
    """Give the whole recording, as a zipped Zarr store."""
    return files.download_store(visit, recording_id)


@router.get("/recordings/{recording_id}/original", **described(BINARY))
@for_links_too
def download_original(recording_id: str, visit: TheVisit) -> Response:
    """Give the file that was uploaded."""
    return files.download_original(visit, recording_id)


@router.post(
    f"{STATION_ROUTE}/recordings/{{recording_id}}/{{part}}",
    status_code=204,
    include_in_schema=False,
)
@for_stations
async def take_parcel(
    recording_id: Annotated[str, Path(pattern=r"^[0-9a-f]{16}$")],
    part: Literal["manifest", "frames", "ending"],
    request: Request,
    visit: TheVisit,
) -> None:
    """Take a part of a station's spool."""
    allow_body(request, MAX_PARCEL_SIZE, "a part of a recording")
    parcel = bytearray()
    async for piece in request.stream():
        parcel += piece
    await run_in_threadpool(intake.take_parcel, visit, recording_id, part, parcel)
