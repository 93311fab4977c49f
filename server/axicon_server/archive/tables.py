"""The catalogue's tables. A change here needs a revision in `migrations/`."""

import datetime
import math
import secrets
import threading
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Integer,
    String,
    Text,
    TypeDecorator,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

ACTIVE = ("queued", "running")

_ID = String(16)
_COUNTER = BigInteger().with_variant(Integer, "sqlite")
_OWNED = "all, delete-orphan"
_CLOCK_STEP = datetime.timedelta(milliseconds=20)

_latest = datetime.datetime.fromtimestamp(0, datetime.UTC)
_reading_the_clock = threading.Lock()


def new_id() -> str:
    """Return an id that nothing else has, of any kind."""
    return secrets.token_hex(8)


def now() -> datetime.datetime:
    """Never the same time twice, since rows are ordered by it and Windows' clock moves in steps."""
    global _latest
    with _reading_the_clock:
        time = datetime.datetime.now(datetime.UTC)
        if _latest - _CLOCK_STEP < time <= _latest:
            time = _latest + datetime.timedelta(microseconds=1)
        _latest = time
        return time


class _Instant(TypeDecorator[datetime.datetime]):
    """A moment, kept as UTC with no zone, since SQLite has none."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime.datetime | None, dialect: Dialect) -> Any:
        return value and value.astimezone(datetime.UTC).replace(tzinfo=None)

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime.datetime | None:
        return None if value is None else value.replace(tzinfo=datetime.UTC)


class Table(DeclarativeBase):
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        int: BigInteger,
        float: Double,
        datetime.datetime: _Instant,
        dict[str, Any]: JSON,
        list[Any]: JSON,
    }


class IdentityRow(Table):
    """One row. `id` is the lab's, and `pairing` ties the catalogue to one copy of its arrays."""

    __tablename__ = "identity"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    pairing: Mapped[str | None] = mapped_column(_ID)


class StudyRow(Table):
    """`number` orders studies. `studies.index` derives the two texts and the `summary`."""

    __tablename__ = "studies"

    number: Mapped[int] = mapped_column(_COUNTER, primary_key=True)
    id: Mapped[str] = mapped_column(_ID, unique=True)
    deleted: Mapped[datetime.datetime | None]
    created: Mapped[datetime.datetime] = mapped_column(default=now)
    date: Mapped[datetime.date]
    title: Mapped[str]
    probe_text: Mapped[str]
    search_text: Mapped[str]
    summary: Mapped[dict[str, Any]]

    tags: Mapped[list["TagRow"]] = relationship(cascade=_OWNED)
    grants: Mapped[list["GrantRow"]] = relationship(cascade=_OWNED)
    links: Mapped[list["TokenRow"]] = relationship(cascade=_OWNED, order_by="TokenRow.created")
    notes: Mapped[list["NoteRow"]] = relationship(cascade=_OWNED, order_by="NoteRow.created")
    measurements: Mapped[list["MeasurementRow"]] = relationship(cascade=_OWNED)
    recordings: Mapped[list["RecordingRow"]] = relationship(
        cascade=_OWNED, order_by="RecordingRow.created", back_populates="study"
    )


class StudyChangeRow(Table):
    """Triggers give a study the next `serial` whenever its row or a grant in it changes or goes."""

    __tablename__ = "study_changes"

    study_number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    serial: Mapped[int] = mapped_column(index=True)


class TagRow(Table):
    __tablename__ = "tags"

    name: Mapped[str] = mapped_column(primary_key=True)
    study_number: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("studies.number"), primary_key=True, index=True
    )


class NoteRow(Table):
    __tablename__ = "notes"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    created: Mapped[datetime.datetime] = mapped_column(default=now)
    text: Mapped[str]
    author: Mapped[str] = mapped_column(server_default="")
    edited_by: Mapped[str] = mapped_column(default="", server_default="")


