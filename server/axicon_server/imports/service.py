"""Taking a file in, previewing it, and entering it in the catalogue."""

import datetime
import os
import shutil
from pathlib import Path

from fastapi import Request
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from pydantic import Base64Bytes

from axicon._files import make_folder, sync_folder, watching_space
from axicon._formats import description
from axicon._formats.description import Description
from axicon._formats.stored import is_study_archive
from axicon_client._records import Import, Imported, Preview
from axicon_server.archive.tables import new_id
from axicon_server.archive.view import Visit
from axicon_server.imports.staged import Staged
from axicon_server.imports.study_archive import import_study
from axicon_server.inputs import Input, Title
from axicon_server.recordings import upload
from axicon_server.scratch import Scratch
from axicon_server.studies.service import NewStudy

_MOST_PREVIEWERS = 3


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
    await upload.admit(visit, request, limit, None)
    staged = await scratch.add(visit.caller, Staged(name=name))
    try:
        async with staged.busy:
            staged.sha256 = await upload.save_body(request.stream(), staged.file)
            staged.is_study = await run_in_threadpool(is_study_archive, staged.file)
    except Exception:
        await scratch.drop(staged)
        raise
    return Import(id=staged.id, name=name, is_study=staged.is_study)


async def preview(
    visit: Visit, scratch: Scratch, import_id: str, answers: Answers, *, read_file: bool = True
) -> Preview:
    staged, options = scratch.get(visit.caller, Staged, import_id), answers.joined()
    if not read_file:
        return Preview(options=options)
    others = (o for o in scratch.all(Staged) if o.previewer and o is not staged)
    for other in sorted(others, key=lambda other: -other.touched)[_MOST_PREVIEWERS - 1 :]:
        if not other.busy.locked():
            async with other.busy:
                await other.end()
    async with staged.busy:
        scratch.get(visit.caller, Staged, import_id)  # It may have been accepted meanwhile.
        return Preview(options=options, **await staged.preview(options))


async def accept(visit: Visit, scratch: Scratch, import_id: str, how: Acceptance) -> Imported:
    staged = scratch.get(visit.caller, Staged, import_id)
    async with staged.busy:
        scratch.get(visit.caller, Staged, import_id)
        if staged.is_study:
            study_id = await run_in_threadpool(import_study, visit, staged.file, staged.name)
            imported = Imported(study_id=study_id, recording_id=None)
        else:
            imported = await _accept_echoes(visit, staged, how)
        await scratch.drop(staged)
    return imported


async def discard(visit: Visit, scratch: Scratch, import_id: str) -> None:
    await scratch.drop(scratch.get(visit.caller, Staged, import_id))


async def _accept_echoes(visit: Visit, staged: Staged, how: Acceptance) -> Imported:
    archive, recording_id, name = visit.archive, new_id(), staged.name
    await run_in_threadpool(upload.require_place, visit, how.study_id, 0)
    study = how.study_id or NewStudy(title=name.rpartition(".")[0].strip() or name, date=how.date)
    original = archive.folders.original(recording_id, name)
    async with contextmanager_in_threadpool(archive.provisional(recording_id)):
        await run_in_threadpool(_place, staged.file, original)
        await upload.convert(original, archive.folders.echoes(recording_id), name, how.joined())
        made = await run_in_threadpool(
            upload.enter, visit, study, recording_id, name, staged.sha256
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
