"""Triggers that note which studies change, so that a search need read only those again.

SQLite drops a table's triggers with it: a revision that rebuilds one must make them anew.
"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_STUDY_NUMBERS = {"studies": "number", "grants": "study_number"}
_ROWS = {"INSERT": ("NEW",), "UPDATE": ("OLD", "NEW"), "DELETE": ("OLD",)}
# Writers take turns, so the serials are in the order of the commits.
_NOTE = """
    INSERT INTO study_changes (study_number, serial)
    VALUES ({number}, (SELECT coalesce(max(serial), 0) + 1 FROM study_changes))
    ON CONFLICT (study_number) DO UPDATE SET serial = excluded.serial;
"""


def upgrade() -> None:
    op.create_table(
        "study_changes",
        sa.Column("study_number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("serial", sa.BigInteger, nullable=False, index=True),
    )
    for table, column in _STUDY_NUMBERS.items():
        for event, rows in _ROWS.items():
            name = f"note_{table}_{event.lower()}"
            trigger = f"CREATE TRIGGER {name} AFTER {event} ON {table} FOR EACH ROW"
            notes = "".join(_NOTE.format(number=f"{row}.{column}") for row in rows)
            if op.get_bind().dialect.name == "sqlite":
                op.execute(f"{trigger} BEGIN {notes} END")
            else:
                op.execute(
                    f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql "
                    f"AS $$ BEGIN {notes} RETURN NULL; END $$"
                )
                op.execute(f"{trigger} EXECUTE FUNCTION {name}()")
