"""Studies, with their tags, notes and recordings."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identity = op.create_table("identity", sa.Column("id", sa.String(16), primary_key=True))
    op.bulk_insert(identity, [{"id": secrets.token_hex(8)}])
    op.create_table(
        "studies",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(16), nullable=False, unique=True),
        sa.Column("deleted", sa.DateTime),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("probe_text", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
    )
    op.create_table(
        "tags",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column(
            "study_number",
            sa.BigInteger,
            sa.ForeignKey("studies.number"),
            primary_key=True,
            index=True,
        ),
    )
    op.create_table(
        "notes",
        sa.Column("id", sa.String(16), primary_key=True),
        sa.Column(
            "study_id", sa.String(16), sa.ForeignKey("studies.id"), nullable=False, index=True
        ),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_table(
        "recordings",
        sa.Column("id", sa.String(16), primary_key=True),
        sa.Column(
            "study_id", sa.String(16), sa.ForeignKey("studies.id"), nullable=False, index=True
        ),
        sa.Column("created", sa.DateTime, nullable=False),
        sa.Column("deleted", sa.DateTime),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("ending", sa.Text),
        sa.Column("heard", sa.DateTime, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("probe", sa.Text, nullable=False),
        sa.Column("n_frames", sa.BigInteger, nullable=False),
        sa.Column("lost_frames", sa.BigInteger, nullable=False),
        sa.Column("last_number", sa.BigInteger),
        sa.Column("frame_shape", sa.JSON, nullable=False),
        sa.Column("dtype", sa.Text, nullable=False),
        sa.Column("duration", sa.Double),
        sa.Column("sound_speed", sa.Double, nullable=False),
        sa.Column("recipe", sa.JSON, nullable=False),
        sa.Column("reconstruct_for", sa.Text),
        sa.Column("assumptions", sa.JSON, nullable=False),
        sa.Column("scanner_id", sa.Text),
        sa.Column("original_size", sa.BigInteger),
        sa.Column("original_sha256", sa.Text),
        sa.Column("has_thumbnail", sa.Boolean, index=True),
    )
    op.create_table(
        "thumbnails",
        sa.Column("recording_id", sa.String(16), sa.ForeignKey("recordings.id"), primary_key=True),
        sa.Column("png", sa.LargeBinary, nullable=False),
    )
