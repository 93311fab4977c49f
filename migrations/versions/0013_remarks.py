"""What the server has to say of a recording whose end is still at its station."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("recordings", sa.Column("remark", sa.Text))
    op.add_column("recordings", sa.Column("cut_short", sa.Boolean))
