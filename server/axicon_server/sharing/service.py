"""Giving and taking roles in a study, and its read-only links."""

from fastapi import HTTPException
from sqlalchemy import select

from axicon_client._people import Key, Member, Role
from axicon_server.access import tokens
from axicon_server.accounts.keys import describe_key
from axicon_server.accounts.users import named
from axicon_server.archive.tables import GrantRow, GroupRow, StudyRow, UserRow
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Days, Input, Phrase

Holders = type[UserRow] | type[GroupRow]


class Share(Input):
    role: Role


class NewLink(Input):
    label: Phrase = ""
    days: Days = 7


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
            raise HTTPException(409, "A person must own the study. Make another owner first.")
        if role or held:
            view.log(
                "share", f"Shared with {whom} as {role}" if role else f"Removed {whom}", study.id
            )
        return members


def list_links(visit: Visit, study_id: str) -> list[Key]:
    with visit.reading() as view:
        return [describe_key(link) for link in view.study(study_id, "owner").links]


def create_link(visit: Visit, study_id: str, new: NewLink) -> Key:
    with visit.writing() as view:
        study = view.study(study_id, "owner")
        link, secret = tokens.issue(
            view.session, "link", new.days, study_id=study.id, label=new.label
        )
        view.log(
            "share", f"Made the link {link.id}, until {link.expires:%Y-%m-%d %H:%M} UTC", study.id
        )
        return describe_key(link, secret)


def revoke_link(visit: Visit, study_id: str, link_id: str) -> None:
    with visit.writing() as view:
        study = view.study(study_id, "owner")
        for link in study.links:
            if link.id == link_id:
                view.log("share", f"Revoked the link {link.id}", study.id)
                return study.links.remove(link)
    raise HTTPException(404, f"The study has no link with the id {link_id!r:.20}.")


def _members(view: View, study: StudyRow) -> list[Member]:
    members = []
    for table in (UserRow, GroupRow):
        query = select(table.name, GrantRow.role).join(GrantRow, GrantRow.holder_id == table.id)
        own = query.where(GrantRow.study_number == study.number).order_by(table.folded)
        for name, role in view.session.execute(own):
            members.append(
                Member.model_validate({"name": name, "group": table is GroupRow, "role": role})
            )
    return members


def _has_owner(members: list[Member]) -> bool:
    return any(member.role == "owner" and not member.group for member in members)
