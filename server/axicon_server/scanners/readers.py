"""Who would get the echoes of a recording: everyone who can open its study."""

from sqlalchemy import select

from axicon_server.access import tokens
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import GrantRow, GroupMemberRow, StudyRow, UserRow

Readers = frozenset[str | None]
"""People's names, less the administrators. None stands for whoever has a link."""

ANYONE: Readers = frozenset([None])


def readers_of(archive: Archive, study_id: str) -> Readers:
    """People who are disabled count, as they may be enabled. An unknown study may be anyone's."""
    with archive.catalogue.reading() as session:
        if not (study := session.scalar(select(StudyRow).where(StudyRow.id == study_id))):
            return ANYONE
        holders = select(GrantRow.holder_id).where(GrantRow.study_number == study.number)
        in_groups = select(GroupMemberRow.user_id).where(GroupMemberRow.group_id.in_(holders))
        granted = UserRow.id.in_(holders) | UserRow.id.in_(in_groups)
        people = frozenset(session.scalars(select(UserRow.name).where(granted, ~UserRow.admin)))
        return people | ANYONE if any(map(tokens.works, study.links)) else people


def name_readers(readers: Readers) -> str:
    names = sorted(name for name in readers if name)
    return ", ".join(names + ["whoever has a link to it"] * (None in readers))
