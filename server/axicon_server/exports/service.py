"""Starting exports, following them, and giving out their files."""

import asyncio
import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from fastapi import HTTPException, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse

from axicon import AxiconError
from axicon._files import require_space
from axicon._formats.writers.series import Style
from axicon_client._records import Export, Recording, Result, Study
from axicon_server import downloads
from axicon_server.archive.view import Visit
from axicon_server.exports.study_archive import size_of_study
from axicon_server.exports.writing import write_export
from axicon_server.imports.turns import Turns
from axicon_server.inputs import FrameRange
from axicon_server.jobs.service import QUEUED
from axicon_server.recordings.service import get_recording
from axicon_server.results.service import get_result
from axicon_server.scratch import Held, Scratch
from axicon_server.studies.service import get_study

_exporters = Turns(2)


class EchoExport(FrameRange):
    """`format` is the file's suffix: UFF, or zea's HDF5."""

    format: Literal["uff", "hdf5", "h5"]


class ImageExport(FrameRange):
    """`format` is the file's suffix. `style` holds keywords of `axicon.save`."""

    format: Literal["npz", "mat", "h5", "hdf5", "nii", "nii.gz", "png", "mp4", "dcm"]
    style: Style = Style()


@dataclass(kw_only=True)
class _Exporting(Held):
    most_each: ClassVar[int] = 64

    source: Study | Recording | Result
    told: Export
    task: asyncio.Task[None] | None = None

    @property
    def file(self) -> Path:
        return self.folder / f"export.{self.told.format}"

    def tell(self, **news: Any) -> None:
        self.told = self.told.model_copy(update=news)

    async def end(self) -> None:
        if self.task:
            self.task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await self.task


async def export_study(visit: Visit, scratch: Scratch, study_id: str) -> Export:
    study = await run_in_threadpool(get_study, visit, study_id)
    return await _start(visit, scratch, study, study.title, "axicon.zip", size_of_study(study), {})


async def export_recording(
    visit: Visit, scratch: Scratch, recording_id: str, how: EchoExport
) -> Export:
    recording = await run_in_threadpool(get_recording, visit, recording_id)
    rows = how.within(recording.n_frames, "recording")
    name, size = recording.name.rpartition(".")[0] or recording.name, recording.size
    orders = {"rows": (rows.start, rows.stop, rows.step)}
    size = size * len(rows) // recording.n_frames
    return await _start(visit, scratch, recording, name, how.format, size, orders)


async def export_result(visit: Visit, scratch: Scratch, result_id: str, how: ImageExport) -> Export:
    result = await run_in_threadpool(get_result, visit, result_id)
    rows = how.within(result.n_frames, "result")
    style = how.style.model_dump(exclude_none=True)
    recording = await run_in_threadpool(get_recording, visit, result.recording_id)
    orders = {"rows": (rows.start, rows.stop, rows.step), "style": style}
    orders["Recording"] = recording.model_dump(mode="json")
    size = 0 if how.format in ("png", "mp4") else result.size * len(rows) // result.n_frames
    return await _start(visit, scratch, result, f"result-{result.id}", how.format, size, orders)


async def get_export(visit: Visit, scratch: Scratch, export_id: str) -> Export:
    return (await _find(visit, scratch, export_id)).told


async def download(visit: Visit, scratch: Scratch, export_id: str) -> Response:
    export = await _find(visit, scratch, export_id)
    if (told := export.told).state != "done":
        raise HTTPException(409, f"The export is {told.state}. {told.message}".strip())
    source = export.source
    study_id = source.id if isinstance(source, Study) else source.study_id
    text = f"Downloaded the {type(source).__name__.lower()} {source.id} as .{told.format}"
    await run_in_threadpool(visit.witness, "download", text, study_id, repeats=True)
    return FileResponse(export.file, 200, downloads.headers_for(told.name), downloads.BINARY)


async def discard(visit: Visit, scratch: Scratch, export_id: str) -> None:
    await scratch.drop(scratch.get(visit.caller, _Exporting, export_id))


async def _find(visit: Visit, scratch: Scratch, export_id: str) -> _Exporting:
    """Return an export, if its maker may still see what it is of."""
    export = scratch.get(visit.caller, _Exporting, export_id)

    def look() -> None:
        with visit.reading() as view:
            finders = {Study: view.study, Recording: view.recording, Result: view.result}
            finders[type(export.source)](export.source.id)

    await run_in_threadpool(look)
    return export


async def _start(
    visit: Visit,
    scratch: Scratch,
    source: Study | Recording | Result,
    stem: str,
    suffix: str,
    size: int,
    orders: dict[str, Any],
) -> Export:
    root = visit.archive.folders.root
    await run_in_threadpool(require_space, root, size)
    told = Export(id="", name=f"{stem}.{suffix}", format=suffix, message=QUEUED)
    export = await scratch.add(visit.caller, _Exporting(source=source, told=told))
    export.tell(id=export.id)
    orders |= {"data_dir": str(root), "output": str(export.file)}
    orders[type(source).__name__] = source.model_dump(mode="json")
    person = visit.caller.user_id or visit.caller.token_id
    export.task = asyncio.create_task(_run(export, person, size, orders))
    return export.told


async def _run(export: _Exporting, person: str | None, size: int, orders: dict[str, Any]) -> None:
    try:
        async with export.busy, _exporters.place(person):
            export.tell(state="running", message="")
            # Those ahead of it may have taken the room.
            await run_in_threadpool(require_space, export.folder, size)
            await write_export(orders, lambda share: export.tell(progress=share))
        export.tell(state="done", progress=1.0, size=export.file.stat().st_size)
    except (AxiconError, OSError) as error:
        export.tell(state="failed", message=str(error).replace(str(export.file), export.told.name))
