"""Administrators read the whole log, and owners what concerns their studies."""

import datetime

from pydantic import Field
from sqlalchemy import select

from axicon_client._people import AuditEntry, AuditKind
from axicon_server.accounts.users import find_named
from axicon_server.archive.tables import AuditRow, StudyRow, UserRow
from axicon_server.archive.view import View, Visit, allows, as_subject
from axicon_server.inputs import Index, Input, Phrase


class AuditFilter(Input):
    """An entry must meet every filter."""

    study_id: Phrase | None = None
    actor: Phrase | None = Field(default=None, description="Who did it.")
    person: Phrase | None = Field(default=None, description="Who did it, or whom it was done to.")
    kind: AuditKind | None = None
    since: datetime.date | None = Field(default=None, description="The first day, in UTC.")
    until: datetime.date | None = Field(default=None, description="The last day, in UTC.")
    before: Index | None = Field(default=None, description="The last `number` of the page before.")
    limit: int = Field(default=100, ge=1, le=1000)


def read_audit(visit: Visit, wanted: AuditFilter) -> list[AuditEntry]:
    admin = visit.caller.kind == "admin"
    query = select(AuditRow, StudyRow.title).outerjoin(StudyRow, StudyRow.id == AuditRow.study_id)
    query = query.where(allows(visit.caller, "owner"))
    with visit.reading() as view:
        if wanted.study_id:
            if not admin and not view.has_role(wanted.study_id, "owner"):
                view.study(wanted.study_id, "owner")  # It answers 404 or 403.
            query = query.where(AuditRow.study_id == wanted.study_id)
        if wanted.actor:
            query = query.where(AuditRow.actor == _as_logged(view, wanted.actor))
        if wanted.person:
            name = _as_logged(view, wanted.person)
            done_to = AuditRow.subjects.contains(as_subject(name), autoescape=True)
            query = query.where((AuditRow.actor == name) | done_to)
        if wanted.kind:
            query = query.where(AuditRow.kind == wanted.kind)
        if wanted.since:
            query = query.where(AuditRow.time >= _at(wanted.since, datetime.time.min))
        if wanted.until:
            query = query.where(AuditRow.time <= _at(wanted.until, datetime.time.max))
        if wanted.before is not None:
            query = query.where(AuditRow.number < wanted.before)
        rows = view.session.execute(query.order_by(AuditRow.number.desc()).limit(wanted.limit))
        return [
            AuditEntry.model_validate(
                {**vars(row), "study_title": title, "address": row.address if admin else ""}
            )
            for row, title in rows
        ]


def _as_logged(view: View, typed: str) -> str:
    user = find_named(view.session, UserRow, typed)
    return user.name if user else typed


def _at(day: datetime.date, time: datetime.time) -> datetime.datetime:
    return datetime.datetime.combine(day, time, datetime.UTC)
