"""The alarm of a pump that may be running with no station on it, and a user's word that ends it."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from flowstand.live.stopping.known_pumps import KnownPumps, Pump, Scope
from flowstand.live.stopping.records import PumpRecord, latest, save, set_aside
from flowstand.live.stopping.stand_files import real_path

MAY_BE_RUNNING = "THE PUMP MAY STILL BE RUNNING."
UNKNOWN_STAND = "Unknown stand"


@dataclass(frozen=True)
class Alarm:
    """`source` is its record, or the file that cannot be read. One `elsewhere` lies outside the scope."""

    source: PumpRecord | Path
    stand: str
    message: str
    stand_file: Path | None = None
    database: Path | None = None
    session: int | None = None
    elsewhere: bool = False

    @property
    def id(self) -> str:
        if isinstance(self.source, PumpRecord):
            return self.source.id
        return hashlib.sha256(bytes(self.source)).hexdigest()[:16]


def _of_pump(pump: Pump, elsewhere: bool) -> Alarm:
    record, verdict = pump.record, pump.record.verdict
    if verdict is None:
        message = f"{MAY_BE_RUNNING} Its station did not come to an orderly end, as in a power cut"
    else:
        message = verdict.message if verdict.is_alarm else f"{MAY_BE_RUNNING} {verdict.sentence}"
    path, database = Path(record.stand_file), Path(record.database)
    if pump.file and pump.file.stand and pump.file.path != path:
        path, database = pump.file.path, real_path(pump.file.stand.database)
    return Alarm(record, pump.name, message, path, database, record.session, elsewhere)


def of_unreadable(file: Path, stand: str = UNKNOWN_STAND, stand_file: Path | None = None) -> Alarm:
    return Alarm(file, stand, f"{MAY_BE_RUNNING} Its record cannot be read ({file})", stand_file)


def all_alarms(scope: Scope) -> list[Alarm]:
    """List the alarms of the whole PC. Every screen and every command asks this."""
    known = KnownPumps(scope)
    alarms = [_of_pump(pump, not known.in_scope(pump)) for pump in known.pumps if not pump.has_station]
    # A station that ended safely between the reading of its record and the look at its lock is no alarm.
    alarms = [a for a in alarms if isinstance(a.source, PumpRecord) and latest(a.source).may_be_running]
    for path in known.unreadable:
        own = [file for file in known.own_files if path in known.unreadable_of([file])]
        files = own or [file for file in known.files.values() if path in known.unreadable_of([file])]
        alarm = of_unreadable(path, files[0].name, files[0].path) if files else of_unreadable(path)
        alarms.append(replace(alarm, elsewhere=bool(files) and not own))
    return alarms


def alarms_of(scope: Scope) -> list[Alarm]:
    return [alarm for alarm in all_alarms(scope) if not alarm.elsewhere]


def end_on_users_word(alarm: Alarm) -> None:
    """End this one alarm, as its pump has been stopped by hand."""
    if isinstance(alarm.source, Path):
        set_aside(alarm.source)
    else:
        save(replace(latest(alarm.source), may_be_running=False, verdict=None))
        with suppress(OSError):
            alarm.source.station_lock.path.unlink()
