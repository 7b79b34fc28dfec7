"""The note that a station keeps beside its database, by which a workbench finds it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import psutil

from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import Stand

SAME_START = 2.0  # seconds; a process's start time moves a little when the system's clock is set


@dataclass(frozen=True)
class Whereabouts:
    """`port` is that of the station's dashboard, if it has one. `born` tells a reused `pid` apart."""

    pid: int
    born: float
    session: int
    stand: str
    name: str
    simulated: bool
    port: int | None
    token: str | None
    note: str | None = None  # where this was written; release 0.2 did not say


def _note(database: Path) -> Path:
    real = database.resolve()
    return real.with_name(real.name + ".station")


def _born(process: psutil.Process) -> float:
    """Seconds from the PC's start on Linux, where both times follow the wall clock; else as it was noted."""
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0.0)


@contextmanager
def announcing(stand: Stand, recording: Recording, dashboard: str | None) -> Iterator[None]:
    """For whoever holds the database's lock. A station works as well without its note."""
    address, session, note = urlsplit(dashboard or ""), recording.session, _note(stand.database)
    token = parse_qs(address.query).get("token", [None])[0]
    here = Whereabouts(
        os.getpid(), _born(psutil.Process()), session.id, str(stand.path.resolve()), stand.name,
        session.is_simulated, address.port, token, str(note),
    )  # fmt: skip
    with suppress(OSError):
        note.unlink(missing_ok=True)
        note.touch(0o600 if token else 0o666)
        note.write_text(json.dumps(asdict(here)), encoding="utf-8")
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def station_of(database: Path) -> Whereabouts | None:
    """The station that is recording to this database. A killed one's note, or a copy, counts for nothing."""
    try:
        if not (note := _note(database)).is_file():
            return None
        found = Whereabouts(**json.loads(note.read_text(encoding="utf-8")))
        if found.note and Path(found.note).exists() and not note.samefile(found.note):
            return None
        process = psutil.Process(found.pid)
        alive = abs(_born(process) - found.born) < SAME_START and process.status() != psutil.STATUS_ZOMBIE
    except (OSError, ValueError, TypeError, OverflowError, RuntimeError, psutil.Error):
        return None
    return found if alive and isinstance(found.port, int | None) else None
