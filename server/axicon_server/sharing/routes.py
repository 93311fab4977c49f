"""The routes that share a study."""

from fastapi import APIRouter

from axicon_client._people import Key, Member
from axicon_server.archive.tables import GroupRow, UserRow
from axicon_server.dependencies import TheSettings, TheVisit
from axicon_server.sharing import links, service
from axicon_server.sharing.links import NewLink
from axicon_server.sharing.service import Share

router = APIRouter(tags=["sharing"])
_of_a_study = APIRouter(prefix="/studies/{study_id}")


@_of_a_study.get("/members")
def list_members(study_id: str, visit: TheVisit) -> list[Member]:
    """List the people and the groups that have a role."""
    return service.list_members(visit, study_id)


@_of_a_study.put("/members/{username:path}")
def share_with_user(study_id: str, username: str, share: Share, visit: TheVisit) -> list[Member]:
    """Give a person a role."""
    return service.share(visit, study_id, UserRow, username, share.role)


@_of_a_study.delete("/members/{username:path}", status_code=204)
def unshare_with_user(study_id: str, username: str, visit: TheVisit) -> None:
    """Take a person's role away. What their groups give them stays."""
    service.share(visit, study_id, UserRow, username, None)


@_of_a_study.put("/groups/{name:path}")
def share_with_group(study_id: str, name: str, share: Share, visit: TheVisit) -> list[Member]:
    """Give a group a role."""
    return service.share(visit, study_id, GroupRow, name, share.role)


@_of_a_study.delete("/groups/{name:path}", status_code=204)
def unshare_with_group(study_id: str, name: str, visit: TheVisit) -> None:
    """Take a group's role away."""
    service.share(visit, study_id, GroupRow, name, None)


@_of_a_study.get("/links")
def list_links(study_id: str, visit: TheVisit) -> list[Key]:
    """List the read-only links."""
    return links.list_links(visit, study_id)


@_of_a_study.post("/links", status_code=201)
def create_link(study_id: str, new: NewLink, visit: TheVisit, settings: TheSettings) -> Key:
    """Make a read-only link: the viewer's `/#key=SECRET`. Only this answer has the `secret`."""
    return links.create_link(visit, study_id, new, settings.public_url)


@_of_a_study.delete("/links/{link_id}", status_code=204)
def revoke_link(study_id: str, link_id: str, visit: TheVisit) -> None:
    """Revoke a link."""
    links.revoke_link(visit, study_id, link_id)


@router.get("/links")
def list_all_links(visit: TheVisit) -> list[Key]:
    """List the links to every study that you own. An administrator gets all of the lab's."""
    return links.list_all_links(visit)


@router.delete("/links/{link_id}", status_code=204)
def revoke_any_link(link_id: str, visit: TheVisit) -> None:
    """Revoke one of those links."""
    links.revoke_any_link(visit, link_id)


router.include_router(_of_a_study)
