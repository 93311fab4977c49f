"""The routes of the status and the metrics."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from axicon_client._status import Status
from axicon_server.dependencies import TheMonitor, TheTraffic
from axicon_server.status.metrics import MEDIA_TYPE, exposition

router = APIRouter(tags=["status"])


@router.get("/status")
async def get_status(monitor: TheMonitor) -> Status:
    """Say how the stations, the workers and the disk are doing."""
    return await monitor.status()


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(monitor: TheMonitor, traffic: TheTraffic) -> Response:
    """Give the status, and counts of requests, for Prometheus."""
    return Response(exposition(await monitor.status(), traffic), media_type=MEDIA_TYPE)
