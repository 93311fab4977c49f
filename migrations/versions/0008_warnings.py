"""Warnings, the length of a job's result, and the frames behind each of a result's maps."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for table in ("jobs", "results"):
        op.add_column(table, sa.Column("warnings", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("jobs", sa.Column("n_images", sa.BigInteger, nullable=False, server_default="1"))
    op.add_column("results", sa.Column("stop", sa.BigInteger))
    op.add_column("results", sa.Column("ensembles", sa.JSON))

    names = ("id", "recording_id", "n_frames", "n_images")
    jobs = sa.table("jobs", *(sa.column(name) for name in names), sa.column("recipe", sa.JSON))
    recordings = sa.table("recordings", sa.column("id"), sa.column("frame_shape", sa.JSON))
    query = sa.select(jobs.c.id, jobs.c.recipe, jobs.c.n_frames, recordings.c.frame_shape).join(
        recordings, recordings.c.id == jobs.c.recording_id
    )
    for job_id, recipe, n_frames, frame_shape in op.get_bind().execute(query).all():
        n_images = _count_images(recipe, n_frames, n_transmits=frame_shape[0])
        op.execute(jobs.update().where(jobs.c.id == job_id).values(n_images=n_images))


def _count_images(recipe: dict[str, Any], n_frames: int, *, n_transmits: int) -> int:
    """Count as 0.1.0 did, which took no notice of pauses and lost frames."""
    if recipe.get("ensemble"):
        return len(range(0, n_frames - recipe["ensemble"] + 1, recipe["step"]))
    if recipe.get("compounding") == "recursive":
        return n_frames * n_transmits
    return n_frames * int((recipe.get("hypr") or {}).get("interleave", 1))
