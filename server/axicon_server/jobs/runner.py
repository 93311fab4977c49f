"""The thread that runs jobs, with its own event loop so that Dask holds up no request."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Iterator

from axicon import AxiconError
from axicon_server.archive.archive import Archive
from axicon_server.jobs.changes import ChangedJobs
from axicon_server.jobs.ledger import Ledger
from axicon_server.jobs.roll import Roll
from axicon_server.settings import Cluster

_log = logging.getLogger(__name__)

_REDIAL_AFTER = 1.0
_CONNECT_PATIENCE = 3.0
_STOP_PATIENCE = 5.0


@contextlib.contextmanager
def running_jobs(archive: Archive, cluster: Cluster) -> Iterator[Roll]:
    """Run the catalogue's jobs during the block."""
    loop, wake, roll = asyncio.new_event_loop(), asyncio.Event(), Roll()
    changed = ChangedJobs()
    main = loop.create_task(_run(archive, cluster, changed, wake, roll))

    def work() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(asyncio.wait([main]))

    def soon(callback: object) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(callback)  # type: ignore[arg-type]

    def note_commit() -> None:
        if changed.note_commit():
            soon(wake.set)

    archive.catalogue.on_commit, archive.why_job_waits = note_commit, roll.why_waiting
    thread = threading.Thread(target=work, name="jobs", daemon=True)
    thread.start()
    try:
        yield roll
    finally:
        soon(main.cancel)
        thread.join(_STOP_PATIENCE)


async def _run(
    archive: Archive, cluster: Cluster, changed: ChangedJobs, wake: asyncio.Event, roll: Roll
) -> None:
    import distributed  # Here, its half second delays nothing.

    from axicon_server.jobs.cluster import outside_security, own_security
    from axicon_server.jobs.dispatcher import Dispatcher
    from axicon_server.jobs.local_cluster import local_cluster
    from axicon_server.jobs.workers import Workers

    ledger, key, obstacle = Ledger(archive), archive.folders.cluster_key, ""
    while True:
        try:
            keys = outside_security(key, "client") if cluster.scheduler else own_security(key)
            async with contextlib.AsyncExitStack() as stack:
                address = cluster.scheduler or await stack.enter_async_context(
                    local_cluster(archive.folders, cluster.workers)
                )
                client = distributed.Client(
                    address,
                    security=keys,
                    asynchronous=True,
                    set_as_default=False,
                    timeout=_CONNECT_PATIENCE,
                )
                stack.push_async_callback(client.close)
                await Dispatcher(ledger, Workers(await client, wake), changed, wake, roll).run()
        except Exception as error:
            known = isinstance(error, AxiconError | OSError)
            cause = error if isinstance(error, AxiconError) else error.__cause__ or error
            where = cluster.scheduler or "this machine"
            told, obstacle = (
                obstacle,
                f"Waiting for the scheduler at {where}: {cause}".rstrip(".") + ".",
            )
            if not known and obstacle != told:
                _log.exception("The jobs' dispatcher failed, and starts again.")
        roll.workers, roll.fault = (), obstacle
        await asyncio.sleep(_REDIAL_AFTER)
