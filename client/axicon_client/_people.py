"""People and what they may do, as the API gives them."""

import datetime
from typing import Literal

from axicon_client._message import Message

Role = Literal["viewer", "editor", "owner"]
"""Each may do all that the one before it may."""

AuditKind = Literal["sign-in", "view", "download", "change", "share", "scanner", "account"]


class Me(Message):
    username: str
    admin: bool


class User(Me):
    """A person. One who is `invited` has yet to choose a password."""

    disabled: bool
    invited: bool


class Group(Message):
    name: str
    members: tuple[str, ...]


class Invitation(Message):
    """The viewer's `/#key=SECRET` lets its person choose a password, once."""

    username: str
    secret: str
    expires: datetime.datetime


class Key(Message):
    """A person's key, a station's key or a study's link. Its `secret` is given only once."""

    id: str
    label: str
    username: str | None
    scanner_id: str | None
    created: datetime.datetime
    expires: datetime.datetime | None
    secret: str | None


class Member(Message):
    """A person or a `group`, and its role in a study."""

    name: str
    group: bool
    role: Role


class Control(Message):
    """Who has a scanner's controls, who may watch (None is everyone), and who is watching.

    `pointer` is where the holder points in the image, as (x, z) in m.
    """

    holder: str | None
    may_watch: bool
    watchers: tuple[str, ...] | None
    present: tuple[str, ...]
    pointer: tuple[float, float] | None


class AuditEntry(Message):
    """Something that was done. Only administrators are told the network `address`."""

    number: int
    time: datetime.datetime
    actor: str
    address: str
    kind: AuditKind
    study_id: str | None
    study_title: str | None
    text: str
