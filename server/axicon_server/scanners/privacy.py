"""Keeping a private scan's echoes from those who could not watch it.

All of it is decided here, with commands that any station knows, so it holds for older ones too.
"""

import asyncio
import contextlib
import math

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select, update

from axicon import AxiconError
from axicon._clock import monotonic
from axicon._processing import Processing
from axicon_client._messages import SettingsChange
from axicon_client._station_messages import Configure, StopRecording, StopScanning
from axicon_server.access.caller import SERVER, Caller
from axicon_server.archive import deliveries
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import RecordingRow, WatchLimitRow
from axicon_server.archive.view import Visit
from axicon_server.scanners.readers import ANYONE, Readers, name_readers, readers_of
from axicon_server.scanners.registry import Clearance, Feed
from axicon_server.scanners.room import Limit, Privacy

DRIVER_DELAY = 0.5
"""The longest that a driver is taken to hold a pass after its last echo, in s."""

_EXPOSED = "It was stopped because its study is open to people who may not watch this scan."


def stored_limits(archive: Archive) -> dict[str, Privacy]:
    """Return the scanners that have had a private scan, each as the last server left it."""

    def read(row: WatchLimitRow) -> Privacy:
        names = frozenset(row.watchers or ())
        return (
            Privacy(Limit(row.holder, names), None) if row.holder else Privacy(None, names or None)
        )

    with archive.catalogue.reading() as session:
        return {row.scanner_id: read(row) for row in session.scalars(select(WatchLimitRow))}


async def settle(archive: Archive, feed: Feed) -> None:
    """Do what a change of control has left to do. What fails is left for the next call."""
    room = feed.room
    room.lease()
    is_unsaved = feed.saved != room.privacy
    if room.stop_message or room.losses or is_unsaved or _clearance(feed, room.limit):
        async with feed.changing_hands:
            with contextlib.suppress(AxiconError, HTTPException):
                await _stop_if_due(feed)
            with contextlib.suppress(AxiconError, HTTPException):
                await _end_exposed_recording(archive, feed, room.limit)
            await _log_losses(archive, feed)
            await _save(archive, feed)


async def set_watchers(visit: Visit, feed: Feed, watchers: frozenset[str] | None) -> None:
    """By the time that it returns, no echo is on its way to anyone who is left out."""
    async with feed.changing_hands:
        feed.room.held_by(visit.caller)
        limit = None if watchers is None else Limit(visit.caller.name, watchers)
        feed.cleared = None  # Its study may have been shared while there was no limit.
        try:
            await _end_exposed_recording(visit.archive, feed, limit)
        finally:  # If the station fails to answer, the live view is private all the same.
            feed.room.set_watchers(visit.caller, watchers)
            await _save(visit.archive, feed)
    if limit and feed.send_command:
        with contextlib.suppress(AxiconError):  # One that has gone hears it when it returns.
            await feed.send_command(feed.beat())


async def admit_newcomers(feed: Feed) -> None:
    """Let what was taken before some people were admitted pass, and then begin their spell."""
    newcomers = feed.room.audience.newcomers()
    # A burst's echoes wait in the scanner's memory for as long as it takes to read them out.
    if not newcomers or feed.scanner.state not in ("scanning", "stopped") or feed.is_bursting:
        return
    if feed.scanner.state == "scanning":
        plan = (await feed.command(Configure(change=SettingsChange(), preview=True))).plan
        await asyncio.sleep(DRIVER_DELAY + ((plan and plan.duration) or 0))
    settings = feed.scanner.settings
    if settings and (settings.motion.mode != "bmode" or settings.processing != Processing()):
        # Maps, recursion and HYPR remember earlier echoes. Any change of settings starts them anew.
        await feed.command(Configure(change=SettingsChange()))
    for admission in newcomers:
        admission.since = min(admission.since, monotonic())


async def readers_to_be(visit: Visit, study_id: str | None) -> Readers:
    """Return who could open a recording that the caller makes into a study, or into a new one."""
    if study_id:
        return await run_in_threadpool(readers_of, visit.archive, study_id)
    return _alone(visit.caller)


