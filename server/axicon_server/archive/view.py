"""What a caller can see. One condition decides, so a hidden study is 404 everywhere."""

import contextlib
import logging
import re
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_args

from fastapi import HTTPException
from sqlalchemy import ColumnElement, Select, false, select, true
from sqlalchemy.orm import Session

from axicon import DiskFullError
from axicon_client._people import AuditKind, Role
from axicon_server.access.caller import STRANGER, Caller, identify
from axicon_server.archive.archive import Archive
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.archive.tables import (
    AuditRow,
    GrantRow,
    JobRow,
    MeasurementRow,
    RecordingRow,
    ResultRow,
    StudyRow,
    now,
)

_Row = TypeVar("_Row", StudyRow, RecordingRow, ResultRow, JobRow, MeasurementRow)

_log = logging.getLogger(__name__)

_ID = re.compile(r"[0-9a-f]{16}")
_ROLES: tuple[Role, ...] = get_args(Role)
_SAME_LOOK = 600.0
_MOST_UNLOGGED = 100_000
_OF_ACCESS: tuple[AuditKind, ...] = ("account", "share", "sign-in")
_catching_up = threading.Lock()


def allows(caller: Caller, role: Role = "viewer") -> ColumnElement[bool]:
    """Return the condition on a study that the caller has this role in it, or a higher one."""
    if caller.kind == "admin":
        return true()
    if caller.kind == "link":
        return StudyRow.id == caller.study_id if role == "viewer" else false()
    granted = select(GrantRow.study_number).where(
        GrantRow.holder_id.in_(caller.holders), GrantRow.study_number == StudyRow.number
    )
    if role != "viewer":
        granted = granted.where(GrantRow.role.in_(_ROLES[_ROLES.index(role) :]))
    return granted.correlate(StudyRow).exists()


@dataclass(frozen=True)
class View:
    """One transaction. What is in the bin, or inside something that is, is hidden too."""

    session: Session
    visit: "Visit"

    def studies(self, *columns: Any, role: Role = "viewer") -> Select[Any]:
        query = select(*columns or [StudyRow]).select_from(StudyRow)
        return query.where(StudyRow.deleted.is_(None), allows(self.visit.caller, role))

    def recordings(self, *columns: Any, role: Role = "viewer") -> Select[Any]:
        query = self.studies(*columns or [RecordingRow], role=role).join(RecordingRow)
        return query.where(RecordingRow.deleted.is_(None))

    def results(self, *columns: Any) -> Select[Any]:
        query = self.recordings(*columns or [ResultRow]).join(ResultRow)
        return query.where(ResultRow.deleted.is_(None))

    def jobs(self) -> Select[Any]:
        return self.recordings(JobRow).join(JobRow)

    def measurements(self) -> Select[Any]:
        query = self.studies(MeasurementRow).join(MeasurementRow)
        # One that was made live has no result, and so passes.
        query = query.outerjoin(ResultRow, ResultRow.id == MeasurementRow.result_id)
        query = query.outerjoin(RecordingRow, RecordingRow.id == ResultRow.recording_id)
        return query.where(ResultRow.deleted.is_(None), RecordingRow.deleted.is_(None))

    def binned(self) -> list[Select[Any]]:
        """Return queries for what is in the bin, and the caller may restore."""
        recordings = self.studies(RecordingRow, role="editor").join(RecordingRow)
        results = self.recordings(ResultRow, role="editor").join(ResultRow)
        return [
            select(StudyRow).where(
                StudyRow.deleted.is_not(None), allows(self.visit.caller, "owner")
            ),
            recordings.where(RecordingRow.deleted.is_not(None)),
            results.where(ResultRow.deleted.is_not(None)),
        ]

    def study(self, study_id: str, role: Role = "viewer") -> StudyRow:
        return self._one("study", self.studies(), StudyRow, study_id, role)

    def recording(self, recording_id: str, role: Role = "viewer") -> RecordingRow:
        return self._one("recording", self.recordings(), RecordingRow, recording_id, role)

    def result(self, result_id: str, role: Role = "viewer") -> ResultRow:
        return self._one("result", self.results(), ResultRow, result_id, role)

    def job(self, job_id: str, role: Role = "viewer") -> JobRow:
        return self._one("job", self.jobs(), JobRow, job_id, role)

    def measurement(self, measurement_id: str, role: Role = "viewer") -> MeasurementRow:
        return self._one("measurement", self.measurements(), MeasurementRow, measurement_id, role)

    def find(self, query: Select[Any], table: type[_Row], row_id: str) -> _Row | None:
        """Return the query's row that has this id, if any."""
        if not _ID.fullmatch(row_id):
            return None
        row: _Row | None = self.session.scalar(query.where(table.id == row_id))
        return row

    def has_role(self, study_id: str, role: Role) -> bool:
        allowed = StudyRow.id == study_id, allows(self.visit.caller, role)
        return self.session.scalar(select(StudyRow.id).where(*allowed)) is not None

    def role_in(self, study_id: str) -> Role:
        """Return the caller's highest role in a study that they can see."""
        return next((role for role in _ROLES[:0:-1] if self.has_role(study_id, role)), "viewer")

    def require(self, study_id: str, role: Role) -> None:
        """Answer 403 unless the caller has this role in a study that they can see."""
        if role != "viewer" and not self.has_role(study_id, role):
            raise HTTPException(403, f"This takes the role of {role} in the study. Ask an owner.")
        self.visit.relied_on.add((study_id, role))

    def log(
        self, kind: AuditKind, text: str, study_id: str | None = None, *, about: Iterable[str] = ()
    ) -> None:
        """Add to the audit log, in the same transaction as the change that it tells of.

        `about` names the people whom it was done to.
        """
        self.session.add(AuditRow(**_entry(self.visit, kind, text, study_id, about)))
        if kind in _OF_ACCESS:
            self.session.info["changes_access"] = True

    def _one(
        self, noun: str, query: Select[Any], table: type[_Row], row_id: str, role: Role
    ) -> _Row:
        if not (row := self.find(query, table, row_id)):
            raise HTTPException(404, f"There is no {noun} {row_id!r:.60}.")
        self.require(row.id if isinstance(row, StudyRow) else row.study_id, role)
        return row


