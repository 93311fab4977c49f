"""The routes of people, groups and keys. A name may hold a slash."""

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool

from axicon_client._people import Group, Invitation, Key, Me, Transferred, User
from axicon_server.access.policy import for_administrators
from axicon_server.accounts import groups, keys, sign_in, users
from axicon_server.accounts.groups import GroupMembers, NewGroup
from axicon_server.accounts.keys import NewKey
from axicon_server.accounts.sign_in import PasswordChange
from axicon_server.accounts.users import NewUser, Transfer, UserChange
from axicon_server.dependencies import TheSettings, TheSupervisor, TheVisit

router = APIRouter(tags=["accounts"])


@router.get("/me")
async def get_me(visit: TheVisit) -> Me:
    """Say who is asking."""
    return Me(username=visit.caller.name, admin=visit.caller.kind == "admin")


@router.put("/me/password", status_code=204)
def change_password(change: PasswordChange, visit: TheVisit) -> None:
    """Change your password, and end your other sessions."""
    sign_in.change_password(visit, change)


@router.get("/users")
def list_users(visit: TheVisit) -> list[User]:
    """List the lab's people."""
    return users.list_users(visit)


@router.post("/users", status_code=201)
@for_administrators
def invite_user(new: NewUser, visit: TheVisit, settings: TheSettings) -> Invitation:
    """Add a person. They choose a password at the viewer's `/#key=SECRET`."""
    return users.invite_user(visit, new, settings.public_url)


@router.patch("/users/{username:path}")
@for_administrators
async def change_user(
    username: str, change: UserChange, visit: TheVisit, supervisor: TheSupervisor
) -> User:
    """Disable or enable a person, or change whether they administer.

    Disabling ends their sessions, keys and links for good.
    """
    user = await run_in_threadpool(users.change_user, visit, username, change)
    await supervisor.accounts_changed()
    return user


@router.post("/users/{username:path}/reset")
@for_administrators
def reset_user(username: str, visit: TheVisit, settings: TheSettings) -> Invitation | None:
    """End a person's password, sessions and keys, and invite them again."""
    return users.reset_user(visit, username, settings.public_url)


@router.post("/users/{username:path}/transfer")
@for_administrators
def transfer_studies(username: str, transfer: Transfer, visit: TheVisit) -> Transferred:
    """Make another person the owner of every study that this one owns, in their place."""
    return users.transfer_studies(visit, username, transfer.to)


@router.get("/groups")
def list_groups(visit: TheVisit) -> list[Group]:
    """List the groups."""
    return groups.list_groups(visit)


@router.post("/groups", status_code=201)
@for_administrators
def create_group(new: NewGroup, visit: TheVisit) -> Group:
    """Make an empty group."""
    return groups.create_group(visit, new.name)


@router.put("/groups/{name:path}")
@for_administrators
def set_group(name: str, group: GroupMembers, visit: TheVisit) -> Group:
    """Replace a group's members."""
    return groups.set_group(visit, name, group.members)


@router.delete("/groups/{name:path}", status_code=204)
@for_administrators
def delete_group(name: str, visit: TheVisit) -> None:
    """Delete a group, and end what was shared with it."""
    groups.delete_group(visit, name)


@router.get("/keys")
def list_keys(visit: TheVisit) -> list[Key]:
    """List your keys. An administrator gets everyone's, and the stations'."""
    return keys.list_keys(visit)


@router.post("/keys", status_code=201)
def create_key(new: NewKey, visit: TheVisit) -> Key:
    """Make a key. Only this answer has its `secret`."""
    return keys.create_key(visit, new)


@router.delete("/keys/{key_id}", status_code=204)
def revoke_key(key_id: str, visit: TheVisit) -> None:
    """Revoke a key and all that was made with it, and close what they have open."""
    keys.revoke_key(visit, key_id)
