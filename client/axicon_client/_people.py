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
    """A person. One who is `invited` has yet to choose a password.

    Administrators are told a disabled person's `stranded_studies`: those with no other owner.
    """

    disabled: bool
    invited: bool
    stranded_studies: int = 0


class Transferred(Message):
    n_studies: int


class Group(Message):
    name: str
    members: tuple[str, ...]


class Invitation(Message):
    """The viewer's `/#key=SECRET` lets its person choose a password, once.

    `link` is that whole address. The server gives it only if it was started with `--url`.
    """

    username: str
    secret: str
    expires: datetime.datetime
    link: str | None = None


class Key(Message):
    """A person's key, a station's key or a study's link. Its `secret` is given only once.

    So is a study's `link`, its whole address, which the server gives only if it has a `--url`.
    `made_with` is the id of the key that made it, and it ends when that one does.
    """

    id: str
    label: str
    username: str | None
    scanner_id: str | None
    created: datetime.datetime
    expires: datetime.datetime | None
    secret: str | None
    link: str | None = None
    study_id: str | None = None
    study_title: str | None = None
    made_by: str | None = None
    made_with: str | None = None


class Member(Message):
    """A person or a `group`, and its role in a study."""

    name: str
    group: bool
    role: Role
    disabled: bool = False


class Control(Message):
    """Who has a scanner's controls, who may watch (None is everyone), and who is watching.

    `pointer` is where the holder points in the image, as (x, z) in m. `notice` says why you lost
    control, if you did not give it up.
    """

    holder: str | None
    may_watch: bool
    watchers: tuple[str, ...] | None
    present: tuple[str, ...]
    pointer: tuple[float, float] | None
    notice: str = ""


class ControlNotice(Message):
    """What became, or is about to become, of your control of a scanner.

    While you still have it, your scan is private and ends in `seconds_left` unless you renew it.
    """

    scanner_id: str
    text: str
    seconds_left: float | None = None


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
