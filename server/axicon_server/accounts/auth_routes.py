"""The routes that need no credentials."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from axicon_server.access.gate import cookie_name
from axicon_server.accounts import sign_in as service
from axicon_server.accounts.sign_in import Acceptance, FirstRun, LinkSecret, Redeemed, SignIn
from axicon_server.dependencies import TheSupervisor, TheVisit

router = APIRouter(prefix="/auth", tags=["auth"])


@router.post("/sign-in", status_code=204)
def sign_in(given: SignIn, visit: TheVisit, request: Request, response: Response) -> None:
    """Sign a browser in, with a cookie."""
    _set_cookie(request, response, service.sign_in(visit, given))


@router.post("/sign-out", status_code=204)
async def sign_out(visit: TheVisit, supervisor: TheSupervisor, response: Response) -> None:
    """End this browser's session, and give up control of any scanner. A private scan stops."""
    supervisor.give_up_control(visit.caller)
    await run_in_threadpool(service.sign_out, visit)
    await supervisor.accounts_changed()
    response.delete_cookie(cookie_name(visit.archive))


@router.post("/redeem")
def redeem(link: LinkSecret, visit: TheVisit, request: Request, response: Response) -> Redeemed:
    """Say what a link is for. The demo's link also signs in."""
    redeemed, session = service.redeem(visit, link)
    if session:
        _set_cookie(request, response, session)
    return redeemed


@router.post("/setup", status_code=204)
def set_up(given: FirstRun, visit: TheVisit, request: Request, response: Response) -> None:
    """Make the first administrator with the first run's link, and sign in."""
    _set_cookie(request, response, service.set_up(visit, given))


@router.post("/accept", status_code=204)
def accept(given: Acceptance, visit: TheVisit, request: Request, response: Response) -> None:
    """Choose a password with an invitation's link, and sign in."""
    _set_cookie(request, response, service.accept(visit, given))


def _set_cookie(request: Request, response: Response, secret: str) -> None:
    response.set_cookie(
        cookie_name(request.app.state.archive),
        secret,
        max_age=service.SESSION_DAYS * 86_400,
        httponly=True,
        samesite="strict",
        secure=request.headers.get("origin", str(request.url)).startswith("https:"),
    )
