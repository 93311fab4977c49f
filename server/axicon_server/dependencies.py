"""What routes are handed."""

from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from axicon_server.archive.view import Visit
from axicon_server.scanners.registry import Feed, Registry
from axicon_server.scanners.supervision import Supervisor
from axicon_server.scratch import Scratch
from axicon_server.settings import Settings
from axicon_server.status.service import Monitor
from axicon_server.status.traffic import Traffic


async def _visit(connection: HTTPConnection) -> Visit:
    visit: Visit = connection.state.visit
    return visit


async def _registry(connection: HTTPConnection) -> Registry:
    registry: Registry = connection.app.state.registry
    return registry


async def _feed(scanner_id: str, connection: HTTPConnection) -> Feed:
    await (await _supervisor(connection)).hear_from((await _visit(connection)).caller)
    return (await _registry(connection)).feed(scanner_id)


async def _settings(connection: HTTPConnection) -> Settings:
    settings: Settings = connection.app.state.settings
    return settings


async def _scratch(connection: HTTPConnection) -> Scratch:
    scratch: Scratch = connection.app.state.scratch
    return scratch


async def _monitor(connection: HTTPConnection) -> Monitor:
    monitor: Monitor = connection.app.state.monitor
    return monitor


async def _supervisor(connection: HTTPConnection) -> Supervisor:
    supervisor: Supervisor = connection.app.state.supervisor
    return supervisor


async def _traffic(connection: HTTPConnection) -> Traffic:
    traffic: Traffic = connection.app.state.traffic
    return traffic


TheMonitor = Annotated[Monitor, Depends(_monitor)]
TheSupervisor = Annotated[Supervisor, Depends(_supervisor)]
TheTraffic = Annotated[Traffic, Depends(_traffic)]
TheScratch = Annotated[Scratch, Depends(_scratch)]
TheVisit = Annotated[Visit, Depends(_visit)]
TheRegistry = Annotated[Registry, Depends(_registry)]
TheFeed = Annotated[Feed, Depends(_feed)]
TheSettings = Annotated[Settings, Depends(_settings)]
