"""Giving and taking roles in a study."""

from fastapi import HTTPException
from sqlalchemy import false, select

from axicon_client._people import Member, Role
from axicon_server.accounts.users import named
from axicon_server.archive.tables import GrantRow, GroupRow, StudyRow, UserRow
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input

Holders = type[UserRow] | type[GroupRow]


class Share(Input):
    role: Role


def list_members(visit: Visit, study_id: str) -> list[Member]:
    with visit.reading() as view:
        return _members(view, view.study(study_id))


def share(
    visit: Visit, study_id: str, table: Holders, name: str, role: Role | None
) -> list[Member]:
    """Give a role or, with None, take it away. Anyone may give up their own."""
    with visit.writing() as view:
        leaving = role is None and table is UserRow and name == visit.caller.name
        study = view.study(study_id, "viewer" if leaving else "owner")
        holder = named(view, UserRow, name) if table is UserRow else named(view, GroupRow, name)
        whom = holder.name if table is UserRow else f"the group {holder.name}"
        had_owner = _has_owner(_members(view, study))
        held = next((grant for grant in study.grants if grant.holder_id == holder.id), None)
        if role and held:
            held.role = role
        elif role:
            study.grants.append(GrantRow(holder_id=holder.id, role=role))
        elif held:
            study.grants.remove(held)
        members = _members(view, study)
        if had_owner and not _has_owner(members):
            raise HTTPException(
                409, "A person must own the study, and be enabled. Make another owner first."
            )
        if role or held:
            people = holder.members if isinstance(holder, GroupRow) else [holder]
            text = f"Shared with {whom} as {role}" if role else f"Removed {whom}"
            view.log("share", text, study.id, about=[person.name for person in people])
        return members


def _members(view: View, study: StudyRow) -> list[Member]:
    members = []
    for table in (UserRow, GroupRow):
        query = select(
            table.name, GrantRow.role, UserRow.disabled if table is UserRow else false()
        ).join(GrantRow, GrantRow.holder_id == table.id)
        own = query.where(GrantRow.study_number == study.number).order_by(table.folded)
        for name, role, disabled in view.session.execute(own):
            facts = {"group": table is GroupRow, "disabled": bool(disabled)}
            members.append(Member.model_validate({"name": name, "role": role, **facts}))
    return members


def _has_owner(members: list[Member]) -> bool:
    return any(one.role == "owner" and not (one.group or one.disabled) for one in members)
