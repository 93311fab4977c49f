"""Recordings that were erased while their station still held frames."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table("erased", sa.Column("recording_id", sa.String(16), primary_key=True))