class RecordingRow(Table):
    """`n_frames` is the truth: after a crash the store may hold more, and never holds fewer.

    `ending` is None while a station may deliver frames, and it was last `heard` then. `last_number`
    is the scanner's number for the last stored frame. `has_thumbnail` is None until one is tried.
    """

    __tablename__ = "recordings"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    created: Mapped[datetime.datetime] = mapped_column(default=now)
    deleted: Mapped[datetime.datetime | None]
    name: Mapped[str]
    ending: Mapped[str | None]
    heard: Mapped[datetime.datetime] = mapped_column(default=now)
    message: Mapped[str] = mapped_column(default="")
    remark: Mapped[str | None]
    cut_short: Mapped[bool | None]
    """These two are a `Delivery`'s, kept in case the server restarts before the end comes."""
    probe: Mapped[str]
    n_frames: Mapped[int]
    lost_frames: Mapped[int] = mapped_column(default=0)
    last_number: Mapped[int | None]
    frame_shape: Mapped[list[Any]]
    dtype: Mapped[str]
    duration: Mapped[float | None]
    sound_speed: Mapped[float]
    recipe: Mapped[dict[str, Any]]
    reconstruct_for: Mapped[str | None]
    assumptions: Mapped[list[Any]]
    scanner_id: Mapped[str | None]
    original_size: Mapped[int | None]
    original_sha256: Mapped[str | None]
    disk_size: Mapped[int | None]
    """What its folder takes on disk. If that was never measured, the quota works it out."""
    has_thumbnail: Mapped[bool | None] = mapped_column(index=True)

    study: Mapped[StudyRow] = relationship(back_populates="recordings")
    thumbnail: Mapped["ThumbnailRow | None"] = relationship(cascade=_OWNED)
    jobs: Mapped[list["JobRow"]] = relationship(cascade=_OWNED, back_populates="recording")
    results: Mapped[list["ResultRow"]] = relationship(cascade=_OWNED, back_populates="recording")

    @property
    def size(self) -> int:
        """The bytes of its samples."""
        return self.n_frames * int(math.prod(self.frame_shape)) * np.dtype(self.dtype).itemsize


class ErasedRow(Table):
    """A recording that was erased before it was final. Its station must not bring it back."""

    __tablename__ = "erased"

    recording_id: Mapped[str] = mapped_column(_ID, primary_key=True)


class ThumbnailRow(Table):
    __tablename__ = "thumbnails"

    recording_id: Mapped[str] = mapped_column(ForeignKey("recordings.id"), primary_key=True)
    png: Mapped[bytes]


class _Work:
    """`n_frames` of a recording from `start`, by a `recipe` and a `version` of Axicon."""

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    recording_id: Mapped[str] = mapped_column(ForeignKey("recordings.id"), index=True)
    created: Mapped[datetime.datetime] = mapped_column(default=now)
    recipe: Mapped[dict[str, Any]]
    version: Mapped[str]
    start: Mapped[int]
    n_frames: Mapped[int]
    peak: Mapped[float]
    warnings: Mapped[list[Any]] = mapped_column(server_default="[]")

    if TYPE_CHECKING:
        recording: Mapped[RecordingRow]

    @property
    def study_id(self) -> str:
        return self.recording.study_id


class JobRow(_Work, Table):
    """`done` lists the ranges of the result's `n_images` frames that are on disk.

    Each attempt has a `result_id` of its own, so a late task of an earlier one can harm nothing.
    """

    __tablename__ = "jobs"

    user: Mapped[str]
    state: Mapped[str] = mapped_column(index=True)
    n_images: Mapped[int] = mapped_column(server_default="1")
    done: Mapped[list[Any]]
    message: Mapped[str]
    error: Mapped[str | None]
    result_id: Mapped[str] = mapped_column(_ID, unique=True)

    recording: Mapped[RecordingRow] = relationship(back_populates="jobs")


class ResultRow(_Work, Table):
    """What 0.1.0 made has no `stop` and no `ensembles`, since its recipe implies them."""

    __tablename__ = "results"

    deleted: Mapped[datetime.datetime | None]
    axes: Mapped[dict[str, Any]]
    fields: Mapped[list[Any]]
    size: Mapped[int]
    disk_size: Mapped[int | None]
    """What its folder takes on disk. If that was never measured, the quota works it out."""
    stop: Mapped[int | None]
    ensembles: Mapped[list[Any] | None]

    recording: Mapped[RecordingRow] = relationship(back_populates="results")
    measurements: Mapped[list["MeasurementRow"]] = relationship(cascade="all")


