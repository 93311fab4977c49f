"""The routes of uploads that resume."""

import contextlib
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import Message, Receive, Scope, Send

from axicon_client._records import Import
from axicon_client._tus import TUS_BODY, TUS_VERSION, UnfinishedUpload
from axicon_server.dependencies import TheScratch, TheSettings, TheVisit
from axicon_server.imports import tus
from axicon_server.imports.tus import WholeFile
from axicon_server.imports.uploads import Uploads


class _TusRoute(APIRoute):
    """Every answer names the protocol's version, a refusal too."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_version(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Tus-Resumable"] = TUS_VERSION
            await send(message)

        await super().handle(scope, receive, send_with_version)


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.uploads = Uploads(app.state.archive, app.state.scratch)
    async with app.state.uploads.open():
        yield


async def _uploads(request: Request) -> Uploads:
    uploads: Uploads = request.app.state.uploads
    return uploads


def _takes(*names: str, body: bool = False) -> dict[str, Any]:
    """Tell OpenAPI of the headers. They are parsed elsewhere, since tus sets their refusals."""
    schemas = {
        "Tus-Resumable": {"type": "string", "enum": [TUS_VERSION]},
        "Upload-Length": {"type": "integer", "minimum": 0},
        "Upload-Offset": {"type": "integer", "minimum": 0},
        "Upload-Metadata": {"type": "string", "examples": ["filename c2Nhbi5tYXQ="]},
    }
    parameters = [
        {"name": name, "in": "header", "required": True, "schema": schemas[name]}
        for name in ("Tus-Resumable", *names)
    ]
    content = {TUS_BODY: {"schema": {"type": "string", "format": "binary"}}}
    return {"parameters": parameters} | ({"requestBody": {"content": content}} if body else {})


TheUploads = Annotated[Uploads, Depends(_uploads)]

router = APIRouter(prefix="/uploads", tags=["uploads"], route_class=_TusRoute, lifespan=_lifespan)


@router.options("", status_code=204)
async def describe_tus(settings: TheSettings) -> Response:
    """Give the version of tus, its extensions and the largest size, in headers."""
    return tus.describe_protocol(settings.max_upload)


@router.get("")
async def list_uploads(visit: TheVisit, uploads: TheUploads) -> list[UnfinishedUpload]:
    """List your uploads that are not stored yet, the latest first."""
    return tus.list_unfinished(visit, uploads)


@router.post("", status_code=201, openapi_extra=_takes("Upload-Length", "Upload-Metadata"))
async def begin_upload(
    request: Request, visit: TheVisit, uploads: TheUploads, settings: TheSettings
) -> Response:
    """Begin an upload, whose address is in `Location`.

    Its metadata holds a `filename`. It may hold `modified`, by which you can recognise the file
    later, and a `study_id`, so that a study which you may not edit is refused at once.
    """
    return await tus.create(visit, uploads, request, settings.max_upload)


@router.head("/{upload_id}", status_code=204, openapi_extra=_takes())
async def get_upload_offset(
    upload_id: str, request: Request, visit: TheVisit, uploads: TheUploads
) -> Response:
    """Say in `Upload-Offset` how many bytes the server has."""
    return await tus.tell_offset(visit, uploads, upload_id, request)


@router.patch("/{upload_id}", status_code=204, openapi_extra=_takes("Upload-Offset", body=True))
async def continue_upload(
    upload_id: str, request: Request, visit: TheVisit, uploads: TheUploads
) -> Response:
    """Add the body at `Upload-Offset`. If it is cut off, what came of it is kept."""
    return await tus.append(visit, uploads, upload_id, request)


@router.delete("/{upload_id}", status_code=204, openapi_extra=_takes())
async def discard_upload(
    upload_id: str, request: Request, visit: TheVisit, uploads: TheUploads
) -> Response:
    """Drop the upload."""
    return await tus.terminate(visit, uploads, upload_id, request)


@router.post("/{upload_id}", include_in_schema=False)
async def override_method(
    upload_id: str, request: Request, visit: TheVisit, uploads: TheUploads
) -> Response:
    """Serve a client that can only POST, as tus requires."""
    return await tus.override(visit, uploads, upload_id, request)


@router.post("/{upload_id}/finish")
async def finish_upload(
    upload_id: str,
    whole: WholeFile,
    request: Request,
    visit: TheVisit,
    uploads: TheUploads,
    scratch: TheScratch,
) -> Import:
    """Check the file's hash, and make it an import of the same id, to be previewed and accepted.

    If the hash differs, the status is 460 and the upload is dropped.
    """
    return await tus.finish(visit, uploads, scratch, upload_id, whole.sha256, request)
