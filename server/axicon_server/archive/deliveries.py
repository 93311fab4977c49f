"""What the server knows of recordings that are coming in, beside what the catalogue says.

It is kept in memory, because it matters most when the catalogue cannot be written. Ids are unique,
so all the archives of one process can share it.
"""

import datetime
from dataclasses import dataclass

from axicon_server.archive.tables import now

_KEPT_FOR = datetime.timedelta(days=1)


@dataclass
class Delivery:
    """When its station was last `heard`, and any `hindrance` to its frames.

    The `remark` joins the recording's message when it ends. One that the server has `cut_short`
    ends as interrupted, although its station knows only that it was told to stop.
    """

    heard: datetime.datetime
    hindrance: str = ""
    remark: str = ""
    cut_short: bool = False


_deliveries: dict[str, Delivery] = {}


def hear_of(recording_id: str, *later_parts: str) -> Delivery:
    """Note that a recording's station is alive."""
    for part in later_parts:
        hear_of(part)
    if recording_id not in _deliveries:
        for old, delivery in _deliveries.copy().items():
            if now() - delivery.heard > _KEPT_FOR:
                _deliveries.pop(old, None)
    delivery = _deliveries.setdefault(recording_id, Delivery(now()))
    delivery.heard = now()
    return delivery


def find(recording_id: str) -> Delivery | None:
    return _deliveries.get(recording_id)
