"""The tus protocol 1.0.0, with its extensions for creation, expiration and termination."""

import base64
import re
from email.utils import format_datetime
from typing import Annotated

from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, TypeAdapter, ValidationError

from axicon._files import in_bytes
from axicon._formats.stored import is_study_archive
from axicon_client._records import Import
from axicon_client._tus import HASH_DIFFERS, TUS_BODY, TUS_VERSION, UnfinishedUpload
from axicon_server.archive.view import Visit
from axicon_server.body_limit import allow_body
from axicon_server.imports.partial import PartialUpload, Record
from axicon_server.imports.sender import sender_of
from axicon_server.imports.staged import Staged
from axicon_server.imports.uploads import Uploads
from axicon_server.inputs import Input, Title
from axicon_server.quota.service import claim_room
from axicon_server.recordings.upload import require_place
from axicon_server.scratch import Scratch

_LONGEST_METADATA = 3000
_title = TypeAdapter(Title).validate_python


class WholeFile(Input):
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


def describe_protocol(limit: int) -> Response:
    extensions = "creation,expiration,termination"
    headers = {"Tus-Version": TUS_VERSION, "Tus-Extension": extensions, "Tus-Max-Size": str(limit)}
    return Response(status_code=204, headers=headers)


def list_unfinished(visit: Visit, uploads: Uploads) -> list[UnfinishedUpload]:
    return [
        UnfinishedUpload(
            id=upload.id,
            offset=upload.offset,
            expires=upload.expires,
            **upload.record.model_dump(include={"name", "size", "modified", "study_id"}),
        )
        for upload in uploads.of(visit.caller)
        if not upload.is_stored
    ]


async def create(visit: Visit, uploads: Uploads, request: Request, limit: int) -> Response:
    _require_version(request)
    if (size := _number(request, "Upload-Length")) > limit:
        raise HTTPException(
            413, f"The limit for an upload is {in_bytes(limit)}, and this one is {in_bytes(size)}."
        )
    metadata = _parse_metadata(text := request.headers.get("Upload-Metadata", ""))
    try:
        name = _title(metadata.get("filename", ""))
    except ValidationError:
        detail = "Upload-Metadata needs a filename, which is a line of 1 to 255 characters."
        raise HTTPException(422, detail) from None
    record = Record(
        owner=visit.caller.user_id,
        name=name,
        size=size,
        metadata=text,
        modified=metadata.get("modified"),
        study_id=metadata.get("study_id"),
    )
    await run_in_threadpool(require_place, visit, record.study_id, record.disk_size)
    upload = await uploads.add(visit.caller, record)
    # The address is relative, so that it holds behind a proxy that adds a path.
    return Response(status_code=201, headers=_state(upload) | {"Location": f"uploads/{upload.id}"})


async def tell_offset(visit: Visit, uploads: Uploads, upload_id: str, request: Request) -> Response:
    _require_version(request)
    async with uploads.held(visit.caller, upload_id) as upload:
        fixed = {
            "Upload-Length": str(upload.record.size),
            "Upload-Metadata": upload.record.metadata,
        }
        return Response(status_code=204, headers=_state(upload) | fixed)


async def append(visit: Visit, uploads: Uploads, upload_id: str, request: Request) -> Response:
    _require_version(request)
    if request.headers.get("Content-Type") != TUS_BODY:
        raise HTTPException(415, f"Send the bytes with Content-Type: {TUS_BODY}.")
    offset = _number(request, "Upload-Offset")
    async with uploads.held(visit.caller, upload_id) as upload:
        if offset != upload.offset:
            detail = f"Upload-Offset is {offset}, and the server has {upload.offset} bytes."
            # A browser repeats a cut request by itself, and would send all of it before it listens.
            headers = _state(upload) | {"Connection": "close"}
            raise HTTPException(409, f"{detail} Go on from there.", headers)
        allow_body(request, left := upload.record.size - offset, "the rest of this upload")
        if left:
            await run_in_threadpool(
                claim_room, visit.archive, upload.claim, upload.record.disk_size
            )
            await upload.append(request.stream())
        return Response(status_code=204, headers=_state(upload))


