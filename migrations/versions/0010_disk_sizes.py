"""What each recording and result takes on disk."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for table in ("recordings", "results"):
        op.add_column(table, sa.Column("disk_size", sa.BigInteger))
