"""The measurements' routes."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.routing import APIRoute

from axicon_client._records import Measured, Measurement
from axicon_server.access.policy import for_links_too
from axicon_server.body_limit import allow_body
from axicon_server.dependencies import TheVisit
from axicon_server.downloads import BINARY, described
from axicon_server.measurements import gauge, service, sheets
from axicon_server.measurements.gauge import OnFrame, OnLive, OverFrames
from axicon_server.measurements.service import (
    MeasurementChange,
    NewLiveMeasurement,
    NewMeasurement,
)

_LARGEST_LIVE_IMAGE = 4_000_000


class _TakesImage(APIRoute):
    """FastAPI reads a JSON body before any dependency runs, so its limit is raised here."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def roomy(request: Request) -> Response:
            allow_body(request, _LARGEST_LIVE_IMAGE, "a live image")
            return await handle(request)

        return roomy


router = APIRouter(tags=["measurements"])
_live = APIRouter(route_class=_TakesImage)


@_live.post("/figures")
def measure_live(asked: OnLive) -> Measured:
    """Measure a live frame, and keep nothing."""
    return gauge.measure_live(asked)


@_live.post("/studies/{study_id}/measurements", status_code=201)
def keep_live_measurement(study_id: str, new: NewLiveMeasurement, visit: TheVisit) -> Measurement:
    """Measure a live frame, and keep the figures in a study."""
    return service.keep_live(visit, study_id, new)


router.include_router(_live)


@router.post("/results/{result_id}/figures")
@for_links_too
def measure_frame(result_id: str, asked: OnFrame, visit: TheVisit) -> Measured:
    """Measure a result's frame, and keep nothing."""
    return gauge.measure_frame(visit, result_id, asked)


@router.post("/results/{result_id}/m-mode", **described(BINARY))
@for_links_too
def read_m_mode(result_id: str, asked: OverFrames, visit: TheVisit) -> Response:
    """Give the envelope at evenly spaced points of a line, (frame, point), as a .npy file."""
    return gauge.m_mode_as_npy(visit, result_id, asked)


@router.post("/results/{result_id}/measurements", status_code=201)
def keep_measurement(result_id: str, new: NewMeasurement, visit: TheVisit) -> Measurement:
    """Measure a result's frame, and keep the figures in its study."""
    return service.keep(visit, result_id, new)


@router.patch("/measurements/{measurement_id}")
def change_measurement(measurement_id: str, new: MeasurementChange, visit: TheVisit) -> Measurement:
    """Change a measurement's label, or its shape."""
    return service.change(visit, measurement_id, new)


@router.delete("/measurements/{measurement_id}", status_code=204)
def delete_measurement(measurement_id: str, visit: TheVisit) -> None:
    """Delete a measurement for good."""
    service.delete(visit, measurement_id)


@router.get("/studies/{study_id}/measurements.csv", **described(sheets.CSV))
@for_links_too
def download_measurements(study_id: str, visit: TheVisit) -> Response:
    """Give a study's measurements, with one row for each figure."""
    return sheets.figures_sheet(visit, study_id)


@router.get("/measurements/{measurement_id}/samples.csv", **described(sheets.CSV))
@for_links_too
def download_samples(
    measurement_id: str, chosen: Annotated[sheets.SamplesSheet, Query()], visit: TheVisit
) -> Response:
    """Give a profile's curve, or the chosen frames of an M-mode."""
    return sheets.samples_sheet(visit, measurement_id, chosen)
