"""Read-only links to studies."""

from fastapi import HTTPException
from sqlalchemy import Select, select

from axicon_client._people import Key
from axicon_server.accounts.issuing import issue, link_to
from axicon_server.accounts.keys import describe_key
from axicon_server.archive.tables import StudyRow, TokenRow
from axicon_server.archive.view import View, Visit, allows
from axicon_server.inputs import Days, Input, Phrase


class NewLink(Input):
    label: Phrase = ""
    days: Days = 7


def list_links(visit: Visit, study_id: str) -> list[Key]:
    with visit.reading() as view:
        study = view.study(study_id, "owner")
        return [_describe(link, study) for link in study.links]


def list_all_links(visit: Visit) -> list[Key]:
    """Those of studies in the bin are listed too, since they work again after a restore."""
    with visit.reading() as view:
        return [_describe(*row) for row in view.session.execute(_owned(visit))]


def create_link(visit: Visit, study_id: str, new: NewLink, url: str | None) -> Key:
    with visit.writing() as view:
        study = view.study(study_id, "owner")
        link, secret = issue(view, "link", new.days, study_id=study.id, label=new.label)
        view.log(
            "share", f"Made the link {link.id}, until {link.expires:%Y-%m-%d %H:%M} UTC", study.id
        )
        shown_once = {"secret": secret, "link": link_to(url, secret)}
        return _describe(link, study).model_copy(update=shown_once)


def revoke_link(visit: Visit, study_id: str, link_id: str) -> None:
    with visit.writing() as view:
        for link in view.study(study_id, "owner").links:
            if link.id == link_id:
                return _revoke(view, link)
    raise HTTPException(404, f"The study has no link with the id {link_id!r:.20}.")


def revoke_any_link(visit: Visit, link_id: str) -> None:
    with visit.writing() as view:
        for link in view.session.scalars(_owned(visit)).all():
            if link.id == link_id:
                return _revoke(view, link)
    raise HTTPException(404, f"There is no link with the id {link_id!r:.20}.")


def _owned(visit: Visit) -> Select[TokenRow, StudyRow]:
    links = select(TokenRow, StudyRow).join(StudyRow, StudyRow.id == TokenRow.study_id)
    return links.where(allows(visit.caller, "owner")).order_by(TokenRow.created)


def _revoke(view: View, link: TokenRow) -> None:
    makers = [link.maker.name] if link.maker else []
    view.log("share", f"Revoked the link {link.id}", link.study_id, about=makers)
    view.session.delete(link)


def _describe(link: TokenRow, study: StudyRow) -> Key:
    return describe_key(link).model_copy(update={"study_title": study.title})
