"""The ceilings on scanners' voltages."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "ceilings",
        sa.Column("scanner_id", sa.Text, primary_key=True),
        sa.Column("voltage", sa.Double, nullable=False),
    )
