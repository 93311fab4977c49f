"""What the server does about its scanners unasked: it ends leases, and carries out what follows."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import AsyncIterator, Awaitable, Callable

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select

from axicon import AxiconError
from axicon_server.access import tokens
from axicon_server.access.caller import Caller
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import TokenRow, UserRow
from axicon_server.archive.view import write_waiting_entries
from axicon_server.scanners import privacy
from axicon_server.scanners.registry import Feed, Registry

_log = logging.getLogger(__name__)

_ROUND = 0.1
_PATIENCE = 3.0
_ASK_EVERY = 1.0  # For changes of accounts that no route has announced, such as a shell's.


class Supervisor:
    """Each duty has a task of its own, so a station or a database that hangs holds up no other."""

    def __init__(self, archive: Archive, registry: Registry) -> None:
        self._archive, self._registry = archive, registry
        self._duties: list[asyncio.Task[None]] = []
        self._known: set[Feed] = set()
        self._disabled: set[str] = set()
        self._checking = asyncio.Lock()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._repeat(self._find_new_feeds)
        self._repeat(self._check_accounts, _ASK_EVERY)
        self._repeat(self._catch_up_the_log, _ASK_EVERY)
        try:
            yield
        finally:
            for task in self._duties:
                task.cancel()

    def give_up_control(self, caller: Caller) -> None:
        """End the leases of a person who signs out."""
        for feed in self._registry.feeds():
            if caller.user_id and feed.room.holder == caller.name:
                feed.room.lose("the session was signed out")

    async def hear_from(self, caller: Caller) -> None:
        """A request from someone last known as disabled shows that a shell has enabled them."""
        if caller.user_id and caller.name in self._disabled:
            await self._check_accounts()

    async def accounts_changed(self) -> None:
        """Carry out now what the next round would, without waiting long for a station."""
        carrying_out = asyncio.create_task(self._follow_accounts())
        self._duties = [*(task for task in self._duties if not task.done()), carrying_out]
        await asyncio.wait([carrying_out], timeout=_PATIENCE)

    async def _follow_accounts(self) -> None:
        with contextlib.suppress(AxiconError, HTTPException):
            await self._check_accounts()
            for feed in self._registry.feeds():
                await privacy.settle(self._archive, feed)
                await self._end_leavers_recording(feed)

    def _repeat(self, duty: Callable[[], Awaitable[None]], every: float = _ROUND) -> None:
        async def repeat() -> None:
            while True:
                try:
                    await duty()
                except (AxiconError, HTTPException):  # The station or the database is away.
                    await asyncio.sleep(1)
                except Exception:
                    _log.exception("A scanner could not be supervised.")
                    await asyncio.sleep(10)
                await asyncio.sleep(every)

        self._duties.append(asyncio.create_task(repeat()))

    async def _find_new_feeds(self) -> None:
        for feed in set(self._registry.feeds()) - self._known:
            self._known.add(feed)
            self._repeat(functools.partial(privacy.settle, self._archive, feed))
            self._repeat(functools.partial(privacy.admit_newcomers, feed))
            self._repeat(functools.partial(self._end_leavers_recording, feed))

    async def _catch_up_the_log(self) -> None:
        if self._archive.unlogged:
            await run_in_threadpool(write_waiting_entries, self._archive)

    async def _check_accounts(self) -> None:
        """End the lease of anyone who has been shut out, and note who has been let in again."""
        async with self._checking:
            leases = {feed.room: feed.room.lease() for feed in self._registry.feeds()}
            if not leases:
                return
            asked = {token for lease in leases.values() if lease for token in lease.token_ids}
            disabled, working = await run_in_threadpool(self._look_up, asked)
            for room, lease in leases.items():
                for name in self._disabled - disabled:
                    room.audience.readmit(name)
                if not lease or lease is not room.lease():
                    continue  # A lease that is newer than the answer waits for the next one.
                if lease.holder in disabled:
                    room.lose("the account was disabled")
                elif lease.token_ids and lease.token_ids <= asked - working:
                    room.lose("the session or key that held it ended")
            self._disabled = disabled

    def _look_up(self, token_ids: set[str]) -> tuple[set[str], set[str]]:
        """Return who is disabled, and which of the tokens still work."""
        with self._archive.catalogue.reading() as session:
            disabled = set(session.scalars(select(UserRow.name).where(UserRow.disabled)))
            held = session.scalars(select(TokenRow).where(TokenRow.id.in_(token_ids))).all()
            return disabled, {token.id for token in held if tokens.works(token)}

    async def _end_leavers_recording(self, feed: Feed) -> None:
        # A stop that is due ends it too, and says more.
        if feed.recorded_by in self._disabled and not feed.room.stop_message:
            async with feed.changing_hands:
                if (name := feed.recorded_by) in self._disabled:
                    why = f"It was stopped because {name}, who began it, was disabled."
                    await privacy.end_recording(self._archive, feed, why)
