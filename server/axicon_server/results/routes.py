"""The results' routes."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from axicon_client._records import Result
from axicon_server.access.policy import for_links_too
from axicon_server.dependencies import TheVisit
from axicon_server.downloads import BINARY, PNG, ZIP, described
from axicon_server.inputs import FrameRange
from axicon_server.results import service
from axicon_server.results.service import GreyScale, Pictures, ResultFrames

router = APIRouter(prefix="/results/{result_id}", tags=["results"])


@router.get("")
@for_links_too
def get_result(result_id: str, visit: TheVisit) -> Result:
    """Describe a result: its recording, its whole recipe, and the version that made it."""
    return service.get_result(visit, result_id)


@router.get("/frames", **described(BINARY))
@for_links_too
def read_frames(
    result_id: str, chosen: Annotated[ResultFrames, Query()], visit: TheVisit
) -> Response:
    """Give frames of one of the result's `fields`, as a .npy file."""
    return service.read_frames(visit, result_id, chosen)


@router.get("/envelopes", **described(BINARY))
@for_links_too
def read_envelopes(
    result_id: str, chosen: Annotated[FrameRange, Query()], visit: TheVisit
) -> Response:
    """Give one byte for each pixel: 255 is the result's `peak`, and each step below is 0.5 dB."""
    return service.read_envelopes(visit, result_id, chosen)


@router.get("/pictures", **described(ZIP))
@for_links_too
def draw_pictures(
    result_id: str, chosen: Annotated[Pictures, Query()], visit: TheVisit
) -> Response:
    """Give frames as a ZIP file of PNGs."""
    return service.draw_pictures(visit, result_id, chosen)


@router.get("/pictures/{frame}", **described(PNG))
@for_links_too
def draw_picture(
    result_id: str, frame: int, scale: Annotated[GreyScale, Query()], visit: TheVisit
) -> Response:
    """Give one frame as a PNG."""
    return service.draw_picture(visit, result_id, frame, scale)


@router.get("/download", **described(ZIP))
@for_links_too
def download_result(result_id: str, visit: TheVisit) -> Response:
    """Give the whole result, with its axes and its recipe, as a zipped Zarr store."""
    return service.download_store(visit, result_id)
