"""Who made each secret and who edited what, whom the log names, and limits on watching."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_users = sa.table("users", sa.column("id"), sa.column("name"))
_tokens = sa.table("tokens", sa.column("id"), sa.column("maker_id"))
_audit = sa.table("audit", *map(sa.column, ("number", "actor", "kind", "text", "subjects")))


def upgrade() -> None:
    op.add_column("tokens", sa.Column("maker_id", sa.String(16)))
    op.add_column("tokens", sa.Column("parent_id", sa.String(16)))
    for table in ("notes", "measurements"):
        op.add_column(table, sa.Column("edited_by", sa.Text, nullable=False, server_default=""))
    op.add_column("audit", sa.Column("subjects", sa.Text, nullable=False, server_default=""))
    op.create_table(
        "watch_limits",
        sa.Column("scanner_id", sa.Text, primary_key=True),
        sa.Column("holder", sa.Text),
        sa.Column("watchers", sa.JSON),
    )
    op.create_table("server_url", sa.Column("url", sa.Text, primary_key=True))
    _read_the_log()


def _read_the_log() -> None:
    """The log's sentences say who made each key and link, and whom each entry is about."""
    people = dict(op.get_bind().execute(sa.select(_users.c.name, _users.c.id)).all())
    if not people:
        return
    longest_first = "|".join(map(re.escape, sorted(people, key=len, reverse=True)))
    naming = re.compile(rf"(?<= )(?:{longest_first})(?=[ ,]|$)")
    entries = sa.select(_audit.c.number, _audit.c.actor, _audit.c.text).where(
        _audit.c.kind.in_(("account", "share", "scanner", "sign-in")),
        _audit.c.text.not_like("%: Set %") | (_audit.c.kind != "scanner"),
    )
    for number, actor, text in op.get_bind().execute(entries).all():
        if (made := re.match(r"Made the (?:link|key) (\w{16})", text)) and actor in people:
            op.execute(_tokens.update().filter_by(id=made[1]).values(maker_id=people[actor]))
        if names := naming.findall(text):
            subjects = "".join(f"\n{name}\n" for name in names)
            op.execute(_audit.update().filter_by(number=number).values(subjects=subjects))
