"""What the app is built from."""

from dataclasses import dataclass, field
from typing import Any

MAX_UPLOAD = 20_000_000_000


@dataclass(frozen=True)
class OwnStation:
    """A station that the server starts and stops itself, and the address that it should dial."""

    id: str
    name: str
    driver: str
    options: dict[str, Any]
    spool: str
    station_options: dict[str, Any]
    settings: str
    url: str
    key: str = field(repr=False)


@dataclass(frozen=True)
class Cluster:
    """Where jobs run: on an outside `scheduler`, or else on so many local `workers`."""

    scheduler: str | None = None
    workers: int = 1


@dataclass(frozen=True)
class Settings:
    """`url` is the address that people use, and `hosts` are the names that it answers to.

    `public_url` is the same address if `--url` gave it, and None if it is only this machine's.
    """

    url: str = ""
    hosts: tuple[str, ...] = ()
    trusted_proxies: tuple[str, ...] = ()
    stations: tuple[OwnStation, ...] = ()
    cluster: Cluster = Cluster()
    max_upload: int = MAX_UPLOAD
    public_url: str | None = None