@dataclass(frozen=True)
class Visit:
    """A request's way into the archive. `relied_on` gathers the roles that it has used."""

    archive: Archive
    caller: Caller
    address: str = ""
    relied_on: set[tuple[str, Role]] = field(default_factory=set)

    @contextlib.contextmanager
    def reading(self) -> Iterator[View]:
        with self.archive.catalogue.reading() as session:
            yield View(session, self)

    @contextlib.contextmanager
    def writing(self) -> Iterator[View]:
        with self.archive.catalogue.writing() as session:
            yield View(session, self)
        if session.info.get("changes_access"):
            self.archive.access_changes += 1

    def holds(self, secret_digest: str) -> bool:
        """Say whether the same secret would still be allowed all that this visit was."""
        with self.archive.catalogue.reading() as session:
            caller = identify(session, secret_digest)
            view = View(session, Visit(self.archive, caller))
            same = caller is not STRANGER and caller.kind == self.caller.kind
            return same and all(view.has_role(*needed) for needed in self.relied_on.copy())

    def witness(
        self,
        kind: AuditKind,
        text: str,
        study_id: str | None = None,
        *,
        repeats: bool = False,
        about: Iterable[str] = (),
    ) -> None:
        """Log what changes nothing in the catalogue. If that cannot be written, the entry waits.

        What `repeats`, as a player's requests do, is logged once in ten minutes.
        """
        seen, look = self.archive.seen, (self.caller.token_id, self.address, study_id, text)
        if repeats and time.monotonic() - seen.get(look, -_SAME_LOOK) < _SAME_LOOK:
            return
        if repeats:
            if len(seen) > 10_000:
                seen.clear()
            seen[look] = time.monotonic()
        entry = _entry(self, kind, text, study_id, about)
        try:
            with self.archive.catalogue.writing() as session:
                session.add(AuditRow(**entry))
        except (DiskFullError, CatalogueError) as error:
            _log.error("This is not in the audit log yet: %r. %s", (self.caller.name, text), error)
            if len(self.archive.unlogged) < _MOST_UNLOGGED:
                self.archive.unlogged.append(entry)


def write_waiting_entries(archive: Archive) -> None:
    """Add to the audit log what `Visit.witness` could not, with the times at which it happened."""
    with _catching_up:
        if entries := archive.unlogged[:]:
            with archive.catalogue.writing() as session:
                session.add_all(AuditRow(**entry) for entry in entries)
            del archive.unlogged[: len(entries)]


def as_subject(name: str) -> str:
    """Return a person's name as `AuditRow.subjects` holds it."""
    return f"\n{name}\n"


def _entry(
    visit: Visit, kind: AuditKind, text: str, study_id: str | None, about: Iterable[str]
) -> dict[str, object]:
    who = {"actor": visit.caller.name, "address": visit.address}
    what = {"kind": kind, "text": text, "subjects": "".join(map(as_subject, about))}
    return {**who, **what, "time": now(), "study_id": study_id}
