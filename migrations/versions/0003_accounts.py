"""People, groups, tokens, sharing and the audit log. The first administrator adopts old studies."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.String(16)


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded", sa.Text, nullable=False, unique=True),
        sa.Column("admin", sa.Boolean, nullable=False),
        sa.Column("disabled", sa.Boolean, nullable=False),
        sa.Column("password_hash", sa.Text),
    )
    op.create_table(
        "groups",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded", sa.Text, nullable=False, unique=True),
    )
    op.create_table(
        "group_members",
        sa.Column("user_id", _ID, sa.ForeignKey("users.id"), primary_key=True),
        sa.Column("group_id", _ID, sa.ForeignKey("groups.id"), primary_key=True),
    )
    study = sa.ForeignKey("studies.number")
    op.create_table(
        "grants",
        sa.Column("holder_id", _ID, primary_key=True),
        sa.Column("study_number", sa.BigInteger, study, primary_key=True, index=True),
        sa.Column("role", sa.Text, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("expires", sa.DateTime),
        sa.Column("user_id", _ID, sa.ForeignKey("users.id"), index=True),
        sa.Column("study_id", _ID, sa.ForeignKey("studies.id"), index=True),
        sa.Column("scanner_id", sa.Text),
    )
    op.create_table(
        "audit",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("time", sa.DateTime, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("study_id", _ID, index=True),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.add_column("notes", sa.Column("author", sa.Text, nullable=False, server_default=""))
    # Until now a job's user was a network address.
    op.execute("""UPDATE jobs SET "user" = ''""")
