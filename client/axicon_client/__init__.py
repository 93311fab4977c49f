"""The Python client of an Axicon server. All values are in SI units."""

from axicon_client._accounts import Accounts
from axicon_client._client import Client
from axicon_client._errors import (
    AccessError,
    JobError,
    ScannerOfflineError,
    ServerError,
    UnreachableError,
    WaitTimeoutError,
)
from axicon_client._frames import Frame
from axicon_client._messages import Limits, Recorder, Scanner, Settings
from axicon_client._people import AuditEntry, Control, Group, Invitation, Key, Member, User
from axicon_client._records import (
    BinItem,
    Job,
    Measurement,
    Note,
    Preset,
    Recording,
    Result,
    Study,
    StudySummary,
)
from axicon_client._sequence import Plan
from axicon_client._status import Status

__all__ = [
    "AccessError",
    "Accounts",
    "AuditEntry",
    "BinItem",
    "Client",
    "Control",
    "Frame",
    "Group",
    "Invitation",
    "Job",
    "JobError",
    "Key",
    "Limits",
    "Measurement",
    "Member",
    "Note",
    "Plan",
    "Preset",
    "Recorder",
    "Recording",
    "Result",
    "Scanner",
    "ScannerOfflineError",
    "ServerError",
    "Settings",
    "Status",
    "Study",
    "StudySummary",
    "UnreachableError",
    "User",
    "WaitTimeoutError",
]
