"""Adding, finding, disabling and resetting people."""

from typing import TypeVar

from fastapi import HTTPException
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from axicon_client._people import Invitation, Transferred, User
from axicon_server.access import tokens
from axicon_server.access.caller import SHELL
from axicon_server.accounts import ownership
from axicon_server.accounts.issuing import issue, link_to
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


class Transfer(Input):
    to: Name


def find_named(session: Session, table: type[_Named], name: str) -> _Named | None:
    if not name.isprintable():
        return None
    return session.scalar(select(table).where(table.folded == fold(" ".join(name.split()))))


def named(view: View, table: type[_Named], name: str) -> _Named:
    """Return a person or a group, or answer 404."""
    if row := find_named(view.session, table, name):
        return row
    raise HTTPException(404, f"There is no {'user' if table is UserRow else 'group'} {name!r:.80}.")


def first_administrator(session: Session, *conditions: ColumnElement[bool]) -> UserRow | None:
    able = UserRow.admin, ~UserRow.disabled, *conditions
    return session.scalar(select(UserRow).where(*able).order_by(UserRow.folded).limit(1))


def list_users(visit: Visit) -> list[User]:
    with visit.reading() as view:
        return _describe(view, *view.session.scalars(select(UserRow).order_by("folded")))


def add_user(view: View, new: NewUser, password_hash: str | None) -> UserRow:
    if find_named(view.session, UserRow, new.username) or fold(new.username) == fold(VISITOR):
        raise HTTPException(409, f"The name {new.username!r} is taken.")
    user = UserRow(id=new_id(), name=new.username, folded=fold(new.username), admin=False)
    user.password_hash = password_hash
    view.session.add(user)
    _log(view, user, f"Added the {'administrator' if new.admin else 'user'} {user.name}")
    if new.admin:
        _promote(view, user)
    view.session.flush()
    return user


def invite_user(visit: Visit, new: NewUser, url: str | None) -> Invitation:
    with visit.writing() as view:
        return _invite(view, add_user(view, new, None), url)


def reset_user(
    visit: Visit, username: str, url: str | None, password_hash: str | None = None
) -> Invitation | None:
    """End a person's sessions and keys. With no new password, invite them to choose one."""
    with visit.writing() as view:
        user = _real(named(view, UserRow, username))
        if visit.caller is not SHELL:  # The shell is the way back in, and needs no account.
            _require_another_administrator(view, user)
        user.password_hash = password_hash
        invitation = None if password_hash else _invite(view, user, url)
        kept = tokens.find(view.session, tokens.digest(invitation.secret)) if invitation else None
        if kept and user.id == visit.caller.user_id:  # It must outlive the key that asked for it.
            kept.parent_id = None
        spared = TokenRow.id != (kept.id if kept else "")
        tokens.revoke(view.session, _held_by(user, "invitation"), spared)
        _log(view, user, f"Reset the password, the sessions and the keys of {user.name}")
        return invitation


def change_user(visit: Visit, username: str, change: UserChange) -> User:
    with visit.writing() as view:
        user = named(view, UserRow, username)
        if change.disabled or change.admin is False:
            _require_another_administrator(view, user)
        if change.disabled is not None:
            if change.disabled or user.disabled:  # 0.1.0 kept the secrets of those it disabled.
                tokens.revoke(view.session, _held_by(user, "link", "invitation"))
            user.disabled = change.disabled
            _log(view, user, f"{'Disabled' if user.disabled else 'Enabled'} {user.name}")
        if change.admin is not None:
            if change.admin:
                _promote(view, _real(user))
            user.admin = change.admin
            _log(view, user, f"Made {user.name} {'an administrator' if user.admin else 'a user'}")
        return _describe(view, user)[0]


def transfer_studies(visit: Visit, username: str, to: str) -> Transferred:
    with visit.writing() as view:
        leaver, successor = named(view, UserRow, username), named(view, UserRow, to)
        if successor is leaver or successor.disabled:
            raise HTTPException(409, f"Choose someone other than {leaver.name}, who is enabled.")
        return Transferred(n_studies=ownership.transfer(view, leaver, successor))


def _require_another_administrator(view: View, user: UserRow) -> None:
    """One who is only invited is no substitute for one who can sign in: the link may be lost."""
    others = [UserRow.id != user.id]
    if user.password_hash:
        others.append(UserRow.password_hash.is_not(None))
    if user.admin and not user.disabled and not first_administrator(view.session, *others):
        raise HTTPException(
            409,
            "That would leave no administrator who can sign in. Make another first, and have them "
            "choose a password.",
        )


def _held_by(user: UserRow, *made: tokens.Kind) -> ColumnElement[bool]:
    """Match a person's own tokens, and these kinds that they made: they have seen those secrets."""
    return (TokenRow.user_id == user.id) | (
        TokenRow.kind.in_(made) & (TokenRow.maker_id == user.id)
    )


def _log(view: View, user: UserRow, text: str) -> None:
    view.log("account", text, about=[user.name])


def _promote(view: View, user: UserRow) -> None:
    """An administrator ends the first run, and adopts the studies that nobody owns."""
    user.admin = True
    tokens.revoke(view.session, TokenRow.kind == "setup")
    owned = select(GrantRow.study_number).where(GrantRow.role == "owner")
    for number in view.session.scalars(select(StudyRow.number).except_(owned)).all():
        view.session.merge(GrantRow(holder_id=user.id, study_number=number, role="owner"))


def _invite(view: View, user: UserRow, url: str | None) -> Invitation:
    token, secret = issue(view, "invitation", _INVITATION_DAYS, user_id=user.id)
    assert token.expires is not None
    link = link_to(url, secret)
    return Invitation(username=user.name, secret=secret, expires=token.expires, link=link)


def _real(user: UserRow) -> UserRow:
    if user.name == VISITOR:
        raise HTTPException(409, f"{VISITOR} is the demo link's account, and can only be disabled.")
    return user


def _describe(view: View, *users: UserRow) -> list[User]:
    """Only an administrator learns of studies that are not their own."""
    counts = view.visit.caller.kind == "admin" and any(user.disabled for user in users)
    stranded = ownership.count_stranded(view.session) if counts else {}
    return [
        User(
            username=user.name,
            admin=user.admin,
            disabled=user.disabled,
            invited=user.password_hash is None and user.name != VISITOR,
            stranded_studies=stranded.get(user.id, 0),
        )
        for user in users
    ]
