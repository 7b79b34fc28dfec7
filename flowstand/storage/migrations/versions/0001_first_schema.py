"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def session_key(primary: bool = True) -> sa.Column[Any]:
    return sa.Column(
        "session_id", sa.Integer, sa.ForeignKey("sessions.id"), primary_key=primary, nullable=False
    )


def upgrade() -> None:
    op.create_table(
        "sessions",
        sa.Column("id", sa.Integer, primary_key=True),
        *(required(name, sa.Text) for name in ("kind", "source", "status")),
        required("started", sa.Float),
        sa.Column("ended", sa.Float),
        *(required(name, sa.Text) for name in ("note", "software", "stand_name", "stand_text")),
        required("profiles", sa.JSON),
        required("period", sa.Float),
        required("timed", sa.Boolean),
        sa.Column("plan", sa.JSON),
        sa.Column("origin", sa.JSON),
    )
    op.create_table(
        "channels",
        session_key(),
        sa.Column("name", sa.Text, primary_key=True),
        required("unit", sa.Text),
        sa.Column("raw_form", sa.Text),
        sa.Column("zero", sa.Float),
    )
    parts: list[tuple[str, Any]] = [("", sa.Float), ("_status", sa.Text), ("_raw", sa.LargeBinary)]
    op.create_table(
        "scans",
        session_key(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float),
        required("elapsed", sa.Float),
        sa.Column("drive", sa.Float),
        *(
            sa.Column(channel + suffix, kind)
            for channel in ("dp", "reference_flow", "temperature", "pressure")
            for suffix, kind in parts
        ),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "series",
        session_key(),
        sa.Column("number", sa.Integer, primary_key=True),
        required("elapsed", sa.Float),
        sa.Column("first_scan", sa.Integer),
        sa.Column("last_scan", sa.Integer),
        sa.Column("reason", sa.Text),
        required("detail", sa.Text),
        sa.Column("target_re", sa.Float),
        sa.Column("direction", sa.Text),
        sa.Column("point", sa.Integer),
    )
    op.create_table(
        "exclusions",
        sa.Column("id", sa.Integer, primary_key=True),
        required("session_id", sa.Integer),
        required("series", sa.Integer),
        required("time", sa.Float),
        required("reason", sa.Text),
        sa.ForeignKeyConstraint(["session_id", "series"], ["series.session_id", "series.number"]),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, primary_key=True),
        session_key(primary=False),
        sa.Column("time", sa.Float),
        required("elapsed", sa.Float),
        *(required(name, sa.Text) for name in ("kind", "level", "message")),
        sa.Column("subject", sa.Text),
    )
    op.create_index("events_by_session", "events", ["session_id"])
    op.create_table(
        "zeros",
        sa.Column("id", sa.Integer, primary_key=True),
        required("time", sa.Float),
        required("channel", sa.Text),
        required("wiring", sa.Text),
        required("signal", sa.Float),
    )
