"""Sessions, and what is stored with them apart from their scans."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from sqlalchemy import Connection, func, select

from flowstand.daq.procedure.plan import Plan
from flowstand.daq.records import CHANNELS, Event, Exclusion, Series
from flowstand.errors import FlowstandError, InputError
from flowstand.storage import schema
from flowstand.storage.database import Database
from flowstand.storage.locks import database_lock, is_held

Status: TypeAlias = Literal["running", "completed", "incomplete", "aborted", "interrupted"]


@dataclass(frozen=True)
class StoredChannel:
    """`raw_form` is "registers", "current" (a big-endian float64, in A), or None where only values exist."""

    unit: str  # SI
    raw_form: Literal["registers", "current"] | None = None
    zero: float | None = None


@dataclass(frozen=True)
class Session:
    """`timed` is false for a table of points, whose `elapsed` merely counts its rows."""

    kind: Literal["run", "sweep", "import"]
    source: Literal["live", "simulated", "imported"]
    started: float
    software: str
    stand_name: str
    stand_text: str
    profiles: Mapping[str, str]
    period: float
    channels: Mapping[str, StoredChannel]
    timed: bool = True
    plan: Plan | None = None
    origin: Mapping[str, Any] | None = None  # of an import: the file's name and hash, and how it was read
    note: str = ""
    status: Status = "running"
    ended: float | None = None
    id: int = field(default=0, kw_only=True)

    @property
    def is_simulated(self) -> bool:
        """Also after an export and an import."""
        return self.source == "simulated" or bool((self.origin or {}).get("simulated"))


def add_session(connection: Connection, session: Session) -> int:
    row = asdict(session)
    del row["id"], row["channels"]
    number: int = connection.execute(
        schema.sessions.insert().returning(schema.sessions.c.id), row
    ).scalar_one()
    rows = [
        {"session_id": number, "name": name, **asdict(stored)} for name, stored in session.channels.items()
    ]
    connection.execute(schema.channels.insert(), rows)
    return number


def set_status(connection: Connection, number: int, status: Status, ended: float | None = None) -> None:
    connection.execute(
        schema.sessions.update().where(schema.sessions.c.id == number), {"status": status, "ended": ended}
    )


def mark_interrupted(connection: Connection) -> None:
    """For whoever holds the database's lock: any session still marked as running has lost its station."""
    connection.execute(
        schema.sessions.update().where(schema.sessions.c.status == "running"), {"status": "interrupted"}
    )


def list_sessions(database: Database, only: int | None = None) -> list[Session]:
    def read() -> list[dict[str, Any]]:
        query = select(schema.sessions).order_by(schema.sessions.c.id)
        with database.reading() as connection:
            rows = connection.execute(query if only is None else query.where(schema.sessions.c.id == only))
            found = {row.id: {**row._mapping, "channels": {}} for row in rows}
            stored = connection.execute(select(schema.channels)).all()
        for row in sorted(stored, key=lambda row: CHANNELS.index(row.name)):
            if row.session_id in found:
                found[row.session_id]["channels"][row.name] = StoredChannel(row.unit, row.raw_form, row.zero)
        return list(found.values())

    rows = read()
    if (running := {row["id"] for row in rows if row["status"] == "running"}) and not is_held(
        database_lock(database.path)
    ):
        rows = read()  # the station may have ended properly in between
        for row in rows:
            if row["status"] == "running" and row["id"] in running:
                row["status"] = "interrupted"
    for row in rows:
        if plan := row["plan"]:
            row["plan"] = Plan(tuple(plan["targets"]), plan["repeat"], plan["updown"])
    return [Session(**row) for row in rows]


def find_session(database: Database, number: int | None = None) -> Session:
    """The session of this number, by default the newest."""
    with database.reading() as connection:
        numbers = list(connection.scalars(select(schema.sessions.c.id).order_by(schema.sessions.c.id)))
    if not numbers:
        raise InputError(f"{database.path} has no sessions yet")
    if number is not None and number not in numbers:
        raise InputError(f"{database.path} has no session {number!r}: it has {numbers[0]} to {numbers[-1]}")
    return list_sessions(database, numbers[-1] if number is None else number)[0]


def last_live_session(database: Database) -> Session | None:
    query = select(func.max(schema.sessions.c.id)).where(schema.sessions.c.source == "live")
    with database.reading() as connection:
        number = connection.scalar(query)
    return None if number is None else list_sessions(database, number)[0]


