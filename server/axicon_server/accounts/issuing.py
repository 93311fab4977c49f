"""The secrets that one caller makes: keys, links and invitations, and their addresses."""

from typing import Any

from fastapi import HTTPException
from sqlalchemy import select

from axicon_server.access import tokens
from axicon_server.archive.tables import ServerUrlRow, TokenRow
from axicon_server.archive.view import View, Visit


def issue(
    view: View, kind: tokens.Kind, days: float | None, **columns: Any
) -> tuple[TokenRow, str]:
    """Return a token and its secret. One that is made with a key ends when that key does."""
    caller = view.visit.caller
    if caller.token_id:  # It was checked before this transaction, and a revocation may be between.
        own = view.session.get(TokenRow, caller.token_id)
        if not own or not tokens.works(own):
            raise HTTPException(401, "Your access was withdrawn.")
    token, secret = tokens.issue(
        view.session, kind, days, maker_id=caller.user_id, parent_id=caller.key_id, **columns
    )
    if limit := caller.key_expires:
        token.expires = min(token.expires or limit, limit)
    view.session.flush()
    return token, secret


def link_to(url: str | None, secret: str) -> str | None:
    """Return the address at which the viewer takes a secret, if the server's own is known."""
    return f"{url.rstrip('/')}/#key={secret}" if url else None


def last_url(visit: Visit) -> str | None:
    """Return the `--url` that the server had at its last start, if any."""
    with visit.reading() as view:
        return view.session.scalar(select(ServerUrlRow.url))
