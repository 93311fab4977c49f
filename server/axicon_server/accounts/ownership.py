"""Passing on the studies of a person who leaves."""

from typing import Any

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from axicon_server.archive.tables import GrantRow, StudyRow, UserRow
from axicon_server.archive.view import View


def count_stranded(session: Session) -> dict[str, int]:
    """Return, by a disabled person's id, how many of their studies have no owner who is enabled."""
    stranded = _owners(GrantRow.holder_id, func.count()).where(
        UserRow.disabled,
        GrantRow.study_number.not_in(_owners(GrantRow.study_number).where(~UserRow.disabled)),
    )
    rows = session.execute(stranded.group_by(GrantRow.holder_id))
    return {row[0]: row[1] for row in rows}


def transfer(view: View, leaver: UserRow, successor: UserRow) -> int:
    """Move every study that a person owns to another, those in the bin too. Return how many."""
    owned = select(GrantRow, StudyRow.id).join(StudyRow)
    rows = view.session.execute(
        owned.where(GrantRow.holder_id == leaver.id, GrantRow.role == "owner")
    ).all()
    for grant, study_id in rows:
        view.session.merge(
            GrantRow(holder_id=successor.id, study_number=grant.study_number, role="owner")
        )
        view.session.delete(grant)
        text = f"Transferred the study from {leaver.name} to {successor.name}"
        view.log("share", text, study_id, about=(leaver.name, successor.name))
    return len(rows)


def _owners(*columns: Any) -> Select[Any]:
    query = select(*columns).select_from(GrantRow).join(UserRow, UserRow.id == GrantRow.holder_id)
    return query.where(GrantRow.role == "owner").correlate(None)
