"""Records for the sessions of releases that kept none, so that a bad ending there is still an alarm.

Only the database is read. Those releases noted a later stop in the log alone, where a user's note or another
stand's stop could pass for it.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.live.stopping.records import PumpRecord, RecordError, read_records, save
from flowstand.live.stopping.stand_files import (
    WORKBENCH,
    StandFile,
    is_file,
    new_record,
    predates_records,
    real_path,
)
from flowstand.standfile.stand import parse_stand
from flowstand.storage.database import Database
from flowstand.storage.sessions import Session, last_live_session, last_verdict, session_starts

NOT_SEEN = Verdict("unseen", "at the end of that session, the flow was not seen to stop")


def _was_answered(database: Path, session: Session) -> bool:
    """Whether a user has told the workbench of 0.2 that the pump was stopped by hand."""
    for root in database.parents[:2]:
        with suppress(Exception):
            choices = json.loads((root / WORKBENCH / "choices.json").read_text("utf-8"))
            if choices[database.relative_to(root).as_posix()]["seen_to"] == session.started:
                return True
    return False


@lru_cache(1024)
def _ends_with_old_session(database: Path, *_: object) -> bool:
    session = last_live_session(Database(database))
    return session is not None and predates_records(session)


def _bad_ending(database: Path) -> Session | None:
    files = filter(is_file, (database, database.with_name(f"{database.name}-wal")))
    if not _ends_with_old_session(database, *((s.st_mtime_ns, s.st_size) for s in map(Path.stat, files))):
        return None
    session = last_live_session(Database(database))
    if session is None or session.status == "running":
        return None
    verdict = last_verdict(Database(database), session)
    ended_badly = session.status == "interrupted" or (verdict is not None and verdict.level == "alarm")
    return session if ended_badly and not _was_answered(database, session) else None


def _record(database: Path, session: Session, files: Iterable[StandFile]) -> PumpRecord | None:
    stands = [file.stand for file in files if file.stand]
    own = [stand for stand in stands if real_path(stand.database) == database]
    if not own and any(session.started in session_starts(stand.database) for stand in stands):
        return None  # a backup of that stand's database
    own.sort(key=lambda stand: (stand.text != session.stand_text, stand.name != session.stand_name))
    path = real_path(own[0].path) if own else database.with_suffix(".toml")
    stand = parse_stand(session.stand_text, path, session.profiles.__getitem__)
    if stand.actuator is None:
        return None
    record = new_record(stand, session)
    return replace(
        record,
        id=hashlib.sha256(f"{session.started} {record.address}".encode()).hexdigest()[:16],
        name=session.stand_name,
        database=str(database),
        may_be_running=True,
        verdict=None if session.status == "interrupted" else NOT_SEEN,
        past=Past(driven=True),
    )


def record_bad_endings(databases: Iterable[Path], stand_files: Iterable[Path]) -> list[PumpRecord]:
    """Give each such ending a record, once. Returns those that could not be saved."""
    unsaved = []
    for database in filter(is_file, map(real_path, databases)):
        with suppress(Exception):  # one unreadable database must not hide another's alarm
            if (session := _bad_ending(database)) is None:
                continue
            known = [each for each in read_records().readable if each.started == session.started]
            if any(each.database == str(database) for each in known):
                continue
            record = _record(database, session, map(StandFile.read, stand_files))
            if record and all(each.address != record.address for each in known):
                try:
                    save(record)
                except RecordError:
                    unsaved.append(record)
    return unsaved
