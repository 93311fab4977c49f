"""Telling the server's own orders to record from any that a station makes up.

An order comes back with the station's spool, perhaps after a restore that has lost all trace of
it, so it carries its own proof.
"""

import hashlib
import hmac

from axicon_client._station_messages import Order
from axicon_server.archive.archive import Archive


def signed(archive: Archive, order: Order, scanner_id: str) -> Order:
    return order.model_copy(update={"signature": _signature(archive, order, scanner_id)})


def trusted(archive: Archive, order: Order, scanner_id: str) -> Order:
    """Return the order if it is ours. Any other's frames are kept in a study of their own."""
    if hmac.compare_digest(
        order.signature.encode(), _signature(archive, order, scanner_id).encode()
    ):
        return order
    study_id = hashlib.sha256(order.recording_id.encode()).hexdigest()[:16]
    return order.model_copy(update={"study_id": study_id, "user": "", "reconstruct": False})


def _signature(archive: Archive, order: Order, scanner_id: str) -> str:
    claim = f"{scanner_id} {order.recording_id} {order.study_id} {order.user}".encode()
    return hmac.new(archive.identity.encode(), claim, "sha256").hexdigest()
