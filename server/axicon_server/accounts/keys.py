"""API keys, which act as their person, and stations' keys, which serve one scanner."""

from typing import Annotated, Any

from fastapi import HTTPException
from pydantic import Field
from sqlalchemy import Select, select

from axicon_client._messages import SCANNER_ID
from axicon_client._people import Key
from axicon_server.access import tokens
from axicon_server.accounts.issuing import issue
from axicon_server.accounts.users import named
from axicon_server.archive.tables import TokenRow, UserRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Days, Input, Phrase


class NewKey(Input):
    label: Phrase = ""
    days: Days | None = Field(default=None, description="Leave it out for a key that lasts.")
    scanner_id: Annotated[str, Field(pattern=SCANNER_ID)] | None = Field(
        default=None, description="Makes a station's key, for this scanner. For administrators."
    )


def describe_key(token: TokenRow, secret: str | None = None) -> Key:
    return Key(
        id=token.id,
        label=token.label,
        username=token.user.name if token.user else None,
        scanner_id=token.scanner_id,
        created=token.created,
        expires=token.expires,
        secret=secret,
        study_id=token.study_id,
        made_by=token.maker.name if token.maker else None,
        made_with=token.parent_id,
    )


def create_key(visit: Visit, new: NewKey, username: str | None = None) -> Key:
    """Make a key for the caller, or from the shell for `username`."""
    if new.scanner_id and visit.caller.kind != "admin":
        raise HTTPException(403, "Only an administrator makes a station's key.")
    with visit.writing() as view:
        if new.scanner_id:
            whose: dict[str, Any] = {"scanner_id": new.scanner_id}
        elif (user := named(view, UserRow, username or visit.caller.name)).disabled:
            raise HTTPException(409, f"{user.name} is disabled, so a key would not work.")
        else:
            whose = {"user": user}
        kind: tokens.Kind = "station" if new.scanner_id else "key"
        token, secret = issue(view, kind, new.days, label=new.label, **whose)
        view.log("account", f"Made {_name(token)}", about=_person(token))
        return describe_key(token, secret)


def list_keys(visit: Visit) -> list[Key]:
    with visit.reading() as view:
        return [describe_key(token) for token in view.session.scalars(_visible(visit))]


def revoke_key(visit: Visit, key_id: str) -> None:
    """It ends all that was made with the key, too."""
    with visit.writing() as view:
        for token in view.session.scalars(_visible(visit)).all():
            if token.id == key_id:
                text, about = f"Revoked {_name(token)}", _person(token)
                if n_more := tokens.revoke(view.session, TokenRow.id == key_id) - 1:
                    text += f", and {n_more} more made with it"
                return view.log("account", text, about=about)
    raise HTTPException(404, f"There is no key with the id {key_id!r:.20}.")


def _visible(visit: Visit) -> Select[TokenRow]:
    keys = select(TokenRow).where(TokenRow.kind.in_(("key", "station"))).order_by(TokenRow.created)
    return keys if visit.caller.kind == "admin" else keys.filter_by(user_id=visit.caller.user_id)


def _person(token: TokenRow) -> list[str]:
    return [token.user.name] if token.user else []


def _name(token: TokenRow) -> str:
    return (
        f"the key {token.id} of {token.user.name if token.user else f'station {token.scanner_id}'}"
    )