def session_starts(path: Path) -> set[float]:
    """Read when each session began, which a copy or a move keeps. Empty if there is no such database."""
    with suppress(FlowstandError, OSError, ValueError), Database(path).reading() as connection:
        return set(connection.scalars(select(schema.sessions.c.started)))
    return set()


def read_series(database: Database, session: int) -> list[Series]:
    table = schema.series
    names = [column for column in table.c if column.name != "session_id"]
    with database.reading() as connection:
        rows = connection.execute(
            select(*names).where(table.c.session_id == session).order_by(table.c.number)
        )
        return [Series(*row) for row in rows]


def read_events(database: Database, session: int) -> list[Event]:
    table = schema.events
    query = select(*table.c["time", "elapsed", "kind", "level", "message", "subject"])
    with database.reading() as connection:
        return [
            Event(*row)
            for row in connection.execute(query.where(table.c.session_id == session).order_by(table.c.id))
        ]


def last_verdict(database: Database, session: Session) -> Event | None:
    """Read what a session that has come to its own end last said of its actuator."""
    if session.status in ("running", "interrupted"):
        return None
    return next((e for e in reversed(read_events(database, session.id)) if e.subject == "actuator"), None)


def read_exclusions(database: Database, session: int) -> dict[int, Exclusion]:
    """By series."""
    table = schema.exclusions
    query = select(*table.c["time", "series", "reason"]).where(table.c.session_id == session)
    with database.reading() as connection:
        return {row.series: Exclusion(*row) for row in connection.execute(query.order_by(table.c.id))}


@dataclass(frozen=True)
class Zero:
    """A channel's signal at no flow. It holds only while the channel's `wiring` is the same."""

    channel: str
    wiring: str
    signal: float
    time: float = field(default_factory=time.time)
    u: float | None = None  # of the signal, from its scatter. Release 0.1 kept none of these three
    dof: float | None = None
    serial: str | None = None  # of the instrument


def add_zeros(database: Database, zeros: list[Zero]) -> None:
    with database.writing() as connection:
        for zero in zeros:
            row = asdict(zero)
            details = {key: row.pop(key) for key in ("u", "dof", "serial")}
            number = connection.execute(schema.zeros.insert().returning(schema.zeros.c.id), row).scalar_one()
            if zero.u is not None:
                connection.execute(schema.zero_details.insert(), {"zero_id": number, **details})


def _read_zeros(database: Database) -> list[Zero]:
    """The oldest first."""
    table, details = schema.zeros, schema.zero_details
    query = select(*table.c["channel", "wiring", "signal", "time"]).order_by(table.c.id)
    if database.has(details):
        query = query.add_columns(*details.c["u", "dof", "serial"]).select_from(table.outerjoin(details))
    with database.reading() as connection:
        return [Zero(*row) for row in connection.execute(query)]


def applied_zero(database: Database, channel: str, signal: float | None, started: float) -> Zero | None:
    """The zero that a session applied. A quiet instrument may give the very same signal again later."""
    if signal is None:
        return None
    same = [zero for zero in _read_zeros(database) if (zero.channel, zero.signal) == (channel, signal)]
    return next((zero for zero in reversed(same) if zero.time <= started), same[0] if same else None)


def latest_zeros(database: Database) -> dict[tuple[str, str], Zero]:
    """By channel and wiring."""
    return {(zero.channel, zero.wiring): zero for zero in _read_zeros(database)}


@dataclass(frozen=True, kw_only=True)
class PulsationEvent(Event):
    """Its figures are stored too, as the readings that showed it are not."""

    channel: str
    amplitude: float  # a share of the reading


def read_pulsations(database: Database, session: int) -> dict[str, float]:
    """The greatest amplitude that was found in each channel."""
    table = schema.pulsations
    if not database.has(table):
        return {}
    query = select(table.c.channel, func.max(table.c.amplitude)).where(table.c.session_id == session)
    with database.reading() as connection:
        return {row[0]: row[1] for row in connection.execute(query.group_by(table.c.channel))}


def progress(database: Database, session: int) -> tuple[int, ...]:
    """It changes whenever the session gains a series, an exclusion or an event."""
    counts = (
        select(func.count()).where(table.c.session_id == session).scalar_subquery()
        for table in (schema.series, schema.exclusions, schema.events)
    )
    with database.reading() as connection:
        return tuple(connection.execute(select(*counts)).one())
