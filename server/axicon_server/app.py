"""The app factory."""

import contextlib
from collections.abc import AsyncIterator

from fastapi import APIRouter, Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.middleware.body_limit import RequestBodyLimitMiddleware

import axicon
from axicon_client._messages import API
from axicon_server.access import RequireKey
from axicon_server.errors import Refusal, invalid_request
from axicon_server.scanners import routes as scanners
from axicon_server.scanners.own_station import running
from axicon_server.scanners.registry import Registry
from axicon_server.settings import Settings
from axicon_server.viewer_files import ViewerFiles

MAX_BODY_SIZE = 65_536


def create_app(settings: Settings) -> FastAPI:
    """Return the server."""

    @contextlib.asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.registry = registry = Registry()
        async with contextlib.AsyncExitStack() as stack:
            for station in settings.stations:
                await stack.enter_async_context(running(station, settings.key, registry))
            yield

    # The interactive docs load their scripts from a CDN, and labs are often offline.
    app = FastAPI(
        title="Axicon", version=axicon.__version__, lifespan=lifespan, docs_url=None, redoc_url=None
    )
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=MAX_BODY_SIZE)
    app.add_middleware(RequireKey, key=settings.key)
    app.add_exception_handler(RequestValidationError, invalid_request)

    # `RequireKey` does the checking. The dependency only describes it in OpenAPI.
    described = APIRouter(
        dependencies=[Depends(HTTPBearer(auto_error=False))], responses={"4XX": {"model": Refusal}}
    )
    described.include_router(scanners.router)
    app.include_router(described, prefix=API)
    app.include_router(scanners.sockets, prefix=API)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """Say that the server is up."""
        return {"status": "ok"}

    app.mount("/", ViewerFiles())
    return app
