"""Adding, finding, disabling and resetting people."""

from typing import TypeVar

from fastapi import HTTPException
from sqlalchemy import select
from sqlalchemy.orm import Session

from axicon_client._people import Invitation, User
from axicon_server.access import tokens
from axicon_server.archive.tables import GrantRow, GroupRow, StudyRow, TokenRow, UserRow, new_id
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input, Name
from axicon_server.studies.index import fold

VISITOR = "Demo visitor"
"""The account that `axicon demo`'s link signs in to. It has no password."""

_Named = TypeVar("_Named", UserRow, GroupRow)

_INVITATION_DAYS = 7


class NewUser(Input):
    username: Name
    admin: bool = False


class UserChange(Input):
    """What to change. What is left out stays."""

    admin: bool | None = None
    disabled: bool | None = None


def find_named(session: Session, table: type[_Named], name: str) -> _Named | None:
    if not name.isprintable():
        return None
    return session.scalar(select(table).where(table.folded == fold(" ".join(name.split()))))


def named(view: View, table: type[_Named], name: str) -> _Named:
    """Return a person or a group, or answer 404."""
    if row := find_named(view.session, table, name):
        return row
    raise HTTPException(404, f"There is no {'user' if table is UserRow else 'group'} {name!r:.80}.")


def first_administrator(session: Session, *, other_than: str = "") -> UserRow | None:
    able = UserRow.admin, ~UserRow.disabled, UserRow.id != other_than
    return session.scalar(select(UserRow).where(*able).order_by(UserRow.folded).limit(1))


def list_users(visit: Visit) -> list[User]:
    with visit.reading() as view:
        return [_describe(row) for row in view.session.scalars(select(UserRow).order_by("folded"))]


def add_user(view: View, new: NewUser, password_hash: str | None) -> UserRow:
    if find_named(view.session, UserRow, new.username) or fold(new.username) == fold(VISITOR):
        raise HTTPException(409, f"The name {new.username!r} is taken.")
    user = UserRow(id=new_id(), name=new.username, folded=fold(new.username), admin=False)
    user.password_hash = password_hash
    view.session.add(user)
    view.log("account", f"Added the {'administrator' if new.admin else 'user'} {user.name}")
    if new.admin:
        _promote(view, user)
    view.session.flush()
    return user


def invite_user(visit: Visit, new: NewUser) -> Invitation:
    with visit.writing() as view:
        return _invite(view, add_user(view, new, None))


def reset_user(visit: Visit, username: str, password_hash: str | None = None) -> Invitation | None:
    """End a person's sessions and keys. With no new password, invite them to choose one."""
    with visit.writing() as view:
        user = _real(named(view, UserRow, username))
        user.password_hash = password_hash
        tokens.revoke(view.session, TokenRow.user_id == user.id)
        view.log("account", f"Reset the password, the sessions and the keys of {user.name}")
        return None if password_hash else _invite(view, user)


def change_user(visit: Visit, username: str, change: UserChange) -> User:
    with visit.writing() as view:
        user = named(view, UserRow, username)
        leaving = user.admin and (change.disabled or change.admin is False)
        if leaving and not first_administrator(view.session, other_than=user.id):
            raise HTTPException(409, "That would leave no administrator. Make another first.")
        if change.disabled is not None:
            user.disabled = change.disabled
            view.log("account", f"{'Disabled' if user.disabled else 'Enabled'} {user.name}")
        if change.admin is not None:
            if change.admin:
                _promote(view, _real(user))
            user.admin = change.admin
            view.log(
                "account", f"Made {user.name} {'an administrator' if user.admin else 'a user'}"
            )
        return _describe(user)


def _promote(view: View, user: UserRow) -> None:
    """An administrator ends the first run, and adopts the studies that nobody owns."""
    user.admin = True
    tokens.revoke(view.session, TokenRow.kind == "setup")
    owned = select(GrantRow.study_number).where(GrantRow.role == "owner")
    for number in view.session.scalars(select(StudyRow.number).except_(owned)).all():
        view.session.merge(GrantRow(holder_id=user.id, study_number=number, role="owner"))


def _invite(view: View, user: UserRow) -> Invitation:
    token, secret = tokens.issue(view.session, "invitation", _INVITATION_DAYS, user_id=user.id)
    assert token.expires is not None
    return Invitation(username=user.name, secret=secret, expires=token.expires)


def _real(user: UserRow) -> UserRow:
    if user.name == VISITOR:
        raise HTTPException(409, f"{VISITOR} is the demo link's account, and can only be disabled.")
    return user


def _describe(user: UserRow) -> User:
    invited = user.password_hash is None and user.name != VISITOR
    return User(username=user.name, admin=user.admin, disabled=user.disabled, invited=invited)
