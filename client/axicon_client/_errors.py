"""The client's branch of Axicon's exception tree."""

from axicon import AxiconError


class ServerError(AxiconError):
    """The server refused a request, or could not carry it out."""


class UnreachableError(ServerError):
    """The server cannot be reached, or the connection to it was lost."""


class AccessError(ServerError):
    """The server does not accept the key."""


class ScannerOfflineError(ServerError):
    """The scanner's station has failed or is gone."""
