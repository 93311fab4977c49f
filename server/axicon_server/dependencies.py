"""What routes are handed."""

from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from axicon_server.archive.view import Visit
from axicon_server.scanners.registry import Registry
from axicon_server.settings import Settings


async def _visit(connection: HTTPConnection) -> Visit:
    return Visit(connection.app.state.archive, connection.client.host if connection.client else "")


async def _registry(connection: HTTPConnection) -> Registry:
    registry: Registry = connection.app.state.registry
    return registry


async def _settings(connection: HTTPConnection) -> Settings:
    settings: Settings = connection.app.state.settings
    return settings


TheVisit = Annotated[Visit, Depends(_visit)]
TheRegistry = Annotated[Registry, Depends(_registry)]
TheSettings = Annotated[Settings, Depends(_settings)]
