"""The Python client of an Axicon server. All values are in SI units."""

from axicon_client._client import Client
from axicon_client._errors import AccessError, ScannerOfflineError, ServerError, UnreachableError
from axicon_client._frames import Frame
from axicon_client._messages import Limits, Scanner, Settings

__all__ = [
    "AccessError",
    "Client",
    "Frame",
    "Limits",
    "Scanner",
    "ScannerOfflineError",
    "ServerError",
    "Settings",
    "UnreachableError",
]
