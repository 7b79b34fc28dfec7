"""The pump's record: whether a real actuator may be running, kept on disk for the whole PC.

Each change is a new file, and the highest revision counts. So a power cut leaves the old state or the new,
and one account can end an alarm whose file belongs to another. The guard uses this, so it imports little.
"""

import hashlib
import json
import os
import secrets
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import platformdirs

from flowstand.daq.safety import machine_locks
from flowstand.daq.safety.machine_locks import MachineLock
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.errors import FlowstandError

FOLDER_VARIABLE = "FLOWSTAND_PUMP_RECORDS"
MOST_BYTES = 20_000_000
MOST_LISTINGS = 10


class RecordError(FlowstandError):
    """A record could not be written."""


@dataclass(frozen=True)
class PumpRecord:
    """The stand as it was when its pump was driven, and what has been seen of the flow since."""

    name: str
    stand_file: str
    database: str
    address: str  # of the actuator's output
    stand_text: str
    profiles: Mapping[str, str]
    # The files that lay beside the stand file and named another output, each with its `name` and `database`.
    other_stands: Mapping[str, list[str | None]]
    session: int | None = None
    started: float | None = None  # of that session
    of_old_session: bool = False  # it is kept for good, or that session's ending would raise its alarm again
    may_be_running: bool = False
    verdict: Verdict | None = None  # of the last try to stop it, since it was last driven
    past: Past = field(default_factory=Past)
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    revision: int = 0
    created: float = field(default_factory=time.time)
    changed: float = 0.0

    @property
    def station_lock(self) -> MachineLock:
        """The station that made the record holds this for as long as it lives."""
        return MachineLock(self.id, "pump")


@dataclass(frozen=True)
class Records:
    readable: list[PumpRecord]
    unreadable: list[Path]  # each counts as an alarm


def folders() -> list[Path]:
    """List where records are kept: the PC's folder, then this account's, for when that cannot be written."""
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return [Path(chosen)]
    shared = machine_locks.FOLDER if sys.platform == "win32" else Path("/var/lib")
    return [shared / "flowstand" / "pumps", platformdirs.user_state_path("flowstand", False) / "pumps"]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def _checksum(values: Mapping[str, Any]) -> str:
    return _digest(json.dumps(values, sort_keys=True))


def is_filed_under(file: Path, address: str) -> bool:
    """Whether a record of this address is looked up here. It is all that is left of an unreadable one."""
    return file.name.startswith(_digest(address))


def _read(file: Path) -> PumpRecord:
    if file.stat().st_size > MOST_BYTES or not file.is_file():
        raise ValueError("this is no record")
    values = json.loads(file.read_bytes())
    if values.pop("checksum") != _checksum(values):
        raise ValueError("it is damaged")
    values["past"] = Past(**values["past"])
    values["verdict"] = values["verdict"] and Verdict(**values["verdict"])
    return PumpRecord(**{each.name: values[each.name] for each in fields(PumpRecord)})


def _files_in(folder: Path) -> dict[Path, PumpRecord | None]:
    """Read a folder's files. One that has gone meanwhile has a successor, so the folder is listed again."""
    for _ in range(MOST_LISTINGS):
        try:
            if not folder.is_dir():
                return {}
            files = sorted(file for file in folder.iterdir() if file.suffix == ".json")
        except OSError:
            break
        found: dict[Path, PumpRecord | None] = {}
        for file in files:
            try:
                found[file] = _read(file)
            except Exception:
                found[file] = None
        if all(record or os.path.lexists(file) for file, record in found.items()):
            return found
    return {folder: None}


def _files() -> Iterator[tuple[Path, PumpRecord | None]]:
    for folder in folders():
        yield from _files_in(folder).items()


def read_records() -> Records:
    files = dict(_files())
    ranked = sorted(filter(None, files.values()), key=lambda record: (record.revision, record.may_be_running))
    latest = {record.id: record for record in ranked}
    return Records(list(latest.values()), [file for file, record in files.items() if record is None])


def latest(record: PumpRecord) -> PumpRecord:
    """Read this record again, as another process may have changed it."""
    return next((each for each in read_records().readable if each.id == record.id), record)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir() and folder != folder.parent:
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        folder.chmod(0o755)  # whatever the umask: every account must see an alarm


def _write(file: Path, data: bytes) -> None:
    _make_folder(file.parent)
    draft = file.with_suffix(".draft")
    try:
        with draft.open("xb") as opened:
            opened.write(data)
            opened.flush()
            os.fsync(opened.fileno())
        draft.chmod(0o644)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # the new name must reach the disk too. Windows cannot open a folder for that
        handle = os.open(file, os.O_RDWR) if sys.platform == "win32" else os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def save(record: PumpRecord) -> PumpRecord:
    """Put the record on disk, and return it as saved. Raises RecordError if no folder takes it."""
    earlier = {file: each.revision for file, each in _files() if each and each.id == record.id}
    record = replace(record, revision=max([record.revision, *earlier.values()]) + 1, changed=time.time())
    values = asdict(record)
    data = json.dumps(values | {"checksum": _checksum(values)}, indent=1).encode()
    problems = []
    for folder in folders():
        try:
            _write(folder / f"{_digest(record.address)}-{secrets.token_hex(8)}.json", data)
        except OSError as error:
            problems.append(f"{folder}: {error.strerror}")
            continue
        for file in earlier:
            with suppress(OSError):
                file.unlink()
        return record
    raise RecordError(f"the pump's record cannot be written ({'; '.join(problems)})")


def save_verdict(record: PumpRecord, verdict: Verdict, past: Past) -> PumpRecord:
    """Note how a try to stop the pump went. Only readings of the flow end the alarm."""
    running = not verdict.is_confirmed and (record.may_be_running or verdict.is_alarm)
    return save(replace(record, may_be_running=running, verdict=verdict, past=past))


def set_aside(unreadable: Path) -> None:
    """End the alarm of a record that cannot be read. The file is kept, under another name."""
    try:
        unreadable.replace(unreadable.with_name(f"{unreadable.name}.{secrets.token_hex(4)}.unreadable"))
    except FileNotFoundError:
        return
    except OSError as error:
        raise RecordError(f"{unreadable} cannot be set aside ({error.strerror}): remove it") from None


def drop_superseded(newest: PumpRecord) -> None:
    """Remove the records that hold no alarm, of this stand's earlier sessions and of stands that are gone."""
    files = sorted(((file, each) for file, each in _files() if each), key=lambda item: item[1].revision)
    for record in read_records().readable:
        needed = record.may_be_running or record.of_old_session or record.id == newest.id
        with suppress(OSError):  # the oldest file goes first, so one that stays cannot bring an alarm back
            superseded = record.stand_file == newest.stand_file or not Path(record.stand_file).exists()
            if superseded and not needed and not record.station_lock.is_held():
                for file in (file for file, each in files if each.id == record.id):
                    file.unlink()
                record.station_lock.path.unlink()
