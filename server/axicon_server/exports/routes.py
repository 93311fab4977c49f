"""The exports' routes."""

from fastapi import APIRouter, Response

from axicon_client._records import Export
from axicon_server.access.policy import for_links_too
from axicon_server.dependencies import TheScratch, TheVisit
from axicon_server.downloads import BINARY, described
from axicon_server.exports import service
from axicon_server.exports.service import EchoExport, ImageExport

router = APIRouter(tags=["exports"])


@router.post("/studies/{study_id}/exports", status_code=201)
@for_links_too
async def export_study(study_id: str, visit: TheVisit, scratch: TheScratch) -> Export:
    """Begin to write the whole study as one archive, which another server imports."""
    return await service.export_study(visit, scratch, study_id)


@router.post("/recordings/{recording_id}/exports", status_code=201)
@for_links_too
async def export_recording(
    recording_id: str, how: EchoExport, visit: TheVisit, scratch: TheScratch
) -> Export:
    """Begin to write channel data as UFF or zea."""
    return await service.export_recording(visit, scratch, recording_id, how)


@router.post("/results/{result_id}/exports", status_code=201)
@for_links_too
async def export_result(
    result_id: str, how: ImageExport, visit: TheVisit, scratch: TheScratch
) -> Export:
    """Begin to write images as numbers, a picture, a movie or DICOM."""
    return await service.export_result(visit, scratch, result_id, how)


@router.get("/exports/{export_id}")
@for_links_too
async def get_export(export_id: str, visit: TheVisit, scratch: TheScratch) -> Export:
    """Give an export's state and progress."""
    return await service.get_export(visit, scratch, export_id)


@router.get("/exports/{export_id}/file", **described(BINARY))
@for_links_too
async def download_export(export_id: str, visit: TheVisit, scratch: TheScratch) -> Response:
    """Give a finished export's file."""
    return await service.download(visit, scratch, export_id)


@router.delete("/exports/{export_id}", status_code=204)
@for_links_too
async def discard_export(export_id: str, visit: TheVisit, scratch: TheScratch) -> None:
    """Stop an export, and drop its file."""
    await service.discard(visit, scratch, export_id)
