"""The scanners' routes."""

from fastapi import APIRouter, WebSocket

from axicon_client._messages import Scanner, SettingsChange
from axicon_client._people import Control, ControlNotice
from axicon_client._sequence import Plan
from axicon_client._station_messages import STATION_ROUTE
from axicon_server.access.policy import for_administrators, for_stations
from axicon_server.dependencies import TheFeed, TheRegistry, TheVisit
from axicon_server.scanners import ceilings, service
from axicon_server.scanners.service import Claim, Successor, Watchers
from axicon_server.scanners.station_socket import StationSocket
from axicon_server.scanners.viewer_socket import ViewerSocket

router = APIRouter(prefix="/scanners", tags=["scanners"])
sockets = APIRouter()
notices = APIRouter(prefix="/me/notices", tags=["scanners"])


@router.get("")
async def list_scanners(registry: TheRegistry) -> list[Scanner]:
    """List every scanner, offline ones included."""
    return registry.scanners()


@router.get("/{scanner_id}")
async def get_scanner(feed: TheFeed) -> Scanner:
    """Describe one scanner."""
    return feed.scanner


@router.patch("/{scanner_id}/settings")
async def configure_scanner(change: SettingsChange, visit: TheVisit, feed: TheFeed) -> Scanner:
    """Change some settings, taking control if nobody has it. It answers once they are in force."""
    return await service.configure(visit, feed, change)


@router.post("/{scanner_id}/preview")
async def preview_settings(change: SettingsChange, visit: TheVisit, feed: TheFeed) -> Plan:
    """Say what a change would fire, how fast, and why it would be refused. Nothing changes."""
    return await service.preview(visit, feed, change)


@router.put("/{scanner_id}/ceiling")
@for_administrators
async def set_ceiling(ceiling: ceilings.Ceiling, visit: TheVisit, feed: TheFeed) -> Scanner:
    """Set the highest voltage that anyone may ask for. A scanner that is above it stops."""
    return await ceilings.set_ceiling(visit, feed, ceiling)


@router.post("/{scanner_id}/stop")
async def stop_scanner(visit: TheVisit, feed: TheFeed) -> Scanner:
    """Stop transmitting, and end any recording. Anyone who may watch may do this."""
    return await service.stop(visit, feed)


@router.post("/{scanner_id}/start")
async def start_scanner(visit: TheVisit, feed: TheFeed) -> Scanner:
    """Turn the high voltage on and scan, taking control if nobody has it."""
    return await service.start(visit, feed)


@router.get("/{scanner_id}/control")
async def get_control(visit: TheVisit, feed: TheFeed) -> Control:
    """Say who has control, and who is watching."""
    return feed.room.describe(visit.caller)


@router.post("/{scanner_id}/control/take")
async def take_control(visit: TheVisit, feed: TheFeed, claim: Claim | None = None) -> Control:
    """Take control, or renew it."""
    return await service.take_control(visit, feed, claim or Claim())


@router.post("/{scanner_id}/control/hand-over")
async def hand_over(successor: Successor, visit: TheVisit, feed: TheFeed) -> Control:
    """Give control to someone else."""
    return await service.hand_over(visit, feed, successor)


@router.post("/{scanner_id}/control/release")
async def release_control(visit: TheVisit, feed: TheFeed) -> Control:
    """Give up control. That lets everyone watch again."""
    return await service.release_control(visit, feed)


@router.put("/{scanner_id}/control/watchers")
async def limit_watchers(watchers: Watchers, visit: TheVisit, feed: TheFeed) -> Control:
    """Limit who may watch. A recording ends if anyone who is left out can open its study.

    If the holder then loses control, the scanner is stopped.
    """
    return await service.limit_watchers(visit, feed, watchers)


@notices.get("")
async def list_notices(visit: TheVisit, registry: TheRegistry) -> list[ControlNotice]:
    """Say which private scans depend on your control, and which control you have lost, and why."""
    return service.list_notices(visit, registry)


@notices.delete("/{scanner_id}", status_code=204)
async def dismiss_notice(visit: TheVisit, feed: TheFeed) -> None:
    """Say that you have read why you lost control."""
    feed.room.dismiss_notice(visit.caller)


@sockets.websocket("/scanners/{scanner_id}/live")
async def watch_scanner(websocket: WebSocket, visit: TheVisit, feed: TheFeed) -> None:
    """Stream a scanner's state and frames."""
    await ViewerSocket(websocket, visit, feed).run()


@sockets.websocket(STATION_ROUTE)
@for_stations
async def connect_station(websocket: WebSocket, visit: TheVisit, registry: TheRegistry) -> None:
    """Take a station's frames, and pass it commands."""
    await StationSocket(websocket, registry, visit).run()
