"""Passing on the studies of a person who leaves."""

from collections import Counter
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from axicon_server.archive.tables import GrantRow, StudyRow, UserRow
from axicon_server.archive.view import View


def count_stranded(session: Session) -> dict[str, int]:
    """Return, by a disabled person's id, how many of their studies have no owner who is enabled."""
    owned = _owners(GrantRow.study_number).where(~UserRow.disabled)
    stranded = _owners(GrantRow.holder_id).where(GrantRow.study_number.not_in(owned))
    return Counter(session.scalars(stranded))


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


def _owners(column: Any) -> Select[Any]:
    query = select(column).select_from(GrantRow).join(UserRow, UserRow.id == GrantRow.holder_id)
    return query.where(GrantRow.role == "owner").correlate(None)
