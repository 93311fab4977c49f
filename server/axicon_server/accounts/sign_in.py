"""Turning a password or a link into a browser's session."""

import dataclasses
from typing import Literal

from fastapi import HTTPException
from pydantic import BaseModel, SecretStr

from axicon_server.access import tokens
from axicon_server.access.caller import person
from axicon_server.accounts.passwords import hash_password, is_password
from axicon_server.accounts.throttle import Throttle
from axicon_server.accounts.users import NewUser, add_user, find_named, named
from axicon_server.archive.tables import TokenRow, UserRow, now
from axicon_server.archive.view import View, Visit
from axicon_server.inputs import Input, Name
from axicon_server.studies.index import fold

SESSION_DAYS = 30

_throttle = Throttle()


class SignIn(Input):
    username: Name
    password: SecretStr


class LinkSecret(Input):
    """What follows `#key=` in a link."""

    secret: SecretStr


class Acceptance(LinkSecret):
    password: SecretStr


class FirstRun(Acceptance):
    username: Name


class PasswordChange(Input):
    old: SecretStr
    new: SecretStr


class Redeemed(BaseModel):
    """What a link is for. A study's link is then sent as a key, and the demo's has signed in."""

    kind: Literal["setup", "invitation", "demo", "link"]
    username: str | None
    study_id: str | None


def sign_in(visit: Visit, given: SignIn) -> str:
    """Return a new session's secret."""
    checked = _check_password(visit, given.username, given.password)
    with visit.writing() as view:
        user = named(view, UserRow, given.username)
        if user.password_hash != checked:  # It was reset meanwhile.
            raise HTTPException(401, "The name or the password is wrong.")
        return _open_session(view, user, "Signed in")


def sign_out(visit: Visit) -> None:
    if visit.caller.user_id:
        with visit.writing() as view:
            own = TokenRow.id == visit.caller.token_id, TokenRow.kind == "session"
            tokens.revoke(view.session, *own)
            view.log("sign-in", "Signed out")


def redeem(visit: Visit, link: LinkSecret) -> tuple[Redeemed, str | None]:
    """Return what a link is for and, for the demo's, a new session's secret."""
    with visit.reading() as view:
        token = _token(view, link, "setup", "invitation", "demo", "link")
        username = token.user.name if token.user else None
        redeemed = Redeemed.model_validate(
            {"kind": token.kind, "username": username, "study_id": token.study_id}
        )
    if redeemed.kind != "demo" or visit.caller.user_id:  # Whoever is signed in stays so.
        return redeemed, None
    with visit.writing() as view:
        user = named(view, UserRow, str(username))
        return redeemed, _open_session(view, user, "Signed in with the demo's link")


def set_up(visit: Visit, given: FirstRun) -> str:
    """Make the first administrator, and return their session's secret."""
    password_hash = _hash_for(visit, given, "setup")
    with visit.writing() as view:
        _token(view, given, "setup")
        user = add_user(view, NewUser(username=given.username, admin=True), password_hash)
        return _open_session(view, user, "Set up the server")


def accept(visit: Visit, given: Acceptance) -> str:
    """Set an invited person's password, and return their session's secret."""
    password_hash = _hash_for(visit, given, "invitation")
    with visit.writing() as view:
        token = _token(view, given, "invitation")
        user = token.user
        assert user is not None
        user.password_hash = password_hash
        view.session.delete(token)
        return _open_session(view, user, "Chose a password, and signed in")


def change_password(visit: Visit, change: PasswordChange) -> None:
    """It ends the person's other sessions."""
    caller = visit.caller
    _check_password(visit, caller.name, change.old, status=403)
    password_hash = hash_password(change.new.get_secret_value())
    with visit.writing() as view:
        named(view, UserRow, caller.name).password_hash = password_hash
        others = TokenRow.user_id == caller.user_id, TokenRow.id != caller.token_id
        tokens.revoke(view.session, TokenRow.kind == "session", *others)
        view.log("account", "Changed their password")


def _check_password(visit: Visit, name: str, password: SecretStr, status: int = 401) -> str | None:
    """Return the hash that the password matched."""
    with _throttle.attempt(fold(name), visit.address):
        with visit.reading() as view:
            user = find_named(view.session, UserRow, name)
        password_hash = user.password_hash if user and not user.disabled else None
        if not is_password(password.get_secret_value(), password_hash):
            # A name that is nobody's may be a password in the wrong field.
            about = [user.name] if user else []
            visit.witness(
                "sign-in", f"Failed to sign in as {''.join(about) or 'nobody known'}", about=about
            )
            raise HTTPException(status, "The name or the password is wrong.")
    return password_hash


def _hash_for(visit: Visit, given: Acceptance, kind: tokens.Kind) -> str:
    """Hash only for someone who has the link, and outside the catalogue's lock."""
    with visit.reading() as view:
        _token(view, given, kind)
    return hash_password(given.password.get_secret_value())


def _token(view: View, link: LinkSecret, *kinds: tokens.Kind) -> TokenRow:
    token = tokens.find(view.session, tokens.digest(link.secret.get_secret_value()))
    if not token or token.kind not in kinds:
        raise HTTPException(401, "This link is wrong, used, expired or revoked. Ask for a new one.")
    return token


def _open_session(view: View, user: UserRow, how: str) -> str:
    tokens.revoke(view.session, TokenRow.kind == "session", TokenRow.expires < now())
    View(view.session, dataclasses.replace(view.visit, caller=person(user))).log("sign-in", how)
    return tokens.issue(view.session, "session", SESSION_DAYS, user_id=user.id)[1]
