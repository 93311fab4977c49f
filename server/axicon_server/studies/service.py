"""Making, reading and changing studies."""

import datetime
from collections.abc import Sequence
from typing import Annotated

from fastapi import HTTPException
from pydantic import Field

from axicon_client._records import Note, Study
from axicon_server.archive.tables import (
    GrantRow,
    JobRow,
    NoteRow,
    RecordingRow,
    ResultRow,
    StudyRow,
    TagRow,
    ThumbnailRow,
    new_id,
    now,
)
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input, Prose, Tag, Title
from axicon_server.jobs.service import describe_job
from axicon_server.measurements.rows import measurements_of
from axicon_server.recordings.service import describe_recording
from axicon_server.results.service import describe_result
from axicon_server.studies.index import index
from axicon_server.studies.search import summarise

_NAMES = ("author", "edited_by", "user")
_Tags = Annotated[list[Tag], Field(max_length=50)]


class NewStudy(Input):
    """`date` is the experiment's day, by default today. Tags are kept in lower case."""

    title: Title
    tags: _Tags = Field(default_factory=list)
    date: datetime.date | None = None


class StudyChange(Input):
    """What to change. What is left out stays."""

    title: Title | None = None
    tags: _Tags | None = None
    date: datetime.date | None = None


class NoteText(Input):
    text: Prose


def create_study(visit: Visit, new: NewStudy) -> Study:
    with visit.writing() as view:
        return _describe(view, add_study(view, new))


def add_study(view: View, new: NewStudy) -> StudyRow:
    """Add a study that the caller owns."""
    study = StudyRow(id=new_id(), title=new.title, date=new.date or datetime.date.today())
    _tag(study, new.tags)
    index(study)
    study.grants = [GrantRow(holder_id=view.visit.caller.user_id, role="owner")]
    view.session.add(study)
    view.log("change", f"Made the study {study.title}", study.id)
    view.session.flush()
    return study


def get_study(visit: Visit, study_id: str) -> Study:
    with visit.reading() as view:
        study = _describe(view, view.study(study_id))
    visit.witness("view", "Opened the study", study.id, repeats=True)
    return study


def update_study(visit: Visit, study_id: str, change: StudyChange) -> Study:
    with visit.writing() as view:
        study = view.study(study_id, "editor")
        for name, value in change.model_dump(mode="json", exclude_none=True).items():
            text = ", ".join(value) if isinstance(value, list) else value
            view.log("change", f"Set the {name} to: {text}", study.id)
        study.title, study.date = change.title or study.title, change.date or study.date
        if change.tags is not None:
            _tag(study, change.tags)
        index(study)
        return _describe(view, study)


def get_thumbnail(visit: Visit, study_id: str) -> bytes:
    with visit.reading() as view:
        pictures = view.recordings(ThumbnailRow.png).join(ThumbnailRow)
        own = pictures.where(StudyRow.id == view.study(study_id).id)
        png: bytes | None = view.session.scalar(own.order_by(RecordingRow.created.desc()).limit(1))
    if png is None:
        raise HTTPException(404, "The study has no thumbnail yet.")
    return png


def add_note(visit: Visit, study_id: str, text: str) -> Note:
    with visit.writing() as view:
        study = view.study(study_id, "editor")
        note = NoteRow(
            id=new_id(), created=now(), text=text, author=visit.caller.name, edited_by=""
        )
        study.notes.append(note)
        view.log("change", f"Added the note {note.id}", study.id)
        index(study)
        return _describe_note(note)


def edit_note(visit: Visit, study_id: str, note_id: str, text: str) -> Note:
    with visit.writing() as view:
        note = _note(study := view.study(study_id, "editor"), note_id)
        note.text, note.edited_by = text, visit.caller.name
        view.log("change", f"Edited the note {note.id}", study.id, about=[note.author])
        index(study)
        return _describe_note(note)


def delete_note(visit: Visit, study_id: str, note_id: str) -> None:
    with visit.writing() as view:
        study = view.study(study_id, "editor")
        study.notes.remove(note := _note(study, note_id))
        view.log("change", f"Deleted the note {note_id}", study.id, about=[note.author])
        index(study)


def _tag(study: StudyRow, names: Sequence[str]) -> None:
    kept = {tag.name: tag for tag in study.tags}
    study.tags = [kept.get(name) or TagRow(name=name) for name in set(names)]


def _note(study: StudyRow, note_id: str) -> NoteRow:
    for note in study.notes:
        if note.id == note_id:
            return note
    raise HTTPException(404, f"The study has no note {note_id!r:.60}.")


def _describe_note(note: NoteRow) -> Note:
    return Note.model_validate(note, from_attributes=True)


def _describe(view: View, study: StudyRow) -> Study:
    own, rows = StudyRow.id == study.id, view.session.scalars
    recordings = rows(view.recordings().where(own).order_by(RecordingRow.created)).all()
    results = rows(view.results().where(own).order_by(ResultRow.created))
    jobs = rows(view.jobs().where(own).order_by(JobRow.created))
    # A link tells its holder nobody's name.
    nameless = dict.fromkeys(_NAMES, "") if view.visit.caller.kind == "link" else {}
    return Study(
        **dict(summarise(study)),
        role=view.role_in(study.id),
        notes=tuple(_describe_note(note).model_copy(update=nameless) for note in study.notes),
        recordings=tuple(map(describe_recording, recordings)),
        results=tuple(map(describe_result, results)),
        jobs=tuple(
            describe_job(job, view.visit.archive).model_copy(update=nameless) for job in jobs
        ),
        measurements=tuple(measurements_of(view, study.id)),
    )
