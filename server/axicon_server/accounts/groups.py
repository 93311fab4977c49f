"""Groups of people, which administrators keep."""

from typing import Annotated

from fastapi import HTTPException
from pydantic import Field
from sqlalchemy import delete, select

from axicon_client._people import Group
from axicon_server.accounts.users import find_named, named
from axicon_server.archive.tables import GrantRow, GroupRow, UserRow, new_id
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input, Name
from axicon_server.studies.index import fold


class GroupMembers(Input):
    members: Annotated[list[Name], Field(max_length=1000)]


class NewGroup(Input):
    name: Name


def list_groups(visit: Visit) -> list[Group]:
    with visit.reading() as view:
        return [_describe(row) for row in view.session.scalars(select(GroupRow).order_by("folded"))]


def create_group(visit: Visit, name: str) -> Group:
    with visit.writing() as view:
        if find_named(view.session, GroupRow, name):
            raise HTTPException(409, f"The name {name!r} is taken.")
        view.session.add(row := GroupRow(id=new_id(), name=name, folded=fold(name)))
        view.log("account", f"Added the group {name}")
        return _describe(row)


def set_group(visit: Visit, name: str, usernames: list[str]) -> Group:
    with visit.writing() as view:
        row = named(view, GroupRow, name)
        before = set(_describe(row).members)
        row.members = list({named(view, UserRow, username) for username in usernames})
        group = _describe(row)
        text = f"Set the group {row.name} to: {', '.join(group.members) or 'nobody'}"
        view.log("account", text, about=before ^ set(group.members))
        return group


def delete_group(visit: Visit, name: str) -> None:
    with visit.writing() as view:
        row = named(view, GroupRow, name)
        view.session.execute(delete(GrantRow).where(GrantRow.holder_id == row.id))
        view.log("account", f"Deleted the group {row.name}", about=_describe(row).members)
        view.session.delete(row)


def _describe(group: GroupRow) -> Group:
    return Group(name=group.name, members=tuple(sorted(user.name for user in group.members)))
