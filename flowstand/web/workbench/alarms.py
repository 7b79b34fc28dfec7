"""Stands whose pump may still be running: their last real session did not see the flow stop."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from flowstand.daq.records import Event
from flowstand.daq.safety.safe_state import AT_SAFE, NOT_SAFE
from flowstand.storage.database import Database
from flowstand.storage.sessions import Session, find_session, list_sessions, read_events
from flowstand.web.workbench.folder import Folder

SEEN_TO = "seen_to"  # among a database's choices: the start of the session whose alarm a user has answered


@dataclass(frozen=True)
class Alarm:
    database: str
    session: int
    stand: str
    message: str


def alarm_at_end(session: Session, events: list[Event]) -> str | None:
    verdicts = [event for event in events if event.subject == "actuator"]
    over = session.status not in ("running", "interrupted")
    return verdicts[-1].message if verdicts and over and verdicts[-1].level == "alarm" else None


@lru_cache(64)
def _recorded_alarm(database: Path, number: int, *_: object) -> str | None:
    return alarm_at_end(find_session(Database(database), number), read_events(Database(database), number))


@lru_cache(64)
def _logged(log: Path, since: float, *_: object) -> tuple[str | None, bool]:
    """The guard's alarm, and whether a stop has confirmed the real stand safe. Only the log has these."""
    alarm, stopped = None, False
    for line in log.read_text("utf-8", "replace").splitlines():
        with suppress(ValueError):
            day, time, _level, said = line.split(" ", 3)
            by_guard = said.startswith("guard: ") and NOT_SAFE in said
            by_stop = said.startswith(f"flowstand stop: {AT_SAFE}")
            if (by_guard or by_stop) and datetime.fromisoformat(f"{day} {time}").timestamp() > since:
                alarm, stopped = said[said.index(NOT_SAFE) :] if by_guard else alarm, by_stop
    return alarm, stopped


def last_real_session(database: Path) -> Session | None:
    return next((each for each in reversed(list_sessions(Database(database))) if each.source == "live"), None)


def standing_alarm(folder: Folder, database: Path, session: Session) -> Alarm | None:
    """It stands until a stop is confirmed, a user says that it is seen to, or another real session begins."""
    name, log = folder.name_of(database), database.with_suffix(".log")
    if session.status == "running" or folder.choices().get(name, {}).get(SEEN_TO) == session.started:
        return None
    message = _recorded_alarm(database, session.id, session.started, session.status)
    if (message or session.status == "interrupted") and folder.holds(log):
        with suppress(OSError):
            guards, stopped = _logged(log, session.started, log.stat().st_size, log.stat().st_mtime_ns)
            message = None if stopped else message or guards
    return Alarm(name, session.id, session.stand_name, folder.worded(message)) if message else None


def standing_alarms(folder: Folder) -> list[Alarm]:
    found = []
    for database in folder.databases():
        with suppress(Exception):  # one unreadable database must not hide another's alarm
            if (session := last_real_session(database)) and (
                alarm := standing_alarm(folder, database, session)
            ):
                found.append(alarm)
    return found
