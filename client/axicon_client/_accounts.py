"""The client's methods for people, groups and keys."""

from collections.abc import Sequence
from typing import Any

from axicon_client._http import Http, route
from axicon_client._people import Group, Invitation, Key, User


def with_link(answer: dict[str, Any], url: str) -> dict[str, Any]:
    """Give a new secret its link. A server with no `--url` knows no better address than ours."""
    return answer | {"link": answer.get("link") or f"{url}/#key={answer['secret']}"}


class Accounts:
    """A lab's people, groups and keys, as `Client.accounts`.

    Anyone may list people and groups, and keep their own keys. The rest takes an administrator.
    """

    def __init__(self, http: Http) -> None:
        self._json, self._endpoint = http.json, http.endpoint

    def users(self) -> list[User]:
        """Return the lab's people."""
        return [User(**item) for item in self._json("GET", "/users")]

    def invite(self, username: str, *, admin: bool = False) -> Invitation:
        """Add a person. Send them the invitation's `link`."""
        answer = self._json("POST", "/users", {"username": username, "admin": admin})
        return Invitation(**with_link(answer, self._endpoint.url))

    def update_user(
        self, username: str, *, admin: bool | None = None, disabled: bool | None = None
    ) -> User:
        """Change what is given, and keep the rest."""
        body = {"admin": admin, "disabled": disabled}
        return User(**self._json("PATCH", route("users", username), body))

    def reset(self, username: str) -> Invitation:
        """End a person's password, sessions and keys, and invite them again."""
        answer = self._json("POST", route("users", username, "reset"))
        return Invitation(**with_link(answer, self._endpoint.url))

    def transfer_studies(self, username: str, to: str) -> int:
        """Give every study that a person owns to another, and return how many there were."""
        answer = self._json("POST", route("users", username, "transfer"), {"to": to})
        return int(answer["n_studies"])

    def groups(self) -> list[Group]:
        """Return the groups, with their members."""
        return [Group(**item) for item in self._json("GET", "/groups")]

    def create_group(self, name: str) -> Group:
        """Make an empty group."""
        return Group(**self._json("POST", "/groups", {"name": name}))

    def set_group(self, name: str, members: Sequence[str]) -> Group:
        """Replace a group's members."""
        return Group(**self._json("PUT", route("groups", name), {"members": members}))

    def delete_group(self, name: str) -> None:
        """Delete a group, and end what was shared with it."""
        self._json("DELETE", route("groups", name))

    def api_keys(self) -> list[Key]:
        """Return your keys, or to an administrator everyone's, without their secrets."""
        return [Key(**item) for item in self._json("GET", "/keys")]

    def create_key(
        self, label: str = "", *, days: float | None = None, scanner_id: str | None = None
    ) -> Key:
        """Make a key of your own, or that of a scanner's station. Its `secret` is given once."""
        body = {"label": label, "days": days, "scanner_id": scanner_id}
        return Key(**self._json("POST", "/keys", body))

    def revoke_key(self, key_id: str) -> None:
        """End a key and all that was made with it, and close what they have open."""
        self._json("DELETE", route("keys", key_id))
