"""Secrets: sessions, keys and links. Each is 256 random bits, so a plain hash keeps it safe."""

import datetime
import hashlib
import secrets
from typing import Any, Literal

from sqlalchemy import select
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
    """Return a secret's token, if it still works."""
    token = session.scalar(select(TokenRow).where(TokenRow.digest == secret_digest))
    return token if token and works(token) else None


def works(token: TokenRow) -> bool:
    """A catalogue from 0.1.0 still holds the tokens of people who are disabled."""
    person = token.maker if token.kind == "link" else token.user
    return not (token.expires and token.expires <= now()) and not (person and person.disabled)


def revoke(session: Session, *conditions: Any) -> int:
    """Delete some tokens and all that was made with them. Return how many that is in all."""
    chosen = select(TokenRow.id).where(*conditions).cte(recursive=True)
    family = chosen.union(select(TokenRow.id).where(TokenRow.parent_id == chosen.c.id))
    tokens = session.scalars(select(TokenRow).where(TokenRow.id.in_(select(family.c.id)))).all()
    for token in tokens:
        session.delete(token)
    session.flush()
    return len(tokens)