async def clear_to_record(feed: Feed, readers: Readers, last_seconds: float | None) -> float | None:
    """Refuse a recording that one of its readers may not have, or return its `last_seconds`.

    Those are cut to what all of them could watch. The caller holds `feed.changing_hands`.
    """
    audience = feed.room.audience
    if excluded := frozenset(name for name in readers if not audience.includes(name)):
        raise HTTPException(
            409,
            f"This scan is private, and that study is open to {name_readers(excluded)}. Record "
            "into a new study, which you can share later, or let them watch.",
        )
    if any(audience.since(name) == math.inf for name in readers):
        await admit_newcomers(feed)
    since = max(map(audience.since, readers), default=-math.inf)
    if since == math.inf:
        raise HTTPException(409, "The scanner still holds a private scan. Try again shortly.")
    if last_seconds is None or since == -math.inf:
        return last_seconds
    # The station counts back from its newest pass, which is no older than the last live frame.
    if (span := feed.last_arrival - since) <= 0:
        raise HTTPException(
            403, "The last seconds are of a private scan, which you or the study may not have."
        )
    return min(last_seconds, span)


async def end_recording(archive: Archive, feed: Feed, why: str) -> None:
    """End the running recording as interrupted, on the server's own account."""
    if (take := feed.recorder.take) and take.active:
        parts = [str(part) for part in (take.recording_id, *take.later_parts)]
        for delivery in map(deliveries.hear_of, parts):
            delivery.remark, delivery.cut_short = why, True
        try:
            await feed.command(StopRecording())  # First, since the database may be slow or away.
        finally:  # The station may have stopped although its answer was lost.
            await run_in_threadpool(_store_cause, archive, parts, why)
        text = f"{feed.scanner.id}: Ended the recording {take.recording_id}. {why}"
        await run_in_threadpool(Visit(archive, SERVER).witness, "scanner", text, take.study_id)


def _store_cause(archive: Archive, recording_ids: list[str], why: str) -> None:
    rows = update(RecordingRow).where(RecordingRow.id.in_(recording_ids))
    with contextlib.suppress(AxiconError), archive.catalogue.writing() as session:
        session.execute(rows.values(remark=why, cut_short=True))


def _alone(caller: Caller) -> Readers:
    return frozenset([] if caller.kind == "admin" else [caller.name])


async def _stop_if_due(feed: Feed) -> None:
    """A station that is still starting would agree, and then scan."""
    if (message := feed.room.stop_message) and feed.scanner.state in ("scanning", "stopped"):
        await feed.command(StopScanning(message=message))
        feed.room.confirm_stop()


def _clearance(feed: Feed, limit: Limit | None) -> Clearance | None:
    """Return what a running recording needs. It is checked each round, as shares come any time."""
    take = feed.recorder.take
    return Clearance(take.recording_id, limit) if limit and take and take.active else None


async def _end_exposed_recording(archive: Archive, feed: Feed, limit: Limit | None) -> None:
    if (wanted := _clearance(feed, limit)) and limit and (take := feed.recorder.take):
        try:
            readers = await run_in_threadpool(readers_of, archive, str(take.study_id))
        except AxiconError:  # Nothing is shared while the database is away, so a clearance stands.
            readers = frozenset() if feed.cleared == wanted else ANYONE
        if readers <= limit.members:
            feed.cleared = wanted
        else:
            await end_recording(archive, feed, _EXPOSED)


async def _log_losses(archive: Archive, feed: Feed) -> None:
    while feed.room.losses:
        holder, text = feed.room.losses.pop(0)
        witness = Visit(archive, SERVER).witness
        await run_in_threadpool(witness, "scanner", f"{feed.scanner.id}: {text}", about=[holder])


async def _save(archive: Archive, feed: Feed) -> None:
    """A restart must not make a private scan public, nor what the station still holds of one."""

    def store(kept: Privacy) -> None:
        watchers = kept.limit.watchers if kept.limit else kept.suspended
        row = WatchLimitRow(
            scanner_id=feed.scanner.id,
            holder=kept.limit.holder if kept.limit else None,
            watchers=None if watchers is None else sorted(watchers),
        )
        with archive.catalogue.writing() as session:
            session.merge(row)

    if (kept := feed.room.privacy) and kept != feed.saved:
        with contextlib.suppress(AxiconError):
            await run_in_threadpool(store, kept)
            feed.saved = kept
