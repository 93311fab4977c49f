"""The client's branch of Axicon's exception tree."""

from axicon import AxiconError


class ServerError(AxiconError):
    """The server refused a request, or could not carry it out.

    Attributes
    ----------
    status
        The HTTP status of its answer, if it gave one.
    """

    status: int | None = None


class UnreachableError(ServerError):
    """The server cannot be reached, or the connection to it was lost."""


class AccessError(ServerError):
    """The server does not accept the key, or its holder may not do that."""


class ScannerOfflineError(ServerError):
    """The scanner's station has failed or is gone, or someone has stopped it."""


class JobError(ServerError):
    """A job failed or was cancelled."""


class WaitTimeoutError(ServerError, TimeoutError):
    """A job or a recording had not ended in the time allowed. It goes on."""
