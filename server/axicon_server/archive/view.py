"""What a request can see. Every lookup goes through here, so a hidden row is 404 everywhere."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import HTTPException
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import JobRow, RecordingRow, ResultRow, StudyRow

_Row = TypeVar("_Row", StudyRow, RecordingRow, ResultRow, JobRow)

_ID = re.compile(r"[0-9a-f]{16}")


@dataclass(frozen=True)
class View:
    """One transaction. What is in the bin, or inside something that is, is hidden."""

    session: Session

    def studies(self, *columns: Any) -> Select[Any]:
        return (
            select(*columns or [StudyRow]).select_from(StudyRow).where(StudyRow.deleted.is_(None))
        )

    def recordings(self, *columns: Any) -> Select[Any]:
        query = self.studies(*columns or [RecordingRow]).join(RecordingRow)
        return query.where(RecordingRow.deleted.is_(None))

    def results(self, *columns: Any) -> Select[Any]:
        query = self.recordings(*columns or [ResultRow]).join(ResultRow)
        return query.where(ResultRow.deleted.is_(None))

    def jobs(self) -> Select[Any]:
        return self.recordings(JobRow).join(JobRow)

    def binned(self) -> list[Select[Any]]:
        """Return queries for what is in the bin and can be restored."""
        return [
            select(StudyRow).where(StudyRow.deleted.is_not(None)),
            self.studies(RecordingRow).join(RecordingRow).where(RecordingRow.deleted.is_not(None)),
            self.recordings(ResultRow).join(ResultRow).where(ResultRow.deleted.is_not(None)),
        ]

    def study(self, study_id: str) -> StudyRow:
        return self._one("study", self.studies(), StudyRow, study_id)

    def recording(self, recording_id: str) -> RecordingRow:
        return self._one("recording", self.recordings(), RecordingRow, recording_id)

    def result(self, result_id: str) -> ResultRow:
        return self._one("result", self.results(), ResultRow, result_id)

    def job(self, job_id: str) -> JobRow:
        return self._one("job", self.jobs(), JobRow, job_id)

    def find(self, query: Select[Any], table: type[_Row], row_id: str) -> _Row | None:
        """Return the query's row that has this id, if any."""
        return (
            self.session.scalar(query.where(table.id == row_id)) if _ID.fullmatch(row_id) else None
        )

    def _one(self, noun: str, query: Select[Any], table: type[_Row], row_id: str) -> _Row:
        if row := self.find(query, table, row_id):
            return row
        raise HTTPException(404, f"There is no {noun} {row_id!r:.60}.")


@dataclass(frozen=True)
class Visit:
    """A request's way into the archive. All share one key, so `user` is the caller's address."""

    archive: Archive
    user: str

    @contextlib.contextmanager
    def reading(self) -> Iterator[View]:
        with self.archive.catalogue.reading() as session:
            yield View(session)

    @contextlib.contextmanager
    def writing(self) -> Iterator[View]:
        with self.archive.catalogue.writing() as session:
            yield View(session)
