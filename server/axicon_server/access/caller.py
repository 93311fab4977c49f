"""Who a secret belongs to."""

import datetime
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from axicon_server.access import tokens
from axicon_server.archive.tables import GroupMemberRow, UserRow

CallerKind = Literal["stranger", "link", "station", "user", "admin"]


@dataclass(frozen=True)
class Caller:
    """`holders` are the ids that may hold a person's grants: their own, and their groups'.

    `key_id` and `key_expires` are those of the API key that they came with, if they did.
    """

    kind: CallerKind
    name: str
    user_id: str | None = None
    holders: tuple[str, ...] = ()
    study_id: str | None = None
    scanner_id: str | None = None
    token_id: str | None = None
    key_id: str | None = None
    key_expires: datetime.datetime | None = None


STRANGER = Caller("stranger", "")
SHELL = Caller("admin", "(the server's shell)")
SERVER = Caller("admin", "(the server)")


def person(user: UserRow) -> Caller:
    """Return a person as the audit log should name them, before they have a token."""
    return Caller("user", user.name, user.id)


def identify(session: Session, secret_digest: str) -> Caller:
    """Return whose secret it is. A link acts as nobody, and not as whoever made it."""
    token = tokens.find(session, secret_digest)
    if token and token.kind == "link":
        return Caller("link", f"(link {token.id})", study_id=token.study_id, token_id=token.id)
    if token and token.kind == "station":
        name = f"(station {token.scanner_id})"
        return Caller("station", name, scanner_id=token.scanner_id, token_id=token.id)
    if not token or not (user := token.user) or token.kind not in ("session", "key", "demo"):
        return STRANGER
    groups = session.scalars(select(GroupMemberRow.group_id).filter_by(user_id=user.id))
    return Caller(
        "admin" if user.admin else "user",
        user.name,
        user.id,
        holders=(user.id, *groups),
        token_id=token.id,
        key_id=token.id if token.kind == "key" else None,
        key_expires=token.expires if token.kind == "key" else None,
    )
