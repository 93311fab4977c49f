"""Telling a station to record."""

import contextlib
import datetime
import shutil
from typing import Annotated

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from axicon import AxiconError, DiskFullError, InputError
from axicon._model import Number
from axicon_client._messages import Recorder
from axicon_client._records import Recording
from axicon_client._station_messages import Manifest, Order, StartRecording, StopRecording
from axicon_server.archive import deliveries
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import StudyRow, new_id, now
from axicon_server.archive.view import Visit
from axicon_server.inputs import Index, Input, Title
from axicon_server.quota.service import require_quota
from axicon_server.recordings.intake import open_recording
from axicon_server.recordings.orders import signed
from axicon_server.scanners import privacy
from axicon_server.scanners.registry import Clearance, Feed
from axicon_server.scanners.service import driving, log

_APART = datetime.timedelta(milliseconds=1)  # It keeps the parts of a chain in their order.
_ROOM_TO_OPEN = 1_000_000  # For a recording's entries and its empty store.


class NewRecording(Input):
    """With neither `n_frames` nor `last_seconds`, it records until it is stopped.

    Each part of a chain becomes a recording in the one study. `n_frames` counts the first part's.
    """

    study_id: str | None = Field(default=None, description="Leave it out for a new study.")
    title: Title | None = Field(default=None, description="The new study's.")
    n_frames: Annotated[Index, Field(ge=1, strict=True)] | None = None
    last_seconds: Number | None = Field(
        default=None, gt=0, description="Taken from the ring buffer."
    )
    reconstruct: bool = Field(
        default=True, description="Queue a job with the live view's recipe after it."
    )
    burst: bool = Field(
        default=False, description="Fire `n_frames` at the full rate into the scanner's memory."
    )


async def start_recording(visit: Visit, feed: Feed, new: NewRecording) -> Recording:
    """The station hears first, so a refusal leaves nothing, and a crash here loses nothing."""
    if new.n_frames and new.last_seconds:
        raise InputError("Give n_frames or last_seconds, not both.")
    if new.burst and not new.n_frames:
        raise InputError("A burst needs n_frames.")
    if new.study_id is not None and new.title:
        raise InputError("Give study_id or the title of a new study, not both.")
    if feed.scanner.state == "starting":
        raise HTTPException(409, "The scanner is still starting. Record once it is scanning.")
    await run_in_threadpool(_require_room, visit.archive)
    begun = now()
    title = new.title or f"Scan of {begun.astimezone():%Y-%m-%d %H:%M:%S}"
    if new.study_id is not None:
        title = await run_in_threadpool(_title_of, visit, new.study_id)
    order = Order(
        recording_id=new_id(),
        study_id=new.study_id or new_id(),
        title=title,
        date=datetime.date.today(),
        user=visit.caller.name,
        created=begun,
        **new.model_dump(include={"n_frames", "last_seconds", "reconstruct", "burst"}),
    )
    failure = None
    async with driving(visit, feed), feed.changing_hands:
        manifests = await _give_order(visit, feed, order, new.study_id)
        try:
            opened = [await run_in_threadpool(open_recording, visit.archive, m) for m in manifests]
        except AxiconError as error:
            failure = error
            with contextlib.suppress(AxiconError, HTTPException):
                await privacy.end_recording(visit.archive, feed, f"It could not be opened. {error}")
    for manifest in manifests:
        await log(visit, feed, f"Began the recording {manifest.order.recording_id}", order.study_id)
    if failure:
        raise type(failure)(
            f"{failure} The recording was stopped. The frames that the station had already taken "
            f"will arrive later, in the study {title!r}."
        )
    return opened[0]


async def _give_order(
    visit: Visit, feed: Feed, order: Order, into: str | None
) -> tuple[Manifest, ...]:
    """Have the station record each part of its chain, as far as privacy allows."""
    readers, asked = await privacy.readers_to_be(visit, into), order.last_seconds
    allowed = await privacy.clear_to_record(feed, readers, asked)
    feed.room.held_by(visit.caller)  # Control may have passed while it waited.
    order = order.model_copy(update={"last_seconds": allowed})
    orders = [order] + [
        order.model_copy(update={"recording_id": new_id(), "created": order.created + n * _APART})
        for n in range(1, len(feed.scanner.settings.parts) if feed.scanner.settings else 1)
    ]
    if allowed != asked:
        for part in orders:
            deliveries.hear_of(part.recording_id).remark = (
                f"At most the last {allowed:.3g} s of the {asked:g} s asked for are kept, because "
                "a private scan came before them."
            )
    signatures = tuple(signed(visit.archive, one, feed.scanner.id) for one in orders)
    reply = await feed.command(StartRecording(orders=signatures))
    feed.order, feed.cleared = order, Clearance(order.recording_id, feed.room.limit)
    return reply.manifests


def _require_room(archive: Archive) -> None:
    """Frames can wait at the station while the disk is nearly full, but the study must open."""
    require_quota(archive, 0)
    if shutil.disk_usage(archive.folders.recordings).free < _ROOM_TO_OPEN:
        raise DiskFullError("The disk is full, so nothing was recorded. Free some space.")


async def stop_recording(visit: Visit, feed: Feed) -> Recorder:
    take = feed.recorder.take
    async with driving(visit, feed):
        await feed.command(StopRecording())
    if take and take.active:
        await log(visit, feed, f"Stopped the recording {take.recording_id}", take.study_id)
    return await get_recorder(visit, feed)


async def get_recorder(visit: Visit, feed: Feed) -> Recorder:
    """Watchers see that it records. Only those who can see the study learn where to."""
    feed.room.require_admission(visit.caller)
    recorder = feed.recorder
    if (take := recorder.take) and not await run_in_threadpool(_sees, visit, str(take.study_id)):
        hidden = take.model_copy(update={"study_id": None, "recording_id": None, "later_parts": ()})
        return recorder.model_copy(update={"take": hidden})
    return recorder


def _sees(visit: Visit, study_id: str) -> bool:
    with visit.reading() as view:
        return view.find(view.studies(), StudyRow, study_id) is not None


def _title_of(visit: Visit, study_id: str) -> str:
    with visit.reading() as view:
        return view.study(study_id, "editor").title
