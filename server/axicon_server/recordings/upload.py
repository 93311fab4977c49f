"""Taking in a file. It is acknowledged once it and its store are on disk, or leaves no trace."""

import contextlib
import hashlib
import json
import os
import subprocess
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from fastapi import Request
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from pydantic import WithJsonSchema

from axicon import DiskFullError, FileError, MissingParameterError, Recipe
from axicon._files import make_folder, require_space, sync_folder, watching_space
from axicon._formats.description import Description
from axicon._methods.choice import quickest_method
from axicon._store.disk import BLOCK, disk_size, in_blocks
from axicon._store.echoes import read_processing, read_setup
from axicon._store.group import Group
from axicon_client._records import Imported, Recording
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import RecordingRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.body_limit import allow_body
from axicon_server.children import child, fate
from axicon_server.downloads import BINARY
from axicon_server.imports.sender import sender_of
from axicon_server.imports.turns import Turns
from axicon_server.inputs import Title
from axicon_server.quota.claims import Claim
from axicon_server.quota.service import claim_room, confirm_quota, refusal, require_room, room_left
from axicon_server.recordings.facts import facts_of
from axicon_server.recordings.service import describe_recording
from axicon_server.studies.index import index
from axicon_server.studies.service import NewStudy, add_study

FILE_BODY = {
    "requestBody": {"required": True, "content": {BINARY: {"schema": {"format": "binary"}}}}
}
"""Tells OpenAPI of a body that is a file."""

_PIECE_SIZE = 4_000_000
_POINTS_AS_TEXT = {"type": "array", "items": {"type": "string", "description": "x,z or x,y,z"}}

importers = Turns(2)
"""Each reader checks the free memory alone, so many at once could still exhaust it."""


class Upload(Description):
    """The file's `name`, and any value that it lacks or has wrong, as for `axicon.load`."""

    name: Title
    sources: Annotated[list[list[float]] | None, WithJsonSchema(_POINTS_AS_TEXT)] = None


async def receive_file(
    visit: Visit, study_id: str, upload: Upload, request: Request, limit: int
) -> Recording:
    """Store the request's body as a new recording."""
    archive, recording_id, name = visit.archive, new_id(), upload.name
    original = archive.folders.original(recording_id, name)
    with Claim(archive.folders.root) as claim:
        await admit(visit, request, limit, study_id, claim)
        async with contextmanager_in_threadpool(archive.provisional(recording_id)):
            sha256 = await save_body(archive, request.stream(), original, claim)
            async with sender_of(request) as sender, sender.while_present():
                await convert(visit, recording_id, name, upload, claim)
            return await run_in_threadpool(
                enter, visit, study_id, recording_id, name, sha256, claim
            )


async def admit(
    visit: Visit, request: Request, limit: int, study_id: str | None, claim: Claim
) -> None:
    """Claim room for a body, or refuse it before any of it is read."""
    declared = allow_body(request, limit, "an upload")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise FileError("Send the file itself as the body, as `curl -T` does, and not as a form.")
    await run_in_threadpool(require_place, visit, study_id, declared)
    if (left := await run_in_threadpool(room_left, visit.archive)) is not None and left < limit:
        allow_body(request, left, "an upload, by what is left of the storage quota,")
    await run_in_threadpool(claim_room, visit.archive, claim, in_blocks(declared) + BLOCK)


def require_place(visit: Visit, study_id: str | None, size: int) -> None:
    if study_id is not None:
        with visit.reading() as view:
            view.study(study_id, "editor")
    require_room(visit.archive, size)


async def save_body(archive: Archive, body: AsyncIterator[bytes], path: Path, claim: Claim) -> str:
    """Put a body on disk, and return its SHA-256."""
    digest = hashlib.sha256()

    def write(file: BinaryIO, piece: bytearray) -> None:
        require_space(path.parent, len(piece))
        claim_room(archive, claim, in_blocks(file.tell() + len(piece)) + BLOCK)
        digest.update(piece)
        file.write(piece)

    def finish(file: BinaryIO) -> None:
        file.flush()
        os.fsync(file.fileno())
        sync_folder(path.parent)

    with contextlib.ExitStack() as stack:
        stack.enter_context(watching_space(path.parent))
        await run_in_threadpool(make_folder, path.parent)
        file, piece = stack.enter_context(await run_in_threadpool(open, path, "xb")), bytearray()
        async for received in body:
            piece += received
            if len(piece) >= _PIECE_SIZE:
                await run_in_threadpool(write, file, piece)
                piece.clear()
        await run_in_threadpool(write, file, piece)
        await run_in_threadpool(finish, file)
    return digest.hexdigest()


async def convert(
    visit: Visit, recording_id: str, name: str, description: Description, claim: Claim
) -> None:
    """Write the echoes of a recording's original file as its store, and add that to the claim."""
    archive, module = visit.archive, "axicon_server.recordings.importer"
    original = archive.folders.original(recording_id, name)
    orders: dict[str, Any] = {
        "file": str(original),
        "store": str(archive.folders.echoes(recording_id)),
        "options": description.model_dump(exclude={"name"}, exclude_none=True),
    }
    size = 0
    async with importers.place(visit.caller.user_id):
        orders["room"] = await run_in_threadpool(room_left, archive)
        async with child(module, orders, stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            if (output := await process.stdout.readline()).startswith(b'{"size"'):
                size, output = json.loads(output)["size"], b""
                await run_in_threadpool(claim_room, archive, claim, claim.size + size)
            output, code = output + await process.stdout.read(), await process.wait()
    if code:
        raise FileError(f"The process that read {name} {fate(code)}. Is the file damaged?")
    if outcome := json.loads(output):
        if outcome.get("over_quota"):
            raise refusal(archive, size, orders["room"])
        fault = outcome["fault"].replace(str(original), original.name)
        fault = fault.replace(original.name, name)
        if outcome.get("missing"):
            raise MissingParameterError(fault, outcome["missing"])
        raise DiskFullError(fault) if outcome.get("disk_full") else FileError(fault)


def enter(
    visit: Visit,
    into: str | NewStudy,
    recording_id: str,
    name: str,
    sha256: str,
    claim: Claim,
    before_commit: Callable[[Imported], None] | None = None,
) -> Recording:
    """Enter a converted file in a study, which is given by its id or is made for it."""
    folders = visit.archive.folders
    echoes = Group.open(folders.echoes(recording_id), name)
    method = quickest_method(read_setup(echoes))
    row = RecordingRow(
        id=recording_id,
        name=name,
        ending="complete",
        recipe=Recipe(method=method, **read_processing(echoes)).model_dump(),
        original_size=folders.original(recording_id, name).stat().st_size,
        original_sha256=sha256,
        disk_size=(size := disk_size(folders.recording(recording_id))),
        **facts_of(echoes),
    )
    with visit.writing() as view:
        study = view.study(into, "editor") if isinstance(into, str) else add_study(view, into)
        view.log("change", f"Uploaded {name} as the recording {row.id}", study.id)
        study.recordings.append(row)
        index(study)
        view.session.flush()
        confirm_quota(visit.archive, view.session, size, claim)
        if before_commit:
            before_commit(Imported(study_id=study.id, recording_id=row.id))
        return describe_recording(row)
