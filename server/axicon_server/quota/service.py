"""Refusing what would not fit on the disk, or in the quota."""

import threading

from sqlalchemy.orm import Session

from axicon import DiskFullError
from axicon._files import in_bytes, require_space
from axicon_server.archive.archive import Archive
from axicon_server.quota.claims import Claim
from axicon_server.quota.usage import measure

ADVICE = "Erase something from the bin, or have an administrator raise --quota."

_claiming = threading.Lock()


class QuotaError(DiskFullError):
    """The disk may have room, but the server was told to take no more of it."""


def require_room(archive: Archive, size: int) -> None:
    """Refuse to begin on `size` more bytes."""
    require_space(archive.folders.recordings, size)
    require_quota(archive, size)


def claim_room(archive: Archive, claim: Claim, size: int) -> None:
    """Raise a claim to `size` bytes, or refuse. Two claims cannot both take the last room."""
    with _claiming:
        if size > claim.size:
            require_room(archive, size - claim.size)
            claim.size = size


def require_quota(archive: Archive, size: int) -> None:
    """A size of 0 is one that is not known yet, and needs only that the quota is not reached."""
    if (left := room_left(archive)) is not None and max(size, 1) > left:
        raise refusal(archive, size, left)


def room_left(archive: Archive) -> int | None:
    """Return the bytes that the quota still allows, if there is one. It is negative past that."""
    if archive.quota is None:
        return None
    with archive.catalogue.reading() as session:
        return archive.quota - measure(archive.folders, session).used


def confirm_quota(archive: Archive, session: Session, size: int, claim: Claim) -> None:
    """Refuse a transaction that has added `size` bytes, if they pass the quota.

    They take the place of the `claim` that was made for them. There is one writer at a time, so
    two requests cannot both take the last of the room.
    """
    claim.size = 0
    if archive.quota is not None:
        session.flush()
        if (left := archive.quota - measure(archive.folders, session).used) < 0:
            raise refusal(archive, size, left + size)


def refusal(archive: Archive, size: int, left: int) -> QuotaError:
    quota = f"The storage quota of {in_bytes(archive.quota or 0)}"
    if left <= 0:
        return QuotaError(f"{quota} is used up. {ADVICE}")
    return QuotaError(
        f"{quota} has {in_bytes(left)} left, and this needs {in_bytes(size)}. {ADVICE}"
    )
