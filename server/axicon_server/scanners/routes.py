"""The scanners' routes."""

from fastapi import APIRouter, WebSocket

from axicon_client._messages import Scanner, SettingsChange
from axicon_client._station_messages import STATION_ROUTE
from axicon_server.dependencies import TheRegistry
from axicon_server.scanners.station_socket import StationSocket
from axicon_server.scanners.viewer_socket import ViewerSocket

router = APIRouter(prefix="/scanners", tags=["scanners"])
sockets = APIRouter()


@router.get("")
async def list_scanners(registry: TheRegistry) -> list[Scanner]:
    """List every scanner, offline ones included."""
    return registry.scanners()


@router.get("/{scanner_id}")
async def get_scanner(scanner_id: str, registry: TheRegistry) -> Scanner:
    """Describe one scanner."""
    return registry.feed(scanner_id).scanner


@router.patch("/{scanner_id}/settings")
async def configure_scanner(
    scanner_id: str, change: SettingsChange, registry: TheRegistry
) -> Scanner:
    """Change some settings. The answer comes once they are in force."""
    return await registry.feed(scanner_id).configure(change)


@sockets.websocket("/scanners/{scanner_id}/live")
async def watch_scanner(websocket: WebSocket, scanner_id: str, registry: TheRegistry) -> None:
    """Stream a scanner's state and frames."""
    await ViewerSocket(websocket, registry.feed(scanner_id)).run()


@sockets.websocket(STATION_ROUTE)
async def connect_station(websocket: WebSocket, registry: TheRegistry) -> None:
    """Take a station's frames, and pass it commands."""
    await StationSocket(websocket, registry).run()
