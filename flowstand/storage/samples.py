"""A session's scans, as arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select

from flowstand.analysis.values import Array
from flowstand.daq.records import OK
from flowstand.storage import schema
from flowstand.storage.database import Database
from flowstand.storage.sessions import Session

BLOCK = 20_000  # scans in one query: memory stays small, and no read outlasts a checkpoint


@dataclass(frozen=True)
class Samples:
    """Scans from number `first` on. Values are SI, and NaN wherever the status is not ok."""

    first: int
    time: Array
    elapsed: Array
    drive: Array
    values: dict[str, Array]
    status: dict[str, NDArray[np.object_]]
    raw: dict[str, list[bytes | None]]  # empty unless asked for

    def __len__(self) -> int:
        return len(self.elapsed)


def scan_count(database: Database, session: int) -> int:
    """Scans are numbered from 0, with no holes."""
    query = select(func.max(schema.scans.c.number)).where(schema.scans.c.session_id == session)
    with database.reading() as connection:
        last = connection.scalar(query)
    return 0 if last is None else int(last) + 1


def was_driven(database: Database, session: int) -> bool:
    """Whether the session had written its actuator by any of its scans."""
    scans = schema.scans.c
    query = select(scans.number).where(scans.session_id == session, scans.drive.is_not(None)).limit(1)
    with database.reading() as connection:
        return connection.scalar(query) is not None


def add_samples(
    connection: Connection,
    session: int,
    time: Array | None,
    elapsed: Array,
    readings: Mapping[str, tuple[Array, NDArray[np.object_], NDArray[np.object_] | None]],
) -> None:
    """All the scans of a session: for each channel its values, statuses and raw forms."""
    columns: dict[str, NDArray[Any] | None] = {
        "number": np.arange(len(elapsed)),
        "time": time,
        "elapsed": elapsed,
    }
    for name, parts in readings.items():
        columns |= zip((name, f"{name}_status", f"{name}_raw"), parts, strict=True)
    given = {name: column for name, column in columns.items() if column is not None}
    insert = f"INSERT INTO scans (session_id, {', '.join(given)}) VALUES (?{', ?' * len(given)})"
    for first in range(0, len(elapsed), BLOCK):
        cells = (column[first : first + BLOCK].tolist() for column in given.values())
        connection.exec_driver_sql(insert, list(zip(repeat(session), *cells)))  # SQLite stores NaN as NULL


def read_blocks(
    database: Database, session: Session, start: int, stop: int, raw: bool = False
) -> Iterator[Samples]:
    """Scans `start` up to but not including `stop`."""
    names = [name for name in session.channels if name in schema.scans.c]
    where = "FROM scans WHERE session_id = ? AND number >= ? AND number < ?"
    for first in range(start, stop, BLOCK):
        bounds = (session.id, first, min(first + BLOCK, stop))
        with database.reading() as connection:
            # The driver's own cursor: a Row object for every scan would double the time.
            cursor: Any = connection.connection.cursor()
            cursor.execute(f"SELECT time, elapsed, drive, {', '.join(names)} {where} ORDER BY number", bounds)
            numbers = (
                np.fromiter(chain.from_iterable(cursor), np.float64).reshape(-1, 3 + len(names)).T.copy()
            )
            bounds = (session.id, first, first + numbers.shape[1])  # a station may be adding more
            values = dict(zip(names, numbers[3:], strict=True))
            status, blobs = {}, {}
            for name in names:
                status[name] = np.empty(numbers.shape[1], dtype=object)
                status[name][:] = OK
                if np.isnan(values[name]).any():
                    cursor.execute(f"SELECT number, {name}_status {where} AND {name} IS NULL", bounds)
                    for number, reason in cursor.fetchall():
                        status[name][number - first] = reason
                if raw:
                    cursor.execute(f"SELECT {name}_raw {where} ORDER BY number", bounds)
                    blobs[name] = [row[0] for row in cursor.fetchall()]
            cursor.close()
        yield Samples(first, numbers[0], numbers[1], numbers[2], values, status, blobs)


def join(blocks: list[Samples], session: Session) -> Samples:
    if len(blocks) == 1:
        return blocks[0]
    empty = np.empty(0)
    return Samples(
        blocks[0].first if blocks else 0,
        np.concatenate([empty, *(block.time for block in blocks)]),
        np.concatenate([empty, *(block.elapsed for block in blocks)]),
        np.concatenate([empty, *(block.drive for block in blocks)]),
        {
            name: np.concatenate([empty, *(block.values[name] for block in blocks)])
            for name in session.channels
        },
        {
            name: np.concatenate([empty.astype(object), *(b.status[name] for b in blocks)])
            for name in session.channels
        },
        {
            name: [blob for block in blocks for blob in block.raw[name]]
            for name in (blocks[0].raw if blocks else ())
        },
    )
