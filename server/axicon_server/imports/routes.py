"""The imports' routes."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from axicon_client._records import Import, Imported, Preview
from axicon_server.dependencies import TheScratch, TheSettings, TheVisit
from axicon_server.imports import service, tus_routes
from axicon_server.imports.service import Acceptance, Answers, NewImport
from axicon_server.imports.tus_routes import TheUploads
from axicon_server.recordings.upload import FILE_BODY

router = APIRouter()
router.include_router(tus_routes.router)


@router.post("/imports", status_code=201, tags=["imports"], openapi_extra=FILE_BODY)
async def stage_file(
    new: Annotated[NewImport, Query()],
    request: Request,
    visit: TheVisit,
    scratch: TheScratch,
    settings: TheSettings,
) -> Import:
    """Hold the body for review. It is a file of channel data, or the archive of a study."""
    return await service.stage(visit, scratch, new.name, request, settings.max_upload)


@router.post("/imports/{import_id}/preview", tags=["imports"])
async def preview_import(
    import_id: str,
    answers: Answers,
    request: Request,
    visit: TheVisit,
    scratch: TheScratch,
    read_file: bool = True,
) -> Preview:
    """Say how the file reads with these answers, or what it still needs.

    With `read_file=false`, only give the `options` that the answers come to, which is quick.
    """
    return await service.preview(visit, scratch, import_id, answers, request, read_file=read_file)


@router.post("/imports/{import_id}/accept", status_code=201, tags=["imports"])
async def accept_import(
    import_id: str,
    how: Acceptance,
    request: Request,
    visit: TheVisit,
    scratch: TheScratch,
    uploads: TheUploads,
) -> Imported:
    """Store the file. If that is refused, it stays for another try.

    The work stops if you hang up. For a file that came by tus, the same request may be sent again,
    and stores it only once.
    """
    return await service.accept(visit, scratch, uploads, import_id, how, request)


@router.delete("/imports/{import_id}", status_code=204, tags=["imports"])
async def discard_import(
    import_id: str, visit: TheVisit, scratch: TheScratch, uploads: TheUploads
) -> None:
    """Drop the file."""
    await service.discard(visit, scratch, uploads, import_id)
