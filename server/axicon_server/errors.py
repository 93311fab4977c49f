"""Turning errors into answers. Every refusal is JSON whose `detail` is a sentence."""

import logging
from collections.abc import Mapping
from typing import Any, get_args

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from axicon import AxiconError, DamagedDataError, DiskFullError, InputError, MissingParameterError
from axicon._model import explain
from axicon_client import ScannerOfflineError
from axicon_client._messages import SCANNER_OFFLINE
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.quota.service import QuotaError

_log = logging.getLogger(__name__)

# The first that fits applies.
_ANSWERS: list[tuple[type[Exception], int, str | None]] = [
    (DamagedDataError, 500, "damaged_data"),
    (QuotaError, 507, "quota"),
    (DiskFullError, 507, "disk_full"),
    (CatalogueError, 503, None),
    (ScannerOfflineError, 409, SCANNER_OFFLINE),
    (InputError, 422, None),
    (Exception, 500, None),
]


class Refusal(BaseModel):
    """Why a request was not carried out. `missing` names the option that a file needs."""

    detail: str
    code: str | None = None
    missing: str | None = None


def explain_errors(app: FastAPI) -> None:
    """Give each error that a route may raise its answer."""
    app.add_exception_handler(RequestValidationError, _invalid_request)
    app.add_exception_handler(AxiconError, _known_error)
    app.add_exception_handler(OSError, _system_error)
    app.add_exception_handler(ClientDisconnect, _cut_off)


def _answer(status: int, refusal: Refusal) -> JSONResponse:
    return JSONResponse(refusal.model_dump(exclude_none=True), status)


async def _invalid_request(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    if any(fault["type"] == "json_invalid" for fault in error.errors()):
        return _answer(422, Refusal(detail="The request's body is not valid JSON."))
    if isinstance(error.body, bytes):
        return _answer(422, Refusal(detail="Send the body with Content-Type: application/json."))
    secret = "/auth/" in request.url.path or request.url.path.endswith("/password")
    parts: dict[str, list[Mapping[str, Any]]] = {}
    for fault in error.errors():
        part, *path = fault["loc"]
        parts.setdefault(part, []).append({**fault, "loc": path or [part]})
    sentences = (
        explain(faults, quoting=not secret, model=_model_of(request, part))
        for part, faults in parts.items()
    )
    return _answer(422, Refusal(detail=" ".join(sentences)))


def _model_of(request: Request, part: str) -> type[BaseModel] | None:
    """Return the model that a route takes as its "body" or its "query", if there is one."""
    dependant = getattr(request.scope.get("route"), "dependant", None)
    for parameter in getattr(dependant, f"{part}_params", ()):
        kind = parameter.field_info.annotation
        for member in (kind, *get_args(kind)):
            if isinstance(member, type) and issubclass(member, BaseModel):
                return member
    return None


async def _known_error(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, MissingParameterError):
        detail = f"{error.cause} Supply it with the upload's option {error.keyword}."
        return _answer(422, Refusal(detail=detail, missing=error.keyword))
    status, code = next((s, code) for kind, s, code in _ANSWERS if isinstance(error, kind))
    if status >= 500:
        _log.error("%s", error)
    return _answer(status, Refusal(detail=str(error), code=code))


async def _system_error(_: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, OSError)
    _log.error("%s", error)
    return _answer(500, Refusal(detail=f"The server cannot use its files: {error.strerror}."))


async def _cut_off(_: Request, __: Exception) -> JSONResponse:
    return _answer(400, Refusal(detail="The request's body was cut off."))
