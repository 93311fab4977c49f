"""The secrets that a server makes as it starts. Those of its last run stop working."""

from dataclasses import dataclass

from sqlalchemy import delete

from axicon_server.access import tokens
from axicon_server.accounts.users import VISITOR, find_named, first_administrator
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import ServerUrlRow, TokenRow, UserRow, new_id
from axicon_server.studies.index import fold

_OWN_STATION = "The demo's own station"


@dataclass
class StartingSecrets:
    """`setup` makes the first administrator, `demo` signs in, and `station` is the demo's key."""

    setup: str | None = None
    demo: str | None = None
    station: str | None = None


def starting_secrets(
    archive: Archive, demo_scanner: str | None, url: str | None
) -> StartingSecrets:
    """Any `--url` is noted for the links that `axicon users` prints."""
    made = StartingSecrets()
    with archive.catalogue.writing() as session:
        session.execute(delete(ServerUrlRow))
        if url:
            session.add(ServerUrlRow(url=url))
        own_station = (TokenRow.kind == "station") & (TokenRow.label == _OWN_STATION)
        tokens.revoke(session, TokenRow.kind.in_(("setup", "demo")) | own_station)
        if not first_administrator(session):
            made.setup = tokens.issue(session, "setup", None)[1]
        visitor = find_named(session, UserRow, VISITOR)
        if demo_scanner:
            station = {"scanner_id": demo_scanner, "label": _OWN_STATION}
            made.station = tokens.issue(session, "station", None, **station)[1]
            visitor = visitor or UserRow(
                id=new_id(), name=VISITOR, folded=fold(VISITOR), admin=False
            )
            if not visitor.disabled:
                made.demo = tokens.issue(session, "demo", None, user=visitor)[1]
        elif visitor:
            tokens.revoke(session, TokenRow.user_id == visitor.id)
    return made
