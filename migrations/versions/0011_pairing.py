"""What ties a catalogue to one copy of a lab's arrays. The server fills it in as it starts."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("identity", sa.Column("pairing", sa.String(16)))
