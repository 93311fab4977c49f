"""Secrets: sessions, keys and links. Each is 256 random bits, so a plain hash keeps it safe."""

import datetime
import hashlib
import secrets
from typing import Any, Literal

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from axicon_server.archive.tables import TokenRow, new_id, now

Kind = Literal["session", "key", "station", "link", "demo", "invitation", "setup"]


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(session: Session, kind: Kind, days: float | None, **columns: Any) -> tuple[TokenRow, str]:
    """Return a new token and its secret, which cannot be had again."""
    # The prefix keeps a secret from starting with "-", and lets a scanner of leaks find it.
    secret, created = f"axicon_{secrets.token_urlsafe(32)}", now()
    expires = None if days is None else created + datetime.timedelta(days)
    token = TokenRow(
        id=new_id(), digest=digest(secret), kind=kind, created=created, expires=expires, **columns
    )
    session.add(token)
    return token, secret


def find(session: Session, secret_digest: str) -> TokenRow | None:
    """Return a token that has not expired, unless its user is disabled."""
    token = session.scalar(select(TokenRow).where(TokenRow.digest == secret_digest))
    if (
        not token
        or (token.expires and token.expires <= now())
        or (token.user and token.user.disabled)
    ):
        return None
    return token


def revoke(session: Session, *conditions: Any) -> None:
    session.execute(delete(TokenRow).where(*conditions))
