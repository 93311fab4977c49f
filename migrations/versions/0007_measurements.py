"""Measurements."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "measurements",
        sa.Column("id", sa.String(16), primary_key=True),
        sa.Column(
            "study_id", sa.String(16), sa.ForeignKey("studies.id"), nullable=False, index=True
        ),
        sa.Column("result_id", sa.String(16), sa.ForeignKey("results.id"), index=True),
        sa.Column("scanner_id", sa.Text),
        sa.Column("frame", sa.BigInteger, nullable=False),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("shape", sa.JSON, nullable=False),
        sa.Column("figures", sa.JSON, nullable=False),
    )
