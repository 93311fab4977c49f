"""Commands to a scanner, and to its lease. Each is checked, carried out and logged."""

import contextlib
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from axicon_client._messages import Scanner, SettingsChange
from axicon_client._people import Control
from axicon_client._sequence import Plan
from axicon_client._station_messages import Configure, StartScanning, StopScanning
from axicon_server.accounts.users import named
from axicon_server.archive.tables import UserRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Name
from axicon_server.scanners.registry import Feed
from axicon_server.scanners.room import LEASE


class Claim(Input):
    seconds: float = Field(default=LEASE, ge=1, le=3600, description="Until it must be renewed.")
    force: bool = Field(default=False, description="Take it from someone. For administrators.")
    renew: bool = Field(default=False, description="Refuse unless you hold it already.")


class Successor(Input):
    username: Name


class Watchers(Input):
    """Who may watch, beside the holder and administrators. Null is everyone."""

    usernames: Annotated[list[Name], Field(max_length=200)] | None = None


async def log(visit: Visit, feed: Feed, text: str, study_id: str | None = None) -> None:
    await run_in_threadpool(visit.witness, "scanner", f"{feed.scanner.id}: {text}", study_id)


@contextlib.asynccontextmanager
async def driving(visit: Visit, feed: Feed) -> AsyncIterator[None]:
    """Give a command as the holder. It takes a free lease, unless the command is refused."""
    was_free = feed.room.holder is None
    feed.room.take(visit.caller)
    try:
        yield
    except Exception:
        if was_free and feed.room.holder == visit.caller.name:
            feed.room.release(visit.caller)
        raise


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
    before = feed.room.holder
    if claim.renew and before != visit.caller.name:
        raise HTTPException(409, "You no longer have control.")
    feed.room.take(visit.caller, claim.seconds, force=claim.force)
    if before != visit.caller.name:
        await log(visit, feed, f"Took control from {before}" if before else "Took control")
    return feed.room.describe(visit.caller)


async def hand_over(visit: Visit, feed: Feed, successor: Successor) -> Control:
    (username,) = await run_in_threadpool(_usernames, visit, [successor.username])
    feed.room.hand_over(visit.caller, username)
    await log(visit, feed, f"Handed control to {username}")
    return feed.room.describe(visit.caller)


async def release_control(visit: Visit, feed: Feed) -> Control:
    held = feed.room.holder
    feed.room.release(visit.caller)
    if held:
        await log(visit, feed, "Gave up control")
    return feed.room.describe(visit.caller)


async def limit_watchers(visit: Visit, feed: Feed, watchers: Watchers) -> Control:
    if watchers.usernames is None:
        feed.room.limit(visit.caller, None)
        await log(visit, feed, "Let everyone watch")
    else:
        usernames = await run_in_threadpool(_usernames, visit, watchers.usernames)
        feed.room.limit(visit.caller, frozenset(usernames))
        await log(visit, feed, f"Let only these watch: {', '.join(usernames) or 'nobody else'}")
    return feed.room.describe(visit.caller)


def _usernames(visit: Visit, typed: list[str]) -> list[str]:
    with visit.reading() as view:
        return [named(view, UserRow, name).name for name in typed]
