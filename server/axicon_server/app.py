"""The app factory."""

import contextlib
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, FastAPI
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from fastapi.security import HTTPBearer

import axicon
from axicon_client._messages import API
from axicon_server.access.gate import Gate
from axicon_server.access.policy import check_kind
from axicon_server.accounts import auth_routes as auth
from axicon_server.accounts import routes as accounts
from axicon_server.archive.archive import Archive
from axicon_server.audit import routes as audit
from axicon_server.bin import routes as the_bin
from axicon_server.body_limit import BodyLimit
from axicon_server.errors import Refusal, explain_errors
from axicon_server.exports import routes as exports
from axicon_server.imports import routes as imports
from axicon_server.jobs import routes as jobs
from axicon_server.jobs.runner import running_jobs
from axicon_server.measurements import routes as measurements
from axicon_server.presets import routes as presets
from axicon_server.quota.recordings import ending_recordings
from axicon_server.recordings import routes as recordings
from axicon_server.results import routes as results
from axicon_server.scanners import routes as scanners
from axicon_server.scanners.own_station import running
from axicon_server.scanners.privacy import stored_limits
from axicon_server.scanners.registry import Registry
from axicon_server.scanners.supervision import Supervisor
from axicon_server.scratch import Scratch
from axicon_server.settings import Settings
from axicon_server.sharing import routes as sharing
from axicon_server.status import routes as status
from axicon_server.status.service import Monitor
from axicon_server.status.traffic import Tally, Traffic
from axicon_server.studies import routes as studies
from axicon_server.sub_path import SubPath
from axicon_server.viewer_files import ViewerFiles


def create_app(settings: Settings, archive: Archive) -> FastAPI:
    """Return the server. The archive must be `serving` by the time that it starts."""

    @contextlib.asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.registry = registry = Registry(await run_in_threadpool(stored_limits, archive))
        async with contextlib.AsyncExitStack() as stack:
            roll = await stack.enter_async_context(
                contextmanager_in_threadpool(running_jobs(archive, settings.cluster))
            )
            app.state.monitor = Monitor(archive, registry, roll)
            app.state.scratch = scratch = Scratch(archive.folders.scratch)
            await stack.enter_async_context(scratch.open())
            app.state.supervisor = supervisor = Supervisor(archive, registry)
            await stack.enter_async_context(supervisor.running())
            await stack.enter_async_context(ending_recordings(archive, registry))
            for station in settings.stations:
                await stack.enter_async_context(running(station, registry))
            yield

    # The interactive docs load their scripts from a CDN, and labs are often offline.
    app = FastAPI(
        title="Axicon", version=axicon.__version__, lifespan=lifespan, docs_url=None, redoc_url=None
    )
    app.state.settings, app.state.archive, app.state.traffic = settings, archive, Traffic()
    app.add_middleware(BodyLimit)
    app.add_middleware(Gate, settings=settings, archive=archive)
    app.add_middleware(Tally, traffic=app.state.traffic)
    app.add_middleware(SubPath, url=settings.url)
    if prefix := urlsplit(settings.url).path:
        app.servers = [{"url": prefix}]
    explain_errors(app)

    # The gate checks the key. `HTTPBearer` only describes it in OpenAPI.
    api, guard = APIRouter(responses={"4XX": {"model": Refusal}}), Depends(check_kind)
    described = [guard, Depends(HTTPBearer(auto_error=False))]
    for feature in (
        studies,
        scanners,
        recordings,
        jobs,
        results,
        measurements,
        imports,
        exports,
        presets,
        the_bin,
        sharing,
        accounts,
        audit,
        status,
    ):
        api.include_router(feature.router, dependencies=described)
    api.include_router(scanners.notices, dependencies=described)
    api.include_router(scanners.sockets, dependencies=[guard])
    api.include_router(auth.router)
    app.include_router(api, prefix=API)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """Say that the server is up."""
        return {"status": "ok"}

    app.mount("/", ViewerFiles())
    return app
