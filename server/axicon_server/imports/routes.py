"""The imports' routes."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from axicon_client._records import Import, Imported, Preview
from axicon_server.dependencies import TheScratch, TheSettings, TheVisit
from axicon_server.imports import service
from axicon_server.imports.service import Acceptance, Answers, NewImport
from axicon_server.recordings.upload import FILE_BODY

router = APIRouter(prefix="/imports", tags=["imports"])


@router.post("", status_code=201, openapi_extra=FILE_BODY)
async def stage_file(
    new: Annotated[NewImport, Query()],
    request: Request,
    visit: TheVisit,
    scratch: TheScratch,
    settings: TheSettings,
) -> Import:
    """Hold the body for review. It is a file of channel data, or the archive of a study."""
    return await service.stage(visit, scratch, new.name, request, settings.max_upload)


@router.post("/{import_id}/preview")
async def preview_import(
    import_id: str, answers: Answers, visit: TheVisit, scratch: TheScratch, read_file: bool = True
) -> Preview:
    """Say how the file reads with these answers, or what it still needs.

    With `read_file=false`, only give the `options` that the answers come to, which is quick.
    """
    return await service.preview(visit, scratch, import_id, answers, read_file=read_file)


@router.post("/{import_id}/accept", status_code=201)
async def accept_import(
    import_id: str, how: Acceptance, visit: TheVisit, scratch: TheScratch
) -> Imported:
    """Store the file. If that is refused, it stays for another try."""
    return await service.accept(visit, scratch, import_id, how)


@router.delete("/{import_id}", status_code=204)
async def discard_import(import_id: str, visit: TheVisit, scratch: TheScratch) -> None:
    """Drop the file."""
    await service.discard(visit, scratch, import_id)
