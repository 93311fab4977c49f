"""The highest voltage that an administrator allows each scanner."""

from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from axicon._model import Number
from axicon_client._messages import Scanner
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import CeilingRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import Input
from axicon_server.scanners.registry import Feed


class Ceiling(Input):
    voltage: Number | None = Field(
        default=None, ge=0, le=1000, description="In V. Null is no ceiling."
    )


def stored_ceiling(archive: Archive, scanner_id: str) -> float | None:
    with archive.catalogue.reading() as session:
        row = session.get(CeilingRow, scanner_id)
        return row.voltage if row else None


async def set_ceiling(visit: Visit, feed: Feed, ceiling: Ceiling) -> Scanner:
    """A scanner that is above it stops. One that is offline hears of it when it returns."""
    await run_in_threadpool(_store, visit, feed.scanner.id, ceiling.voltage)
    feed.ceiling = ceiling.voltage
    if feed.send_command:
        await feed.send_command(feed.beat())
    return feed.scanner


def _store(visit: Visit, scanner_id: str, voltage: float | None) -> None:
    with visit.writing() as view:
        if voltage is not None:
            view.session.merge(CeilingRow(scanner_id=scanner_id, voltage=voltage))
        elif row := view.session.get(CeilingRow, scanner_id):
            view.session.delete(row)
    text = "Lifted the voltage ceiling" if voltage is None else f"Set a ceiling of {voltage:g} V"
    visit.witness("scanner", f"{scanner_id}: {text}")