async def terminate(visit: Visit, uploads: Uploads, upload_id: str, request: Request) -> Response:
    _require_version(request)
    async with uploads.held(visit.caller, upload_id) as upload:
        await uploads.drop(upload)
    return Response(status_code=204)


async def override(visit: Visit, uploads: Uploads, upload_id: str, request: Request) -> Response:
    methods = {"HEAD": tell_offset, "PATCH": append, "DELETE": terminate}
    if not (method := methods.get(request.headers.get("X-HTTP-Method-Override", ""))):
        raise HTTPException(400, "Give X-HTTP-Method-Override as HEAD, PATCH or DELETE.")
    return await method(visit, uploads, upload_id, request)


async def finish(
    visit: Visit, uploads: Uploads, scratch: Scratch, upload_id: str, sha256: str, request: Request
) -> Import:
    """Check the whole file, and hold it for review. This may be repeated."""
    async with uploads.held(visit.caller, upload_id) as upload, sender_of(request) as sender:
        name, size = upload.record.name, upload.record.size
        if upload.offset < size:
            detail = f"Only {upload.offset} of the {size} bytes of {name} have come. Send the rest."
            raise HTTPException(409, detail)
        found = upload.record.sha256 or await run_in_threadpool(upload.hash, sender.require_present)
        if found != sha256:
            if not upload.record.sha256:
                await uploads.drop(upload)
            raise HTTPException(
                HASH_DIFFERS,
                f"What came of {name} has the SHA-256 {found}, and not {sha256}. The file changed, "
                "or was damaged on its way. Begin a new upload.",
            )
        if not upload.is_stored and not scratch.find(Staged, upload.id):
            is_study = await run_in_threadpool(is_study_archive, upload.file)
            await run_in_threadpool(upload.note, sha256=sha256, is_study=is_study)
            staged = Staged(id=upload.id, name=name, claim=upload.claim, upload=upload)
            staged.sha256, staged.is_study = sha256, is_study
            await scratch.add(visit.caller, staged)
        return Import(id=upload.id, name=name, is_study=upload.record.is_study)


def _state(upload: PartialUpload) -> dict[str, str]:
    expires = format_datetime(upload.expires, usegmt=True)
    return {"Upload-Offset": str(upload.offset), "Upload-Expires": expires}


def _require_version(request: Request) -> None:
    if request.headers.get("Tus-Resumable") != TUS_VERSION:
        detail = f"This route speaks the tus protocol. Send Tus-Resumable: {TUS_VERSION}."
        raise HTTPException(412, detail, headers={"Tus-Version": TUS_VERSION})


def _number(request: Request, header: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text := request.headers.get(header, "")):
        raise HTTPException(400, f"{header} is {text!r:.60}. Give it as a number of bytes.")
    return int(text)


def _parse_metadata(text: str) -> dict[str, str]:
    # It is sent back in a header, and nginx takes only 4 kB of those.
    if len(text) > _LONGEST_METADATA or not (text.isascii() and text.isprintable()):
        detail = f"Upload-Metadata must be at most {_LONGEST_METADATA} characters of ASCII."
        raise HTTPException(400, detail)
    pairs = [pair.strip().partition(" ") for pair in text.split(",")] if text else []
    try:
        values = {key: base64.b64decode(value, validate=True) for key, _, value in pairs}
        if all(values) and len(values) == len(pairs):
            known = values.keys() & {"filename", "modified", "study_id"}  # Others may be binary.
            return {key: values[key].decode() for key in known}
    except ValueError:
        pass
    raise HTTPException(
        400, "Give Upload-Metadata as pairs of a unique key and a value in Base64, with commas."
    )
