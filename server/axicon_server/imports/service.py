"""Taking a file in, previewing it, and entering it in the catalogue."""

import contextlib
import datetime
import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from fastapi import Request
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from pydantic import Base64Bytes

from axicon._files import make_folder, sync_folder, watching_space
from axicon._formats import description
from axicon._formats.description import Description
from axicon._formats.stored import is_study_archive
from axicon_client._records import Import, Imported, Preview
from axicon_server.archive.tables import RecordingRow, StudyRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.imports.partial import PartialUpload
from axicon_server.imports.sender import Sender, sender_of
from axicon_server.imports.staged import Staged
from axicon_server.imports.study_archive import import_study
from axicon_server.imports.turns import Turns
from axicon_server.imports.uploads import Uploads
from axicon_server.inputs import Input, Title
from axicon_server.quota.claims import Claim
from axicon_server.recordings import upload
from axicon_server.scratch import Scratch
from axicon_server.studies.service import NewStudy

_MOST_PREVIEWERS = 3
_previewers = Turns(_MOST_PREVIEWERS)


class NewImport(Input):
    name: Title


class Answers(Input):
    """`options` are keywords of `axicon.load`. They overrule a TOML or JSON `description`."""

    options: Description = Description()
    description: Base64Bytes | None = None

    def joined(self) -> Description:
        fields = description.parse(self.description, "The description") if self.description else {}
        fields.pop("file", None)
        return Description(**fields | self.options.model_dump(exclude_none=True))


class Acceptance(Answers):
    """With no `study_id`, the file makes a study of its own. A whole study always does."""

    study_id: str | None = None
    date: datetime.date | None = None


async def stage(visit: Visit, scratch: Scratch, name: str, request: Request, limit: int) -> Import:
    staged = Staged(name=name, claim=Claim(visit.archive.folders.root))
    with contextlib.ExitStack() as failure:
        failure.enter_context(staged.claim)
        await upload.admit(visit, request, limit, None, staged.claim)
        await scratch.add(visit.caller, staged)
        failure.pop_all()
    try:
        async with staged.busy:
            body = request.stream()
            staged.sha256 = await upload.save_body(visit.archive, body, staged.file, staged.claim)
            staged.is_study = await run_in_threadpool(is_study_archive, staged.file)
    except Exception:
        await scratch.drop(staged)
        raise
    return Import(id=staged.id, name=name, is_study=staged.is_study)


async def preview(
    visit: Visit,
    scratch: Scratch,
    import_id: str,
    answers: Answers,
    request: Request,
    *,
    read_file: bool = True,
) -> Preview:
    staged, options = scratch.get(visit.caller, Staged, import_id), answers.joined()
    if not read_file:
        return Preview(options=options)
    async with (
        sender_of(request) as sender,
        sender.while_present(),
        staged.busy,
        _previewers.place(visit.caller.user_id),
    ):
        others = (o for o in scratch.all(Staged) if o.previewer and o is not staged)
        for other in sorted(others, key=lambda other: -other.touched)[_MOST_PREVIEWERS - 1 :]:
            if not other.busy.locked():
                async with other.busy:
                    await other.end_previewer()
        scratch.get(visit.caller, Staged, import_id)  # It may have been accepted meanwhile.
        return Preview(options=options, **await staged.preview(options))


async def accept(
    visit: Visit,
    scratch: Scratch,
    uploads: Uploads,
    import_id: str,
    how: Acceptance,
    request: Request,
) -> Imported:
    resumable = uploads.find(visit.caller, import_id)
    acceptance = hashlib.sha256(how.model_dump_json().encode()).hexdigest()

    def note(outcome: Imported) -> None:
        if resumable:
            resumable.note(acceptance=acceptance, outcome=outcome)

    async with contextlib.AsyncExitStack() as stack:
        sender = await stack.enter_async_context(sender_of(request))
        if not resumable or scratch.find(Staged, import_id):
            await stack.enter_async_context(scratch.get(visit.caller, Staged, import_id).busy)
        made = await run_in_threadpool(_stored_already, visit, resumable, acceptance)
        if not made:
            staged = scratch.get(visit.caller, Staged, import_id)
            made = await _store(visit, staged, how, sender, note)
            await scratch.drop(staged)
        if resumable:
            await uploads.keep_only_record(resumable)
    return made


async def discard(visit: Visit, scratch: Scratch, uploads: Uploads, import_id: str) -> None:
    staged = scratch.get(visit.caller, Staged, import_id)
    await (uploads.drop(staged.upload) if staged.upload else scratch.drop(staged))


def _stored_already(
    visit: Visit, resumable: PartialUpload | None, acceptance: str
) -> Imported | None:
    """Return what the same request made before, if its answer was lost."""
    if not resumable or resumable.record.acceptance != acceptance:
        return None
    made = resumable.record.outcome
    assert made is not None
    with visit.reading() as view:
        if made.recording_id:
            return made if view.find(view.recordings(), RecordingRow, made.recording_id) else None
        return made if view.find(view.studies(), StudyRow, made.study_id) else None


async def _store(
    visit: Visit, staged: Staged, how: Acceptance, sender: Sender, note: Callable[[Imported], None]
) -> Imported:
    await staged.end_previewer()  # It holds memory, and on Windows the file too.
    claimed = staged.claim.size
    try:
        if not staged.is_study:
            return await _store_echoes(visit, staged, how, sender, note)
        async with contextlib.AsyncExitStack() as stack:
            async with sender.while_present():
                await stack.enter_async_context(upload.importers.place(visit.caller.user_id))
            return await run_in_threadpool(
                import_study, visit, staged, sender.require_present, note
            )
    except Exception:
        staged.claim.size = claimed  # The file stays for another try.
        raise


async def _store_echoes(
    visit: Visit, staged: Staged, how: Acceptance, sender: Sender, note: Callable[[Imported], None]
) -> Imported:
    archive, recording_id, name = visit.archive, new_id(), staged.name
    await run_in_threadpool(upload.require_place, visit, how.study_id, 0)
    study = how.study_id or NewStudy(title=name.rpartition(".")[0].strip() or name, date=how.date)
    async with contextmanager_in_threadpool(archive.provisional(recording_id)):
        await run_in_threadpool(_place, staged.file, archive.folders.original(recording_id, name))
        async with sender.while_present():
            await upload.convert(visit, recording_id, name, how.joined(), staged.claim)
        made = await run_in_threadpool(
            upload.enter, visit, study, recording_id, name, staged.sha256, staged.claim, note
        )
    return Imported(study_id=made.study_id, recording_id=made.id)


def _place(source: Path, target: Path) -> None:
    """Give the file a second name, so that a refusal leaves it for another try."""
    make_folder(target.parent)
    with watching_space(target.parent):
        try:
            os.link(source, target)
        except OSError:
            with source.open("rb") as old, target.open("xb") as new:
                shutil.copyfileobj(old, new)
                new.flush()
                os.fsync(new.fileno())
        sync_folder(target.parent)
