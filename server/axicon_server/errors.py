"""Turning errors into answers. Every refusal is JSON whose `detail` is a sentence."""

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from axicon._model import explain


class Refusal(BaseModel):
    """Why a request was not carried out."""

    detail: str


async def invalid_request(_: Request, error: Exception) -> JSONResponse:
    """Answer a request whose body does not fit its route."""
    assert isinstance(error, RequestValidationError)
    if any(fault["type"] == "json_invalid" for fault in error.errors()):
        return JSONResponse({"detail": "The request's body is not valid JSON."}, 422)
    faults = [{**fault, "loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
    return JSONResponse({"detail": explain(faults)}, 422)
