"""Jobs, and the results that they make."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _work() -> list[sa.Column[Any]]:
    recording = sa.ForeignKey("recordings.id")
    return [
        sa.Column("id", sa.String(16), primary_key=True),
        sa.Column("recording_id", sa.String(16), recording, nullable=False, index=True),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("recipe", sa.JSON, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("start", sa.BigInteger, nullable=False),
        sa.Column("n_frames", sa.BigInteger, nullable=False),
        sa.Column("peak", sa.Double, nullable=False),
    ]


def upgrade() -> None:
    op.create_table(
        "jobs",
        *_work(),
        sa.Column("user", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
        sa.Column("done", sa.JSON, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("result_id", sa.String(16), nullable=False, unique=True),
    )
    op.create_table(
        "results",
        *_work(),
        sa.Column("deleted", sa.DateTime),
        sa.Column("axes", sa.JSON, nullable=False),
        sa.Column("fields", sa.JSON, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
    )
