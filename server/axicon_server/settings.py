"""What the app is built from."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class OwnStation:
    """A station that the server starts and stops itself, and the address that it should dial."""

    id: str
    name: str
    driver: str
    options: dict[str, Any]
    url: str


@dataclass(frozen=True)
class Settings:
    """The server's settings."""

    key: str = field(repr=False)
    stations: tuple[OwnStation, ...] = ()
