"""Serving the built viewer."""

from pathlib import Path

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

from axicon import AxiconError

_FOLDER = Path(__file__).with_name("viewer")
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class ViewerFiles(StaticFiles):
    """The viewer's files, which hold no data and so need no key."""

    def __init__(self) -> None:
        if not (_FOLDER / "index.html").is_file():
            raise AxiconError("The viewer is not built. Run `make install`, or reinstall Axicon.")
        super().__init__(directory=_FOLDER, html=True)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await super().__call__(scope, receive, send)
        else:
            await Response(status_code=404)(scope, receive, send)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        if path.endswith(".js"):  # Windows' registry may call it text/plain, which browsers refuse.
            response.headers["Content-Type"] = "text/javascript"
        return response
