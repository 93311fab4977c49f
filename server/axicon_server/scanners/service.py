"""Commands to a scanner, and to its lease. Each is checked, carried out and logged."""

import contextlib
import time
from collections.abc import AsyncIterator, Iterable
from typing import Annotated

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from axicon_client._messages import Scanner, SettingsChange
from axicon_client._people import Control, ControlNotice
from axicon_client._sequence import Plan
from axicon_client._station_messages import Configure, StartScanning, StopScanning
from axicon_server.accounts.users import named
from axicon_server.archive.tables import UserRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Name
from axicon_server.scanners import privacy
from axicon_server.scanners.registry import Feed, Registry
from axicon_server.scanners.room import LEASE, Limit


class Claim(Input):
    seconds: float = Field(default=LEASE, ge=1, le=3600, description="Until it must be renewed.")
    force: bool = Field(default=False, description="Take it from someone. For administrators.")
    renew: bool = Field(default=False, description="Refuse unless you hold it already.")


class Successor(Input):
    username: Name


class Watchers(Input):
    """Who may watch, beside the holder and administrators. Null is everyone."""

    usernames: Annotated[list[Name], Field(max_length=200)] | None = None


async def log(
    visit: Visit, feed: Feed, text: str, study_id: str | None = None, *, about: Iterable[str] = ()
) -> None:
    text = f"{feed.scanner.id}: {text}"
    await run_in_threadpool(visit.witness, "scanner", text, study_id, about=about)


@contextlib.asynccontextmanager
async def driving(visit: Visit, feed: Feed) -> AsyncIterator[None]:
    """Give a command as the holder. It takes a free lease, unless the command is refused."""
    await privacy.settle(visit.archive, feed)
    was_free = feed.room.holder is None
    try:
        with feed.room.commanding(visit.caller):
            await privacy.settle(visit.archive, feed)  # A limit may have come back with the lease.
            yield
    finally:
        if was_free and feed.room.holder == visit.caller.name:
            await log(visit, feed, "Took control by giving a command")


async def configure(visit: Visit, feed: Feed, change: SettingsChange) -> Scanner:
    async with driving(visit, feed):
        await feed.command(Configure(change=change))
    scanner, changed = feed.scanner, change.model_dump(exclude_none=True).items()
    text = ", ".join(f"{name} to {value!s:.500}" for name, value in changed)
    await log(visit, feed, f"Set {text}")
    return scanner


async def preview(visit: Visit, feed: Feed, change: SettingsChange) -> Plan:
    feed.room.require_admission(visit.caller)
    return (await feed.command(Configure(change=change, preview=True))).plan or Plan()


async def stop(visit: Visit, feed: Feed) -> Scanner:
    feed.room.require_admission(visit.caller)
    await feed.command(StopScanning(message=f"{visit.caller.name} stopped the scanner."))
    await log(visit, feed, "Stopped the scanner")
    return feed.scanner


async def start(visit: Visit, feed: Feed) -> Scanner:
    async with driving(visit, feed):
        await feed.command(StartScanning())
    await log(visit, feed, "Started the scanner")
    return feed.scanner


async def take_control(visit: Visit, feed: Feed, claim: Claim) -> Control:
    await privacy.settle(visit.archive, feed)
    before = feed.room.holder
    if claim.renew and before != visit.caller.name:
        raise HTTPException(409, "You no longer have control.")
    feed.room.take(visit.caller, claim.seconds, force=claim.force)
    if before != visit.caller.name:
        text = f"Took control from {before}" if before else "Took control"
        await log(visit, feed, text, about=filter(None, [before]))
    return await _settled(visit, feed)


async def hand_over(visit: Visit, feed: Feed, successor: Successor) -> Control:
    (user,) = await run_in_threadpool(_people, visit, [successor.username])
    if user.disabled:
        raise HTTPException(409, f"{user.name} is disabled, and cannot have control.")
    feed.room.hand_over(visit.caller, user.name)
    await log(visit, feed, f"Handed control to {user.name}", about=[user.name])
    return await _settled(visit, feed)


async def release_control(visit: Visit, feed: Feed) -> Control:
    held, limit = feed.room.holder, feed.room.limit
    feed.room.release(visit.caller)
    if held:
        await log(visit, feed, "Gave up control" + ", and let everyone watch" * bool(limit))
    return await _settled(visit, feed)


async def limit_watchers(visit: Visit, feed: Feed, watchers: Watchers) -> Control:
    if watchers.usernames is None:
        await privacy.set_watchers(visit, feed, None)
        await log(visit, feed, "Let everyone watch")
    else:
        names = [user.name for user in await run_in_threadpool(_people, visit, watchers.usernames)]
        before = feed.room.limit.watchers if feed.room.limit else frozenset()
        try:
            await privacy.set_watchers(visit, feed, frozenset(names))
        finally:  # It may be in force although the station gave no answer.
            if feed.room.limit == Limit(visit.caller.name, frozenset(names)):
                text = f"Let only these watch: {', '.join(names) or 'nobody else'}"
                await log(visit, feed, text, about=before ^ set(names))
    return feed.room.describe(visit.caller)


def list_notices(visit: Visit, registry: Registry) -> list[ControlNotice]:
    notices, name = [], visit.caller.name
    for feed in registry.feeds():
        room, scanner_id = feed.room, feed.scanner.id
        if (lease := room.lease()) and lease.holder == name and room.limit:
            text = "Your scan is private. It stops if you do not renew your control."
            left = lease.ends - time.monotonic()
            notices.append(ControlNotice(scanner_id=scanner_id, text=text, seconds_left=left))
        elif name in room.notices:
            notices.append(ControlNotice(scanner_id=scanner_id, text=room.notices[name]))
    return notices


async def _settled(visit: Visit, feed: Feed) -> Control:
    await privacy.settle(visit.archive, feed)
    return feed.room.describe(visit.caller)


def _people(visit: Visit, typed: list[str]) -> list[UserRow]:
    with visit.reading() as view:
        return [named(view, UserRow, name) for name in typed]