class MeasurementRow(Table):
    """It is of a result's `frame`, or else of the live frame that had this number."""

    __tablename__ = "measurements"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    result_id: Mapped[str | None] = mapped_column(ForeignKey("results.id"), index=True)
    scanner_id: Mapped[str | None]
    frame: Mapped[int]
    created: Mapped[datetime.datetime]
    author: Mapped[str]
    edited_by: Mapped[str] = mapped_column(default="", server_default="")
    label: Mapped[str]
    shape: Mapped[dict[str, Any]]
    figures: Mapped[dict[str, Any]]


class _Named:
    """`folded` is the name without case or accents, so that no two names look alike."""

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    name: Mapped[str]
    folded: Mapped[str] = mapped_column(unique=True)


class UserRow(_Named, Table):
    """A person is disabled, and never deleted or renamed, so the audit log's names keep meaning."""

    __tablename__ = "users"

    admin: Mapped[bool]
    disabled: Mapped[bool] = mapped_column(default=False)
    password_hash: Mapped[str | None]


class GroupRow(_Named, Table):
    __tablename__ = "groups"

    members: Mapped[list[UserRow]] = relationship(secondary="group_members")


class GroupMemberRow(Table):
    __tablename__ = "group_members"

    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"), primary_key=True)
    group_id: Mapped[str] = mapped_column(ForeignKey("groups.id"), primary_key=True)


class GrantRow(Table):
    """A role in a study. Its holder is a user or a group."""

    __tablename__ = "grants"

    holder_id: Mapped[str] = mapped_column(_ID, primary_key=True)
    study_number: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("studies.number"), primary_key=True, index=True
    )
    role: Mapped[str]


class TokenRow(Table):
    """A secret of any kind, of which only the SHA-256 is kept. Revoking it deletes the row.

    It acts as its `user`, if it has one. `parent_id` is the key that it was made with.
    """

    __tablename__ = "tokens"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]
    label: Mapped[str] = mapped_column(default="")
    created: Mapped[datetime.datetime]
    expires: Mapped[datetime.datetime | None]
    user_id: Mapped[str | None] = mapped_column(ForeignKey("users.id"), index=True)
    study_id: Mapped[str | None] = mapped_column(ForeignKey("studies.id"), index=True)
    scanner_id: Mapped[str | None]
    maker_id: Mapped[str | None] = mapped_column(_ID)
    parent_id: Mapped[str | None] = mapped_column(_ID)

    user: Mapped[UserRow | None] = relationship(lazy="joined")
    maker: Mapped[UserRow | None] = relationship(
        primaryjoin="foreign(TokenRow.maker_id) == UserRow.id", viewonly=True
    )


class CeilingRow(Table):
    __tablename__ = "ceilings"

    scanner_id: Mapped[str] = mapped_column(primary_key=True)
    voltage: Mapped[float]


class WatchLimitRow(Table):
    """A scanner that has had a private scan. Its `watchers` are None once the limit has ended.

    With no `holder`, the limit is suspended, and returns if one of them takes control.
    """

    __tablename__ = "watch_limits"

    scanner_id: Mapped[str] = mapped_column(primary_key=True)
    holder: Mapped[str | None]
    watchers: Mapped[list[Any] | None]


class ServerUrlRow(Table):
    """At most one row: the `--url` of the last start, for the links that commands print."""

    __tablename__ = "server_url"

    url: Mapped[str] = mapped_column(primary_key=True)


class PresetRow(Table):
    __tablename__ = "presets"

    id: Mapped[str] = mapped_column(_ID, primary_key=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]
    name: Mapped[str]
    shared: Mapped[bool]
    content: Mapped[dict[str, Any]]

    user: Mapped[UserRow] = relationship(lazy="joined")


class AuditRow(Table):
    """It outlives its study. `subjects` names those it was done to, each between line breaks."""

    __tablename__ = "audit"

    number: Mapped[int] = mapped_column(_COUNTER, primary_key=True)
    time: Mapped[datetime.datetime] = mapped_column(default=now)
    actor: Mapped[str]
    address: Mapped[str]
    kind: Mapped[str]
    study_id: Mapped[str | None] = mapped_column(_ID, index=True)
    text: Mapped[str]
    subjects: Mapped[str] = mapped_column(server_default="")
